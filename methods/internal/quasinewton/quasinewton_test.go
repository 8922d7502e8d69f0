package quasinewton_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

func start(t *testing.T, p asktell.Problem, width, budget int) *asktell.Machine {
	t.Helper()
	m, err := asktell.New(p, methods.QuasiNewton{Width: width}, asktell.Options{Seed: 1, MaxEvaluations: budget})
	rig.Must(t, err)
	return m
}

// run runs QuasiNewton on one function until it stops, which it must do by itself.
func run(t *testing.T, p asktell.Problem, f func([]float64) float64) asktell.Result {
	t.Helper()
	m := start(t, p, 0, 500*(len(p.X0)+1))
	rig.Drive(t, m, func(q asktell.Query) float64 { return f(q.X) }, math.MaxInt)
	r := rig.Reload(t, m).Result()
	if r.Status == asktell.MaxEvaluations {
		t.Errorf("it did not stop by itself: %+v", r)
	}
	return r
}

// Run with -v for the table that docs/internals/measurements.md sums up.
func TestQuasiNewtonOnSmoothProblems(t *testing.T) {
	var logRatios float64
	for _, p := range slices.Concat(mgh, fits) {
		gap := p.f(p.x0) - p.minimum
		count, solved := 0, 0
		r := run(t, asktell.Problem{X0: p.x0, Lower: p.lower, Upper: p.upper}, func(x []float64) float64 {
			v := p.f(x)
			if count++; solved == 0 && v-p.minimum <= 1e-6*gap {
				solved = count
			}
			return v
		})
		t.Logf("%-26s n = %-2d solved at %3d, peer %3d, stopped at %d", p.name, len(p.x0), solved, p.peer, count)
		if r.Status != asktell.Converged || r.Value-p.minimum > 1e-8*gap || count > solved+60*len(p.x0) {
			t.Errorf("%s: solved at %d, and then %+v", p.name, solved, r)
		}
		if p.peer > 0 {
			logRatios += math.Log(float64(solved) / float64(p.peer))
		}
	}
	ratio := math.Exp(logRatios / float64(len(mgh)))
	if t.Logf("geometric mean of ours over the peer's: %.2f", ratio); ratio > 0.8 {
		t.Error("that is above 0.8")
	}
}

func TestQuasiNewtonIgnoresTheUnitOfF(t *testing.T) {
	asked := func(unit float64) (points []float64) {
		p := asktell.Problem{X0: make([]float64, 6), Regularizer: prox.L1{Weight: 8 * unit}}
		run(t, p, func(x []float64) float64 {
			points = append(points, x...)
			return unit * bowl(x)
		})
		return points
	}
	want := asked(1)
	for _, unit := range []float64{0x1p-600, 0x1p-40, 0x1p40, 0x1p600} {
		if got := asked(unit); len(got) != len(want) || !floats.EqualApprox(got, want, 1e-6) {
			t.Errorf("times %g, it asks %d points, and not the same as the %d before", unit, len(got)/6, len(want)/6)
		}
	}
}

func TestQuasiNewtonOnRoughProblems(t *testing.T) {
	nan, zeros := math.NaN(), make([]float64, 6)
	size := bowl(zeros)
	in := func(units ...float64) func([]float64) float64 {
		return func(x []float64) float64 { return bowl(floats.DivTo(make([]float64, 6), x, units)) }
	}
	unless := func(bad func([]float64) bool, value float64) func([]float64) float64 {
		return func(x []float64) float64 {
			if bad(x) {
				return value
			}
			return bowl(x)
		}
	}
	// The least of the bowl with x₃ ≤ 1 comes from a run that is told that bound.
	wall := func(x []float64) bool { return x[3] > 1 }
	atWall := run(t, asktell.Problem{X0: zeros, Upper: []float64{9, 9, 9, 1, 9, 9}}, bowl).Value
	const converged, stalled = asktell.Converged, asktell.Stalled

	for _, c := range []struct {
		name    string
		x0      []float64
		f, true func([]float64) float64 // true is the bowl if f only blurs it
		minimum float64
		gap     float64 // that may be left, as a fraction
		status  asktell.Status
	}{
		{name: "an offset of 1e9", f: func(x []float64) float64 { return 1e9 + bowl(x) }, true: bowl, gap: 1e-8, status: stalled},
		{name: "0 at the start", f: func(x []float64) float64 { return bowl(x) - size }, true: bowl, gap: 1e-12, status: converged},
		{name: "sizes from 1e-9 to 1e9", f: in(1e-9, 1e-5, 1, 1e3, 1e6, 1e9), gap: 1e-10, status: converged},
		{name: "a start of nearly 0", x0: []float64{1e-9, 1e-6, -1e-5, 0, 1e-20, 1}, f: bowl, gap: 1e-12, status: converged},
		{name: "variables that do nothing", x0: make([]float64, 12), f: bowl, gap: 1e-12, status: converged},
		{name: "a start on a crest", x0: []float64{0}, f: func(x []float64) float64 { return square(x[0]*x[0] - 1) }, gap: 1e-12, status: converged},
		{name: "a start 1e26 high", x0: []float64{12, -3}, f: func(x []float64) float64 {
			return math.Expm1(5*x[0]) - 5*x[0] + math.Expm1(x[1]) - x[1]
		}, gap: 1e-34, status: converged},
		{name: "noise of 1e-6", f: func(x []float64) float64 { return bowl(x) + 1e-6*size*rig.Noise(0, x...) }, true: bowl, gap: 3e-6, status: stalled},
		{name: "noise of 1e-3", f: func(x []float64) float64 { return bowl(x) + 1e-3*size*rig.Noise(0, x...) }, true: bowl, gap: 3e-3, status: stalled},
		{name: "relative noise", f: func(x []float64) float64 { return bowl(x) * (1 + 1e-3*rig.Noise(0, x...)) }, true: bowl, gap: 1e-10},
		{name: "two decimals", f: func(x []float64) float64 { return math.Round(100*bowl(x)) / 100 }, true: bowl, gap: 1e-4, status: stalled},
		{name: "single precision", f: func(x []float64) float64 { return float64(float32(10 + bowl(x))) }, true: bowl, gap: 1e-7, status: stalled},
		{name: "inputs cut to 3 decimals", f: func(x []float64) float64 {
			return bowl(each(6, func(i float64) float64 { return math.Round(1e3*x[int(i)-1]) / 1e3 }))
		}, true: bowl, gap: 1e-4, status: stalled},
		{name: "ripples", f: func(x []float64) float64 { return bowl(x) + 0.01*math.Sin(1e6*x[0]+1) + 0.01*math.Sin(1e6*x[3]) }, true: bowl, gap: 1e-3},
		{name: "a tenth crash", f: unless(func(x []float64) bool { return rig.Noise(1, x...) > 0.8 }, nan), true: bowl, gap: 1e-10, status: converged},
		{name: "the start fails", f: unless(func(x []float64) bool { return x[0] <= 0 }, nan), true: bowl, gap: 1e-10, status: converged},
		{name: "a failing region", f: unless(wall, nan), minimum: atWall, gap: 1e-5, status: stalled},
		{name: "a jump to 1e10", f: unless(wall, 1e10), minimum: atWall, gap: 1e-5, status: stalled},
		{name: "a kink in each variable", f: func(x []float64) float64 { return floats.Distance(x, bowlCentre, 1) }, gap: 1e-4},
		{name: "a cone", f: func(x []float64) float64 { return math.Sqrt(bowl(x)) }, gap: 1e-5},
		{name: "a start on an oblique kink", x0: []float64{0, 0}, f: func(x []float64) float64 {
			return 10*math.Abs(x[0]-x[1]) + square(x[0]+x[1]-2)
		}, gap: 1e-6},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.x0 == nil {
				c.x0 = zeros
			}
			if c.true == nil {
				c.true = c.f
			}
			r := run(t, asktell.Problem{X0: c.x0}, c.f)
			gap := (c.true(r.X) - c.minimum) / (c.true(c.x0) - c.minimum)
			t.Logf("%d evaluations, %s, gap %.1e", r.Evaluations, r.Status, gap)
			if !(gap <= c.gap) || c.status != "" && r.Status != c.status {
				t.Errorf("want a gap within %g and the status %q", c.gap, c.status)
			}
		})
	}
}

func TestQuasiNewtonNoticesThatThereIsNoMinimum(t *testing.T) {
	r := run(t, asktell.Problem{X0: []float64{0, 1}}, func(x []float64) float64 { return x[1]*x[1] - x[0] })
	if r.Status != asktell.Diverged || r.Evaluations > 150 {
		t.Errorf("got %+v", r)
	}
}

func TestQuasiNewtonSolvesUnderEveryKindOfRegularizer(t *testing.T) {
	for _, op := range []prox.Operator{
		prox.ElasticNet{L1: 20, L2: 5}, prox.Huber{Weight: 30, Delta: 0.3}, prox.L2Norm{Weight: 40}, prox.LInfNorm{Weight: 40},
		prox.GroupLasso{Groups: [][]int{{0, 1}, {2, 3}, {4, 5}}, Weight: 30}, prox.TotalVariation{Weight: 20},
		prox.Simplex{}, prox.L1Ball{Radius: 2}, prox.L2Ball{Radius: 1}, prox.NonNegative{},
		prox.Affine{A: [][]float64{{1, 1, 1, 1, 1, 1}}, B: []float64{0}},
	} {
		// Proximal gradient steps on the exact gradient give the reference.
		r, err := op.Bind(6)
		rig.Must(t, err)
		want, g := make([]float64, 6), make([]float64, 6)
		for range 5000 {
			clear(g)
			for _, row := range bowlRows {
				floats.AddScaled(g, 2*(floats.Dot(row[:], want)-floats.Dot(row[:], bowlCentre)), row[:])
			}
			floats.AddScaled(want, -0.005, g)
			r.Prox(want, want, 0.005)
		}
		got := run(t, asktell.Problem{X0: make([]float64, 6), Regularizer: op}, bowl)
		sameZeros := slices.EqualFunc(got.X, want, func(a, b float64) bool { return (a == 0) == (b == 0) })
		if got.Status != asktell.Converged || !floats.EqualApprox(got.X, want, 1e-5) || !sameZeros || got.Evaluations > 150 {
			t.Errorf("%s: got %+v, want %v", op.Name(), got, want)
		}
	}
}

func TestQuasiNewtonKeepsWideWorkersBusy(t *testing.T) {
	const workers = 8
	// The time that the workers take to solve all the problems, in evaluations.
	spend := func(width int) (time, searches, trials int) {
		for _, p := range slices.Concat(mgh, fits) {
			m := start(t, asktell.Problem{X0: p.x0, Lower: p.lower, Upper: p.upper}, width, 0)
			for goal := p.minimum + 1e-6*(p.f(p.x0)-p.minimum); !m.Done() && !(m.Result().Value <= goal); {
				queries := m.Ask()
				if time += (len(queries) + workers - 1) / workers; m.Result().Phase == "search" {
					searches, trials = searches+1, trials+len(queries)
				}
				for _, q := range queries {
					rig.Must(t, m.Tell(q.Answer(p.f(q.X))))
				}
			}
		}
		return time, searches, trials
	}
	narrow, _, _ := spend(1)
	wide, searches, trials := spend(workers)
	t.Logf("%d rounds at width 1; %d at width 8, with %.1f trials in a search batch", narrow, wide, float64(trials)/float64(searches))
	if trials > workers*searches || trials < (workers-1)*searches || float64(wide) > 0.85*float64(narrow) {
		t.Error("want nearly full batches, and fewer of them")
	}
}

func TestQuasiNewtonOnTenThousandVariables(t *testing.T) {
	if testing.Short() {
		t.Skip("it copies half a billion numbers")
	}
	// Every variable is pulled toward its target, and 25 of them hard enough to leave 0.
	const n, weight = 10_000, 0.1
	target := each(n, func(i float64) float64 { return 0.05 * math.Sin(i) })
	for i := 0; i < n; i += 400 {
		target[i] = 1 + float64(i)/n
	}
	m := start(t, asktell.Problem{X0: make([]float64, n), Regularizer: prox.L1{Weight: weight}}, 0, 10*n)
	var queries []asktell.Query
	for !m.Done() {
		queries = m.AppendAsk(queries[:0], 0, 1)
		d := floats.Distance(queries[0].X, target, 2)
		rig.Must(t, m.Tell(queries[0].Answer(d*d/2)))
	}
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	r := m.Result()
	t.Logf("%d evaluations, %d MB of heap", r.Evaluations, memory.HeapAlloc>>20)
	want := each(n, func(i float64) float64 { return max(target[int(i)-1]-weight, 0) })
	if r.Status != asktell.Converged || !floats.EqualApprox(r.X, want, 1e-5) || memory.HeapAlloc > 100<<20 {
		t.Errorf("%s, at a distance of %g", r.Status, floats.Distance(r.X, want, 2))
	}
}

func TestQuasiNewtonOnSamples(t *testing.T) {
	normal := func(sample, k int) float64 { return rand.New(rand.NewPCG(uint64(sample), uint64(k))).NormFloat64() }
	shifted := func(q asktell.Query) float64 {
		return bowl(each(6, func(i float64) float64 { return q.X[int(i)-1] - 0.3*normal(q.Sample, int(i)) }))
	}
	// The mean of 300 shifted bowls is least at their mean shift.
	centre := slices.Clone(bowlCentre)
	for sample := range 300 {
		floats.Add(centre, each(6, func(i float64) float64 { return 0.3 * normal(sample, int(i)) / 300 }))
	}
	for _, c := range []struct {
		name            string
		samples, budget int
		f               rig.Objective
		want            []float64
		within          float64
		status          asktell.Status
	}{
		{"a sum", 300, 40_000, shifted, centre, 1e-5, asktell.Converged},
		{"a sum, on the budget of one whole gradient", 300, 2100, shifted, centre, 0.15, asktell.MaxEvaluations},
		{"a sum with crashing terms", 300, 15_000, func(q asktell.Query) float64 {
			if rig.Noise(q.Sample, q.X...) > 0.9 {
				return math.NaN()
			}
			return shifted(q)
		}, centre, 0.05, asktell.MaxEvaluations},
		{"a sum with one term that matters", 50, 20_000, func(q asktell.Query) float64 {
			if q.Sample == 37 {
				return bowl(q.X)
			}
			return 0
		}, bowlCentre, 1e-5, asktell.Converged},
		{"a constant sum", 100, 5000, func(q asktell.Query) float64 { return float64(q.Sample) }, make([]float64, 6), 0, asktell.Flat},
		{"a stream", asktell.Stream, 15_000, shifted, bowlCentre, 0.05, asktell.MaxEvaluations},
		{"a stream whose noise cancels", asktell.Stream, 2000, func(q asktell.Query) float64 {
			return bowl(q.X) + 1000*normal(q.Sample, 0)
		}, bowlCentre, 1e-5, asktell.Converged},
		{"a stream that ignores its seeds", asktell.Stream, 15_000, func(q asktell.Query) float64 {
			return bowl(q.X) + normal(q.ID, 0)
		}, bowlCentre, 0.15, asktell.MaxEvaluations},
	} {
		m := start(t, asktell.Problem{X0: make([]float64, 6), Samples: c.samples}, 0, c.budget)
		rig.Drive(t, m, c.f, math.MaxInt)
		if r := m.Result(); r.Status != c.status || floats.Distance(r.X, c.want, math.Inf(1)) > c.within {
			t.Errorf("%s: got %+v, want %v", c.name, r, c.want)
		}
	}
}

// Values of every size, in any order, must leave a state that saves and loads.
func TestQuasiNewtonSurvivesAbsurdValues(t *testing.T) {
	absurd := []float64{0, 5e-324, 1e-300, 1, 1e150, 1e300, math.MaxFloat64, math.NaN()}
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		p := asktell.Problem{X0: []float64{0, 1e-9, 3}, Samples: []int{0, 0, 20}[seed%3], Regularizer: prox.L1{Weight: float64(seed % 2)}}
		m := start(t, p, int(seed%4), 1500)
		unit, rate := absurd[1+rng.IntN(6)], math.Pow(rng.Float64(), 3)
		for !m.Done() {
			rig.Drive(t, m, func(q asktell.Query) float64 {
				if rng.Float64() < rate {
					return math.Copysign(absurd[rng.IntN(len(absurd))], rng.NormFloat64())
				}
				return unit * rig.Smooth(q)
			}, 100)
			m = rig.Reload(t, m)
		}
	}
}
