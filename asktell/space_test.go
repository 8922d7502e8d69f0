package asktell_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/prox"
)

// spaceOf returns the problem's space, and its map to the caller's units.
func spaceOf(t testing.TB, p asktell.Problem) (_ *asktell.Space, outward func(z ...float64) []float64) {
	t.Helper()
	s := batches(1)
	m := start(t, p, s, asktell.Options{Seed: 7})
	return s.p.space, func(z ...float64) []float64 {
		s.p.x = z
		return m.Ask()[0].X
	}
}

// opaque hides all that an operator knows but its plain prox.
type opaque struct{ prox.Operator }

func (o opaque) Bind(n int) (prox.Func, error) {
	f, err := o.Operator.Bind(n)
	return struct{ prox.Func }{f}, err
}

func TestSpaceCoordinates(t *testing.T) {
	s, outward := spaceOf(t, asktell.Problem{
		X0: []float64{3000, 5, 0.03, 1}, Lower: []float64{-inf, 5, 1e-4, 0}, Upper: []float64{5120, 5, 0.1, inf},
		Scale: []float64{1000, 0, 50, 0}, Log: []bool{false, false, true, false}, Samples: 9,
	})
	lower, upper := s.Bounds()
	equal(t, "Dim, Samples and Seed", []int{s.Dim(), s.Samples(), int(s.Seed())}, []int{3, 9, 7})
	equal(t, "Sized", []bool{s.Sized(0), s.Sized(1), s.Sized(2)}, []bool{true, true, false})
	equal(t, "start", s.Start(), []float64{3000.0 / 1024, math.Log(0.03), 1})
	equal(t, "lower", lower, []float64{-inf, math.Log(1e-4), 0})
	equal(t, "upper", upper, []float64{5, math.Log(0.1), inf})
	equal(t, "the start, exactly", outward(s.Start()...), []float64{3000, 5, 0.03, 1})
	equal(t, "the top, exactly", outward(5, upper[1], 2), []float64{5120, 5, 0.1, 2})
	equal(t, "the bottom, exactly", outward(0, lower[1], 0), []float64{0, 5, 1e-4, 0})
	equal(t, "a point between", outward(1, -5, 3), []float64{1024, 5, math.Exp(-5), 3})
}

func TestAScaleIsRoundedToTheNearestPowerOfTwo(t *testing.T) {
	for scale, want := range map[float64]float64{1: 1, 1.4: 1, 1.5: 2, 0.72: 1, 0.7: 0.5, 1e-3: 0x1p-10} {
		_, outward := spaceOf(t, asktell.Problem{X0: []float64{0}, Scale: []float64{scale}})
		equal(t, "unit", outward(1), []float64{want})
	}
}

func TestBoundsWithOneLogarithmFixAVariable(t *testing.T) {
	s, outward := spaceOf(t, asktell.Problem{
		X0: []float64{1e10, 0}, Lower: []float64{1e10, -1}, Upper: []float64{math.Nextafter(1e10, inf), 1}, Log: []bool{true, false},
	})
	equal(t, "Dim", s.Dim(), 1)
	equal(t, "point", outward(0.5), []float64{1e10, 0.5})
}

// leastOf returns the least value of a unimodal function on an interval.
func leastOf(lo, hi float64, f func(float64) float64) float64 {
	for range 50 {
		if a, b := lo+(hi-lo)*0.48, hi-(hi-lo)*0.48; f(a) < f(b) {
			hi = b
		} else {
			lo = a
		}
	}
	return f((lo + hi) / 2)
}

// Every penalty here is convex in the logarithm too, so brute force is reliable.
func TestProxMatchesBruteForce(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		p := asktell.Problem{Regularizer: rapid.SampledFrom([]prox.Operator{
			nil, prox.L1{Weight: 0.7}, prox.SquaredL2{Weight: 2}, prox.L2Norm{Weight: 1.5},
		}).Draw(r, "operator")}
		fixed := rapid.IntRange(-1, 2).Draw(r, "fixed")
		for i := range 3 {
			ends := rapid.SampledFrom([][2]float64{{-inf, inf}, {0, inf}, {-1, 2}, {0.01, 3}, {0.5, inf}}).Draw(r, "bounds")
			if i == fixed {
				ends = [2]float64{1, 1}
			} else if fixed < 0 && i == 2 {
				break
			}
			p.X0, p.Lower, p.Upper = append(p.X0, 1), append(p.Lower, ends[0]), append(p.Upper, ends[1])
			p.Log = append(p.Log, ends[0] > 0 && rapid.Bool().Draw(r, "log"))
			p.Scale = append(p.Scale, rapid.SampledFrom([]float64{0, 0, 0.1, 4}).Draw(r, "scale"))
		}
		s, outward := spaceOf(t, p)
		v := rapid.SliceOfN(rapid.Float64Range(-4, 4), 2, 2).Draw(r, "v")
		steps := rapid.SliceOfN(rapid.SampledFrom([]float64{0.1, 1, 10}), 2, 2).Draw(r, "steps")
		got := slices.Clone(v)
		if steps[0] == steps[1] {
			s.Prox(got, got, steps[0])
		} else {
			s.ProxEach(got, got, steps)
		}

		model := func(a, b float64) float64 {
			return s.Penalty([]float64{a, b}) + (a-v[0])*(a-v[0])/(2*steps[0]) + (b-v[1])*(b-v[1])/(2*steps[1])
		}
		lower, upper := s.Bounds()
		want := leastOf(max(lower[0], -15), min(upper[0], 15), func(a float64) float64 {
			return leastOf(max(lower[1], -15), min(upper[1], 15), func(b float64) float64 { return model(a, b) })
		})
		if value := model(got[0], got[1]); !(value <= want+1e-9) {
			r.Fatalf("the prox %v has the value %v, but brute force finds %v", got, value, want)
		}
		for k, z := range got {
			if z < lower[k] || z > upper[k] {
				r.Fatalf("the prox %v is outside the bounds", got)
			}
		}
		if p.Regularizer != nil {
			f, err := p.Regularizer.Bind(len(p.X0))
			must(t, err)
			equal(t, "the penalty, in the caller's units", s.Penalty(got), f.Value(outward(got...)))
		}
	})
}

func TestTheJointProxIsNotShrinkThenClip(t *testing.T) {
	s, _ := spaceOf(t, asktell.Problem{
		X0: []float64{0, 0}, Lower: []float64{0, 0}, Upper: []float64{1, 10}, Regularizer: prox.L2Norm{Weight: 1},
	})
	z := []float64{3, 4}
	s.Prox(z, z, 1)
	equal(t, "prox", z, []float64{1, 3.0498}, near(1e-4))
	equal(t, "Separable and HasProxEach", []bool{s.Separable(), s.HasProxEach()}, []bool{false, true})
}

func TestAPlainFuncServesOnlyOneScaleWithoutBounds(t *testing.T) {
	x0, r := []float64{1, 1}, opaque{prox.L2Norm{Weight: 1}}
	for _, p := range []asktell.Problem{
		{X0: x0, Regularizer: r, Lower: []float64{-inf, 0}},
		{X0: x0, Regularizer: r, Scale: []float64{1, 2}},
	} {
		_, err := asktell.New(p, compass{}, asktell.Options{})
		mentions(t, err, "no exact prox")
	}
	for unit, want := range map[float64][]float64{1: {2.4, 3.2}, 2: {1.8, 2.4}} {
		s, _ := spaceOf(t, asktell.Problem{X0: x0, Regularizer: r, Scale: []float64{unit, unit}, Upper: []float64{inf, inf}})
		z := []float64{3, 4}
		s.Prox(z, z, 1)
		equal(t, "prox", z, want, near(1e-15))
		equal(t, "HasProxEach", s.HasProxEach(), false)
	}
}

func TestAnInfeasibleStartIsProjected(t *testing.T) {
	ball := prox.L2Ball{Radius: 1}
	for _, c := range []struct {
		p    asktell.Problem
		want []float64
	}{
		{asktell.Problem{X0: []float64{3, 4}, Regularizer: ball}, []float64{0.6, 0.8}},
		{asktell.Problem{X0: []float64{3, 4}, Regularizer: opaque{ball}, Scale: []float64{8, 8}}, []float64{0.6, 0.8}},
		{asktell.Problem{X0: []float64{3, 4}, Regularizer: ball, Lower: []float64{0.8, 0}}, []float64{0.8, 0.6}},
		{asktell.Problem{X0: []float64{4, 4}, Regularizer: ball, Lower: []float64{0.1, 0.1}, Log: []bool{true, true}}, []float64{math.Sqrt2 / 2, math.Sqrt2 / 2}},
		{asktell.Problem{X0: []float64{900, 1}, Regularizer: prox.Box{Upper: []float64{2}}, Lower: []float64{0.1, 1}, Upper: []float64{inf, 1}, Log: []bool{true, false}}, []float64{2, 1}},
	} {
		m := start(t, c.p, compass{}, asktell.Options{})
		equal(t, "first query", m.Ask()[0].X, c.want, near(1e-9))
		equal(t, "result", m.Result().X, m.Ask()[0].X)
		answer(t, m, m.Ask(), func(asktell.Query) float64 { return 5 })
		equal(t, "value", m.Result().Value, 5)
	}
	_, err := asktell.New(asktell.Problem{X0: []float64{3, 4}, Regularizer: ball, Lower: []float64{2, 0}}, compass{}, asktell.Options{})
	mentions(t, err, "feasible set is empty")
}
