package prox

import (
	"math"

	"github.com/zoprox/zoprox/internal/vec"
)

// L2Norm is r(x) = Weight·‖x‖₂, not squared, with Weight ≥ 0. Its prox sets all
// the variables to zero together, or none.
type L2Norm struct {
	Weight float64 `json:"weight" help:"multiplies the l2 norm of x, not squared; default 0"`
}

// Name returns "l2_norm".
func (L2Norm) Name() string { return "l2_norm" }

// Bind implements [Operator]. The result is [Joint].
func (o L2Norm) Bind(int) (Func, error) {
	if err := checkWeight("Weight", o.Weight); err != nil {
		return nil, fault(o, err)
	}
	return l2Norm{o.Weight}, nil
}

type l2Norm struct{ weight float64 }

func (f l2Norm) Value(x []float64) float64 { return weigh(f.weight, norm2(x)) }

func (f l2Norm) Prox(dst, v []float64, step float64) {
	length, cut := norm2(v), step*f.weight
	if length <= cut {
		clear(dst)
		return
	}
	for i, vi := range v {
		dst[i] = vi * (1 - cut/length)
	}
}

// ProxWithin solves for the length ρ of the answer. Given that, the variables
// part: xᵢ is vᵢ·ρ/(ρ + stepsᵢ·weight), clamped to its bounds.
func (f l2Norm) ProxWithin(dst, v, steps, lower, upper []float64) {
	if f.weight == 0 {
		clip(dst, v, lower, upper)
		return
	}
	// The equation is ‖x/ρ‖ = 1, which keeps its meaning at ρ = 0.
	tol := noise(len(v))
	length := root(0, math.MaxFloat64, func(length float64) (float64, float64) {
		var squares, fall float64
		for i, vi := range v {
			if vec.Clamp(vi, lower[i], upper[i]) == 0 {
				continue
			}
			d := length + steps[i]*f.weight
			y := vi / d
			if x := weigh(length, y); x < lower[i] || x > upper[i] {
				y, d = vec.Clamp(x, lower[i], upper[i])/length, length
			}
			squares += y * y
			fall += y * y / d
		}
		return unitLength(squares, fall, tol)
	})
	for i, vi := range v {
		var x float64
		if length > 0 {
			x = vi * (length / (length + steps[i]*f.weight))
		}
		dst[i] = vec.Clamp(x, lower[i], upper[i])
	}
}

// unitLength poses ‖y‖ = 1 for root, given ‖y‖² and half the rate at which that
// falls. The form 1/‖y‖ − 1 is linear when the steps are equal and no bound is
// active, and nearly so otherwise, which suits Newton's method.
func unitLength(squares, fall, tol float64) (y, slope float64) {
	length := math.Sqrt(squares)
	return settle(1/length-1, tol), fall / squares / length
}
