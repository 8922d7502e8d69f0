package prox

import "cmp"

// Hinge is r(x) = Weight·Σ max(0, 1 − Labelsᵢ·xᵢ), with Weight ≥ 0. Labels are
// finite, usually ±1: one for each variable, or one for all, or none for +1.
type Hinge struct {
	Weight float64   `json:"weight" help:"multiplies the sum of max(0, 1 - label*x); default 0"`
	Labels []float64 `json:"labels,omitempty" help:"a label for each variable, or one for all; default 1"`
}

// Name returns "hinge".
func (Hinge) Name() string { return "hinge" }

// Bind implements [Operator]. The result is [Separable].
func (o Hinge) Bind(n int) (Func, error) {
	labels, err := spread("Labels", o.Labels, n, 1)
	if err := cmp.Or(err, checkFinite("Labels", o.Labels)); err != nil {
		return nil, fault(o, err)
	}
	return bindSum(o, o.Weight, hinge(labels))
}

type hinge []float64

func (h hinge) value(i int, x float64) float64 { return max(0, 1-h[i]*x) }

func (h hinge) prox(i int, v, step float64) float64 {
	label := h[i]
	if label == 0 || label*v >= 1 {
		return v
	}
	if x := v + step*label; label*x < 1 {
		return x
	}
	return 1 / label
}
