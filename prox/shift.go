package prox

import (
	"cmp"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
)

// Shift is r(x) = g(x − Center), where g is Operator. Center has a finite entry
// for each variable, or one for all. Where the prox of g gives zero, that of
// Shift gives exactly the centre.
type Shift struct {
	Center   []float64 `json:"center" help:"subtracted from x: an entry for each variable, or one for all"`
	Operator Operator  `json:"operator" help:"regulariser of x - center"`
}

// Name returns "shift".
func (Shift) Name() string { return "shift" }

// Bind implements [Operator]. The result is [Separable] or [Joint] if g is.
func (o Shift) Bind(n int) (Func, error) {
	if len(o.Center) == 0 {
		return nil, fault(o, errors.New("there is no Center"))
	}
	center, err := spread("Center", o.Center, n, 0)
	if err := cmp.Or(err, checkFinite("Center", o.Center)); err != nil {
		return nil, fault(o, err)
	}
	inner, err := bindInner("Operator", o.Operator, n)
	if err != nil {
		return nil, fault(o, err)
	}
	s := &shift{
		inner: inner, center: center, ones: vec.Full(n, 1),
		z: make([]float64, n), lower: make([]float64, n), upper: make([]float64, n),
	}
	switch inner := inner.(type) {
	case Separable:
		return separableShift{s, inner}, nil
	case Joint:
		return jointShift{s, inner}, nil
	}
	return s, nil
}

type shift struct {
	inner        Func
	center, ones []float64

	z, lower, upper []float64 // scratch, measured from the centre
}

// Value allows for the digits that x − center has lost to a large centre, which the
// inner function cannot know of. A point outside the domain takes the value of
// one inside, if that is within the rounding of x.
func (s *shift) Value(x []float64) float64 {
	z := floats.SubTo(s.z, x, s.center)
	value := s.inner.Value(z)
	if !math.IsInf(value, 1) || !vec.AllFinite(z) {
		return value
	}
	if hasWithin(s.inner) {
		for i, zi := range z {
			reach := blur(x[i]) + eps*math.Abs(zi)
			s.lower[i], s.upper[i] = zi-reach, zi+reach
		}
		within(s.inner, z, z, s.ones, s.lower, s.upper)
		return s.inner.Value(z)
	}
	// As its step vanishes, a prox becomes the projection on the domain.
	nearest := s.lower
	s.inner.Prox(nearest, z, 0x1p-200)
	if floats.Distance(nearest, z, 2) <= slack(len(x))*(norm2(x)+norm2(z)) {
		return s.inner.Value(nearest)
	}
	return value
}

func (s *shift) Prox(dst, v []float64, step float64) {
	s.inner.Prox(s.z, floats.SubTo(s.z, v, s.center), step)
	s.restore(dst, v)
}

// restore stores center + z in dst. A variable that the prox left alone keeps all
// its digits.
func (s *shift) restore(dst, v []float64) {
	for i, c := range s.center {
		if s.z[i] == v[i]-c {
			dst[i] = v[i]
		} else {
			dst[i] = c + s.z[i]
		}
	}
}

type separableShift struct {
	*shift
	separable Separable
}

func (s separableShift) ProxEach(dst, v, steps []float64) {
	s.separable.ProxEach(s.z, floats.SubTo(s.z, v, s.center), steps)
	s.restore(dst, v)
}

type jointShift struct {
	*shift
	joint Joint
}

func (s jointShift) ProxWithin(dst, v, steps, lower, upper []float64) {
	floats.SubTo(s.lower, lower, s.center)
	floats.SubTo(s.upper, upper, s.center)
	s.joint.ProxWithin(s.z, floats.SubTo(s.z, v, s.center), steps, s.lower, s.upper)
	s.restore(dst, v)
	for i, zi := range s.z {
		// center + (bound − center) need not be the bound.
		switch zi {
		case s.lower[i]:
			dst[i] = lower[i]
		case s.upper[i]:
			dst[i] = upper[i]
		default:
			dst[i] = vec.Clamp(dst[i], lower[i], upper[i])
		}
	}
}
