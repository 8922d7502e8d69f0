package prox

import "math"

// L1 is r(x) = Weight·Σ|xᵢ|, the lasso penalty, or r(x) = Σ Weightsᵢ·|xᵢ| with a
// weight for each variable. Weights are finite and ≥ 0. Setting both fields is
// an error.
type L1 struct {
	Weight  float64   `json:"weight" help:"multiplies the sum of |x|; default 0"`
	Weights []float64 `json:"weights,omitempty" help:"a weight for each variable, in place of weight; default none"`
}

// Name returns "l1".
func (L1) Name() string { return "l1" }

// Bind implements [Operator]. The result is [Separable].
func (o L1) Bind(n int) (Func, error) {
	weights, err := weightsOf(o.Weight, o.Weights, n, "variables")
	if err != nil {
		return nil, fault(o, err)
	}
	return l1(weights), nil
}

// l1 has loops of its own, to spare a call for each variable.
type l1 []float64

func (w l1) Value(x []float64) float64 {
	w = w[:len(x)]
	var total float64
	for i, xi := range x {
		total += w[i] * math.Abs(xi)
	}
	return total
}

func (w l1) Prox(dst, v []float64, step float64) {
	w, dst = w[:len(v)], dst[:len(v)]
	for i, vi := range v {
		dst[i] = shrink(vi, step*w[i])
	}
}

func (w l1) ProxEach(dst, v, steps []float64) {
	w, dst, steps = w[:len(v)], dst[:len(v)], steps[:len(v)]
	for i, vi := range v {
		dst[i] = shrink(vi, steps[i]*w[i])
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
