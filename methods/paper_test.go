package methods_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/prox"
)

// This file holds what the tests against the papers share. A transcription reads
// the draws of a run off its queries, so it depends on nothing inside the method.

type blackBox func(x []float64, sample int) float64

// play runs a method to its end, and returns its batches too.
func play(t testing.TB, p asktell.Problem, method asktell.Method, o asktell.Options, f blackBox) (asktell.Result, [][]asktell.Query) {
	t.Helper()
	var batches [][]asktell.Query
	r := watch(t, p, method, o, f, func(_ *asktell.Machine, qs []asktell.Query) { batches = append(batches, qs) })
	return r, batches
}

// watch runs a method to its end, and calls after, if it is set, once a batch is told.
func watch(t testing.TB, p asktell.Problem, method asktell.Method, o asktell.Options, f blackBox, after func(*asktell.Machine, []asktell.Query)) asktell.Result {
	t.Helper()
	m, err := asktell.New(p, method, o)
	if err != nil {
		t.Fatal(err)
	}
	for !m.Done() {
		qs := m.Ask()
		for _, q := range qs {
			if err := m.Tell(q.Answer(f(q.X, q.Sample))); err != nil {
				t.Fatal(err)
			}
		}
		if after != nil {
			after(m, qs)
		}
		if qs[0].ID > 20_000_000 {
			t.Fatalf("the run does not end: %+v", m.Result())
		}
	}
	return m.Result()
}

func wantNear(t *testing.T, what string, got, want []float64, margin float64) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, margin)); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func square(v float64) float64 { return v * v }

// plus returns x + a·u.
func plus(x []float64, a float64, u []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(x)), x, a, u)
}

func times(a float64, u []float64) []float64 { return plus(make([]float64, len(u)), a, u) }

// nudged returns x + h·eᵢ.
func nudged(x []float64, i int, h float64) []float64 {
	y := slices.Clone(x)
	y[i] += h
	return y
}

// directionOf returns the u for which probe = base + μu.
func directionOf(base, probe asktell.Query, mu float64) []float64 {
	return times(1/mu, plus(probe.X, -1, base.X))
}

// softThreshold is the prox of t‖·‖₁.
func softThreshold(v []float64, t float64) []float64 {
	x := make([]float64, len(v))
	for i := range v {
		x[i] = math.Copysign(max(math.Abs(v[i])-t, 0), v[i])
	}
	return x
}

func smoothedSlope(f blackBox, sample int, x, u []float64, mu float64) []float64 {
	return times((f(plus(x, mu, u), sample)-f(x, sample))/mu, u)
}

func forwardSlope(f blackBox, sample int, x []float64, mu float64) []float64 {
	g := make([]float64, len(x))
	for i := range x {
		g[i] = (f(nudged(x, i, mu), sample) - f(x, sample)) / mu
	}
	return g
}

func centralSlope(f blackBox, sample int, x []float64, mu float64) []float64 {
	g := make([]float64, len(x))
	for i := range x {
		g[i] = (f(nudged(x, i, mu), sample) - f(nudged(x, i, -mu), sample)) / (2 * mu)
	}
	return g
}

// wavy is smooth, coupled, not quadratic, and different for each sample.
func wavy(x []float64, sample int) float64 {
	total := 0.0
	for i, v := range x {
		d := v - math.Sin(float64(3*(sample%101)+i))
		total += math.Cosh(d/2) + 0.1*v*x[(i+1)%len(x)]
	}
	return total
}

const wavyWeight = 0.05

func wavyProblem(samples int) asktell.Problem {
	return asktell.Problem{X0: []float64{2, -1, 0.5}, Regularizer: prox.L1{Weight: wavyWeight}, Samples: samples}
}

// A regression is the mean of the terms (aᵢᵀx − bᵢ)²/2, whose Hessian is near I.
type regression struct {
	a [][]float64
	b []float64
}

func newRegression(terms, n int, noise float64) regression {
	rng := rand.New(rand.NewPCG(uint64(terms), uint64(n)))
	truth := make([]float64, n)
	for j := 0; j < n; j += 3 {
		truth[j] = 1 + rng.Float64()
	}
	var r regression
	for range terms {
		row := make([]float64, n)
		for j := range row {
			row[j] = rng.NormFloat64()
		}
		r.a, r.b = append(r.a, row), append(r.b, floats.Dot(row, truth)+noise*rng.NormFloat64())
	}
	return r
}

func (r regression) term(x []float64, i int) float64 {
	residual := floats.Dot(r.a[i], x) - r.b[i]
	return residual * residual / 2
}

func (r regression) mean(x []float64, _ int) float64 {
	total := 0.0
	for i := range r.a {
		total += r.term(x, i)
	}
	return total / float64(len(r.a))
}

func (r regression) gradient(x []float64) []float64 {
	g := make([]float64, len(x))
	for i, row := range r.a {
		floats.AddScaled(g, (floats.Dot(row, x)-r.b[i])/float64(len(r.a)), row)
	}
	return g
}

// minimiser runs proximal gradient descent on exact gradients.
func (r regression) minimiser(proximal func(v []float64, step float64) []float64) []float64 {
	const step = 0.2
	x := make([]float64, len(r.a[0]))
	for range 3000 {
		x = proximal(plus(x, -step, r.gradient(x)), step)
	}
	return x
}

func (r regression) lasso(weight float64) []float64 {
	return r.minimiser(func(v []float64, step float64) []float64 { return softThreshold(v, step*weight) })
}

// bowl is ‖x − 1‖².
func bowl(x []float64, _ int) float64 {
	total := 0.0
	for _, v := range x {
		total += (v - 1) * (v - 1)
	}
	return total
}
