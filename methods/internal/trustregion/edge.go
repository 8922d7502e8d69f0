package trustregion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
)

// An edge is the boundary of a region where f fails, as the half-space
// normal·u ≤ offset that steps keep to. It is the plane that best separates the
// failures nearby from the successes, so each step along it, good or bad, moves it
// nearer the truth, as in a cutting-plane method.
type edge struct {
	found      bool
	failures   int
	normal     []float64
	offset     float64
	multiplier float64

	rows, w, g, h, inverse, step []float64 // of the separation
}

func newEdge(n int) edge {
	k := n + 1
	return edge{
		normal: make([]float64, n), w: make([]float64, k), g: make([]float64, k), step: make([]float64, k),
		h: make([]float64, k*k), inverse: make([]float64, k*k),
	}
}

// reset forgets the points.
func (e *edge) reset() { e.found, e.failures, e.rows = false, 0, e.rows[:0] }

// add enters a point. A far one is drawn in, so that it may be misjudged at little
// cost: a curved edge is a plane only nearby.
func (e *edge) add(u []float64, failed bool) {
	sign := -1 / math.Sqrt(1+floats.Dot(u, u))
	if failed {
		sign = -sign
		e.failures++
	}
	for _, v := range u {
		e.rows = append(e.rows, sign*v)
	}
	e.rows = append(e.rows, -sign)
}

// separate fits a support vector machine with a squared hinge loss, by Newton's
// method, and reports whether its plane has every point on the right side.
func (e *edge) separate() {
	const (
		ridge           = 1e-12 // so slight that the margin is hard
		iterations      = 100
		shortest, least = 1e-12, 1e-6 // a step, and the share of the loss that it must gain
		separated       = 0.5         // a point on the wrong side alone would cost 1
	)
	if e.failures < 2 {
		return
	}
	k := len(e.w)
	loss := func(t float64) float64 {
		floats.AddScaledTo(e.g, e.w, -t, e.step)
		sum := ridge * floats.Dot(e.g, e.g)
		for j := range len(e.rows) / k {
			short := max(0, 1-floats.Dot(vec.Row(e.rows, j, k), e.g))
			sum += short * short
		}
		return sum
	}
	clear(e.w)
	for range iterations {
		floats.ScaleTo(e.g, ridge, e.w)
		clear(e.h)
		for i := range k {
			e.h[i*k+i] = ridge
		}
		for j := range len(e.rows) / k {
			a := vec.Row(e.rows, j, k)
			if short := 1 - floats.Dot(a, e.w); short > 0 {
				floats.AddScaled(e.g, -short, a)
				addOuter(e.h, 1, a)
			}
		}
		invert(e.inverse, e.h, k)
		mul(e.step, e.inverse, e.g)
		t, before := 1.0, loss(0)
		for t > shortest && !(loss(t) < before) {
			t /= 2
		}
		if !(loss(t) < (1-least)*before) {
			break
		}
		floats.AddScaled(e.w, -t, e.step)
	}
	size := norm(e.w[:k-1])
	e.found = size > 0 && loss(0) < separated
	floats.ScaleTo(e.normal, 1/size, e.w[:k-1])
	e.offset = max(0, e.w[k-1]/size)
}

// beyond returns by how much u lies past the edge.
func (e *edge) beyond(u []float64) float64 {
	if !e.found {
		return math.Inf(-1)
	}
	return floats.Dot(e.normal, u) - e.offset
}

// force is the derivative of the edge's term of the augmented Lagrangian.
func (e *edge) force(u []float64, stiffness float64) float64 {
	return max(0, e.multiplier+stiffness*e.beyond(u))
}

func (e *edge) penalty(u []float64, stiffness float64) float64 {
	force := e.force(u, stiffness)
	return (force - e.multiplier) * (force + e.multiplier) / stiffness / 2
}

// addDerivatives adds those of the penalty, and reports whether the edge holds u back.
func (e *edge) addDerivatives(g, h, u []float64, stiffness float64) bool {
	force := e.force(u, stiffness)
	if !(force > 0) {
		return false
	}
	floats.AddScaled(g, force, e.normal)
	addOuter(h, stiffness, e.normal)
	return true
}

// update moves the multiplier on, and returns how far u is from agreeing with it.
func (e *edge) update(u []float64, stiffness float64) float64 {
	old := e.multiplier
	e.multiplier = e.force(u, stiffness)
	return math.Abs(e.multiplier-old) / stiffness
}
