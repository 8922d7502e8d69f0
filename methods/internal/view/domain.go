package view

import (
	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// Vanishing is a step with which a prox is the projection onto the domain of r.
const Vanishing = 1e-20

// A Domain is the points that may be asked for.
type Domain struct {
	*asktell.Space
	books.Structure
	// Low and High are the bounds of the variables.
	Low, High []float64
}

// NewDomain returns that of a space.
func NewDomain(space *asktell.Space) *Domain {
	d := &Domain{Space: space, Structure: space.Structure()}
	d.Low, d.High = space.Bounds()
	return d
}

// Within reports whether x lies within the bounds.
func (d *Domain) Within(x []float64) bool {
	for i, v := range x {
		if !(v >= d.Low[i] && v <= d.High[i]) {
			return false
		}
	}
	return true
}

// Holds reports whether x lies within the bounds and any constraint set.
func (d *Domain) Holds(x []float64) bool { return d.Within(x) && vec.Finite(d.Penalty(x)) }

// Confine moves x to a point nearby that may be asked for, and reports whether it could.
// The steps, which are vanishing, give the metric of a projection.
func (d *Domain) Confine(x, steps []float64) bool {
	vec.Clip(x, d.Low, d.High)
	switch {
	case !vec.AllFinite(x):
		return false
	case vec.Finite(d.Penalty(x)):
	case d.HasProxEach():
		d.ProxEach(x, x, steps)
	default:
		d.Prox(x, x, Vanishing)
	}
	placed := vec.AllFinite(x) && d.Grid.Round(x)
	d.Settle(x)
	return placed && d.Holds(x)
}

// Spacing returns the longer of the steps beside z in coordinate i, or 0 if it has none.
func (d *Domain) Spacing(i int, z float64) float64 {
	return max(d.Grid.Move(i, z, 1)-z, z-d.Grid.Move(i, z, -1))
}

// Discrete reports whether every variable is stepped.
func (d *Domain) Discrete() bool {
	for i := range d.Low {
		if !d.Grid.Stepped(i) {
			return false
		}
	}
	return true
}
