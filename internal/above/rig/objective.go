// Package rig holds what the tests of methods and of checkpoints share: objectives
// that misbehave reproducibly, and a loop that checks the machine's promises.
package rig

import (
	"math"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/draw"
)

// An Objective gives the value for a query.
type Objective func(asktell.Query) float64

// Noise returns a number in [−1, 1) that depends on the key and the bits of x
// alone, so the order of evaluation cannot matter.
func Noise(key int, x ...float64) float64 {
	s := draw.New(uint64(key))
	for _, v := range x {
		s = draw.New(s.Uint64() ^ math.Float64bits(v))
	}
	return 2*s.Float64() - 1
}

// Smooth is a convex quadratic with coupled variables, whose centre depends on the
// sample. Its conversions forbid fused multiply-adds, so that every processor
// gives the same value. Stored checkpoints hold its values, so it must not change.
func Smooth(q asktell.Query) (sum float64) {
	last := 0.0
	for i, x := range q.X {
		d := x - 1 - float64(Noise(q.Sample, float64(i))/2)
		sum += float64(d*d)/2 + float64((d-last)*(d-last))/8
		last = d
	}
	return sum
}

// Hostile is [Smooth] with noise. It fails at about one point in sixteen, in each
// of the three ways, and wherever the first variable is above 1.1.
func Hostile(q asktell.Query) float64 {
	switch luck := Noise(q.Sample+1, q.X...); {
	case luck > 0.96 || q.X[0] > 1.1:
		return math.NaN()
	case luck > 0.88:
		return math.Inf(int(math.Copysign(1, luck-0.92)))
	default:
		return Smooth(q) + float64(1e-9*luck)
	}
}
