package chart

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/zoprox/zoprox/internal/ticks"
)

// A Scale is that of an axis.
type Scale string

// Auto is Log where nothing is negative and the sizes differ a thousandfold.
const (
	Auto   Scale = "auto"
	Linear Scale = "linear"
	Log    Scale = "log"
)

// name sets an axis for choices, which lie at 0, 1, 2 and so on. Of very many, it labels some.
func name(axis *plot.Axis, names []string, o Options) {
	const most, longest = 25, 24 // labels, and characters in each
	var marks plot.ConstantTicks
	for k := 0; k < len(names); k += (len(names) + most - 1) / most {
		runes := []rune(names[k])
		if len(runes) > longest {
			runes = slices.Concat(runes[:longest/2], []rune("…"), runes[len(runes)-longest/2:])
		}
		marks = append(marks, plot.Tick{Value: float64(k), Label: title(string(runes), axis.Tick.Label, huge, o)})
	}
	axis.Min, axis.Max, axis.Tick.Marker = -0.5, float64(len(names))-0.5, marks
}

// fit sets the axis for the points. On a log scale it moves zeros to the foot.
func fit(axis *plot.Axis, scale Scale, sets ...plotter.XYs) error {
	low, high, least := math.Inf(1), math.Inf(-1), math.Inf(1)
	for _, set := range sets {
		for _, p := range set {
			low, high = min(low, p.Y), max(high, p.Y)
			if p.Y > 0 {
				least = min(least, p.Y)
			}
		}
	}
	if low > high {
		low, high = 0, 1
	}
	possible := low >= 0 && least <= high
	if scale == Log && !possible {
		return errors.New("a log scale needs positive values")
	}
	if scale == Linear || scale == Auto && (!possible || high < 1000*least) {
		margin := max((high-low)/20, math.Abs(high)*1e-9, 1/huge)
		if low == high {
			margin = max(1, math.Abs(high)) / 10
		}
		axis.Min, axis.Max, axis.Tick.Marker = low-margin, high+margin, ticks.Linear{}
		return nil
	}
	least, high = max(least, 1/huge), max(high, 1/huge)
	margin := max(2, math.Pow(high/least, 0.04))
	axis.Min, axis.Max, axis.Scale, axis.Tick.Marker = least/margin, high*margin, plot.LogScale{}, ticks.Log{}
	for _, set := range sets {
		for i := range set {
			if set[i].Y < least {
				set[i].Y = axis.Min
			}
		}
	}
	return nil
}
