package view

import (
	"math"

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
	start     []float64
}

// NewDomain returns that of a space.
func NewDomain(space *asktell.Space) *Domain {
	d := &Domain{Space: space, Structure: space.Structure(), start: space.Start()}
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

// LooseBox times a variable's size is a box that says only that its owner is cautious,
// and one that reaches endlessBox stands for no bounds.
const LooseBox, endlessBox = 30, 1e5

// Size takes a variable's size from the best evidence there is: a stated scale,
// else its box, else its start.
func (d *Domain) Size(i int) float64 {
	const leastSize = 0x1p-300 // is as good as 0
	size, half, sized := math.Abs(d.start[i]), d.High[i]/2-d.Low[i]/2, d.Sized(i)
	unstated := !sized && size < leastSize // a start of 0 says nothing of the unit, and its box may
	if sized || unstated {
		size = 1
	}
	if half < size || !sized && 2*half < LooseBox*size || unstated && half < endlessBox {
		size = half
	}
	return max(size, leastSize)
}
