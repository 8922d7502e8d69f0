package global

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
)

// odds models the chance that an evaluation succeeds and keeps the constraints.
type odds struct {
	constraints kriging.Process
	outputs     []kriging.Output
	limits      [][2]float64 // warped like the outputs

	// Successes are 1 and failures −1. The process is empty while there are no failures.
	failures kriging.Process
	outcomes [1]kriging.Output

	// admitted says of each modelled evaluation in the view whether it keeps the limits.
	admitted []bool

	sizes []float64 // scratch
}

// band is the least width of a constraint's limits, in deviations of its output. No search
// of a box meets an equality: it comes near, and the local model does the rest.
const band = 0.1

func (o *odds) fit(a *known, members []int, h *hyper) {
	o.outputs, o.limits = vec.Resize(o.outputs, len(a.Tolerances)), vec.Resize(o.limits, len(a.Tolerances))
	if len(o.outputs) > 0 {
		o.constraints.Reset(a.box.Metric)
		for _, j := range members {
			o.constraints.Add(a.Entries[j].U, kriging.Site{Weight: 1})
		}
		for k := range o.outputs {
			o.warp(a, members, k)
		}
		o.constraints.Fit(h.Constraints, o.outputs)
	}
	o.admitted = vec.Resize(o.admitted, len(a.Entries))
	for i, j := range members {
		o.admitted[j] = o.admits(a, i, j)
	}

	o.fitFailures(a.box, h.Failures, len(a.Entries), func(j int) ([]float64, bool) { return a.Entries[j].U, a.Entries[j].Failed() })
}

// fitFailures models which of so many points have failed.
func (o *odds) fitFailures(b *box, h kriging.Hyper, count int, point func(j int) (u []float64, failed bool)) {
	o.failures.Reset(b.Metric)
	outcomes := o.outcomes[0].Values[:0]
	for j := range count {
		u, failed := point(j)
		o.failures.Add(u, kriging.Site{Weight: 1})
		outcomes = append(outcomes, 1)
		if failed {
			outcomes[j] = -1
		}
	}
	o.outcomes[0].Values = outcomes
	if slices.Contains(outcomes, -1) {
		o.failures.Fit(h, o.outcomes[:])
	} else {
		o.failures.Reset(b.Metric)
	}
}

// warp fills output k, linearly near its limit and by the logarithm far from it.
func (o *odds) warp(a *known, members []int, k int) {
	lower, upper := a.box.Lower[k]-a.Tolerances[k], a.box.Upper[k]+a.Tolerances[k]
	limit := upper
	if !vec.Finite(upper) {
		limit = lower
	}
	o.sizes = o.sizes[:0]
	for _, j := range members {
		o.sizes = append(o.sizes, math.Abs(a.Entries[j].Constraints[k]/2-limit/2))
	}
	vec.Median(o.sizes)
	const linear = 4 // times the size that three values in four stay within
	size := max(o.sizes[len(o.sizes)*3/4], 1/huge)
	at := func(v float64) float64 { return math.Asinh(vec.Clamp((v/2-limit/2)/size/linear, -huge, huge)) }

	values := vec.Resize(o.outputs[k].Values, len(members))
	for i, j := range members {
		values[i] = at(a.Entries[j].Constraints[k])
	}
	mean, deviation := standardise(values)
	lower, upper = (at(lower)-mean)/deviation, (at(upper)-mean)/deviation
	spare := max(band-(upper-lower), 0) / 2
	o.outputs[k].Values, o.limits[k] = values, [2]float64{lower - spare, upper + spare}
}

// rough reports whether the constraints' model leaves so much unexplained that they may be random.
func (o *odds) rough() bool {
	return slices.ContainsFunc(o.outputs, func(c kriging.Output) bool { return o.constraints.Noise()*c.Scale > visible })
}

// admits reports whether the i-th member, which is the view's j-th, keeps the widened limits.
func (o *odds) admits(a *known, i, j int) bool {
	for k, limits := range o.limits {
		if v := o.outputs[k].Values[i]; a.excess(&a.Entries[j], k) > 0 && (v < limits[0] || v > limits[1]) {
			return false
		}
	}
	return vec.Finite(a.violation(&a.Entries[j]))
}

// at returns the log of the chance at u.
func (o *odds) at(u []float64) (chance float64) {
	if p := &o.constraints; len(o.outputs) > 0 {
		p.Visit(u)
		o.sizes = o.sizes[:0]
		for k := range o.outputs {
			o.sizes = append(o.sizes, p.Mean(&o.outputs[k]))
		}
		deviation := math.Sqrt(p.Variance())
		for k, mean := range o.sizes {
			scale := deviation * o.outputs[k].Scale
			chance += logBetween((o.limits[k][0]-mean)/scale, (o.limits[k][1]-mean)/scale)
		}
	}
	if p := &o.failures; p.Len() > 0 {
		p.Visit(u)
		mean := p.Mean(&o.outcomes[0])
		const twice = 2 // since a failure loses not only the gain, but all that a value would have taught
		chance += twice * logBelow(mean/(math.Sqrt(p.Variance()+p.Noise()*p.Noise())*o.outcomes[0].Scale))
	}
	return chance
}

// logBetween is the log of the chance that a standard normal number lies in [a, b].
func logBetween(a, b float64) float64 {
	if a > -b { // the lower tail has the digits
		a, b = -b, -a
	}
	return logBelow(b) + math.Log1p(-math.Exp(logBelow(a)-logBelow(b)))
}
