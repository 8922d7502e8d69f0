package prox

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
)

// HalfSpace is the set A·x ≤ B. A has a finite entry for each variable, not all
// zero, and B is finite.
type HalfSpace struct {
	A []float64 `json:"a" help:"coefficients of a*x <= b, one for each variable, not all zero"`
	B float64   `json:"b" help:"right-hand side; default 0"`
}

// Name returns "half_space".
func (HalfSpace) Name() string { return "half_space" }

// Bind implements [Operator]. The result is [Joint].
func (o HalfSpace) Bind(n int) (Func, error) {
	normal, offset, err := equation("A", o.A, "B", o.B, n)
	if err != nil {
		return nil, fault(o, err)
	}
	if normInf(normal) == 0 {
		return nil, fault(o, fmt.Errorf("every entry of A is zero, so A·x ≤ %v holds for all x or for none", o.B))
	}
	return &halfSpace{normal, offset, newOpen(n)}, nil
}

// equation checks the two sides of a·x = b, and returns a normalised copy.
func equation(left string, a []float64, right string, b float64, n int) ([]float64, float64, error) {
	if len(a) != n {
		return nil, 0, fmt.Errorf("%s has %d entries for %d variables", left, len(a), n)
	}
	if err := checkFinite(left, a); err != nil {
		return nil, 0, err
	}
	normal := slices.Clone(a)
	offset := normalise(normal, b)
	if !vec.Finite(offset) {
		return nil, 0, fmt.Errorf("%s is %v; it must be finite, also when divided by the largest entry of %s", right, b, left)
	}
	return normal, offset, nil
}

type halfSpace struct {
	normal []float64
	offset float64
	open
}

func (h *halfSpace) Value(x []float64) float64 {
	total, size := dot(h.normal, x)
	return indicator(total-h.offset, slack(len(x))*max(size, math.Abs(h.offset)))
}

func (h *halfSpace) Prox(dst, v []float64, _ float64) { h.ProxWithin(dst, v, h.ones, h.below, h.above) }

func (h *halfSpace) ProxWithin(dst, v, steps, lower, upper []float64) {
	p := plane{normal: h.normal, offset: h.offset, steps: steps, lower: lower, upper: upper}
	p.projectBelow(dst, v)
}
