package methods_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
)

// huangEstimators are the paper's two, each with a transcription that takes the
// direction and the term from the queries of one estimate.
var huangEstimators = []struct {
	estimator methods.Estimator
	size      int
	slope     func(x []float64, qs []asktell.Query, t int) []float64
}{
	{methods.GauSGE(3), 2, func(x []float64, qs []asktell.Query, t int) []float64 {
		mu := 1 / (3 * math.Sqrt(float64(t)))
		return smoothedSlope(wavy, qs[0].Sample, x, directionOf(qs[0], qs[1], mu), mu)
	}},
	{methods.CooSGE(3), 6, func(x []float64, qs []asktell.Query, t int) []float64 {
		return centralSlope(wavy, qs[0].Sample, x, 1/math.Sqrt(3*float64(t)))
	}},
}

func TestProxSVRGFollowsAlgorithm1(t *testing.T) {
	const terms, b, m, epochs, eta = 5, 2, 3, 3, 0.2
	for _, e := range huangEstimators {
		p := wavyProblem(terms)
		r, batches := play(t, p, methods.ProxSVRG{Step: methods.Constant(eta), Estimator: e.estimator, Batch: b, Epoch: m},
			asktell.Options{MaxIterations: epochs * m}, wavy)
		x, k := p.X0, 1
		for epoch := range slices.Chunk(batches, 1+m) {
			snapshot, full := x, make([]float64, 3)
			for i, qs := range slices.Collect(slices.Chunk(epoch[0], e.size)) {
				if qs[0].Sample != i {
					t.Fatalf("estimate %d of a snapshot is of term %d", i, qs[0].Sample)
				}
				floats.AddScaled(full, 1.0/terms, e.slope(snapshot, qs, k))
			}
			for _, batch := range epoch[1:] {
				v := full
				for qs := range slices.Chunk(batch, 2*e.size) {
					v = plus(v, 1.0/b, plus(e.slope(x, qs, k), -1, e.slope(snapshot, qs, k)))
				}
				x, k = softThreshold(plus(x, -eta, v), eta*wavyWeight), k+1
			}
		}
		wantNear(t, string(e.estimator.Kind), r.X, x, 1e-11)
	}
}

func TestProxSAGAFollowsAlgorithm2(t *testing.T) {
	const terms, b, eta = 4, 3, 0.2
	for _, e := range huangEstimators {
		p := wavyProblem(terms)
		r, batches := play(t, p, methods.ProxSAGA{Step: methods.Constant(eta), Estimator: e.estimator, Batch: b},
			asktell.Options{MaxIterations: 12}, wavy)
		x, table, repeats := p.X0, map[int][]float64{}, 0
		for qs := range slices.Chunk(batches[0], e.size) {
			table[qs[0].Sample] = e.slope(x, qs, 1)
		}
		for k, batch := range batches[1:] {
			v, fresh := make([]float64, 3), map[int][]float64{}
			for i := range terms {
				floats.AddScaled(v, 1.0/terms, table[i]) // φ, from its definition
			}
			for qs := range slices.Chunk(batch, e.size) {
				i := qs[0].Sample
				fresh[i] = e.slope(x, qs, k+1)
				floats.AddScaled(v, 1.0/b, plus(fresh[i], -1, table[i]))
			}
			x, repeats = softThreshold(plus(x, -eta, v), eta*wavyWeight), repeats+b-len(fresh)
			for i, g := range fresh {
				table[i] = g
			}
		}
		if repeats == 0 {
			t.Error("no term was drawn twice")
		}
		wantNear(t, string(e.estimator.Kind), r.X, x, 1e-11)
	}
}

// With no penalty, a step reveals its v, which is compared with the true gradient.
func TestVarianceShrinksWhereThatOfSGDDoesNot(t *testing.T) {
	const terms, n, eta, iterations = 60, 4, 0.1, 400
	data := newRegression(terms, n, 1)
	step, central := methods.Constant(eta), methods.Estimator{Kind: methods.Central}
	for _, c := range []struct {
		method      asktell.Method
		least, most float64 // of the late variance
	}{
		{methods.ProxSGD{Step: step, Estimator: central, Batch: 5}, 0.1, 10},
		{methods.ProxSVRG{Step: step, Batch: 5}, 0, 1e-12},
		{methods.ProxSAGA{Step: step, Batch: 5}, 0, 1e-10},
	} {
		x := make([]float64, n)
		var errs []float64
		watch(t, asktell.Problem{X0: x, Samples: terms}, c.method, asktell.Options{MaxIterations: iterations}, data.term,
			func(m *asktell.Machine, _ []asktell.Query) {
				if r := m.Result(); r.Iterations > len(errs) {
					miss := plus(times(1/eta, plus(x, -1, r.X)), -1, data.gradient(x))
					x, errs = r.X, append(errs, floats.Dot(miss, miss))
				}
			})
		early, late := floats.Sum(errs[:20])/20, floats.Sum(errs[iterations-20:])/20
		if early < 0.01 || late < c.least || late > c.most {
			t.Errorf("%s: the variance goes from %g to %g", c.method.Name(), early, late)
		}
	}
}

func TestLongSweepsAreCutIntoBatches(t *testing.T) {
	const terms = 12_000 // 72,000 queries
	p := wavyProblem(terms)
	want := make([]float64, 3)
	for i := range terms {
		floats.AddScaled(want, 1.0/terms, centralSlope(wavy, i, p.X0, 1e-5))
	}
	step := methods.Constant(1)
	for _, method := range []asktell.Method{
		methods.ProxSVRG{Step: step, Batch: 6000}, methods.ProxSAGA{Step: step, Batch: terms},
		methods.ProxSGD{Step: step, Batch: terms, Estimator: methods.Estimator{Kind: methods.Central}},
	} {
		r := watch(t, p, method, asktell.Options{MaxIterations: 1}, wavy, func(_ *asktell.Machine, qs []asktell.Query) {
			if len(qs) > 1<<16 {
				t.Errorf("%s: a batch has %d queries", method.Name(), len(qs))
			}
		})
		wantNear(t, method.Name(), r.X, softThreshold(plus(p.X0, -1, want), wavyWeight), 1e-9)
	}
}
