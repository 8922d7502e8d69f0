package quasinewton_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// These tests hold the result to its promises, with small hard cases set among many variables.

const many, seeds = 40, 3

type function = func(x []float64) float64

// chain is a coupled quadratic that is 0 where every variable is 1.
func chain(x []float64) (sum float64) {
	last := 0.0
	for i, v := range x {
		sum += float64(1+i%5)*square(v-1)/10 + square(v-1-last)/10
		last = v - 1
	}
	return sum
}

// embed adds variables to a small problem, which start at rest and have a chain for their f.
func embed(p asktell.Problem, rest float64, f function) (asktell.Problem, function) {
	k := len(p.X0)
	pad := func(x []float64, v float64) []float64 {
		if x == nil {
			return nil
		}
		return slices.Concat(x, vec.Full(many-k, v))
	}
	p.X0, p.Lower, p.Upper = pad(p.X0, rest), pad(p.Lower, -5), pad(p.Upper, 5)
	if p.Log != nil {
		p.Log = slices.Concat(p.Log, make([]bool, many-k))
	}
	return p, func(x []float64) float64 { return f(x[:k]) + chain(x[k:]) }
}

func solve(t *testing.T, p asktell.Problem, o asktell.Options, f rig.Objective) asktell.Result {
	t.Helper()
	m, err := asktell.New(p, methods.QuasiNewton{}, o)
	rig.Must(t, err)
	for answers := 97; !m.Done(); answers += answers / 2 {
		if answers > 1e6 {
			t.Fatalf("it does not stop: %+v", m.Result())
		}
		rig.Drive(t, m, f, answers)
		m = rig.Reload(t, m)
	}
	return m.Result()
}

func whole(f function) rig.Objective { return func(q asktell.Query) float64 { return f(q.X) } }

// mirror reflects x in a fixed oblique plane, so that no axis is a principal one.
func mirror(x []float64) []float64 {
	normal := each(len(x), func(i float64) float64 { return 1 + math.Sin(i*i)/2 })
	return floats.AddScaledTo(make([]float64, len(x)), x, -2*floats.Dot(normal, x)/floats.Dot(normal, normal), normal)
}

func TestSmallTrapsAmongManyVariables(t *testing.T) {
	type vector = []float64
	box := func(x0, lower, upper vector) asktell.Problem {
		return asktell.Problem{X0: x0, Lower: lower, Upper: upper}
	}
	free := func(x0 ...float64) asktell.Problem { return asktell.Problem{X0: x0} }
	for _, c := range []struct {
		name          string
		p             asktell.Problem
		f             function
		least, within float64
		converges     bool // else it must not claim to, unless it is within reach
		mayGiveUp     bool
	}{
		{name: "an oblique valley", p: free(0, 0), within: 1e-6, converges: true,
			f: func(x vector) float64 { return 1e8*square(x[0]+x[1]-1) + square(x[0]-x[1]-1) }},
		{name: "a parabola over years", p: free(1, 1, 1), within: 1e-2, mayGiveUp: true, f: func(p vector) float64 {
			r := each(21, func(i float64) float64 { return (p[0]*(1999+i)+p[1])*(1999+i) + p[2] - (0.1*(i-11)+0.5)*(i-11) - 3 })
			return floats.Dot(r, r)
		}},
		{name: "a huge first gain", p: free(0), within: 1e-6, converges: true, f: func(x vector) float64 { return 1e14 * square(x[0]-1) }},
		{name: "a saddle", p: box(vector{0, 0}, vector{-1, -1}, vector{1, 1}), least: -1, within: 1e-6, converges: true,
			f: func(x vector) float64 { return x[0] * x[1] }},
		{name: "a saddle that rises along both axes", p: free(0, 0), least: -0.125, within: 1e-6, converges: true,
			f: func(x vector) float64 {
				return x[0]*x[0] + x[1]*x[1] - 3*x[0]*x[1] + math.Pow(x[0], 4) + math.Pow(x[1], 4)
			}},
		{name: "that saddle in a corner", p: box(vector{0, 0}, vector{0, 0}, vector{9, 9}), least: -0.125, within: 1e-6, converges: true,
			f: func(x vector) float64 {
				return x[0]*x[0] + x[1]*x[1] - 3*x[0]*x[1] + math.Pow(x[0], 4) + math.Pow(x[1], 4)
			}},
		{name: "a maximum", p: free(0, 0), within: 1e-6, converges: true, f: func(x vector) float64 { return square(x[0]*x[0]+x[1]*x[1]-1) + square(x[0]*x[1]) }},
		{name: "a fit started at zeros", p: free(0, 0), within: 1e-6, f: func(x vector) float64 { return square(x[0]*x[1] - 1) }},
		{name: "a product of three zeros", p: box(vector{0, 0, 0}, vector{0, 0, 0}, vector{3, 3, 3}), within: 1e-6,
			f: func(x vector) float64 { return square(x[0]*x[1]*x[2] - 1) }},
		{name: "a tiny start in a loose box", p: box(vector{1e-8}, vector{0}, vector{1}), within: 1e-6, converges: true,
			f: func(x vector) float64 { return square(math.Tanh(x[0]/1e-8) - 0.3) }},
		{name: "a variable with no effect here", p: free(3), within: 1e-6, converges: true,
			f: func(x vector) float64 { return square(math.Exp(-40*x[0]) - 1) }},
		{name: "a probe finds the way down", p: box(vector{0.3}, vector{0}, vector{1}), least: -1, within: 1e-6, converges: true,
			f: func(x vector) float64 { return min(5*x[0]-1, 0) }},
		{name: "a plateau in a box", p: asktell.Problem{X0: vector{0.03}, Lower: vector{1e-6}, Upper: vector{10}, Log: []bool{true}}, within: 1e-6,
			f: func(x vector) float64 { return min(math.Floor(x[0]/0.003), 1) }},
		{name: "a well off the axes", p: box(vector{0.1, 0.1}, vector{0, 0}, vector{1, 1}), least: -1, within: 1e-6,
			f: func(x vector) float64 { return -math.Floor(min(2*x[0], 2*x[1], 1)) }},
		{name: "a truncation", p: box(vector{50, 0}, vector{1, -5}, vector{100, 5}), within: 1e-2,
			f: func(x vector) float64 { return square(math.Floor(x[0])-37) + square(x[1]-1) }},
		{name: "an oblique failing edge", p: free(0, 0.9), least: 0.125, within: 5e-3,
			f: func(x vector) float64 { return square(x[0]-1) + square(x[1]-0.5) + 0*math.Sqrt(1-x[0]-x[1]) }},
		{name: "a curved failing edge", p: free(-0.5, 0), least: 1, within: 5e-3,
			f: func(x vector) float64 {
				return square(x[0]-1.2) + square(x[1]-1.6) + 0*math.Sqrt(1-x[0]*x[0]-x[1]*x[1])
			}},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, seed := range []uint64{1, 2, 4} { // the others start solved, are absent, start unsolved
				p, f := embed(c.p, float64(seed%2), c.f)
				if seed%3 == 2 {
					p, f = c.p, c.f
				}
				r := solve(t, p, asktell.Options{Seed: seed, MaxEvaluations: 500 * (len(p.X0) + 1)}, whole(f))
				left := f(r.X) - c.least
				t.Logf("n = %d: %s after %d evaluations, with %.1e left", len(r.X), r.Status, r.Evaluations, left)
				solved, converged := left <= c.within, r.Status == asktell.Converged
				if !solved && (converged || !c.mayGiveUp) || c.converges && !converged || !c.mayGiveUp && r.Needed > 0 {
					t.Errorf("seed %d: %s", seed, r.Message)
				}
			}
		})
	}
}

func TestOneBadDirectionAmongManyIsFound(t *testing.T) {
	stiffness := func(i int) float64 { return math.Pow(100, float64(i)/many) }
	for name, c := range map[string]struct {
		first func(z float64) float64
		least float64
	}{
		"a saddle": {func(z float64) float64 { return square(z*z-1) - 1 }, -1},
		"a valley": {func(z float64) float64 { return 1e-9 * (square(z-1) - 1) }, -1e-9},
	} {
		f := func(x []float64) float64 {
			z := mirror(x)
			sum := c.first(z[0])
			for i, v := range z[1:] {
				sum += stiffness(i) * v * v
			}
			return sum
		}
		for seed := range uint64(seeds) {
			x0 := vec.Full(many, float64(seed%2))
			x0[0] = 0
			r := solve(t, asktell.Problem{X0: mirror(x0)}, asktell.Options{Seed: seed}, whole(f))
			t.Logf("%s: %s after %d evaluations, at %g", name, r.Status, r.Evaluations, r.Value)
			if r.Value > 0.999*c.least {
				t.Errorf("%s, seed %d: %s at %v", name, seed, r.Status, r.Value)
			}
		}
	}
}

func TestASaddleAlongAConstraintSetIsLeft(t *testing.T) {
	weights := each(many, func(i float64) float64 { return 1 + float64(int(i)%2)/i })
	quadratic := func(x []float64) float64 { return -floats.Dot(weights, floats.MulTo(make([]float64, many), x, x)) }
	axis := make([]float64, many)
	axis[2] = 1 // the second largest weight
	for _, c := range []struct {
		set   prox.Operator
		x0    []float64
		f     function
		least float64
	}{
		{prox.L2Ball{Radius: 1}, axis, quadratic, -2},
		// The centre is a maximum, and on any face but a vertex f bends down.
		{prox.Simplex{}, vec.Full(many, 1.0/many), func(x []float64) float64 { return -floats.Dot(x, x) }, -1},
		// f rises along each axis, and the plane lets only x₀ = −x₁ change.
		{prox.Affine{A: [][]float64{slices.Concat([]float64{1, 1}, make([]float64, many-2))}, B: []float64{0}},
			slices.Concat([]float64{0, 0}, vec.Full(many-2, 1)), func(x []float64) float64 {
				return x[0]*x[0] + x[1]*x[1] + 4*x[0]*x[1] + math.Pow(x[0], 4) + chain(x[2:])
			}, -1},
	} {
		for seed := range uint64(1) {
			r := solve(t, asktell.Problem{X0: c.x0, Regularizer: c.set}, asktell.Options{Seed: seed}, whole(c.f))
			t.Logf("%s: %s after %d evaluations, at %g", c.set.Name(), r.Status, r.Evaluations, r.Value)
			if r.Status != asktell.Converged || r.Value > c.least+1e-6 {
				t.Errorf("%s, seed %d: %s at %v, want %v", c.set.Name(), seed, r.Status, r.Value, c.least)
			}
		}
	}
}

func TestVariablesWithNoEffectAreTriedFarOffAndNamed(t *testing.T) {
	p, f := embed(asktell.Problem{X0: []float64{2, 0, 0}}, 0, func(x []float64) float64 { return square(x[1]) })
	low, high := 2.0, 2.0
	r := solve(t, p, asktell.Options{}, func(q asktell.Query) float64 {
		low, high = min(low, q.X[0]), max(high, q.X[0])
		return f(q.X)
	})
	if r.Status != asktell.Converged || !strings.Contains(r.Message, "far off: x1, x3.") || low > -10 || high < 10 {
		t.Errorf("x1 went from %v to %v, and the run says %s: %s", low, high, r.Status, r.Message)
	}
}

func TestAPlateauIsNotCalledAMinimum(t *testing.T) {
	p, f := embed(asktell.Problem{X0: []float64{0}}, 0, func(x []float64) float64 { return max(x[0]-3, 0) })
	if r := solve(t, p, asktell.Options{}, whole(f)); r.Status != asktell.Stalled || !strings.Contains(r.Message, "plateau") || strings.Contains(r.Message, "x1") {
		t.Errorf("the run says %s: %s", r.Status, r.Message)
	}
}

func TestNoBetterPointIsThrownAway(t *testing.T) {
	p, f := embed(asktell.Problem{X0: []float64{0.3}, Lower: []float64{0}, Upper: []float64{1}, Regularizer: prox.L1{Weight: 0.25}}, 0,
		func(x []float64) float64 { return min(5*x[0]-1, 0) })
	m, least := start(t, p, 0, 0), math.Inf(1)
	for !m.Done() {
		rig.Drive(t, m, func(q asktell.Query) float64 {
			least = min(least, f(q.X)+0.25*floats.Norm(q.X, 1))
			return f(q.X)
		}, m.Result().Open)
		if r := m.Result(); !(r.Value <= least+1e-12) {
			t.Fatalf("before %s the result is %v, and %v has been seen", r.Phase, r.Value, least)
		}
	}
	if r := m.Result(); r.X[0] != 0 {
		t.Errorf("the bound is not met exactly: %v", r.X[0])
	}
}

func TestATargetStopsTheRunAtTheProbeThatMetIt(t *testing.T) {
	p, f := embed(asktell.Problem{X0: []float64{0.3}, Lower: []float64{0}, Upper: []float64{1}}, 1, func(x []float64) float64 { return min(5*x[0]-1, 0) })
	target := -0.5
	m, err := asktell.New(p, methods.QuasiNewton{}, asktell.Options{Target: &target})
	rig.Must(t, err)
	for met := false; !met; {
		if m.Done() {
			t.Fatalf("the run ended first: %+v", m.Result())
		}
		rig.Drive(t, m, func(q asktell.Query) float64 {
			met = met || f(q.X) <= target
			return f(q.X)
		}, m.Result().Open)
	}
	if r := m.Result(); r.Status != asktell.TargetReached {
		t.Errorf("the run goes on in %s", r.Phase)
	}
}

func TestRandomNoiseIsAveragedAndReported(t *testing.T) {
	const n, sigma = 30, 0.02
	for seed := range uint64(seeds) {
		rng := rand.New(rand.NewPCG(seed, 1))
		r := solve(t, asktell.Problem{X0: make([]float64, n)}, asktell.Options{Seed: seed}, func(q asktell.Query) float64 {
			return chain(q.X) + sigma*rng.NormFloat64()
		})
		left := chain(r.X)
		t.Logf("%s after %d evaluations: %.2g is left, put at %.2g ± %.2g, with a noise of %.2g", r.Status, r.Evaluations, left, r.Estimate, r.Uncertainty, r.Noise)
		if r.Status != asktell.Stalled || left > sigma/2 || math.Abs(r.Estimate-left) > 4*r.Uncertainty || r.Noise < sigma/2 || r.Noise > 2*sigma {
			t.Errorf("seed %d: want under half the noise left, and a true report", seed)
		}
	}
}

func TestOneWildValueDoesNotDerailARun(t *testing.T) {
	for _, wild := range []float64{-1e3, 1e3} {
		for _, id := range []int{1, 2, 20, 44, 45, 200, 400} {
			r := solve(t, asktell.Problem{X0: make([]float64, many)}, asktell.Options{}, func(q asktell.Query) float64 {
				if q.ID == id {
					return wild
				}
				return chain(q.X)
			})
			t.Logf("%v at %d: %s after %d evaluations, with %.1e left", wild, id, r.Status, r.Evaluations, chain(r.X))
			if left := chain(r.X); left > 1e-6 || r.Value != left {
				t.Errorf("with %v for query %d, %v is left and %v reported", wild, id, left, r.Value)
			}
		}
	}
}

func TestAStreamIsEstimatedAndEndsByItself(t *testing.T) {
	// The mean is x² + 1/3, and one evaluation at 0 has a variance of 4/45.
	r := solve(t, asktell.Problem{X0: []float64{3}, Samples: asktell.Stream}, asktell.Options{}, func(q asktell.Query) float64 {
		return square(q.X[0] - rig.Noise(q.Sample))
	})
	t.Logf("%+v", r)
	sigma := math.Sqrt(4.0 / 45)
	if r.Status != asktell.Stalled || !strings.Contains(r.Message, "sampling") || math.Abs(r.X[0]) > 0.01 ||
		math.Abs(r.Estimate-1.0/3) > 4*r.Uncertainty || r.Noise < sigma/2 || r.Noise > 2*sigma {
		t.Errorf("got %+v", r)
	}
}

func TestJumpsInSeededSamplesAreSeen(t *testing.T) {
	// Each sample is a staircase of its own in every variable, and their mean is smooth.
	// Between its steps, the slope leads away from the minimum.
	const n = 30
	for seed := range uint64(seeds) {
		r := solve(t, asktell.Problem{X0: make([]float64, n), Samples: asktell.Stream}, asktell.Options{Seed: seed, MaxEvaluations: 30_000},
			func(q asktell.Query) (sum float64) {
				rng := rand.NewPCG(uint64(q.Sample), 0)
				for _, x := range q.X {
					sum += x*x/2 - math.Floor(4*x+float64(rng.Uint64()>>11)*0x1p-53)/4
				}
				return sum
			})
		left := square(floats.Distance(r.X, vec.Full(n, 1), 2)) / n
		t.Logf("%s after %d evaluations, with %.2g of the gap left", r.Status, r.Evaluations, left)
		if left > 0.02 {
			t.Errorf("seed %d: want under 2%%", seed)
		}
	}
}

func TestNoPointIsAskedTwice(t *testing.T) {
	wall := func(x []float64) float64 { return chain(x) + 0*math.Sqrt(0.5-x[0]) }
	for name, f := range map[string]function{
		"smooth": chain, "walled": wall, "flat": func([]float64) float64 { return 1 },
		"idle":    func(x []float64) float64 { return chain(x[5:]) },
		"kinked":  func(x []float64) float64 { return chain(x) + math.Abs(x[0]+x[1]-1.9) },
		"rounded": func(x []float64) float64 { return math.Round(1e4*chain(x)) / 1e4 },
		"rippled": func(x []float64) float64 { return chain(x) + 1e-5*rig.Noise(0, x...) },
	} {
		for _, p := range []asktell.Problem{{}, {Lower: make([]float64, 30), Upper: vec.Full(30, 0.9+0.3)}, {Samples: 12}} {
			p.X0 = make([]float64, 30)
			seen, repeats := map[[2]float64]bool{}, 0
			r := solve(t, p, asktell.Options{}, func(q asktell.Query) float64 {
				key := [2]float64{rig.Noise(q.Sample, q.X...), float64(q.Sample)}
				if seen[key] {
					repeats++
				}
				seen[key] = true
				return f(q.X) * float64(1+q.Sample)
			})
			if repeats > 1 {
				t.Errorf("%s, with %d bounds and %d samples: %d of %d queries are repeats", name, len(p.Lower), p.Samples, repeats, r.Evaluations)
			}
		}
	}
}

func TestAToleranceEndsARunSoonAfterItIsMet(t *testing.T) {
	var ratios []float64
	early := 0
	for _, p := range slices.Concat(mgh, fits) {
		tolerance, count, hit := 1e-6*(p.f(p.x0)-p.minimum), 0, 0
		r := solve(t, asktell.Problem{X0: p.x0, Lower: p.lower, Upper: p.upper}, asktell.Options{Seed: 1, Tolerance: tolerance}, func(q asktell.Query) float64 {
			count++
			if hit == 0 && p.f(q.X)-p.minimum <= tolerance {
				hit = count
			}
			return p.f(q.X)
		})
		if r.Value-p.minimum > tolerance {
			early++
		} else {
			ratios = append(ratios, float64(count)/float64(hit))
		}
	}
	t.Logf("%d end too soon, and the median run takes %.2f times its first hit", early, vec.Median(ratios))
	if early > 1 || vec.Median(ratios) > 1.5 {
		t.Error("want at most 1, and 1.5")
	}
}

func TestAToleranceIsNotMetByCreepingAlongAValley(t *testing.T) {
	for seed := range uint64(20) {
		r := solve(t, asktell.Problem{X0: []float64{0, 0}}, asktell.Options{Seed: seed, Tolerance: 1e-2}, whole(func(x []float64) float64 {
			return 1e8*square(x[0]+x[1]-1) + square(x[0]-x[1]-1)
		}))
		if r.Value > 1e-2 {
			t.Errorf("seed %d: %s at %v", seed, r.Status, r.Value)
		}
	}
}

func TestAToleranceSparesMostOfASum(t *testing.T) {
	const terms, tolerance = 20_000, 0.01
	// The shifts have a mean near 0, so F is least near 1.
	f := func(q asktell.Query) float64 {
		return chain(each(len(q.X), func(i float64) float64 { return q.X[int(i)-1] + rig.Noise(q.Sample, i)/2 }))
	}
	r := solve(t, asktell.Problem{X0: make([]float64, 10), Samples: terms}, asktell.Options{Tolerance: tolerance}, f)
	var mean float64
	for sample := range terms {
		mean += f(asktell.Query{X: r.X, Sample: sample}) / terms
	}
	if r.Status != asktell.ToleranceReached || chain(r.X) > tolerance || r.Evaluations > terms || math.Abs(r.Estimate-mean) > 4*r.Uncertainty || r.Uncertainty > mean/5 {
		t.Errorf("%v is left of a mean of %v, after %+v", chain(r.X), mean, r)
	}
}

func TestAStalledRunLooksAcrossTheBox(t *testing.T) {
	// Rounding stalls the run in a shallow well, and f is lower over a third of the box.
	p, f := embed(asktell.Problem{X0: []float64{0.2}, Lower: []float64{0}, Upper: []float64{1}}, 1, func(x []float64) float64 {
		return square(x[0]-0.1) - 1000*math.Floor(min(1.5*x[0], 1))
	})
	if r := solve(t, p, asktell.Options{}, whole(func(x []float64) float64 { return math.Round(1e6*f(x)) / 1e6 })); r.Value > -999 {
		t.Errorf("%s at %v", r.Status, r.Value)
	}
}

func TestAWideTableCannotSpoilAPreciseResult(t *testing.T) {
	for name, c := range map[string]struct {
		x0    []float64
		f     function
		least float64
		quiet bool
	}{
		// The table spans all of the narrow well, which it takes for noise.
		"a size far too large": {[]float64{600, 2e-4}, func(x []float64) float64 {
			r := each(10, func(i float64) float64 {
				return x[0]*(1-1/math.Sqrt(1+160*i*x[1])) - 636*(1-1/math.Sqrt(1+160*i*2.08e-4))
			})
			return 1 + floats.Dot(r, r)
		}, 1, false},
		"a jump": {[]float64{0, 0, 0}, func(x []float64) float64 {
			if x[0] > 0.5 {
				return 1e10
			}
			return square(floats.Distance(x, []float64{1, 1, 1}, 2))
		}, 0.25, true},
	} {
		for seed := range uint64(20) {
			m, err := asktell.New(asktell.Problem{X0: c.x0}, methods.QuasiNewton{}, asktell.Options{Seed: seed})
			rig.Must(t, err)
			for best := math.Inf(1); !m.Done(); best = m.Result().Value {
				if rig.Drive(t, m, whole(c.f), 1); m.Result().Value > best+1e-6 {
					t.Fatalf("%s, seed %d: the result rose from %v to %v", name, seed, best, m.Result().Value)
				}
			}
			if r := m.Result(); r.Value > c.least+1e-6 || c.quiet && r.Noise > 0 {
				t.Errorf("%s, seed %d: %v, with a noise of %v", name, seed, r.Value, r.Noise)
			}
		}
	}
}
