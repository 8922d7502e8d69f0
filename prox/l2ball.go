package prox

import (
	"math"

	"github.com/zoprox/zoprox/internal/vec"
)

// L2Ball is the set ‖x‖₂ ≤ Radius, with Radius > 0. [Shift] moves its centre.
type L2Ball struct {
	Radius float64 `json:"radius" help:"greatest l2 norm of x, above 0"`
}

// Name returns "l2_ball".
func (L2Ball) Name() string { return "l2_ball" }

// Bind implements [Operator]. The result is [Joint].
func (o L2Ball) Bind(int) (Func, error) {
	if err := checkPositive("Radius", o.Radius); err != nil {
		return nil, fault(o, err)
	}
	return l2Ball{o.Radius}, nil
}

type l2Ball struct{ radius float64 }

func (b l2Ball) Value(x []float64) float64 {
	return indicator(norm2(x)-b.radius, slack(len(x))*b.radius)
}

func (b l2Ball) Prox(dst, v []float64, _ float64) {
	length := norm2(v)
	if length <= b.radius {
		copy(dst, v)
		return
	}
	for i, vi := range v {
		dst[i] = vi / length * b.radius
	}
}

// ProxWithin solves for the constraint's multiplier λ. Given that, xᵢ is
// vᵢ/(1 + stepsᵢ·λ), clamped to its bounds.
func (b l2Ball) ProxWithin(dst, v, steps, lower, upper []float64) {
	tol := noise(len(v))
	lambda := root(0, math.MaxFloat64, func(lambda float64) (float64, float64) {
		var squares, fall float64
		for i, vi := range v {
			d := 1 + steps[i]*lambda
			free := vi / d
			x := vec.Clamp(free, lower[i], upper[i])
			y := x / b.radius
			squares += y * y
			if x == free {
				fall += y * y * steps[i] / d
			}
		}
		return unitLength(squares, fall, tol)
	})
	for i, vi := range v {
		dst[i] = vec.Clamp(vi/(1+steps[i]*lambda), lower[i], upper[i])
	}
}
