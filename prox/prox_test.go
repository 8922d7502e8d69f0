package prox_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/prox"
)

// golden minimises a convex function over x[i:] in a box, by one golden-section
// search inside another. It leaves the minimiser in x.
func golden(f func([]float64) float64, x, lower, upper []float64, i int) float64 {
	if i == len(x) {
		return f(x)
	}
	at := func(xi float64) float64 {
		x[i] = xi
		return golden(f, x, lower, upper, i+1)
	}
	a, b := max(lower[i], -10), min(upper[i], 10)
	p, q := b-(b-a)/math.Phi, a+(b-a)/math.Phi
	fp, fq := at(p), at(q)
	for b-a > 1e-5*math.Pow(0.01, float64(i)) {
		if fp < fq {
			b, q, fq = q, p, fp
			p = b - (b-a)/math.Phi
			fp = at(p)
		} else {
			a, p, fp = p, q, fq
			q = a + (b-a)/math.Phi
			fq = at(q)
		}
	}
	return at((a + b) / 2)
}

// checkMinimiser compares x with a search that knows only values. A search cannot
// follow a set by its infinite Value, so it takes a steep penalty instead.
func checkMinimiser(t *testing.T, s specimen, f prox.Func, c call, x []float64) {
	t.Helper()
	objective := func(x []float64) (value float64) {
		switch {
		case s.violation == nil:
			value = f.Value(x)
		case s.penalty != nil:
			value = s.penalty(x)
			fallthrough
		default:
			value += 200 * s.violation(x)
		}
		for i, xi := range x {
			value += (xi - c.v[i]) * (xi - c.v[i]) / (2 * c.steps[i])
		}
		return value
	}
	want := make([]float64, len(x))
	least := golden(objective, want, c.lower, c.upper, 0)
	if objective(x) > least+1e-11 || !floats.EqualApprox(x, want, 5e-3) || !vec.Finite(f.Value(x)) {
		t.Errorf("%+v:\ngot %v at %v, with Value %v\nthe search found %v at %v", c, objective(x), x, f.Value(x), least, want)
	}
}

func TestProxMatchesASlowSearch(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		rng := rand.New(rand.NewPCG(1, 2))
		for _, step := range []float64{0.1, 1, 10} {
			v := normal(rng, 3, 2)
			checkMinimiser(t, s, f, unbounded(v, step), proxOf(t, f, v, step))
		}
	})
}

func TestUnequalStepsInABoxMatchASlowSearch(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		if got := kindOf(f); got != s.kind {
			t.Fatalf("the function is %s, want %s", got, s.kind)
		}
		if s.kind == "plain" {
			return
		}
		rng := rand.New(rand.NewPCG(3, 4))
		for try := range 4 {
			c := unbounded(normal(rng, 3, 2), 1)
			for i, k := range rng.Perm(3) {
				c.steps[i] = []float64{0.1, 1, 10}[k]
			}
			if try > 0 {
				c.boxAround(rng, proxOf(t, f, normal(rng, 3, 1), 1), 1)
			}
			checkMinimiser(t, s, f, c, c.on(t, f))
		}
	})
}

func TestProxIsFirmlyNonExpansive(t *testing.T) {
	point := rapid.SliceOfN(rapid.Float64Range(-100, 100), 3, 3)
	eachSpecimen(t, func(t *testing.T, _ specimen, f prox.Func) {
		rapid.Check(t, func(t *rapid.T) {
			u, v := point.Draw(t, "u"), point.Draw(t, "v")
			step := rapid.SampledFrom([]float64{0.1, 1, 10}).Draw(t, "step")
			x, y := proxOf(t, f, u, step), proxOf(t, f, v, step)
			if !vec.Finite(f.Value(x)) {
				t.Fatalf("Value(%v) = %v", x, f.Value(x))
			}
			floats.Sub(x, y)
			floats.Sub(u, v)
			if floats.Dot(x, x) > floats.Dot(x, u)+1e-10 {
				t.Fatalf("inputs differ by %v, outputs by %v", u, x)
			}
		})
	})
}

func TestValueIsInfiniteJustOutsideTheDomain(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		if s.violation == nil {
			return
		}
		rng := rand.New(rand.NewPCG(5, 6))
		var outside int
		for range 200 {
			x := proxOf(t, f, normal(rng, 3, 2), 1)
			floats.Add(x, normal(rng, 3, 1e-11))
			value, violation := f.Value(x), s.violation(x)
			if violation > 2e-12 {
				outside++
			}
			if violation > 2e-12 && value != inf || violation == 0 && value == inf {
				t.Fatalf("Value(%v) = %v at a violation of %v", x, value, violation)
			}
		}
		if outside == 0 {
			t.Error("no point fell outside")
		}
		if got := f.Value(vec.Full(3, math.NaN())); vec.Finite(got) {
			t.Errorf("Value(NaN) = %v", got)
		}
	})
}

func TestProjectionsFromAfarAreFeasible(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		rng := rand.New(rand.NewPCG(7, 8))
		for _, scale := range []float64{1e-300, 1e-9, 1e4, 1e9, 1e17, 1e100, 1e250} {
			for range *trials {
				c := unbounded(normal(rng, 3, scale), 1)
				if rng.IntN(3) == 0 {
					vec.Fill(c.v, c.v[0])
				}
				if x := proxOf(t, f, c.v, 1); !vec.AllFinite(x) || s.violation != nil && f.Value(x) == inf {
					t.Fatalf("Prox(%v) = %v is not feasible", c.v, x)
				}
				if s.kind == "plain" {
					continue
				}
				c.steps = wideSteps(rng, 3)
				c.boxAround(rng, proxOf(t, f, normal(rng, 3, 1), 1), 1)
				if x := c.on(t, f); s.violation != nil && f.Value(x) == inf {
					t.Fatalf("%+v: %v is not feasible", c, x)
				}
			}
		}
	})
}

func TestHostileInputEnds(t *testing.T) {
	values := []float64{math.NaN(), inf, -inf, math.MaxFloat64, -math.MaxFloat64, 5e-324, 0, 1, -3}
	steps := []float64{5e-324, 1e-300, 1, 1e300, math.MaxFloat64}
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		rng := rand.New(rand.NewPCG(9, 10))
		for range 300 {
			c, x := unbounded(make([]float64, 3), 1), make([]float64, 3)
			for i := range c.v {
				c.v[i], c.steps[i] = values[rng.IntN(len(values))], steps[rng.IntN(len(steps))]
			}
			f.Value(c.v)
			f.Prox(x, c.v, c.steps[0])
			if s.kind == "plain" {
				continue
			}
			c.boxAround(rng, normal(rng, 3, 3), 1) // which may miss the domain
			c.into(x, f)
			for i, xi := range x {
				if xi < c.lower[i] || xi > c.upper[i] {
					t.Fatalf("%+v: %v leaves the box", c, x)
				}
			}
		}
		// Nothing of that may linger in the function's storage.
		v := []float64{3, -1, 0.5}
		if diff := cmp.Diff(proxOf(t, bind(t, s.op, 3), v, 1), proxOf(t, f, v, 1)); diff != "" {
			t.Error(diff)
		}
	})
}

func TestABoxThatMissesTheSetGivesAPointOfTheBox(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		rng := rand.New(rand.NewPCG(11, 12))
		for try := 0; try < 100 && s.kind != "plain"; try++ {
			c := call{v: normal(rng, 3, 3), steps: wideSteps(rng, 3), lower: make([]float64, 3), upper: make([]float64, 3)}
			c.boxAround(rng, normal(rng, 3, 10), 1)
			if x := c.on(t, f); !vec.AllFinite(x) {
				t.Fatalf("%+v: got %v", c, x)
			}
		}
	})
}

func TestNoAllocation(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		c := call{[]float64{3, -4, 2}, []float64{0.1, 1, 10}, []float64{0, -1, -inf}, []float64{1, 1, inf}}
		x := make([]float64, 3)
		allocs := testing.AllocsPerRun(10, func() {
			f.Value(c.v)
			f.Prox(x, c.v, 1)
			if s.kind != "plain" {
				c.into(x, f)
			}
		})
		if allocs != 0 {
			t.Errorf("%v allocations", allocs)
		}
	})
}

func TestShrinkingThenClippingIsNotTheJointProx(t *testing.T) {
	c := call{[]float64{3, 4}, []float64{1, 1}, []float64{0, 0}, []float64{1, 10}}
	x := c.on(t, bind(t, prox.L2Norm{Weight: 1}, 2))
	if diff := cmp.Diff([]float64{1, 3.0498}, x, cmpopts.EquateApprox(0, 5e-5)); diff != "" || x[0] != 1 {
		t.Errorf("got %v\n%s", x, diff)
	}
}
