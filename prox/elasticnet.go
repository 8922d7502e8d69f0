package prox

import (
	"cmp"
	"math"
)

// ElasticNet is r(x) = L1·Σ|xᵢ| + (L2/2)·Σxᵢ², with L1 ≥ 0 and L2 ≥ 0.
type ElasticNet struct {
	L1 float64 `json:"l1" help:"multiplies the sum of |x|; default 0"`
	L2 float64 `json:"l2" help:"multiplies half the sum of x^2; default 0"`
}

// Name returns "elastic_net".
func (ElasticNet) Name() string { return "elastic_net" }

// Bind implements [Operator]. The result is [Separable].
func (o ElasticNet) Bind(int) (Func, error) {
	if err := cmp.Or(checkWeight("L1", o.L1), checkWeight("L2", o.L2)); err != nil {
		return nil, fault(o, err)
	}
	return &sum{1, elastic{o.L1, o.L2}}, nil
}

type elastic struct{ l1, l2 float64 }

func (e elastic) value(_ int, x float64) float64 { return e.l1*math.Abs(x) + e.l2/2*x*x }

func (e elastic) prox(_ int, v, step float64) float64 {
	return shrink(v, weigh(e.l1, step)) / (1 + weigh(e.l2, step))
}
