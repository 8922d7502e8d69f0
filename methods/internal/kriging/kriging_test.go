package kriging

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// sampled returns a process with values of a wave in the first of two variables.
func sampled(count int, noise float64, groups int, named bool) (*Process, []Output) {
	p, outputs, rng := new(Process), make([]Output, 1), rand.New(rand.NewPCG(1, 2))
	p.Reset(NewMetric(2, []bool{false, named}))
	for j := range count {
		u := []float64{rng.Float64() - 0.5, rng.Float64() - 0.5}
		if named {
			u[1] = float64(j % 4)
		}
		p.Add(u, Site{Weight: 1, Group: j % groups})
		outputs[0].Values = append(outputs[0].Values, math.Sin(9*u[0])+noise*rng.NormFloat64())
	}
	return p, outputs
}

func TestTheGradientMatchesDifferences(t *testing.T) {
	p, outputs := sampled(20, 0.1, 3, true)
	p.search.outputs = outputs
	h, g := NewHyper(2), NewHyper(2)
	h[0] -= 0.3
	p.cost(h)
	p.differentiate(g, h, 0)
	for k := range h {
		const step = 1e-5
		h[k] += step
		above, _ := p.cost(h)
		h[k] -= 2 * step
		below, _ := p.cost(h)
		h[k] += step
		if want := (above - below) / (2 * step); math.Abs(g[k]-want) > 1e-5 {
			t.Errorf("entry %d is %v, want %v", k, g[k], want)
		}
	}
}

func TestFitFindsTheNoiseAndTheIdleVariable(t *testing.T) {
	p, outputs := sampled(80, 0.1, 1, false)
	h := NewHyper(2)
	for range 30 {
		p.Fit(h, outputs)
	}
	if noise := p.Noise() * outputs[0].Scale; math.Abs(noise-0.1) > 0.03 || h[1] < h[0]+1 {
		t.Errorf("the noise is %v, and the logs of the lengths are %v", noise, h[:2])
	}
}

func TestThePosteriorMatchesADenseSolve(t *testing.T) {
	const m = 12
	p, outputs := sampled(m, 0.1, 1, false)
	p.Fit(NewHyper(2), outputs)
	u, v := []float64{0.1, -0.2}, []float64{-0.3, 0.4}
	kernel := func(a, b []float64) float64 {
		x, y := (a[0]-b[0])*math.Sqrt(p.weights[0]), (a[1]-b[1])*math.Sqrt(p.weights[1])
		r := math.Sqrt(5) * math.Hypot(x, y)
		dot := 0.25 + a[0]*b[0] + a[1]*b[1]
		return 1 + (1+r+r*r/3)*math.Exp(-r) + p.trend*dot*dot + p.additive*(1/(1+narrower*x*x)+1/(1+narrower*y*y))/2
	}
	k, atU, change := mat.NewDense(m, m, nil), mat.NewVecDense(m, nil), mat.NewVecDense(m, nil)
	for i := range m {
		for j := range m {
			k.Set(i, j, kernel(p.point(i), p.point(j)))
		}
		k.Set(i, i, k.At(i, i)+p.noise)
		atU.SetVec(i, kernel(u, p.point(i)))
		change.SetVec(i, atU.AtVec(i)-kernel(v, p.point(i)))
	}
	if err := k.Inverse(k); err != nil {
		t.Fatal(err)
	}
	check := func(what string, got, want float64) {
		if math.Abs(got-want) > 1e-6 {
			t.Errorf("the %s is %v, want %v", what, got, want)
		}
	}
	p.Anchor(v)
	p.Visit(u)
	check("mean", p.Mean(&outputs[0]), mat.Inner(atU, k, mat.NewVecDense(m, outputs[0].Values)))
	check("variance", p.Variance(), kernel(u, u)-mat.Inner(atU, k, atU))
	p.Visit(u)
	check("contrast", p.Contrast(), kernel(u, u)+kernel(v, v)-2*kernel(u, v)-mat.Inner(change, k, change))
}
