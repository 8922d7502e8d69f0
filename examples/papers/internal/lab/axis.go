package lab

import (
	"fmt"
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// fit makes an axis span those values that it can show, and a share more at each end.
func fit(axis *plot.Axis, log bool, share float64, values ...float64) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if log {
			v = math.Log10(v)
		}
		if finite(v) && math.Abs(v) < 1e100 {
			low, high = min(low, v), max(high, v)
		}
	}
	if low > high {
		low, high = 0, 0
	}
	margin := share * (high - low)
	if high-low <= 1e-9*math.Abs(high) {
		margin = max(1, math.Abs(high)/10)
	}
	low, high = low-margin, high+margin
	axis.Min, axis.Max, axis.Tick.Marker = low, high, plot.TickerFunc(linearTicks)
	if log {
		axis.Min, axis.Max, axis.Scale = math.Pow(10, max(low, -150)), math.Pow(10, min(high, 150)), plot.LogScale{}
		if high-low >= 1.5 {
			axis.Tick.Marker = plot.TickerFunc(powerTicks)
		}
	}
}

// linearTicks labels gonum's ticks briefly enough for a small panel.
func linearTicks(low, high float64) []plot.Tick {
	var ticks []plot.Tick
	for _, t := range (plot.DefaultTicks{}).Ticks(low, high) {
		if t.IsMinor() {
			continue
		}
		unit, suffix := 1.0, ""
		switch {
		case t.Value >= 1e6:
			unit, suffix = 1e6, "M"
		case t.Value >= 1e3:
			unit, suffix = 1e3, "k"
		}
		ticks = append(ticks, plot.Tick{Value: t.Value, Label: strconv.FormatFloat(t.Value/unit, 'g', 6, 64) + suffix})
	}
	return ticks
}

// powerTicks labels at most seven powers of ten.
func powerTicks(low, high float64) []plot.Tick {
	const slack = 1e-9 // so that rounding drops no tick at an end
	from, to := math.Log10(low)-slack, math.Log10(high)+slack
	stride := math.Ceil((to - from) / 6.5)
	var ticks []plot.Tick
	for e := stride * math.Ceil(from/stride); e <= to; e += stride {
		label := fmt.Sprintf("1e%d", int(e))
		if math.Abs(e) <= 2 {
			label = fmt.Sprint(math.Pow10(int(e)))
		}
		ticks = append(ticks, plot.Tick{Value: min(max(math.Pow10(int(e)), low), high), Label: label})
	}
	return ticks
}
