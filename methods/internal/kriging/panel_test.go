package kriging

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/zoprox/zoprox/internal/draw"
)

// A term is a share of an instance at a point, or with Lone of the common function there.
type term struct {
	u     []float64
	on    int
	share float64
}

func TestAPanelMatchesADenseSolveOverAllItsRuns(t *testing.T) {
	const points, runs = 6, 18
	rng, spreads, p := rand.New(rand.NewPCG(1, 2)), []float64{1, 0.5, 3, 2}, new(Panel)
	p.Reset(NewMetric(2, nil), spreads)
	for range points {
		p.Add([]float64{rng.Float64() - 0.5, rng.Float64() - 0.5})
	}
	var all []term
	values := mat.NewVecDense(runs, nil)
	for j := range runs {
		on := rng.IntN(len(spreads)) - 1 // the last instance has no run
		p.Enter(j%points, on)
		all = append(all, term{p.common.point(j % points), on, 1})
		values.SetVec(j, rng.NormFloat64())
	}
	h := NewHyper(2)
	h[2+noise] = -1
	p.Factor(h)
	deviance := p.Solve(values.RawVector().Data)

	covariance := func(as, bs []term) (sum float64) {
		for _, a := range as {
			for _, b := range bs {
				k := p.common.kernel(a.u, b.u)
				if sum += a.share * b.share * (1 + k); a.on == b.on && a.on != Lone {
					sum += a.share * b.share * spreads[a.on] * (p.common.offset + p.common.departure*k)
				}
			}
		}
		return sum
	}
	withRuns := func(terms ...term) *mat.VecDense {
		v := mat.NewVecDense(runs, nil)
		for j := range all {
			v.SetVec(j, covariance(terms, all[j:j+1]))
		}
		return v
	}
	k := mat.NewDense(runs, runs, nil)
	for j, run := range all {
		k.SetRow(j, withRuns(run).RawVector().Data)
		k.Set(j, j, k.At(j, j)+p.Noise(run.on))
	}
	logDet, _ := mat.LogDet(k)
	if err := k.Inverse(k); err != nil {
		t.Fatal(err)
	}
	check := func(what string, got, want float64) {
		if math.Abs(got-want) > 1e-8 {
			t.Errorf("the %s is %v, want %v", what, got, want)
		}
	}
	check("deviance", deviance, runs*math.Log(mat.Inner(values, k, values)/runs)/2+logDet/2)

	a, b := Blend{Shares: []float64{0.1, 0.4, 0.2, 0.3}}, Blend{Shares: []float64{0.5, 0, 0.3, 0.1}, CommonShare: 0.1}
	p.Predict(&a.Forecast, []float64{0.1, -0.2}, -1)
	p.Predict(&b.Forecast, p.common.point(2), 2)
	var first, second []term
	for i := range spreads {
		check("mean", a.Means[i], mat.Inner(withRuns(term{a.u, i, 1}), k, values))
		first, second = append(first, term{a.u, i, a.Shares[i]}), append(second, term{b.u, i, -b.Shares[i]})
	}
	left := func(terms []term) float64 {
		return covariance(terms, terms) - mat.Inner(withRuns(terms...), k, withRuns(terms...))
	}
	check("common mean", b.Common, mat.Inner(withRuns(term{b.u, Lone, 1}), k, values))
	check("variance", p.Variance(&a, nil), left(first))
	check("contrast", p.Variance(&a, &b), left(append(append(first, second...), term{b.u, Lone, -b.CommonShare})))
}

func TestAWalkSamplesItsPosterior(t *testing.T) {
	// With the bend's prior, of deviation 2 about 0, this makes a normal of mean 1.6 and variance 0.8.
	deviance := func(_ Hyper, bend float64) float64 { return (bend - 2) * (bend - 2) / 2 }
	const draws = 4000
	w, random := NewWalk(1), draw.New(1)
	var mean, square float64
	for range draws {
		w.Take(20, &random, deviance)
		mean, square = mean+w.Bend/draws, square+w.Bend*w.Bend/draws
	}
	if variance := square - mean*mean; math.Abs(mean-1.6) > 0.15 || math.Abs(variance-0.8) > 0.15 {
		t.Errorf("the mean is %v and the variance %v", mean, variance)
	}
}
