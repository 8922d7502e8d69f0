package global_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/problems"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
)

func when(variable int, among ...float64) []asktell.Condition {
	return []asktell.Condition{{Variable: variable, Among: among}}
}

// solver has a child before its parent, and conditions two deep.
func solver() asktell.Problem {
	return asktell.Problem{
		Names: []string{"drop", "solver", "restart", "ilu", "omega"},
		X0:    []float64{0.01, 0, 20, 0, 1}, Lower: []float64{1e-4, 0, 0, 0, 0}, Upper: []float64{1, 2, 80, 1, 2},
		Log: []bool{true, false, false, false, false},
		Choices: []asktell.Choices{
			{}, {Names: []string{"cg", "gmres", "bicgstab"}}, {Numbers: []float64{5, 10, 20, 40, 80}}, {Booleans: []bool{false, true}}, {},
		},
		When: [][]asktell.Condition{when(3, 1), nil, when(1, 1), when(1, 1, 2), nil},
	}
}

// cost is least, 1, at tuned. Gmres is the worst solver until omega suits it.
func cost(x []float64) float64 {
	f := []float64{2, 1.5, 2.2}[int(x[1])] + 3*sq(x[4]-[]float64{0.8, 1.6, 0.9}[int(x[1])])
	if x[1] == 1 {
		f += 0.1 * sq(math.Log2(x[2]/40))
	}
	if x[3] == 1 {
		f += 0.2*sq(math.Log10(x[0]/1e-3)) - 0.5
	}
	return f
}

var tuned = []float64{1e-3, 1, 40, 1, 1.6}

// watched checks each query against the choices and conditions, and counts the repeats.
func watched(t *testing.T, p asktell.Problem, f func([]float64) float64, repeats *int) rig.Objective {
	seen := map[string]bool{}
	return func(q asktell.Query) float64 {
		for i, matters := range p.Matters(q.X) {
			if list := p.Choices[i].Numbers; !matters && q.X[i] != p.X0[i] || list != nil && !slices.Contains(list, q.X[i]) {
				t.Fatalf("the query %v is no setting", q.X)
			}
		}
		if seen[fmt.Sprint(q.X)] {
			*repeats++
		}
		seen[fmt.Sprint(q.X)] = true
		return f(q.X)
	}
}

func begin(t *testing.T, p asktell.Problem, method methods.Auto, budget int) *asktell.Machine {
	t.Helper()
	m, err := asktell.New(p, method, asktell.Options{Seed: 1, MaxEvaluations: budget})
	rig.Must(t, err)
	return m
}

func TestTheSearchFindsTheChoicesAndRefinesWithinThem(t *testing.T) {
	reaches(t, solve(t, solver(), 80, watched(t, solver(), cost, new(int))), tuned, 1e-3)
}

func TestADescentTriesTheOtherChoicesBeforeItConverges(t *testing.T) {
	for _, width := range []int{1, 4} {
		p := solver()
		p.Lower[4], p.Upper[4] = math.Inf(-1), math.Inf(1)
		m := begin(t, p, methods.Auto{Width: width}, 600)
		rig.Drive(t, m, watched(t, p, cost, new(int)), math.MaxInt)
		if r := m.Result(); r.Status != asktell.Converged || r.Value > 1+1e-8 {
			t.Errorf("with a width of %d the result is %+v", width, r)
		}
	}
}

func TestADescentLeavesAStartThatFails(t *testing.T) {
	for name, fails := range map[string]func(x []float64) bool{
		"choice": func(x []float64) bool { return x[1] == 0 }, "number": func(x []float64) bool { return math.Abs(x[4]-1) < 0.01 },
	} {
		m := begin(t, solver(), methods.Auto{}, 600)
		rig.Drive(t, m, of(func(x []float64) float64 {
			if fails(x) {
				return math.NaN()
			}
			return cost(x)
		}), math.MaxInt)
		if r := m.Result(); r.Status != asktell.Converged || r.Value > 1+1e-8 {
			t.Errorf("where a %s fails, the result is %+v", name, r)
		}
	}
}

func TestADescentUnderNoiseGivesAnEstimate(t *testing.T) {
	m, rng := begin(t, solver(), methods.Auto{}, 300), rand.New(rand.NewPCG(1, 2))
	rig.Drive(t, m, of(func(x []float64) float64 { return cost(x) + 0.01*rng.NormFloat64() }), math.MaxInt)
	if r := rig.Reload(t, m).Result(); cost(r.X) > 1.02 || !(math.Abs(r.Estimate-cost(r.X)) < 4*r.Uncertainty) {
		t.Errorf("the result is %+v, where f is %v", r, cost(r.X))
	}
}

func TestChoicesMixWithConstraints(t *testing.T) {
	p := solver()
	p.Constraints, p.Linear = []asktell.Constraint{{Upper: new(30.0)}}, []asktell.LinearConstraint{{Coefficients: []float64{0, 0, 0, 0, 1}, Upper: new(1.5)}}
	for _, global := range []bool{false, true} {
		m := begin(t, p, methods.Auto{Global: global}, map[bool]int{false: 500, true: 70}[global])
		for !m.Done() {
			q := m.Ask()[0]
			rig.Must(t, m.TellOutputs(asktell.Outputs{ID: q.ID, Value: cost(q.X), Constraints: []float64{q.X[2]}}))
		}
		if r := m.Result(); math.Abs(r.Value-1.13) > 1e-3 || (r.Status == asktell.Converged) == global {
			t.Errorf("the result is %+v", r)
		}
	}
}

func TestAFiniteSpaceIsUsedUpWithoutARepeat(t *testing.T) {
	p, repeats := solver(), 0
	p.Choices[0].Numbers, p.Choices[4].Numbers = []float64{1e-3, 1e-2}, []float64{1, 1.6}
	const settings = 2 * (1 + 5*3 + 3)
	m := start(t, p, 3, 100)
	rig.Drive(t, m, watched(t, p, cost, &repeats), math.MaxInt)
	if r := m.Result(); r.Evaluations != settings || repeats > 0 || !slices.Equal(r.X, tuned) || !strings.Contains(r.Message, "No point is left") {
		t.Errorf("after %d repeats the result is %+v", repeats, r)
	}
	m = begin(t, p, methods.Auto{}, 100)
	rig.Drive(t, m, watched(t, p, cost, &repeats), math.MaxInt)
	if r := m.Result(); r.Status != asktell.Converged || repeats > 0 || !slices.Equal(r.X, tuned) {
		t.Errorf("after %d repeats the descent's result is %+v", repeats, r)
	}
}

func TestSettingsThatHaveLeftTheViewAreNotAskedAgain(t *testing.T) {
	p := asktell.Problem{X0: []float64{0, 0}, Lower: []float64{0, 0}, Upper: []float64{19, 19}, Step: []float64{1, 1}}
	var earlier []asktell.Evaluation
	for k := range 397 {
		x := []float64{float64(k % 20), float64(k / 20)}
		earlier = append(earlier, asktell.Evaluation{X: x, Value: math.Sin(7*x[0]) + sq(x[1]-9)})
	}
	m, err := asktell.NewFrom(p, methods.Auto{Global: true}, asktell.Options{MaxEvaluations: 9}, earlier)
	rig.Must(t, err)
	rig.Drive(t, m, of(func([]float64) float64 { return 100 }), math.MaxInt)
	if r := m.Result(); r.Status != asktell.Stalled || r.Evaluations != 3 {
		t.Errorf("the result is %+v", r)
	}
}

func TestChoicesResumeExactly(t *testing.T) {
	for _, global := range []bool{false, true} {
		whole, parts := begin(t, solver(), methods.Auto{Global: global}, 60), begin(t, solver(), methods.Auto{Global: global}, 60)
		rig.Drive(t, whole, of(cost), math.MaxInt)
		refined := false
		for !parts.Done() {
			q := parts.Ask()[0]
			rig.Must(t, parts.Tell(q.Answer(cost(q.X))))
			if q.ID%3 == 0 {
				parts = rig.Reload(t, parts)
			}
			refined = refined || parts.Result().Phase == "refine"
		}
		if diff := cmp.Diff(whole.Record(), parts.Record(), cmpopts.EquateNaNs()); diff != "" || !refined {
			t.Errorf("global %t, refined %t: %s", global, refined, diff)
		}
	}
}

func TestWorkersServeChoices(t *testing.T) {
	for _, global := range []bool{false, true} {
		m, rng := begin(t, solver(), methods.Auto{Global: global}, map[bool]int{false: 900, true: 90}[global]), rand.New(rand.NewPCG(1, 2))
		rig.Must(t, m.SetWorkers(4))
		f := watched(t, solver(), cost, new(int))
		for k := 0; !m.Done(); k++ {
			open := m.Ask()
			q := open[rng.IntN(len(open))]
			rig.Must(t, m.Tell(q.Answer(f(q))))
			if k%16 == 0 {
				m = rig.Reload(t, m)
			}
		}
		if r := m.Result(); r.Value > 1.001 || (r.Status == asktell.Converged) == global {
			t.Errorf("the result is %+v", r)
		}
	}
}

func BenchmarkOwnTimeWithChoices(b *testing.B) {
	const n, budget = 20, 500
	p := cube(n)
	p.Choices, p.When = make([]asktell.Choices, n), make([][]asktell.Condition, n)
	for i := 0; i < n; i += 4 {
		p.X0[i], p.Upper[i], p.Choices[i].Names, p.When[i+1] = 0, 5, strings.Fields("a b c d e f"), when(i, 1, 2, 3)
	}
	f := of(func(x []float64) (sum float64) {
		for i, v := range x {
			sum += math.Sin(5*v + x[i/4*4])
		}
		return sum
	})
	for b.Loop() {
		rig.Drive(b, start(b, p, 1, budget), f, math.MaxInt)
	}
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N*budget), "s/evaluation")
}

func TestADescentRepeatsNoSettingOfATable(t *testing.T) {
	for _, workers := range []int{0, 3} {
		p := asktell.Problem{X0: []float64{1, 1}, Choices: []asktell.Choices{{Numbers: []float64{1, 2, 4, 8, 16, 32}}, {Numbers: []float64{0, 1, 10, 100}}}}
		m, repeats := begin(t, p, methods.Auto{}, 100), 0
		rig.Must(t, m.SetWorkers(workers))
		f := watched(t, p, func(x []float64) float64 { return math.Abs(math.Log2(x[0]/8)) + math.Sqrt(math.Abs(x[1]-10)) }, &repeats)
		for !m.Done() {
			q := m.Ask()[0]
			rig.Must(t, m.Tell(q.Answer(f(q))))
		}
		if r := m.Result(); r.Status != asktell.Converged || r.Value != 0 || repeats > 0 {
			t.Errorf("after %d repeats the result is %+v", repeats, r)
		}
	}
}

// The best other tuner needs 66 evaluations, and random search 269.
func TestNestedConditionsCostFewEvaluations(t *testing.T) {
	cases, _ := problems.Family("choices", "") // the functions need no data
	c := cases[slices.IndexFunc(cases, func(c problems.Case) bool { return c.Name == "tree" })]
	c.Seeds = 3
	score, err := c.Score(methods.Auto{}, problems.Options{Seed: 1})
	if rig.Must(t, err); score.Cost > 33 || score.Fault != "" {
		t.Errorf("the score is %+v", score)
	}
}
