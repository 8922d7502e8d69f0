package prox

import (
	"math"

	"github.com/zoprox/zoprox/internal/vec"
)

// LInfNorm is r(x) = Weight·max|xᵢ|, with Weight ≥ 0.
type LInfNorm struct {
	Weight float64 `json:"weight" help:"multiplies the largest |x|; default 0"`
}

// Name returns "linf_norm".
func (LInfNorm) Name() string { return "linf_norm" }

// Bind implements [Operator]. The result is [Joint].
func (o LInfNorm) Bind(n int) (Func, error) {
	if err := checkWeight("Weight", o.Weight); err != nil {
		return nil, fault(o, err)
	}
	return &lInfNorm{o.Weight, newOpen(n)}, nil
}

type lInfNorm struct {
	weight float64
	open
}

func (f *lInfNorm) Value(x []float64) float64 { return weigh(f.weight, normInf(x)) }

func (f *lInfNorm) Prox(dst, v []float64, step float64) {
	trimPeaks(dst, v, f.ones, f.below, f.above, step*f.weight)
}

func (f *lInfNorm) ProxWithin(dst, v, steps, lower, upper []float64) {
	trimPeaks(dst, v, steps, lower, upper, f.weight)
}

// trimPeaks solves for the answer's largest magnitude: the level at which the
// variables held down to it pull back with a force of weight in all.
func trimPeaks(dst, v, steps, lower, upper []float64, weight float64) {
	var least, most float64
	for i, vi := range v {
		least = max(least, math.Abs(vec.Clamp(0, lower[i], upper[i])))
		most = max(most, math.Abs(vec.Clamp(vi, lower[i], upper[i])))
	}
	tol := noise(len(v)) * weight
	level := most
	if weight > 0 {
		level = root(least, most, func(level float64) (float64, float64) {
			var force, slope float64
			for i, vi := range v {
				if math.Abs(vec.Clamp(vi, lower[i], upper[i])) > level {
					force += (math.Abs(vi) - level) / steps[i]
					slope += 1 / steps[i]
				}
			}
			return settle(weight-force, tol), slope
		})
	}
	for i, vi := range v {
		dst[i] = vec.Clamp(vec.Clamp(vi, 0-level, level), lower[i], upper[i])
	}
}
