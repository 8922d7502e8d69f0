package methods_test

import (
	"bytes"
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/internal/pareto"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// A beam trades mass, which is 1 + x₀ + x₁², against stiffness, which is 1000·√x₀ and is maximised.
// The front has x₁ = 0.
func beamProblem() asktell.Problem {
	return asktell.Problem{
		X0: []float64{0.5, 0.7}, Lower: []float64{0, -1}, Upper: []float64{1, 1},
		Objectives: []asktell.Criterion{{Name: "mass"}, {Name: "stiffness", Maximize: true}},
	}
}

func beamValues(x []float64) []float64 {
	return []float64{1 + x[0] + x[1]*x[1], 1000 * math.Sqrt(x[0])}
}

func exactBeam(q asktell.Query) asktell.Evaluation {
	return asktell.Evaluation{Values: beamValues(q.X)}
}

func trade(t *testing.T, p asktell.Problem, budget int, f func(asktell.Query) asktell.Evaluation) *asktell.Machine {
	t.Helper()
	m, err := asktell.New(p, methods.Auto{}, asktell.Options{Seed: 1, MaxEvaluations: budget})
	rig.Must(t, err)
	_, err = m.Run(t.Context(), func(_ context.Context, q asktell.Query) (asktell.Evaluation, error) { return f(q), nil }, asktell.RunOptions{})
	rig.Must(t, err)
	return m
}

func beamCosts(evaluations []asktell.Evaluation) (costs [][]float64) {
	for _, e := range evaluations {
		costs = append(costs, []float64{e.Values[0], -e.Values[1]})
	}
	return costs
}

func TestAFrontReachesItsEndsAndItsKnee(t *testing.T) {
	t.Parallel()
	r := trade(t, beamProblem(), 30, exactBeam).Result()
	// The true front dominates ∫√x dx of the box from (1, −1000) to (2, 0).
	if got := pareto.Volume(beamCosts(r.Front), []float64{2, 0}); got < 0.95*1000*2/3 {
		t.Errorf("the hypervolume is %v", got)
	}
	// The shortfalls x and 1 − √x are equal at the square of the golden ratio's inverse.
	if first, last := r.Front[0].X[0], r.Front[len(r.Front)-1].X[0]; first > 0.02 || last < 0.98 || math.Abs(r.X[0]-0.382) > 0.05 || !math.IsNaN(r.Value) {
		t.Errorf("the front runs from %v to %v, with its compromise at %v", first, last, r.X)
	}
}

// The front is (t, (1 − t)²), along the floor of a valley that lies across the variables. The search's models alone miss half of it.
func TestAFrontInANarrowValleyIsRefined(t *testing.T) {
	t.Parallel()
	const n = 6
	p := asktell.Problem{X0: slices.Repeat([]float64{0.6}, n), Lower: make([]float64, n), Upper: slices.Repeat([]float64{1}, n), Objectives: make([]asktell.Criterion, 2)}
	r := trade(t, p, 80, func(q asktell.Query) asktell.Evaluation {
		var off, wall float64
		for i, x := range q.X[1:] {
			off += x - 0.3 - 0.4*q.X[0]*float64(1-i%2)
			wall += 3 * float64(1+i) * off * off
		}
		return asktell.Evaluation{Values: []float64{q.X[0] + wall, (1-q.X[0])*(1-q.X[0]) + wall}}
	}).Result()
	var costs [][]float64
	for _, e := range r.Front {
		costs = append(costs, e.Values)
	}
	if got := pareto.Volume(costs, []float64{1, 1}); got < 0.85*2/3 {
		t.Errorf("the hypervolume is %v of 2/3", got)
	}
}

func TestAWorstValueNarrowsTheSearch(t *testing.T) {
	t.Parallel()
	p := beamProblem()
	p.Objectives[1].Worst = new(900.0)
	front := trade(t, p, 24, exactBeam).Result().Front
	if len(front) < 12 || slices.ContainsFunc(front, func(e asktell.Evaluation) bool { return e.Values[1] < 900 }) {
		t.Errorf("the front is %v", front)
	}
	p.Objectives[1].Worst = new(2000.0)
	if r := trade(t, p, 10, exactBeam).Result(); len(r.Front) > 0 || !strings.Contains(r.Message, "front is empty") {
		t.Errorf("the result is %+v", r)
	}
}

// The mix has choices, a condition, steps, a constraint, failures, workers and earlier evaluations.
func TestAFrontIsThatOfTheRecordAndResumesExactly(t *testing.T) {
	t.Parallel()
	p := asktell.Problem{
		X0: []float64{0.5, 0, 0, 2}, Lower: []float64{0, -1, 0, 0}, Upper: []float64{1, 1, 1, 5}, Step: []float64{0, 0, 0, 1},
		Choices:    []asktell.Choices{{}, {}, {Names: []string{"steel", "alloy"}}, {}},
		When:       [][]asktell.Condition{nil, {{Variable: 2, Among: []float64{1}}}, nil, nil},
		Objectives: append(beamProblem().Objectives, asktell.Criterion{}), Constraints: []asktell.Constraint{{Upper: new(0.8)}},
	}
	evaluate := func(id int, x []float64) asktell.Evaluation {
		e := asktell.Evaluation{ID: id, X: x, Values: append(beamValues(x), x[3]/5-x[2]*x[1]), Constraints: []float64{x[0] + x[3]/20}}
		if x[3] == 1 {
			e.Values[2] = math.NaN()
		}
		return e
	}
	var saved [2][]byte
	for k := range saved {
		m, err := asktell.NewFrom(p, methods.Auto{}, asktell.Options{MaxEvaluations: 20}, []asktell.Evaluation{evaluate(0, []float64{0, 0, 0, 0}), evaluate(0, []float64{0, 0, 0, -9})})
		rig.Must(t, err)
		rig.Must(t, m.SetWorkers(3))
		for !m.Done() {
			q := m.Ask()[len(m.Ask())/2]
			rig.Must(t, m.Enter(evaluate(q.ID, q.X)))
			if k == 1 {
				m = rig.Reload(t, m)
			}
		}
		saved[k] = rig.Save(t, m)
		feasible := slices.DeleteFunc(m.Record().Evaluations, func(e asktell.Evaluation) bool { return e.X[3] == 1 || e.X[3] < 0 || e.Constraints[0] > 0.8 })
		front := m.Result().Front
		for _, e := range feasible {
			beaten := slices.ContainsFunc(feasible, func(o asktell.Evaluation) bool {
				return o.Values[0] <= e.Values[0] && o.Values[1] >= e.Values[1] && o.Values[2] <= e.Values[2] && !slices.Equal(o.Values, e.Values)
			})
			if listed := slices.ContainsFunc(front, func(o asktell.Evaluation) bool { return slices.Equal(o.Values, e.Values) }); listed == beaten {
				t.Errorf("%+v is dominated: %v, and on the front: %v", e, beaten, listed)
			}
		}
		if len(front) < 4 || slices.ContainsFunc(front, func(e asktell.Evaluation) bool { return e.X[3] < 0 || e.Constraints[0] > 0.8 }) {
			t.Errorf("the front is %+v", front)
		}
	}
	if !bytes.Equal(saved[0], saved[1]) {
		t.Error("reloading has changed the run")
	}
}

func TestALuckyValueHoldsNoPlaceOnAFront(t *testing.T) {
	t.Parallel()
	const spread = 0.05
	for _, samples := range []int{0, 6, asktell.Stream} {
		p := beamProblem()
		p.Samples = samples
		m := trade(t, p, 48, func(q asktell.Query) asktell.Evaluation {
			e := exactBeam(q)
			if samples == 6 {
				e.Values[0] += spread * math.Sqrt2 * math.Sin(float64(q.Sample)*math.Pi/3+9*q.X[0])
			} else {
				e.Values[0] += spread * math.Sqrt(3) * rig.Noise(q.ID)
			}
			return e
		})
		r, bias := rig.Reload(t, m).Result(), 0.0
		for _, e := range r.Front {
			bias += (e.Values[0] - beamValues(e.X)[0]) / float64(len(r.Front))
		}
		if len(r.Uncertainties) != 2 || len(r.Front) < 5 || math.Abs(bias) > spread/2 || math.Abs(r.Values[0]-beamValues(r.X)[0]) > 3*r.Uncertainties[0] {
			t.Errorf("samples %d: the masses are off by %v, and the compromise has %v ± %v for %v", samples, bias, r.Values, r.Uncertainties, beamValues(r.X))
		}
	}
}

func TestAnObjectiveBecomesAConstraintAndBack(t *testing.T) {
	t.Parallel()
	m, p := trade(t, beamProblem(), 15, exactBeam), beamProblem()
	p.Objectives, p.Maximize, p.Constraints = nil, true, []asktell.Constraint{{Name: "mass", Upper: new(1.25)}}
	rig.Must(t, m.Revise(p, methods.Auto{}, asktell.Options{MaxEvaluations: 60}, m.Record().Evaluations))
	r, err := asktell.RunOutputs(t.Context(), m, func(_ context.Context, q asktell.Query) (asktell.Outputs, error) {
		return asktell.Outputs{Value: beamValues(q.X)[1], Constraints: beamValues(q.X)[:1]}, nil
	}, asktell.RunOptions{})
	if err != nil || math.Abs(r.Value-500) > 0.01 {
		t.Errorf("the result is %+v, %v", r, err)
	}
	rig.Must(t, m.Revise(beamProblem(), methods.Auto{}, m.Options(), m.Record().Evaluations))
	all := m.Record().Evaluations
	if len(all) != r.Evaluations || slices.ContainsFunc(all, func(e asktell.Evaluation) bool { return !slices.Equal(e.Values, beamValues(e.X)) }) {
		t.Errorf("the record is %+v", all)
	}
	p.Constraints[0].Name = "weight"
	if err := m.Revise(p, methods.Auto{}, m.Options(), all); err == nil || !strings.Contains(err.Error(), "same name") {
		t.Errorf("a renamed output gives %v", err)
	}
}

func TestWhatAFrontRefuses(t *testing.T) {
	t.Parallel()
	for want, change := range map[string]func(*asktell.Problem, *asktell.Options){
		"one entry":         func(p *asktell.Problem, _ *asktell.Options) { p.Objectives = p.Objectives[:1] },
		"limit is 4":        func(p *asktell.Problem, _ *asktell.Options) { p.Objectives = make([]asktell.Criterion, 5) },
		"drop Maximize":     func(p *asktell.Problem, _ *asktell.Options) { p.Maximize = true },
		"sum of squares":    func(p *asktell.Problem, _ *asktell.Options) { p.Residuals = 3 },
		"belong to none":    func(p *asktell.Problem, _ *asktell.Options) { p.Regularizer = prox.L1{Weight: 1} },
		"repeats the name":  func(p *asktell.Problem, _ *asktell.Options) { p.Objectives[1].Name = "mass" },
		"finite bounds":     func(p *asktell.Problem, _ *asktell.Options) { p.Upper = nil },
		"for one objective": func(_ *asktell.Problem, o *asktell.Options) { o.Target = new(1.0) },
		"needs a limit":     func(_ *asktell.Problem, o *asktell.Options) { o.MaxEvaluations = 0 },
	} {
		p, o := beamProblem(), asktell.Options{MaxEvaluations: 9}
		change(&p, &o)
		if _, err := asktell.New(p, methods.Auto{}, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := asktell.New(beamProblem(), methods.TrustRegion{}, asktell.Options{}); err == nil || !strings.Contains(err.Error(), "auto does") {
		t.Errorf("a local method gives %v", err)
	}
	m, _ := asktell.New(beamProblem(), methods.Auto{Width: 2}, asktell.Options{MaxEvaluations: 9})
	good := asktell.Evaluation{ID: 1, Values: []float64{1, 2}}
	for _, bad := range []asktell.Evaluation{{ID: 2, Value: 1}, {ID: 2, Values: []float64{1, 2, math.NaN()}}, {ID: 2, Values: good.Values, Censored: true}, good} {
		if err := m.Enter(good, bad); err == nil || m.Result().Evaluations > 0 {
			t.Errorf("%+v is taken", bad)
		}
	}
}

// BenchmarkOwnTimeOfAFront is the time to choose a point after 300 evaluations of DTLZ2, with three objectives of 10 variables.
func BenchmarkOwnTimeOfAFront(b *testing.B) {
	const n = 10
	evaluate := func(id int, x []float64) asktell.Evaluation {
		g, u, v := 1.0, x[0]*math.Pi/2, x[1]*math.Pi/2
		for _, off := range x[2:] {
			g += (off - 0.5) * (off - 0.5)
		}
		return asktell.Evaluation{ID: id, X: x, Values: []float64{g * math.Cos(u) * math.Cos(v), g * math.Cos(u) * math.Sin(v), g * math.Sin(u)}}
	}
	var earlier []asktell.Evaluation
	for k := range 300 {
		x := make([]float64, n)
		for i := range x {
			x[i] = 0.5 + rig.Noise(k, float64(i))/float64(2+8*min(i/2, 1)) // most lie on the front, which is the costly case
		}
		earlier = append(earlier, evaluate(0, x))
	}
	p := asktell.Problem{X0: make([]float64, n), Lower: make([]float64, n), Upper: slices.Repeat([]float64{1}, n), Objectives: make([]asktell.Criterion, 3)}
	m, err := asktell.NewFrom(p, methods.Auto{}, asktell.Options{MaxEvaluations: math.MaxInt32}, earlier)
	rig.Must(b, err)
	for b.Loop() {
		q := m.Ask()[0]
		rig.Must(b, m.Enter(evaluate(q.ID, q.X)))
	}
}
