package prox

import "github.com/zoprox/zoprox/internal/vec"

// L1Ball is the set Σ|xᵢ| ≤ Radius, with Radius > 0. [Shift] moves its centre.
type L1Ball struct {
	Radius float64 `json:"radius" help:"greatest sum of |x|, above 0"`
}

// Name returns "l1_ball".
func (L1Ball) Name() string { return "l1_ball" }

// Bind implements [Operator]. The result is [Joint].
func (o L1Ball) Bind(n int) (Func, error) {
	if err := checkPositive("Radius", o.Radius); err != nil {
		return nil, fault(o, err)
	}
	face := plane{normal: make([]float64, n), offset: o.Radius, lower: make([]float64, n), upper: make([]float64, n)}
	return &l1Ball{face, newOpen(n)}, nil
}

type l1Ball struct {
	face plane // its offset is the radius; the rest is scratch
	open
}

func (b *l1Ball) Value(x []float64) float64 {
	return indicator(norm1(x)-b.face.offset, slack(len(x))*b.face.offset)
}

func (b *l1Ball) Prox(dst, v []float64, _ float64) { b.ProxWithin(dst, v, b.ones, b.below, b.above) }

// ProxWithin uses that the answer shares an orthant with the point of the box
// nearest to v. In one orthant the ball is a half-space.
func (b *l1Ball) ProxWithin(dst, v, steps, lower, upper []float64) {
	p := b.face
	p.steps = steps
	for i, vi := range v {
		inner, outer := vec.Clamp(0, lower[i], upper[i]), vec.Clamp(vi, lower[i], upper[i])
		if outer < 0 {
			p.normal[i], p.lower[i], p.upper[i] = -1, lower[i], inner
		} else {
			p.normal[i], p.lower[i], p.upper[i] = 1, inner, upper[i]
		}
	}
	p.projectBelow(dst, v)
}
