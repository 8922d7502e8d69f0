package prox

import (
	"fmt"
	"math"
)

// L1 is r(x) = Weight·Σ|xᵢ|, with Weight ≥ 0.
type L1 struct {
	Weight float64 `json:"weight"`
}

// Name returns "l1".
func (L1) Name() string { return "l1" }

// Bind implements [Operator].
func (o L1) Bind(int) (Func, error) {
	if !(o.Weight >= 0) || math.IsInf(o.Weight, 0) {
		return nil, fmt.Errorf("l1: Weight is %v; it must be finite and not negative", o.Weight)
	}
	return l1(o.Weight), nil
}

type l1 float64

func (w l1) Value(x []float64) float64 {
	var sum float64
	for _, v := range x {
		sum += math.Abs(v)
	}
	return float64(w) * sum
}

func (w l1) Prox(dst, v []float64, step float64) {
	for i, vi := range v {
		dst[i] = shrink(vi, step*float64(w))
	}
}

func (w l1) ProxEach(dst, v, steps []float64) {
	for i, vi := range v {
		dst[i] = shrink(vi, steps[i]*float64(w))
	}
}

// shrink moves v toward zero by t, and stops there.
func shrink(v, t float64) float64 {
	switch {
	case v > t:
		return v - t
	case v < -t:
		return v + t
	}
	return 0
}
