package main

import (
	"fmt"
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/examples/internal/libsvm"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// a9a is logistic regression on that data set, with an l1 penalty.
type a9a struct {
	testing.TB
	rows  []libsvm.Row
	signs []float64
}

const (
	a9aTerms, a9aWeight = 32561, 1e-3

	// a9aOptimum comes from two solvers with exact gradients, which agree on 0.347035069373:
	// scikit-learn 1.2.1's LogisticRegression(penalty="l1", C=1/(a9aTerms·a9aWeight),
	// fit_intercept=False, solver="liblinear", tol=1e-8), and SciPy 1.10.1's L-BFGS-B on
	// x = u − v with u, v ≥ 0.
	a9aOptimum = 0.3470350694
)

func loadA9a(t testing.TB) a9a {
	folder := os.Getenv("ZOPROX_DATA")
	if folder == "" || testing.Short() {
		t.Skip("it needs the data sets in ZOPROX_DATA, and some seconds")
	}
	data, err := libsvm.Load(folder, "a9a")
	rig.Must(t, err)
	signs, err := data.Signs()
	rig.Must(t, err)
	return a9a{t, data.Rows, signs}
}

func (a a9a) term(q asktell.Query) float64 {
	z := a.signs[q.Sample] * a.rows[q.Sample].Dot(q.X)
	return math.Log1p(math.Exp(-math.Abs(z))) - min(z, 0)
}

func (a a9a) mean(q asktell.Query) (sum float64) {
	for q.Sample = range a9aTerms {
		sum += a.term(q) / a9aTerms
	}
	return sum
}

// solve returns how many terms a method evaluates to close 99% of the gap, up to
// 20 million, and the least gap that it was seen to leave. With samples = 0 every
// value is the whole sum.
func (a a9a) solve(method asktell.Method, samples int, seed uint64) (terms int, gap float64) {
	f, cost := a.term, 1
	if samples == 0 {
		f, cost = a.mean, a9aTerms
	}
	p := asktell.Problem{X0: make([]float64, 123), Regularizer: prox.L1{Weight: a9aWeight}, Samples: samples}
	m, err := asktell.New(p, method, asktell.Options{Seed: seed, MaxEvaluations: 20_000_000 / cost})
	rig.Must(a, err)
	var queries []asktell.Query
	gap = 1
	for steps, checked := 0, 0; !m.Done() && gap > 0.01; {
		queries = m.AppendAsk(queries[:0], 0, 256)
		for _, q := range queries {
			rig.Must(a, m.Tell(q.Answer(f(q))))
		}
		r := m.Result()
		terms = r.Evaluations * cost
		if r.Iterations > steps && terms > checked+50_000 {
			steps, checked = r.Iterations, terms
			gap = min(gap, (a.mean(asktell.Query{X: r.X})+a9aWeight*floats.Norm(r.X, 1)-a9aOptimum)/(math.Ln2-a9aOptimum))
		}
	}
	return terms, gap
}

func TestSamplingSavesThreeQuartersOnA9a(t *testing.T) {
	a := loadA9a(t)
	whole, wholeGap := a.solve(methods.Auto{}, 0, 1)
	sampled, gap := a.solve(methods.Auto{}, a9aTerms, 1)
	if max(gap, wholeGap) > 0.01 || 4*sampled > whole {
		t.Errorf("%d terms leave a gap of %g on the whole sum, and %d leave %g on samples", whole, wholeGap, sampled, gap)
	}
}

// BenchmarkA9a counts evaluations, for the table in docs/internals/measurements.md.
func BenchmarkA9a(b *testing.B) {
	a := loadA9a(b)
	run := func(name string, method asktell.Method, samples int, seed uint64) {
		b.Run(name, func(b *testing.B) {
			for a.TB = b; b.Loop(); {
				terms, gap := a.solve(method, samples, seed)
				b.ReportMetric(float64(terms)/1e6, "Mterms")
				b.ReportMetric(100*gap, "%gap")
			}
		})
	}
	run("auto/whole", methods.Auto{}, 0, 1)
	for seed := range uint64(10) {
		run(fmt.Sprint("auto/seed=", seed+1), methods.Auto{}, a9aTerms, seed+1)
	}
	for _, sweep := range []struct {
		estimator methods.Estimator
		steps     []float64
	}{
		{methods.Estimator{Kind: methods.Gaussian}, []float64{3e-4, 1e-3, 3e-3, 0.01, 0.03}},
		{methods.Estimator{Kind: methods.Central}, []float64{0.3, 1, 3}},
	} {
		for _, step := range sweep.steps {
			name := fmt.Sprint(sweep.estimator.Kind, "/step=", step)
			run("proxsvrg/"+name, methods.ProxSVRG{Estimator: sweep.estimator, Step: methods.Constant(step)}, a9aTerms, 1)
			run("proxsaga/"+name, methods.ProxSAGA{Estimator: sweep.estimator, Step: methods.Constant(step)}, a9aTerms, 1)
		}
	}
}
