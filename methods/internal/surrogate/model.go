// Package surrogate is a probabilistic model of the evaluations around a centre: a
// Gaussian process whose kernel is a Taylor series. What the series leaves out is an
// independent error that grows with the distance, so a far point counts for little,
// and the likelihood decides how far is far.
//
// Coordinates are those in which the centre is 0 and the trust region is the unit
// ball. The points may come from anywhere. One factorisation of their covariance
// serves any number of outputs. A model keeps working storage but no state.
package surrogate

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/gp"
)

// A Site says how the values at one point were come by.
type Site struct {
	// Weight is the number of evaluations that were averaged, and less for an outlier.
	Weight float64

	// Group numbers the common random numbers that were used. The sites of a group
	// share an unknown offset and a random tilt, which is the mean of so many Seeds' tilts.
	Group int
	Seeds float64

	// Rise is by how much the value lies above the centre's, which may add to its noise.
	Rise float64

	// Distrust is a further variance, for a value that has been altered.
	Distrust float64
}

// A Model holds points, and the factor of their covariance.
type Model struct {
	n      int
	slope  Prior
	points []float64 // end to end
	sites  []Site
	norms  []float64 // |u|²
	dots   []float64 // u·v, as a packed lower triangle
	groups []int     // those that occur
	group  []int     // each point's, among them

	factor, rival factor
	work          []float64
	pool          vec.Pool
}

// A factor is the Cholesky factor of the covariance under one choice of Hyper.
type factor struct {
	Hyper
	kernel
	gp.Factor
}

// Reset empties the model, for points of n coordinates.
func (m *Model) Reset(n int, slope Prior) {
	m.slope = slope
	m.n, m.groups, m.group = n, m.groups[:0], m.group[:0]
	m.points, m.sites, m.norms, m.dots = m.points[:0], m.sites[:0], m.norms[:0], m.dots[:0]
}

// Add enters a point. Call Factor once all are in.
func (m *Model) Add(u []float64, s Site) {
	if !slices.Contains(m.groups, s.Group) {
		m.groups = append(m.groups, s.Group)
	}
	m.group = append(m.group, slices.Index(m.groups, s.Group))
	m.points, m.sites = append(m.points, u...), append(m.sites, s)
	for j := range m.sites {
		m.dots = append(m.dots, floats.Dot(u, m.Point(j)))
	}
	m.norms = append(m.norms, m.dots[len(m.dots)-1])
}

// Len returns the number of points.
func (m *Model) Len() int { return len(m.sites) }

// Point returns the j-th point, which is the model's to keep.
func (m *Model) Point(j int) []float64 { return vec.Row(m.points, j, m.n) }

// Hyper returns the choice that the model is factored for.
func (m *Model) Hyper() Hyper { return m.factor.Hyper }

// Freedom is the number of values that are left once the vague terms are fitted.
func (m *Model) Freedom() int {
	if m.slope == Proper {
		return m.Len() - len(m.groups)
	}
	return m.Len() - len(m.groups) - m.n
}

// Groups returns the groups that occur, in a slice that is the model's to keep.
func (m *Model) Groups() []int { return m.groups }

// shared is the covariance that two values have from the offset and tilt of a group.
func (f *factor) shared(a, b Site, dot float64) float64 {
	if a.Group != b.Group {
		return 0
	}
	return f.variance[0] + f.Tilt*f.Tilt*dot/a.Seeds
}

// own is the variance that a value shares with no other.
func (f *factor) own(s Site, norm float64) float64 {
	return f.remainder(norm) + f.Noise*f.Noise/s.Weight + f.Spread*f.Spread*s.Rise*s.Rise + s.Distrust
}

// Remainder is the variance at u of what the series leaves out.
func (m *Model) Remainder(u []float64) float64 { return m.factor.remainder(floats.Dot(u, u)) }

// jitter is the least share of a value's variance that the others may leave
// unexplained. Below it, a pivot would be rounding.
const jitter = 1e-14

// Factor prepares the model for a choice of Hyper.
func (m *Model) Factor(h Hyper) {
	f := &m.factor
	f.Hyper, f.kernel = h, newKernel(h, m.slope)
	f.Reset()
	for i, s := range m.sites {
		row := f.Next()
		for j, dot := range m.dots[i*(i+1)/2:][:i+1] {
			row[j] = f.at(dot, m.norms[i]*m.norms[j]) + f.shared(s, m.sites[j], dot)
		}
		f.Extend(f.own(s, m.norms[i]) + jitter*float64(i+1)*row[i])
	}
}

// Try factors the model for h, and keeps that if cost then gives less than best.
// It returns the lesser of the two.
func (m *Model) Try(h Hyper, best float64, cost func() float64) float64 {
	if h == m.Hyper() {
		return best
	}
	m.factor, m.rival = m.rival, m.factor
	m.Factor(h)
	if c := cost(); c < best {
		return c
	}
	m.factor, m.rival = m.rival, m.factor
	return best
}
