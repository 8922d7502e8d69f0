package prox

import (
	"errors"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
)

// Largest is r(x) = Weight·max xᵢ, with Weight ≥ 0: the greatest entry, with its sign.
type Largest struct {
	Weight float64 `json:"weight" help:"multiplies the greatest x, with its sign; default 0"`
}

// Name returns "largest".
func (Largest) Name() string { return "largest" }

// Bind implements [Operator]. The result is [Joint].
func (o Largest) Bind(n int) (Func, error) {
	if err := checkWeight("Weight", o.Weight); err != nil {
		return nil, fault(o, err)
	}
	if n == 0 {
		return nil, fault(o, errors.New("there are no variables to take the greatest of"))
	}
	return &largest{o.Weight, newOpen(n)}, nil
}

type largest struct {
	weight float64
	open
}

func (f *largest) Value(x []float64) float64 { return weigh(f.weight, slices.Max(x)) }

func (f *largest) Prox(dst, v []float64, step float64) {
	lowerPeaks(dst, v, f.ones, f.below, f.above, step*f.weight)
}

func (f *largest) ProxWithin(dst, v, steps, lower, upper []float64) {
	lowerPeaks(dst, v, steps, lower, upper, f.weight)
}

// lowerPeaks solves for the answer's greatest entry: the level at which the variables held
// down to it pull back with a force of weight in all. No one of them pulls harder than that.
func lowerPeaks(dst, v, steps, lower, upper []float64, weight float64) {
	least, most := math.Inf(-1), math.Inf(-1)
	for i, vi := range v {
		least = max(least, vec.Clamp(max(vi-weight*steps[i], -math.MaxFloat64), lower[i], upper[i]))
		most = max(most, vec.Clamp(vi, lower[i], upper[i]))
	}
	level := root(least, most, func(level float64) (float64, float64) {
		var force, slope float64
		for i, vi := range v {
			if min(vi, upper[i]) > level {
				force += (vi - level) / steps[i]
				slope += 1 / steps[i]
			}
		}
		return settle(weight-force, noise(len(v))*weight), slope
	})
	for i, vi := range v {
		dst[i] = vec.Clamp(min(vi, level), lower[i], upper[i])
	}
}
