package problems

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/prox"
)

// A script is a method in one variable that asks for the given points in turn,
// then returns the last with its status.
type script struct {
	Points []float64
	Stop   asktell.Status
	Next   int
}

func (script) Name() string                                  { return "script" }
func (s script) Start(*asktell.Space) (asktell.State, error) { return &s, nil }
func (*script) Phase() string                                { return "follow" }
func (*script) Batch() asktell.Batch                         { return asktell.Batch{Size: 1} }
func (s *script) Recommend() []float64                       { return s.Points[len(s.Points)-1:] }
func (*script) Check() error                                 { return nil }

func (s *script) Point(dst []float64, _ int) int {
	dst[0] = s.Points[s.Next]
	return 0
}

func (s *script) Advance([]float64) asktell.Outcome {
	if s.Next == len(s.Points)-1 {
		return asktell.Outcome{Stop: s.Stop}
	}
	s.Next++
	return asktell.Outcome{}
}

// wells is 0 at 0, and has a local minimum of 1 at 5.
func wells() Case {
	return Case{
		Name: "wells", Problem: asktell.Problem{X0: []float64{1}}, Target: 0.01, Budget: 10, Seeds: 1,
		F: func(x []float64) float64 { return min(square(x[0]), 1+square(x[0]-5)) },
	}
}

func TestRunsHaveTheirCostsAndFaults(t *testing.T) {
	const converged, stalled = asktell.Converged, asktell.Stalled
	noisy, penalised, fixed := wells(), wells(), wells()
	noisy.Observe = func([]float64, *rand.Rand) float64 { return -1 }
	strictlyNoisy := noisy
	strictlyNoisy.Strict = true
	penalised.Problem.Regularizer = prox.L1{Weight: 1}
	fixed.FixedBudget, fixed.Optimum = true, -1
	for _, test := range []struct {
		name   string
		c      Case
		o      Options
		points []float64
		stop   asktell.Status
		cost   float64
		count  int
		fault  Fault
	}{
		{"solved", wells(), Options{}, []float64{1, 0.5, 0.05, 0}, converged, 3, 4, ""},
		{"ended at the first hit", wells(), Options{FirstHit: true}, []float64{1, 0.05, 1, 1}, converged, 2, 2, ""},
		{"out of budget", wells(), Options{}, append(filled(10, 1), 0), converged, 20, 10, ""},
		{"stalled on a slope", wells(), Options{}, []float64{1, 0.5}, stalled, 20, 2, ""},
		{"converged on a slope", wells(), Options{}, []float64{1, 0.5}, converged, 20, 2, FalselyConverged},
		{"converged in the other well", wells(), Options{}, []float64{1, 5}, converged, 20, 2, ""},
		{"left the solution", wells(), Options{}, []float64{1, 0, 0.5}, stalled, 2, 3, BetterPointSeen},
		{"left it under noise", noisy, Options{}, []float64{1, 0, 0.5}, stalled, 2, 3, ""},
		{"left it in a strict case", strictlyNoisy, Options{}, []float64{1, 0, 0.5}, stalled, 2, 3, BetterPointSeen},
		{"the penalty counts", penalised, Options{}, []float64{1, 0.05, 0.005}, converged, 3, 3, ""},
		{"a fixed budget", fixed, Options{FirstHit: true}, []float64{1, 0, 0.5}, converged, 1.25, 3, ""},
	} {
		t.Run(test.name, func(t *testing.T) {
			got, err := test.c.Run(script{Points: test.points, Stop: test.stop}, test.o)
			must(t, err)
			if got.Cost != test.cost || got.Evaluations != test.count || got.Fault != test.fault {
				t.Errorf("got %+v, want the cost %g, %d evaluations and the fault %q", got, test.cost, test.count, test.fault)
			}
		})
	}
}

// An appraised script also says how much is left to gain: the square of its latest point.
type appraised struct{ Script script }

func (appraised) Name() string { return "appraised" }

func (a appraised) Start(*asktell.Space) (asktell.State, error) { return &appraising{a.Script}, nil }

type appraising struct{ script }

func (a *appraising) Appraise() books.Appraisal {
	return books.Appraisal{Remaining: square(a.Points[max(a.Next-1, 0)])}
}

func TestTheToleranceIsTheTargetsGap(t *testing.T) {
	c, method := wells(), appraised{script{Points: []float64{1, 0.11, 0.09, 0.01, 0}, Stop: asktell.Converged}}
	c.Optimum, c.Target = -1, -0.99
	for tolerance, want := range map[bool]int{false: 5, true: 3} {
		got, err := c.Run(method, Options{Tolerance: tolerance})
		must(t, err)
		if got.Evaluations != want {
			t.Errorf("with Tolerance %v the run stopped at %d, want %d", tolerance, got.Evaluations, want)
		}
	}
}

// The machine clamps every query, so only the meter itself can be shown one.
func TestAQueryOutOfBoundsIsAFaultAndSolvesNothing(t *testing.T) {
	c := wells()
	c.Problem = inCube([]float64{1}, 0.05, 2)
	m := meter{Case: &c}
	m.observe(asktell.Query{X: []float64{0}})
	m.observe(asktell.Query{X: []float64{0.05}})
	if got := m.judge(asktell.Result{X: []float64{0.05}, Status: asktell.Converged}); got.Cost != 2 || got.Fault != OutOfBounds {
		t.Errorf("got %+v", got)
	}
}

func TestOnlyAStreamRepeatsItsNoiseWithItsSample(t *testing.T) {
	for name, repeats := range map[string]bool{"inventory": false, "inventory-seeded": true} {
		c := named(t, "lab", name)
		m := meter{Case: &c, noise: generator(1, noiseStream)}
		at := func(sample int) float64 { return m.observe(asktell.Query{X: c.Problem.X0, Sample: sample}) }
		if first, again, other := at(7), at(7), at(8); (first == again) != repeats || first == other {
			t.Errorf("%s gave %g and %g for one sample, and %g for another", name, first, again, other)
		}
	}
}

// In hs6, f is least wherever x₁ is 1, and the constraint asks for x₂ = x₁².
func TestOnlyAFeasiblePointSolvesAConstrainedCase(t *testing.T) {
	c := named(t, "constrained", "hs6")
	m := meter{Case: &c}
	m.observe(asktell.Query{X: []float64{1, 0}})
	m.observe(asktell.Query{X: []float64{1, 1}})
	if m.firstHit != 2 {
		t.Errorf("the first hit is query %d", m.firstHit)
	}
}

func TestAScoreIsTheMedianOverSeeds(t *testing.T) {
	c := wells()
	c.FixedBudget, c.Seeds = true, 4
	var draws []float64
	c.Observe = func(_ []float64, rng *rand.Rand) float64 { draws = append(draws, rng.Float64()); return 0 }
	c.F = func([]float64) float64 { return draws[len(draws)-1] }
	s, err := c.Score(script{Points: []float64{1}, Stop: asktell.Stalled}, Options{Seed: 1})
	must(t, err)
	slices.Sort(draws)
	if len(slices.Compact(draws)) != 4 || s.Cost != (draws[1]+draws[2])/2 {
		t.Errorf("the cost is %g, of %v", s.Cost, draws)
	}
}

func TestSummariesAndProfiles(t *testing.T) {
	cases := []Case{wells(), wells(), wells()}
	cases[0].Peers = []Peer{{"a", 8}, {"b", 4}}
	cases[1].Peers = []Peer{{"a", 5}}
	cases[2].Peers, cases[2].Strict = []Peer{{"a", 20}}, true
	scores := []Score{
		{Case: &cases[0], Cost: 1, Evaluations: 2},
		{Case: &cases[1], Cost: 10, Evaluations: 10, Gap: 1, Fault: BetterPointSeen},
		{Case: &cases[2], Cost: 20, Evaluations: 10, Gap: 1},
	}
	got := Summarize(scores) // the ratios are 1/4, 2 and 2
	near(t, "the mean", got.Mean, 1, 1e-14)
	if want := (Summary{Mean: got.Mean, Worst: 2, Unsolved: 1, Faults: 1, Missed: 2, Overrun: 1.5}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	for budget, want := range map[float64]float64{0.4: 0, 0.5: 1, 4.9: 1, 5: 2, 100: 2} {
		near(t, "the cases solved", 3*Profile(scores, budget), want, 1e-14)
	}
	peers := PeerScores(cases)
	near(t, "the peer's mean", Summarize(peers["a"]).Mean, math.Cbrt(2*1*2), 1e-14)
	if len(peers) != 1 {
		t.Errorf("the peers are %v, though only one ran every case", peers)
	}
	cases[0].FixedBudget = true
	near(t, "the ratio at the optimum", cases[0].Ratio(0), 0.1, 0)
}
