package global

import (
	"math"
	"slices"
)

// impute puts in the place of each censored value what the others lead a model to expect beyond its
// bound, as Schmee and Hahn do. All are warped. solve conditions the model on the values again.
func impute(values []float64, told func(i int) (bound float64, censored bool), without func(i int) (mean, deviation float64), solve func()) {
	const passes = 3 // since each bound moves what is expected of its neighbours
	for range passes {
		var next []float64
		for i := range values {
			if bound, censored := told(i); censored {
				if next == nil {
					next = slices.Clone(values)
				}
				mean, deviation := without(i)
				next[i] = beyond(bound, mean, deviation)
			}
		}
		if next == nil {
			return
		}
		copy(values, next)
		solve()
	}
}

// beyond is the mean of a normal number with that mean and deviation, given that it lies above a bound.
func beyond(bound, mean, deviation float64) float64 {
	z := (mean - bound) / deviation
	if !(z > tail) {
		return bound
	}
	return max(mean+deviation*math.Exp(logDensity(z)-logBelow(z)), bound)
}
