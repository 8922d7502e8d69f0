package methods_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
	"github.com/zoprox/zoprox/serialize"
)

var pairBudget = flag.Int("pair-budget", 24, "the evaluations of each run in TestEveryPairOfFeaturesWorksOrIsRefused")

// A blend is a run of four variables with some features. Each variable but the first is one feature's own.
type blend struct {
	asktell.Problem
	method  methods.Auto
	workers int
	earlier bool
	// spoil changes an evaluation after it is made.
	spoil []func(e *asktell.Evaluation)
}

var blendable = []struct {
	name string
	add  func(b *blend)
}{
	{"global", func(b *blend) { b.method.Global = true }},
	{"width", func(b *blend) { b.method.Width = 3 }},
	{"workers", func(b *blend) { b.workers = 3 }},
	{"earlier", func(b *blend) { b.earlier = true }},
	{"steps", func(b *blend) { b.Step[1] = 0.5 }},
	{"choices", func(b *blend) {
		b.Choices[2].Names, b.When[3] = []string{"a", "b", "c"}, []asktell.Condition{{Variable: 2, Among: []float64{0, 1}}}
	}},
	{"linear", func(b *blend) {
		b.Linear = []asktell.LinearConstraint{{Coefficients: []float64{1, 1, 0, 0}, Upper: new(2.5)}}
	}},
	{"penalty", func(b *blend) { b.Regularizer = prox.L1{Weight: 0.1} }},
	{"maximize", func(b *blend) { b.Maximize = true }},
	{"constraints", func(b *blend) { b.Constraints = []asktell.Constraint{{Lower: new(0.9)}} }},
	{"residuals", func(b *blend) { b.Residuals = 4 }},
	{"loss", func(b *blend) { b.Residuals, b.Loss = 4, prox.LInfNorm{Weight: 1} }},
	{"objectives", func(b *blend) { b.Objectives = []asktell.Criterion{{}, {Maximize: true}} }},
	{"sum", func(b *blend) { b.Samples = 10 }},
	{"stream", func(b *blend) { b.Samples = asktell.Stream }},
	{"censored", func(b *blend) {
		b.spoil = append(b.spoil, func(e *asktell.Evaluation) { e.Censored = e.ID%3 == 0 && len(e.Residuals)+len(e.Values) == 0 })
	}},
	{"failures", func(b *blend) {
		b.spoil = append(b.spoil, func(e *asktell.Evaluation) { e.Value /= float64(min(e.ID%4, 1)) })
	}},
	{"extremes", func(b *blend) {
		b.spoil = append(b.spoil, func(e *asktell.Evaluation) {
			size := []float64{1, 0, 1e300, -1e-300, 0}[e.ID%5]
			e.Value *= size
			for _, list := range [][]float64{e.Values, e.Constraints} {
				for k := range list {
					list[k] *= size
				}
			}
		})
	}},
}

func newBlend(features ...int) (b *blend, name string) {
	b = &blend{Problem: asktell.Problem{
		X0: []float64{1, 1, 1, 1}, Lower: make([]float64, 4), Upper: []float64{2, 2, 2, 2}, Step: make([]float64, 4),
		Choices: make([]asktell.Choices, 4), When: make([][]asktell.Condition, 4),
	}}
	for _, k := range features {
		blendable[k].add(b)
		name += blendable[k].name + " "
	}
	return b, name
}

func (b *blend) evaluate(q asktell.Query) asktell.Evaluation {
	e := asktell.Evaluation{ID: q.ID, X: q.X, Sample: q.Sample, Value: rig.Smooth(q)}
	for i := range b.Residuals {
		e.Residuals = append(e.Residuals, q.X[i]-0.3*q.X[(i+1)%4]-0.4)
	}
	if len(b.Objectives) > 0 {
		e.Values = []float64{e.Value, q.X[0]}
	}
	if len(b.Constraints) > 0 {
		e.Constraints = []float64{q.X[0] * q.X[1]}
	}
	for _, spoil := range b.spoil {
		spoil(&e)
	}
	return e
}

func (b *blend) start(budget int) (*asktell.Machine, error) {
	var earlier []asktell.Evaluation
	for k := 1; k <= 3 && b.earlier; k++ {
		earlier = append(earlier, b.evaluate(asktell.Query{ID: k, X: []float64{0.4 * float64(k), 1, float64(k % 3), 1}}))
	}
	m, err := asktell.NewFrom(b.Problem, b.method, asktell.Options{Seed: 1, MaxEvaluations: budget}, earlier)
	if err == nil {
		err = m.SetWorkers(b.workers)
	}
	return m, err
}

// answer takes the last open query.
func (b *blend) answer(t *testing.T, m *asktell.Machine) asktell.Evaluation {
	t.Helper()
	open := m.Ask()
	e := b.evaluate(open[len(open)-1])
	rig.Must(t, m.Enter(e))
	return e
}

func TestEveryPairOfFeaturesWorksOrIsRefused(t *testing.T) {
	t.Parallel()
	var refused []string
	for i := range blendable {
		for j := range i {
			b, name := newBlend(j, i)
			m, err := b.start(*pairBudget)
			if err != nil {
				refused = append(refused, name)
				continue
			}
			t.Run(name, func(t *testing.T) { b.check(t, m) })
		}
	}
	want := []string{
		"choices penalty ", "maximize residuals ", "maximize loss ", "penalty objectives ", "maximize objectives ", "residuals objectives ", "loss objectives ",
	}
	if !slices.Equal(refused, want) {
		t.Errorf("these are refused: %q", refused)
	}
}

// check demands a run that resumes exactly, keeps each evaluation whole, and reports what those bear out.
func (b *blend) check(t *testing.T, m *asktell.Machine) {
	told, twin := map[int]asktell.Evaluation{}, (*asktell.Machine)(nil)
	for !m.Done() {
		if len(told) == *pairBudget*3/4 {
			twin = rig.Reload(t, m)
		}
		e := b.answer(t, m)
		if told[e.ID] = e; twin != nil {
			rig.Must(t, twin.Enter(e))
		}
	}
	if twin != nil && !bytes.Equal(rig.Save(t, m), rig.Save(t, twin)) {
		t.Error("a reloaded run has gone another way")
	}
	r, measured := rig.Reload(t, m).Result(), false
	for _, e := range m.Record().Evaluations {
		measured = measured || slices.Equal(e.X, r.X)
		if was := told[e.ID]; e.ID != 0 && !math.IsNaN(e.Value) && fmt.Sprint(e.X, e.Sample, e.Residuals, e.Values, e.Constraints, e.Censored) != fmt.Sprint(was.X, was.Sample, was.Residuals, was.Values, was.Constraints, was.Censored) {
			t.Errorf("%+v is on record as %+v", was, e)
		}
		delete(told, e.ID)
	}
	if len(told) > 0 || r.Status == asktell.Faulty || !measured && !math.IsNaN(r.Value) {
		t.Errorf("the record lacks %d evaluations, and the result is %+v", len(told), r)
	}
}

// The conformance suite alters the checkpoints of plain problems. These have the other fields.
func TestAnAlteredBlendIsRefusedOrHarmless(t *testing.T) {
	if !*everyAlteration {
		t.Skip("it waits for -every-alteration")
	}
	feature := func(names ...string) (places []int) {
		for k, f := range blendable {
			if slices.Contains(names, f.name) {
				places = append(places, k)
			}
		}
		return places
	}
	for _, features := range [][]int{
		feature("objectives", "stream", "choices", "workers"), feature("choices", "constraints", "workers", "censored"),
		feature("loss", "steps", "constraints", "width"), feature("global", "sum", "censored", "workers"),
	} {
		b, name := newBlend(features...)
		m, err := b.start(99)
		rig.Must(t, err)
		for range 13 {
			b.answer(t, m)
		}
		var file map[string]any
		rig.Must(t, json.Unmarshal(rig.Save(t, m), &file))
		alter(file, nil, func(a alteration) {
			defer func() {
				if p := recover(); p != nil {
					t.Errorf("%s with %v = %.60v: panic: %v", name, a.path, fmt.Sprint(a.value), p)
				}
			}()
			data, _ := json.Marshal(file)
			m, err := serialize.Unmarshal(data)
			for k := 0; err == nil && k < 3 && !m.Done(); k++ {
				m.Result()
				err = m.Enter(b.evaluate(m.Ask()[0]))
			}
		})
	}
}
