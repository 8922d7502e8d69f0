package prox

import (
	"math"

	"github.com/zoprox/zoprox/internal/vec"
)

// open holds the arguments that reduce ProxWithin to Prox at step 1.
type open struct{ ones, below, above []float64 }

func newOpen(n int) open {
	return open{vec.Full(n, 1), vec.Full(n, math.Inf(-1)), vec.Full(n, math.Inf(1))}
}

// hasWithin reports whether f has an exact prox inside a box.
func hasWithin(f Func) bool {
	switch f.(type) {
	case Separable, Joint:
		return true
	}
	return false
}

// within is ProxWithin for any f that hasWithin.
func within(f Func, dst, v, steps, lower, upper []float64) {
	switch f := f.(type) {
	case Separable:
		f.ProxEach(dst, v, steps)
		vec.Clip(dst, lower, upper)
	case Joint:
		f.ProxWithin(dst, v, steps, lower, upper)
	}
}

// clip stores in dst the point of the box nearest to v.
func clip(dst, v, lower, upper []float64) {
	copy(dst, v)
	vec.Clip(dst, lower, upper)
}
