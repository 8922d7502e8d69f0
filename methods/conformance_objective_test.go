package methods_test

import (
	"math"
	"slices"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/prox"
)

// ampleBudget lets the slowest stochastic method come within 0.1 of a minimiser.
const ampleBudget = 20_000

// halfDistance returns Σ ((xᵢ − centreᵢ)/scaleᵢ)²/2.
func halfDistance(centre, scale []float64) func([]float64) float64 {
	return func(x []float64) (sum float64) {
		for i, v := range x {
			d := (v - centre[i]) / scale[i]
			sum += d * d / 2
		}
		return sum
	}
}

var unitScale = []float64{1, 1, 1}

func TestConformanceAFailingRegionIsAvoided(t *testing.T) {
	conform(t, func(c conformer) {
		for _, x0 := range []float64{-3, 0.5, 1.2} {
			r := c.solve(asktell.Problem{X0: []float64{x0}}, ampleBudget/4, c.shifted(func(x []float64) float64 {
				if x[0] > 1.2 {
					return math.NaN()
				}
				return (x[0] - 1) * (x[0] - 1)
			}))
			c.reaches(r, []float64{1}, unitScale)
		}
	})
}

func TestConformancePersistentFailureEndsTheRun(t *testing.T) {
	conform(t, func(c conformer) {
		p := asktell.Problem{X0: []float64{1, 2}}
		for good := range 2 {
			m := c.start(p, asktell.Options{})
			rig.Must(c, m.SetOptions(asktell.Options{MaxEvaluations: ampleBudget})) // in full, for any variant
			asked := c.finish(m, func(q asktell.Query) float64 {
				if q.ID <= good {
					return 5
				}
				return []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[q.ID%3]
			})
			r := rig.Reload(c, m).Result()
			c.ends(r, asktell.Failed)
			known := good == 1 && c.samples == 0 && slices.Equal(asked[0].X, p.X0)
			valued := r.Value == 5 && known || math.IsNaN(r.Value) && (!known || !c.isDefault())
			if !slices.Equal(r.X, p.X0) || !valued || r.Failures != len(asked)-good {
				c.Fatalf("after %d good values the result is %+v", good, r)
			}
		}
	})
}

// A method with bounded steps cannot tell −x from a distant minimum, and spends its budget.
func TestConformanceAnUnboundedObjectiveIsNotCalledSolved(t *testing.T) {
	conform(t, func(c conformer) {
		r := c.solve(asktell.Problem{X0: []float64{0}}, ampleBudget/4, c.shifted(func(x []float64) float64 { return -x[0] }))
		c.ends(r, asktell.Diverged, asktell.MaxEvaluations)
	})
}

func TestConformanceHugeValuesDoNoHarm(t *testing.T) {
	conform(t, func(c conformer) {
		for _, f := range []rig.Objective{
			func(q asktell.Query) float64 { return math.Copysign(1e308, rig.Noise(0, q.X...)) },
			func(q asktell.Query) float64 { return -1e308 * math.Tanh(q.X[0]+q.X[1]) },
		} {
			r := c.solve(asktell.Problem{X0: []float64{0, 0}}, 1000, f)
			c.ends(r, asktell.Diverged, asktell.Stalled, asktell.Flat, asktell.Failed, asktell.MaxEvaluations)
		}
	})
}

// A method counts as deterministic if two seeds give it the same queries.
func TestConformanceAConstantIsCalledFlat(t *testing.T) {
	conform(t, func(c conformer) {
		var asked [2][]asktell.Query
		var r asktell.Result
		for seed := range asked {
			m := c.start(asktell.Problem{X0: []float64{1, 2}}, asktell.Options{Seed: uint64(seed), MaxEvaluations: 2000})
			asked[seed], r = c.finish(m, func(asktell.Query) float64 { return 7 }), m.Result()
		}
		if c.ends(r, asktell.Flat, asktell.MaxEvaluations); sameQueries(asked[0], asked[1]) {
			c.ends(r, asktell.Flat)
		}
	})
}

func TestConformanceBoundsHoldExactly(t *testing.T) {
	conform(t, func(c conformer) {
		f := c.shifted(halfDistance([]float64{0.5, 3}, unitScale))
		corner := asktell.Problem{X0: []float64{0, 0}, Lower: []float64{0, 0}, Upper: []float64{1, 1}}
		c.reaches(c.solve(corner, ampleBudget, f), []float64{0.5, 1}, unitScale)

		narrow := asktell.Problem{X0: []float64{0.1, 1}, Lower: []float64{0.1, 1}, Upper: []float64{0.1 + 1e-11, math.Nextafter(1, 2)}}
		c.reaches(c.solve(narrow, 500, f), narrow.X0, unitScale)

		logarithmic := asktell.Problem{X0: []float64{1e-3}, Lower: []float64{1e-4}, Upper: []float64{0.1}, Log: []bool{true}}
		r := c.solve(logarithmic, ampleBudget/4, c.shifted(func(x []float64) float64 { return math.Log(x[0]) * math.Log(x[0]) / 2 }))
		c.reaches(r, []float64{0.1}, []float64{0.1})
	})
}

func TestConformanceAFixedVariableCostsNothing(t *testing.T) {
	conform(t, func(c conformer) {
		o, r := asktell.Options{MaxEvaluations: 300}, prox.L1{Weight: 0.05}
		two := asktell.Problem{X0: []float64{0, 2}, Lower: []float64{-4, -4}, Upper: []float64{4, 4}, Regularizer: r}
		three := asktell.Problem{X0: []float64{0, 0, 2}, Lower: []float64{-4, 0, -4}, Upper: []float64{4, 0, 4}, Regularizer: r}
		free := func(q asktell.Query) asktell.Query {
			q.X = []float64{q.X[0], q.X[2]}
			return q
		}
		got := c.finish(c.start(three, o), func(q asktell.Query) float64 { return rig.Smooth(free(q)) })
		for i, q := range got {
			got[i] = free(q)
		}
		c.asks(got, c.finish(c.start(two, o), rig.Smooth))

		three.Lower, three.Upper = three.X0, three.X0
		result := c.solve(three, 0, rig.Smooth)
		if c.ends(result, asktell.Fixed); result.Evaluations != max(c.samples, 1) {
			c.Fatalf("with no free variable the result is %+v", result)
		}
	})
}

func TestConformanceProbesDifferFromAHugeStart(t *testing.T) {
	conform(t, func(c conformer) {
		x0 := []float64{1e9, -1e12}
		m := c.start(asktell.Problem{X0: x0}, asktell.Options{MaxEvaluations: 300})
		asked := c.finish(m, c.shifted(halfDistance([]float64{x0[0] + 3, x0[1] + 3}, unitScale)))
		for i := range x0 {
			if !slices.ContainsFunc(asked, func(q asktell.Query) bool { return q.X[i] != x0[i] }) {
				c.Fatalf("variable %d never moved", i)
			}
		}
		c.ends(m.Result(), asktell.Converged, asktell.Stalled, asktell.MaxEvaluations)
	})
}

// The minimiser is the centre, moved toward zero by weight·scale².
func TestConformanceScalesDoNotReweightThePenalty(t *testing.T) {
	scale := []float64{1e-3, 1, 1e4}
	conform(t, func(c conformer) {
		f := c.shifted(halfDistance([]float64{2e-3, -0.1, 2e4}, scale))
		p := asktell.Problem{X0: scale, Scale: scale, Regularizer: prox.L1{Weight: 3e-5}}
		c.reaches(c.solve(p, ampleBudget, f), []float64{2e-3, -0.1, 1.7e4}, scale)
		p.Regularizer = prox.L1{Weights: []float64{300, 0.3, 3e-5}}
		r := c.solve(p, ampleBudget, f)
		if c.reaches(r, []float64{1.7e-3, 0, 1.7e4}, scale); r.Status == asktell.Converged && r.X[1] != 0 {
			c.Fatalf("the zero is not exact in %v", r.X)
		}
	})
}

func TestConformanceMaximize(t *testing.T) {
	conform(t, func(c conformer) {
		p := asktell.Problem{X0: []float64{0}, Regularizer: prox.L1{Weight: 1}, Maximize: true}
		r := c.solve(p, ampleBudget, c.shifted(func(x []float64) float64 { return -(x[0] - 3) * (x[0] - 3) / 2 }))
		c.reaches(r, []float64{2}, unitScale)
	})
}

func TestConformanceDifferencedQueriesShareTheirSample(t *testing.T) {
	conform(t, func(c conformer) {
		r := c.solve(asktell.Problem{X0: []float64{1, -2}}, ampleBudget/4, func(q asktell.Query) float64 {
			return q.X[0]*q.X[0] + q.X[1]*q.X[1] + 1000*rig.Noise(q.Sample)
		})
		c.reaches(r, []float64{0, 0}, unitScale)
	})
}
