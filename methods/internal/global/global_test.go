package global_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/problems"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/methods/internal/global"
	"github.com/zoprox/zoprox/prox"
)

// wells has a minimum of about 0 at (0.7, 0.7), and one of about 1 at (−0.6, −0.5), near the start.
func wells(x []float64) float64 {
	return min(4*(sq(x[0]-0.7)+sq(x[1]-0.7)), 1+sq(x[0]+0.6)+sq(x[1]+0.5))
}

var deepest = []float64{0.7, 0.7}

func sq(v float64) float64 { return v * v }

func cube(n int) asktell.Problem {
	return asktell.Problem{X0: vec.Full(n, -0.5), Lower: vec.Full(n, -1), Upper: vec.Full(n, 1)}
}

func start(t testing.TB, p asktell.Problem, width, budget int) *asktell.Machine {
	t.Helper()
	m, err := asktell.New(p, methods.Auto{Global: true, Width: width}, asktell.Options{Seed: 1, MaxEvaluations: budget})
	rig.Must(t, err)
	return m
}

func solve(t *testing.T, p asktell.Problem, budget int, f rig.Objective) asktell.Result {
	t.Helper()
	m := start(t, p, 1, budget)
	rig.Drive(t, m, f, math.MaxInt)
	return rig.Reload(t, m).Result()
}

func of(f func([]float64) float64) rig.Objective {
	return func(q asktell.Query) float64 { return f(q.X) }
}

func reaches(t *testing.T, r asktell.Result, want []float64, within float64) {
	t.Helper()
	if r.Status != asktell.MaxEvaluations || !(floats.Distance(r.X, want, math.Inf(1)) <= within) {
		t.Errorf("the result is %+v, want all the budget spent and X within %v of %v", r, within, want)
	}
}

func TestItNeedsABoxAndALimit(t *testing.T) {
	global, open := methods.Auto{Global: true, Width: 3}, cube(2)
	open.Upper[1], open.Names = math.Inf(1), []string{"depth", "rate"}
	_, unbounded := asktell.New(open, global, asktell.Options{MaxEvaluations: 9})
	_, endless := asktell.New(cube(2), global, asktell.Options{})
	_, tolerant := asktell.New(cube(2), global, asktell.Options{MaxEvaluations: 9, Tolerance: 1})
	_, large := asktell.New(cube(500), global, asktell.Options{MaxEvaluations: 9})
	for want, err := range map[string]error{
		"finite bounds on every variable, and rate": unbounded, "needs a limit": endless, "Tolerance": tolerant, "500 variables": large,
		"never converges": start(t, cube(2), 1, 9).SetOptions(asktell.Options{Seed: 1}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}

func TestItLeavesTheStartsBasinAndRefinesTheBest(t *testing.T) {
	if first := start(t, cube(2), 3, 9).Ask()[0].X; !slices.Equal(first, cube(2).X0) {
		t.Errorf("the first query is %v", first)
	}
	reaches(t, solve(t, cube(2), 90, of(wells)), deepest, 1e-6)
}

// Expected improvement alone stays in the start's basin of this function, whose floor is
// within 4% of the best.
func TestARefinedBasinIsSetAside(t *testing.T) {
	cases, _ := problems.Family("wide", "") // the functions need no data
	c := cases[slices.IndexFunc(cases, func(c problems.Case) bool { return c.Name == "hartmann-6" })]
	c.Seeds = 1
	score, err := c.Score(methods.Auto{}, problems.Options{Seed: 1})
	if rig.Must(t, err); score.Cost > float64(c.Budget) || score.Fault != "" {
		t.Errorf("the score is %+v", score)
	}
}

func TestValuesMaySpanManyDecades(t *testing.T) {
	reaches(t, solve(t, cube(2), 70, of(func(x []float64) float64 { return math.Exp(10 * wells(x)) })), deepest, 0.01)
}

func TestItCrossesAPlateau(t *testing.T) {
	r := solve(t, cube(2), 70, of(func(x []float64) float64 { return min(math.Floor(40*wells(x)), 20) }))
	if r.Value != 0 || r.Noise != 0 {
		t.Errorf("the result is %+v, want the lowest terrace and no noise", r)
	}
}

func TestItKeepsOutOfAFailingRegion(t *testing.T) {
	r := solve(t, cube(2), 70, of(func(x []float64) float64 {
		if x[0] < 0.1 || x[1] > 0.8 { // 60% of the box, with the start and the lesser well
			return math.NaN()
		}
		return wells(x)
	}))
	if reaches(t, r, deepest, 1e-3); r.Failures > 2*r.Evaluations/5 {
		t.Errorf("%d of %d evaluations failed", r.Failures, r.Evaluations)
	}
}

func TestAPenaltyGivesExactZeros(t *testing.T) {
	p := cube(2)
	p.Regularizer = prox.L1{Weights: []float64{1, 0.2}}
	r := solve(t, p, 60, of(func(x []float64) float64 { return sq(x[0]-0.3) + sq(x[1]-0.6) }))
	if reaches(t, r, []float64{0, 0.5}, 1e-5); r.X[0] != 0 {
		t.Errorf("the zero is not exact in %v", r.X)
	}
}

func TestUnderNoiseTheResultIsAnEstimate(t *testing.T) {
	for _, noise := range []float64{0.1, 0.001} {
		rng := rand.New(rand.NewPCG(1, 2))
		r := solve(t, cube(2), 100, of(func(x []float64) float64 { return wells(x) + noise*rng.NormFloat64() }))
		reaches(t, r, deepest, math.Sqrt(noise)/3)
		if r.Noise < noise/4 || r.Noise > 4*noise || math.Abs(r.Estimate-wells(r.X)) > 4*r.Uncertainty {
			t.Errorf("with a noise of %v the result is %+v, where f is %v", noise, r, wells(r.X))
		}
	}
}

func TestSamplesAreDrawnSingly(t *testing.T) {
	for _, samples := range []int{1000, asktell.Stream} {
		p := cube(2)
		p.Samples = samples
		r := solve(t, p, 100, func(q asktell.Query) float64 {
			return wells(q.X) + 100*rig.Noise(q.Sample) + 0.2*rig.Noise(q.Sample, 1)*q.X[0]
		})
		if reaches(t, r, deepest, 0.1); !math.IsNaN(r.Value) || r.Uncertainty == 0 {
			t.Errorf("the result is %+v, want an estimate and no value", r)
		}
	}
}

// late is a search that has long been averaging.
type late struct{}

func (late) Name() string { return "late" }

func (late) Start(space *asktell.Space) (asktell.State, error) {
	s := global.New(space, 1)
	s.Sampling.Replicates, s.Sampling.Averaged = 4, 120
	return s, nil
}

func TestASumIsInTheEndTakenWhole(t *testing.T) {
	const terms = 10
	p, centre := cube(1), 0.0
	p.Samples = terms
	for k := range terms {
		centre += rig.Noise(k) / terms
	}
	m, err := asktell.New(p, late{}, asktell.Options{MaxEvaluations: 300})
	rig.Must(t, err)
	rig.Drive(t, m, func(q asktell.Query) float64 { return sq(q.X[0] - rig.Noise(q.Sample)) }, math.MaxInt)
	if reaches(t, m.Result(), []float64{centre}, 0.01); math.IsNaN(m.Result().Value) {
		t.Errorf("no value is known in %+v", m.Result())
	}
}

// constrain answers with wells, and with the sum of the variables as a constraint.
func constrain(t *testing.T, m *asktell.Machine) asktell.Result {
	t.Helper()
	for !m.Done() {
		for _, q := range m.Ask() {
			rig.Must(t, m.TellOutputs(asktell.Outputs{ID: q.ID, Value: wells(q.X), Constraints: []float64{q.X[0] + q.X[1]}}))
		}
	}
	return rig.Reload(t, m).Result()
}

func TestConstraintsHoldAtTheResult(t *testing.T) {
	for _, c := range []asktell.Constraint{{Upper: new(1.0)}, {Lower: new(1.0), Upper: new(1.0)}} {
		p := cube(2)
		p.Constraints = []asktell.Constraint{c}
		r := constrain(t, start(t, p, 1, 80))
		if reaches(t, r, []float64{0.5, 0.5}, 1e-3); r.Violation > 1e-6 {
			t.Errorf("the result is %+v", r)
		}
	}
}

func TestEveryQueryKeepsALinearConstraint(t *testing.T) {
	for _, step := range []float64{0, 0.1} {
		p := cube(2)
		p.Step, p.Linear = []float64{step, step}, []asktell.LinearConstraint{{Coefficients: []float64{1, 1}, Upper: new(1.0)}}
		reaches(t, solve(t, p, 70, of(func(x []float64) float64 {
			if x[0]+x[1] > 1+1e-14 {
				t.Errorf("the query %v breaks the constraint", x)
			}
			return wells(x)
		})), []float64{0.5, 0.5}, 1e-3)
	}
}

func TestResidualsReachTheLocalModel(t *testing.T) {
	p := cube(2)
	p.Residuals = 2
	m := start(t, p, 1, 90)
	for !m.Done() {
		q := m.Ask()[0]
		rig.Must(t, m.TellOutputs(asktell.Outputs{ID: q.ID, Residuals: []float64{10 * (q.X[1] - sq(q.X[0])), 0.7 - q.X[0]}}))
	}
	reaches(t, m.Result(), []float64{0.7, 0.49}, 1e-7)
}

func TestAGridThatIsUsedUpEndsTheRun(t *testing.T) {
	p, asked := cube(2), map[string]bool{}
	p.Step = []float64{0.5, 0.5}
	r := solve(t, p, 100, of(func(x []float64) float64 {
		asked[fmt.Sprint(x)] = true
		return wells(x)
	}))
	if r.Status != asktell.Stalled || len(asked) != 25 || r.Evaluations > 26 || !slices.Equal(r.X, []float64{0.5, 0.5}) {
		t.Errorf("after %d of 25 points the result is %+v", len(asked), r)
	}
}

func TestItFillsAWidth(t *testing.T) {
	const width = 6
	m := start(t, cube(2), width, 16*width)
	for !m.Done() {
		if r := m.Result(); r.Open < width && r.Phase != "refine" {
			t.Fatalf("the batch is not full in %+v", r)
		}
		rig.Drive(t, m, of(wells), m.Result().Open)
	}
	reaches(t, m.Result(), deepest, 1e-3)
}

func TestResumeIsExactInEveryPhase(t *testing.T) {
	phases := map[string]bool{}
	for _, f := range []rig.Objective{of(wells), of(func(x []float64) float64 { return wells(x) + 0.3*rig.Noise(1, x...) })} {
		unbroken, m := start(t, cube(2), 1, 70), start(t, cube(2), 1, 70)
		for rig.Drive(t, unbroken, f, math.MaxInt); !m.Done(); m = rig.Reload(t, m) {
			phases[m.Result().Phase] = true
			rig.Drive(t, m, f, 1)
		}
		if string(rig.Save(t, m)) != string(rig.Save(t, unbroken)) {
			t.Error("the runs differ")
		}
	}
	if len(phases) != 5 {
		t.Errorf("the phases were only %v", phases)
	}
}

func TestItLearnsWithinABoundedState(t *testing.T) {
	size := func(count int) int {
		rng := rand.New(rand.NewPCG(1, 2))
		earlier := []asktell.Evaluation{{X: deepest}, {X: []float64{5, 5}, Value: -1}}
		for range count {
			x := []float64{2*rng.Float64() - 1, 2*rng.Float64() - 1}
			earlier = append(earlier, asktell.Evaluation{X: x, Value: wells(x)})
		}
		m, err := asktell.NewFrom(cube(2), methods.Auto{Global: true}, asktell.Options{MaxEvaluations: 9}, earlier)
		rig.Must(t, err)
		rig.Must(t, m.SetRecordSize(1))
		if _, state := m.Snapshot(); !slices.Equal(state.Recommend(), deepest) {
			t.Errorf("it recommends %v", state.Recommend())
		}
		return len(rig.Save(t, rig.Reload(t, m)))
	}
	if few, many := size(300), size(900); many > few+few/5 {
		t.Errorf("the checkpoint grew from %d to %d bytes", few, many)
	}
}

func TestARevisionKeepsASearchOnSamples(t *testing.T) {
	for _, samples := range []int{40, asktell.Stream} {
		p := cube(2)
		p.Samples = samples
		m := start(t, p, 1, 300)
		rig.Drive(t, m, func(q asktell.Query) float64 { return wells(q.X) + 0.05*math.Sin(float64(q.Sample)) }, 200)
		before := m.Result()
		rig.Must(t, m.Revise(m.Problem(), m.Method(), m.Options(), m.Record().Evaluations))
		r := rig.Reload(t, m).Result()
		if r.Phase == "design" || floats.Distance(r.X, deepest, 2) > 0.1 || math.Abs(r.Estimate-before.Estimate) > 0.05 {
			t.Errorf("%+v became %+v", before, r)
		}
	}
}

// BenchmarkOwnTime reports the time for each evaluation, at worst too, and the checkpoint's
// size, over 2,000 evaluations of Rastrigin's function of 20 variables.
func BenchmarkOwnTime(b *testing.B) {
	const n, budget = 20, 2000
	f := of(func(x []float64) (sum float64) {
		for _, v := range x {
			sum += 25*sq(v-0.1) - 10*math.Cos(10*math.Pi*(v-0.1))
		}
		return sum
	})
	var slowest float64
	var largest int
	for b.Loop() {
		m := start(b, cube(n), 1, budget)
		for k := 0; !m.Done(); k++ {
			before := b.Elapsed()
			rig.Drive(b, m, f, 1)
			if slowest = max(slowest, (b.Elapsed() - before).Seconds()); k%100 == 0 {
				largest = max(largest, len(rig.Save(b, m)))
			}
		}
	}
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N*budget), "s/evaluation")
	b.ReportMetric(slowest, "s/slowest")
	b.ReportMetric(float64(largest), "bytes/checkpoint")
}
