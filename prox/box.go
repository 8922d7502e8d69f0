package prox

import (
	"fmt"
	"math"

	"github.com/zoprox/zoprox/internal/vec"
)

// Box is the set Lowerᵢ ≤ xᵢ ≤ Upperᵢ. Each side has an entry for each variable,
// or one for all, or none if it is unbounded. Entries may be infinite or equal.
//
// As a regulariser it holds a method's iterates, but not its probes. Where f
// must never be evaluated outside, give the problem bounds instead.
type Box struct {
	Lower []float64 `json:"lower,omitempty" help:"least value of each variable, or one for all; default none"`
	Upper []float64 `json:"upper,omitempty" help:"greatest value of each variable, or one for all; default none"`
}

// Name returns "box".
func (Box) Name() string { return "box" }

// Bind implements [Operator]. The result is [Separable].
func (o Box) Bind(n int) (Func, error) {
	lower, err := spread("Lower", o.Lower, n, math.Inf(-1))
	if err != nil {
		return nil, fault(o, err)
	}
	upper, err := spread("Upper", o.Upper, n, math.Inf(1))
	if err != nil {
		return nil, fault(o, err)
	}
	for i, lo := range lower {
		if hi := upper[i]; !(lo <= hi) || math.IsInf(lo, 1) || math.IsInf(hi, -1) {
			return nil, fmt.Errorf("box: no value of variable %d lies between Lower %v and Upper %v", i, lo, hi)
		}
	}
	return &box{lower, upper}, nil
}

type box struct{ lower, upper []float64 }

func (b *box) Value(x []float64) float64 {
	lower, upper := b.lower[:len(x)], b.upper[:len(x)]
	for i, xi := range x {
		if xi >= lower[i] && xi <= upper[i] {
			continue
		}
		if edge := vec.Clamp(xi, lower[i], upper[i]); !(math.Abs(xi-edge) <= blur(edge)) {
			return math.Inf(1)
		}
	}
	return 0
}

func (b *box) Prox(dst, v []float64, _ float64) { b.ProxEach(dst, v, nil) }

func (b *box) ProxEach(dst, v, _ []float64) {
	dst, lower, upper := dst[:len(v)], b.lower[:len(v)], b.upper[:len(v)]
	for i, vi := range v {
		dst[i] = vec.Clamp(vi, lower[i], upper[i])
	}
}
