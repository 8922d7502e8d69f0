package global_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/problems"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
)

// enter runs to the end, with answers that may have anything.
func enter(t testing.TB, m *asktell.Machine, f func(q asktell.Query) asktell.Evaluation) asktell.Result {
	t.Helper()
	for !m.Done() {
		q := m.Ask()[0]
		e := f(q)
		e.ID = q.ID
		rig.Must(t, m.Enter(e))
	}
	return rig.Reload(t, m).Result()
}

func named(samples int, names string) asktell.Problem {
	return asktell.Problem{X0: []float64{0}, Choices: []asktell.Choices{{Names: strings.Fields(names)}}, Samples: samples}
}

func TestARaceIsGoodAndHonestOnTheGambles(t *testing.T) {
	budgets := map[string]int{"a hard tenth, a sum": 100, "a hard tenth, a stream, global": 250, "a limit that saturates": 200, "a hard fifth in two variables": rig.Effort(0, 400)}
	for _, g := range problems.Gambles() {
		if g.Budget = budgets[g.Name]; g.Budget == 0 {
			continue
		}
		// One run in twenty may draw too few hard instances to know better.
		good, honest, err := g.Count(1, 3)
		if rig.Must(t, err); good < 2 || honest < 2 {
			t.Errorf("of 3 runs on %s, %d are good and %d honest", g.Name, good, honest)
		}
	}
}

// b has the least mean, though a is the best on most instances and by the mean of the logarithms.
func TestARaceRunsNoPairTwiceAndEndsWithTheExactMean(t *testing.T) {
	const terms = 12
	seen := map[string]bool{}
	r := solve(t, named(terms, "a b c"), 100, func(q asktell.Query) float64 {
		pair := fmt.Sprint(q.X, q.Sample)
		if seen[pair] {
			t.Errorf("%s is run twice", pair)
		}
		seen[pair] = true
		if q.X[0] == 0 && q.Sample == 7 {
			return 1000
		}
		return (1 + 9*q.X[0]) * float64(1+q.Sample)
	})
	const a, b = (78 - 8 + 1000) / 12.0, 65
	if r.Status != asktell.Stalled || r.X[0] != 1 || math.Abs(r.Value-b)+math.Abs(r.Gain-(a-b)) > 1e-12 || r.Uncertainty+r.GainUncertainty != 0 || r.Instances != terms {
		t.Errorf("the result is %+v", r)
	}
}

func TestARaceSpendsItsRunsOnContenders(t *testing.T) {
	runs := make([]int, 8)
	r := solve(t, named(200, "a b c d e f g h"), 100, func(q asktell.Query) float64 {
		runs[int(q.X[0])]++
		return [...]float64{3, 9, 1.05, 7, 1, 8, 6, 9}[int(q.X[0])] * math.Exp(2*rig.Noise(q.Sample)+rig.Noise(q.Sample, q.X...)/5)
	})
	if runs[2]+runs[4] < 70 || r.X[0] != 2 && r.X[0] != 4 || r.Gain < 2*r.GainUncertainty {
		t.Errorf("the settings have %v runs, and the result is %+v", runs, r)
	}
}

// The settings are all alike, and their values have a long tail, so the leader is the luckiest.
func TestErrorsAllowForTheChoiceOfTheLuckiest(t *testing.T) {
	const seeds = 40
	missed, gains := 0, 0
	for seed := range uint64(seeds) {
		m, err := asktell.New(named(asktell.Stream, "a b c d e f"), methods.Auto{}, asktell.Options{Seed: seed, MaxEvaluations: 40})
		rig.Must(t, err)
		rng := rand.New(rand.NewPCG(seed, 0))
		rig.Drive(t, m, func(asktell.Query) float64 { return rng.ExpFloat64() }, math.MaxInt)
		r := m.Result()
		if math.Abs(r.Estimate-1) > 2*r.Uncertainty {
			missed++
		}
		if r.Gain > 2*r.GainUncertainty {
			gains++
		}
	}
	if missed > seeds/8 || gains > seeds/8 {
		t.Errorf("of %d error bars %d miss the truth, and %d claim a gain", seeds, missed, gains)
	}
}

func TestNoiseAloneIsNeverInfeasible(t *testing.T) {
	for limit, want := range map[float64]asktell.Status{0: asktell.Stalled, -5: asktell.Infeasible} {
		p := named(asktell.Stream, "a b")
		p.Constraints = []asktell.Constraint{{Upper: &limit, Tolerance: 1e-6}}
		m, err := asktell.New(p, methods.Auto{}, asktell.Options{MaxEvaluations: 500})
		rig.Must(t, err)
		r := enter(t, m, func(q asktell.Query) asktell.Evaluation {
			if q.ID > 20 { // which ends the run
				return asktell.Evaluation{Value: math.NaN()}
			}
			return asktell.Evaluation{Value: q.X[0], Constraints: []float64{0.05 + 2*rig.Noise(q.Sample)}}
		})
		if (r.Status == asktell.Infeasible) != (want == asktell.Infeasible) {
			t.Errorf("with a limit of %v the result is %+v", limit, r)
		}
	}
}

// b fails on an instance that a solves, so it has no mean. a's failures are accidents.
func TestOnlyAFailureThatRecursRulesASettingOut(t *testing.T) {
	r := solve(t, named(10, "a b c"), 100, func(q asktell.Query) float64 {
		if q.X[0] == 1 && q.Sample == 3 || q.X[0] == 0 && q.ID%7 < 2 {
			return math.NaN()
		}
		return [...]float64{2, 1, 3}[int(q.X[0])] + float64(q.Sample)
	})
	if r.X[0] != 0 || math.Abs(r.Value-6.5) > 1e-12 {
		t.Errorf("the result is %+v", r)
	}
}

// b is twice as slow as a, but is cut short so early on the longer instances that its bounds have the lower mean.
func TestABoundIsNotTakenForAValue(t *testing.T) {
	timed := func(cutoffs ...float64) asktell.Result {
		return enter(t, start(t, named(12, "a b"), 1, 100), func(q asktell.Query) asktell.Evaluation {
			time, cutoff := (1+q.X[0])*math.Exp(float64(q.Sample)/4), cutoffs[int(q.X[0])]
			return asktell.Evaluation{Value: min(time, cutoff), Censored: time > cutoff}
		})
	}
	if r := timed(100, 6); r.X[0] != 0 || r.Censored {
		t.Errorf("the result is %+v", r)
	}
	if r := timed(10, 10); r.X[0] != 0 || !r.Censored {
		t.Errorf("with one cutoff the result is %+v", r)
	}
}

// The local model cannot tell such a stream from one with a rare hard seed, so a race looks at many before the run ends.
func TestARaceEndsOnAStreamWhoseSeedsDoNothing(t *testing.T) {
	p := cube(1)
	p.Samples = asktell.Stream
	m, err := asktell.New(p, methods.Auto{}, asktell.Options{MaxEvaluations: 600})
	rig.Must(t, err)
	rig.Drive(t, m, of(func(x []float64) float64 { return sq(x[0] - 0.3) }), math.MaxInt)
	if r := m.Result(); r.Status != asktell.Stalled || r.Instances < 150 || math.Abs(r.X[0]-0.3) > 1e-6 {
		t.Errorf("the result is %+v", r)
	}
}

func TestARevisedRaceKeepsItsRuns(t *testing.T) {
	p, f := cube(2), func(q asktell.Query) float64 { return sq(q.X[0]-0.3) + sq(q.X[1]) + rig.Noise(q.Sample)*q.X[0] }
	p.Samples = 20
	m := start(t, p, 1, 60)
	rig.Drive(t, m, f, math.MaxInt)
	before := m.Result()
	rig.Must(t, m.Revise(p, m.Method(), m.Options(), m.Record().Evaluations))
	if r := m.Result(); r.Instances < 5 || math.Abs(r.Estimate-before.Estimate) > 0.1 || len(r.Importance) != 2 || slices.Min(r.Importance) < 0.1 {
		t.Errorf("the result was %+v, and is %+v", before, r)
	}
}

func BenchmarkOwnTimeOfARace(b *testing.B) {
	const budget = 2000
	p := cube(8)
	p.Samples, p.Constraints = 100, []asktell.Constraint{{Upper: new(0.5)}}
	for b.Loop() {
		enter(b, start(b, p, 1, budget), func(q asktell.Query) asktell.Evaluation {
			value := math.Exp(3*rig.Noise(q.Sample) + rig.Noise(q.Sample, q.X...)/3)
			for i, x := range q.X {
				value *= 1 + sq(x-rig.Noise(q.Sample*len(q.X)+i))
			}
			return asktell.Evaluation{Value: value, Constraints: []float64{1 - q.X[0] - q.X[1] + rig.Noise(q.Sample)}}
		})
	}
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N*budget), "s/evaluation")
}

// Each evaluation is cut short a little above the best so far. Taken for values, the bounds make all the box look promising.
func TestASearchLosesLessToTimeoutsThatItKnowsOf(t *testing.T) {
	cut := map[bool]int{}
	for _, known := range []bool{false, true} {
		for seed := range uint64(4) {
			m, err := asktell.New(cube(2), methods.Auto{Global: true}, asktell.Options{Seed: seed, MaxEvaluations: 25})
			rig.Must(t, err)
			best := math.Inf(1)
			enter(t, m, func(q asktell.Query) asktell.Evaluation {
				time, cutoff := 1+3*(sq(q.X[0]-0.4)+sq(q.X[1]+0.3)), 1.1*best
				if best = min(best, time); time > cutoff {
					cut[known]++
				}
				return asktell.Evaluation{Value: min(time, cutoff), Censored: known && time > cutoff}
			})
		}
	}
	if cut[true] >= cut[false] {
		t.Errorf("%d are cut short, and %d if the bounds pass for values", cut[true], cut[false])
	}
}
