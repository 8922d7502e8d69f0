package surrogate

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var unit = Site{Weight: 1, Seeds: 1}

// fitted models f at the centre and at random points of the square.
func fitted(count int, slope Prior, h Hyper, f func(u []float64, j int) (float64, Site)) (*Model, *Output) {
	rng, m, o := rand.New(rand.NewPCG(1, 2)), new(Model), new(Output)
	m.Reset(2, slope)
	for j, u := 0, []float64{0, 0}; j < count; j++ {
		value, site := f(u, j)
		m.Add(u, site)
		o.Values = append(o.Values, value)
		u[0], u[1] = 2*rng.Float64()-1, 2*rng.Float64()-1
	}
	m.Factor(h)
	m.Fit(o)
	return m, o
}

func wave(u []float64, _ int) (float64, Site) { return math.Sin(u[0]+2*u[1]) + u[0]*u[0], unit }

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestAQuadraticIsRecoveredBesideAHugeSlope(t *testing.T) {
	m, o := fitted(9, Vague, Hyper{Growth: 1e-3, Noise: 1e-7}, func(u []float64, _ int) (float64, Site) {
		return 1e6*u[0] - u[1] + 3*u[0]*u[0] - u[0]*u[1] + u[1]*u[1]/2, unit
	})
	g, h := make([]float64, 2), make([]float64, 4)
	m.Derivatives(g, h, o, []float64{0, 0})
	if !floats.EqualApprox(append(g, h...), []float64{1e6, -1, 6, -1, -1, 1}, 1e-5) || o.Scale > 10 {
		t.Errorf("the gradient is %v, the Hessian %v and the scale %v", g, h, o.Scale)
	}
}

func TestDerivativesAreThoseOfTheMean(t *testing.T) {
	for _, slope := range []Prior{Vague, Proper} {
		m, o := fitted(12, slope, Hyper{Growth: 0.7, Noise: 1e-3}, wave)
		u, g, h, want := []float64{0.3, -0.6}, make([]float64, 2), make([]float64, 4), mat.NewSymDense(2, nil)
		change := func(u []float64) float64 { return m.Change(o, u) }
		m.Derivatives(g, h, o, u)
		fd.Hessian(want, change, u, &fd.Settings{Formula: fd.Central, Step: 1e-3})
		if !floats.EqualApprox(g, fd.Gradient(nil, change, u, &fd.Settings{Formula: fd.Central, Step: 1e-4}), 1e-6) ||
			!mat.EqualApprox(mat.NewDense(2, 2, h), want, 1e-4) {
			t.Errorf("the gradient is %v and the Hessian %v, want %v", g, h, want)
		}
		if slope == Proper {
			at, jacobian := make([]float64, 1), make([]float64, 2)
			m.Changes(at, []*Output{o}, u)
			m.Jacobian(jacobian, []*Output{o}, u)
			if !floats.EqualApprox(append(at, jacobian...), append([]float64{change(u)}, g...), 1e-10) {
				t.Errorf("as one of several, the change is %v and the gradient %v", at, jacobian)
			}
		}
	}
}

// The reference is the textbook formula, on the kernel as its comment gives it.
func TestThePosteriorIsThatOfTheKernel(t *testing.T) {
	h := Hyper{Growth: 0.5, Noise: 0.1}
	k := func(u, v []float64) float64 {
		dot := floats.Dot(u, v)
		sum := vague*1.01*(1+dot) + isotropic*floats.Dot(u, u)*floats.Dot(v, v)
		for d := 2.0; d <= order; d++ {
			sum += math.Pow(0.5, 2*d-4) * math.Pow(dot, d)
		}
		return sum
	}
	own := func(u []float64) float64 { return 0.01 + math.Pow(0.5, 8)*math.Pow(floats.Dot(u, u), 6) }
	m, _ := fitted(8, Vague, h, wave)
	points := [][]float64{{0.5, 0.5}, {-0.2, 0.9}}
	for j := range m.Len() {
		points = append(points, m.Point(j))
	}
	// The variance of one value, given all the others, is the inverse of an entry of the precision.
	given := func(points [][]float64) float64 {
		c := mat.NewDense(len(points), len(points), nil)
		c.Apply(func(i, j int, _ float64) float64 {
			if i == j {
				return k(points[i], points[j]) + own(points[i])
			}
			return k(points[i], points[j])
		}, c)
		if err := c.Inverse(c); err != nil {
			t.Fatal(err)
		}
		return 1 / c.At(0, 0)
	}
	var first, second Functional
	m.Evaluation(&first, points[0], unit)
	m.Evaluation(&second, points[1], unit)
	near(t, "the variance", second.Variance, given(points[1:]), 1e-8)
	m.Anticipate(&first, &second)
	near(t, "the variance once another value is anticipated", first.Variance, given(points), 1e-8)

	const tiny = 1e-3
	var exact, differenced Functional
	m.Slope(&exact, []float64{0.6, 0.8})
	m.Difference(&differenced, []float64{0.6 * tiny, 0.8 * tiny})
	near(t, "the slope's variance, over a difference's", exact.Variance*tiny*tiny/differenced.Variance, 1, 0.01)
}

func TestTheLikelihoodFindsTheNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	m, o := fitted(150, Vague, Hyper{Growth: 0.5, Noise: 1e-3}, func(u []float64, j int) (float64, Site) {
		value, site := wave(u, j)
		return value + 0.2*rng.NormFloat64(), site
	})
	deviance := func() float64 { d, _ := m.Deviance(o); return d }
	least := deviance()
	for noise := 2e-3; noise < 10; noise *= 1.3 {
		least = m.Try(Hyper{Growth: 0.5, Noise: noise}, least, deviance)
	}
	m.Fit(o)
	near(t, "the noise", m.Hyper().Noise*o.Scale, 0.2, 0.03)
	near(t, "the scatter", m.Scatter(o), 0.2, 0.03)

	o.Values[70] += 5
	m.Fit(o)
	if wild, tame := m.Credible(o, 70, 1, 3), m.Credible(o, 71, 1, 3); wild > 0.01 || tame != 1 {
		t.Errorf("a wild value has the weight %v, and another %v", wild, tame)
	}
}

func TestAGroupsOffsetCancels(t *testing.T) {
	m, o := fitted(15, Vague, Hyper{Growth: 1e-3, Noise: 1e-7}, func(u []float64, j int) (float64, Site) {
		return u[0]*u[0] + u[1] + 50*float64(j%3), Site{Weight: 1, Seeds: 1, Group: j % 3}
	})
	near(t, "the change", m.Change(o, []float64{0.5, 0.5}), 0.75, 1e-6)
	near(t, "the offset", m.Offset(o, 2), 100, 1e-6)
}

func TestAMeanOfFourCountsAsFourValues(t *testing.T) {
	variance := func(copies int) float64 {
		m, f := new(Model), new(Functional)
		m.Reset(1, Vague)
		for range copies {
			for _, u := range []float64{0, -1, 1, 0.5} {
				m.Add([]float64{u}, Site{Weight: 4 / float64(copies), Seeds: 1})
			}
		}
		m.Factor(Hyper{Growth: 1e-3, Noise: 0.5})
		m.Slope(f, []float64{1})
		return f.Variance
	}
	near(t, "the variance of the slope", variance(1), variance(4), 1e-6)
}
