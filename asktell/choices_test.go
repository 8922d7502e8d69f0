package asktell_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// kernels has a depth that matters only for poly, and a shift only for a depth of 3.
func kernels() asktell.Problem {
	return asktell.Problem{
		Names: []string{"shift", "kernel", "depth"}, X0: []float64{0.5, 0, 2}, Lower: []float64{0, 0, 2}, Upper: []float64{1, 9, 9},
		Choices: []asktell.Choices{{}, {Names: []string{"rbf", "poly", "linear"}}, {Numbers: []float64{3, 2, 5}}},
		When:    [][]asktell.Condition{{{Variable: 2, Among: []float64{3}}}, nil, {{Variable: 1, Among: []float64{1}}}},
	}
}

func TestConditionsNest(t *testing.T) {
	for x, want := range map[[3]float64][]bool{
		{0, 0, 3}: {false, true, false}, {0, 1, 2}: {false, true, true}, {0, 1, 3}: {true, true, true},
	} {
		if got := kernels().Matters(x[:]); !slices.Equal(got, want) {
			t.Errorf("at %v what matters is %v", x, got)
		}
	}
}

func TestFaultyChoicesAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(p *asktell.Problem){
		`"rbf" stands twice`:       func(p *asktell.Problem) { p.Choices[1].Names[2] = "rbf" },
		"is blank":                 func(p *asktell.Problem) { p.Choices[1].Names[2] = " " },
		"control character":        func(p *asktell.Problem) { p.Choices[1].Names[2] = "a\nb" },
		"all names":                func(p *asktell.Problem) { p.Choices[1].Booleans = []bool{true} },
		"the limit is 10000":       func(p *asktell.Problem) { p.Choices[2].Numbers = make([]float64, 10_001) },
		"numbers must lie":         func(p *asktell.Problem) { p.Choices[2].Numbers[2] = math.NaN() },
		"not an index":             func(p *asktell.Problem) { p.X0[1] = 0.5 },
		"did you mean 5?":          func(p *asktell.Problem) { p.When[0][0].Among[0] = 6 },
		"no variable 7":            func(p *asktell.Problem) { p.When[0][0].Variable = 7 },
		"shift has no choices":     func(p *asktell.Problem) { p.When[2][0].Variable = 0 },
		"would never hold":         func(p *asktell.Problem) { p.When[2][0].Among = nil },
		"depth, kernel, depth":     func(p *asktell.Problem) { p.When[1] = p.When[0] },
		"must be positive numbers": func(p *asktell.Problem) { p.Log = []bool{false, true, false} },
		"l1 holds kernel":          func(p *asktell.Problem) { p.Regularizer = prox.L1{Weight: 1} },
		"Linear[0] holds shift": func(p *asktell.Problem) {
			p.Linear = []asktell.LinearConstraint{{Coefficients: []float64{1, 0, 0}, Upper: new(1.0)}}
		},
	} {
		p := kernels()
		spoil(&p)
		if _, err := asktell.New(p, methods.Auto{}, asktell.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
	for _, method := range []asktell.Method{methods.TrustRegion{}, methods.QuasiNewton{}} {
		if _, err := asktell.New(kernels(), method, asktell.Options{}); err == nil || !strings.Contains(err.Error(), "auto does") {
			t.Errorf("for %s the error is %v", method.Name(), err)
		}
	}
}

func TestAnEarlierSettingIsKnownWhateverItHeldThatDidNotMatter(t *testing.T) {
	earlier := []asktell.Evaluation{{X: []float64{0.9, 2, 5}, Value: -1}}
	m, err := asktell.NewFrom(kernels(), methods.Auto{Global: true}, asktell.Options{MaxEvaluations: 12}, earlier)
	rig.Must(t, err)
	rig.Drive(t, m, func(q asktell.Query) float64 {
		if q.X[1] == 2 {
			t.Errorf("%v is asked again", q.X)
		}
		return q.X[0]
	}, math.MaxInt)
	if r := rig.Reload(t, m).Result(); r.Value != -1 || !slices.Equal(r.X, []float64{0.5, 2, 2}) {
		t.Errorf("the result is %+v", r)
	}
}

func TestARevisionKeepsEveryEvaluationUnderItsName(t *testing.T) {
	costs := map[string]float64{"a": 1, "b": 2, "c": 3, "d": 4}
	pose := func(names ...string) asktell.Problem {
		return asktell.Problem{X0: []float64{0}, Choices: []asktell.Choices{{Names: names}}}
	}
	method, o := methods.Auto{Global: true}, asktell.Options{MaxEvaluations: 9}
	m, err := asktell.New(pose("a", "b", "c"), method, o)
	rig.Must(t, err)
	name := func(x []float64) string {
		c := m.Problem().Choices[0]
		return slices.Concat(c.Names, c.Dropped)[int(x[0])]
	}
	for _, step := range []struct {
		names []string
		best  string
		spent int
	}{{[]string{"a", "b", "c"}, "a", 3}, {[]string{"d", "c", "b"}, "b", 4}, {[]string{"c", "a"}, "a", 4}} {
		rig.Must(t, m.Revise(pose(step.names...), method, o, m.Record().Evaluations))
		for m = rig.Reload(t, m); !m.Done(); {
			q := m.Ask()[0]
			rig.Must(t, m.Tell(q.Answer(costs[name(q.X)])))
		}
		r, record := m.Result(), m.Record().Evaluations
		if name(r.X) != step.best || r.Evaluations != step.spent || len(record) != step.spent ||
			slices.ContainsFunc(record, func(e asktell.Evaluation) bool { return e.Value != costs[name(e.X)] }) {
			t.Errorf("with %v the result is %+v, and the record %v", step.names, r, record)
		}
	}
}
