package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Functional is something linear about the function, such as its value at a point
// or a derivative at the centre, with what the model's points reveal of it.
// Variances and covariances do not depend on values, and are in units of Scale².
type Functional struct {
	// Variance is what remains once the points are known.
	Variance float64

	kind     kind
	u        []float64 // a point, or a unit direction
	site     Site
	whitened []float64
}

type kind int

const (
	evaluation kind = iota // what evaluating at u would give
	change                 // from the centre to u
	slope                  // at the centre, along u
	curvature              // the same
)

// Evaluation makes f the value that an evaluation at u would give, errors included.
func (m *Model) Evaluation(f *Functional, u []float64, s Site) { m.condition(f, evaluation, u, s) }

// Difference makes f the change in the function from the centre to u.
func (m *Model) Difference(f *Functional, u []float64) { m.condition(f, change, u, Site{}) }

// Slope makes f the derivative at the centre along the unit vector d.
func (m *Model) Slope(f *Functional, d []float64) { m.condition(f, slope, d, Site{}) }

// Curvature makes f the second derivative at the centre along the unit vector d.
func (m *Model) Curvature(f *Functional, d []float64) { m.condition(f, curvature, d, Site{}) }

func (m *Model) condition(f *Functional, k kind, u []float64, s Site) {
	f.kind, f.site, f.u, f.whitened = k, s, m.carve(f.u, m.n), m.carve(f.whitened, m.Len())
	copy(f.u, u)
	norm := floats.Dot(u, u)
	for j := range f.whitened {
		f.whitened[j] = m.prior(f, floats.Dot(u, m.Point(j)), norm, m.norms[j], m.sites[j])
	}
	var prior, own float64
	switch k {
	case evaluation:
		prior, own = m.prior(f, norm, norm, norm, s), m.factor.own(s, norm)
	case change:
		prior, own = m.prior(f, norm, norm, norm, s), m.factor.remainder(norm)
	case slope:
		prior = m.factor.variance[1]
	case curvature:
		prior = 4 * (1 + m.factor.isotropic)
	}
	f.Variance = own + max(prior-m.factor.Whiten(f.whitened), jitter*prior)
}

// carve returns v with length n. Functionals are many, so they take their storage from a
// pool, and with room to grow.
func (m *Model) carve(v []float64, n int) []float64 {
	const leastRoom = 256
	if cap(v) < n {
		v = m.pool.Get(max(2*n, leastRoom))
	}
	return v[:n]
}

// prior is the prior covariance of f with an evaluation at v, given u·v, |u|² and |v|².
func (m *Model) prior(f *Functional, dot, uu, vv float64, s Site) float64 {
	switch f.kind {
	case evaluation:
		return m.factor.at(dot, uu*vv) + m.factor.shared(f.site, s, dot)
	case change:
		return m.factor.at(dot, uu*vv)
	case slope:
		return m.factor.variance[1] * dot
	}
	return 2 * (dot*dot + m.factor.isotropic*vv)
}

// Covariance returns what remains between f and another functional, an Evaluation.
func (m *Model) Covariance(f, evaluation *Functional) float64 {
	u, v := f.u, evaluation.u
	return m.prior(f, floats.Dot(u, v), floats.Dot(u, u), floats.Dot(v, v), evaluation.site) - floats.Dot(f.whitened, evaluation.whitened)
}

// Anticipate conditions f on an Evaluation that is yet to be made, whose value it
// does not need. Both must have anticipated the same ones before.
func (m *Model) Anticipate(f, evaluation *Functional) {
	revealed := m.Covariance(f, evaluation) / math.Sqrt(evaluation.Variance)
	f.whitened = append(f.whitened, revealed)
	f.Variance = max(f.Variance-revealed*revealed, jitter*f.Variance)
}
