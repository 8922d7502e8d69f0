package surrogate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
)

// An Output is one function, fitted to its values at a model's points.
type Output struct {
	// Values are the caller's to fill, one for each point, before Fit.
	Values []float64

	// Scale is the size of the second-order terms. The model's own standard
	// deviations are in this unit.
	Scale float64

	// A trend, which the process does not have to explain: a slope, and an offset
	// for each group.
	slope, offsets []float64

	weights []float64
}

// Fit conditions the output on its values. A slope may be any multiple of the
// curvature, as it is beside a bound, and a prior vague enough for that would cost
// the factor its digits. So the slope is taken out as a trend, and the rest fitted again.
func (m *Model) Fit(o *Output) {
	const passes = 3
	o.slope, o.offsets = vec.Resize(o.slope, m.n), vec.Resize(o.offsets, len(m.groups))
	clear(o.slope)
	clear(o.offsets)
	for pass := range passes {
		for j := range min(pass, 1) * m.Len() {
			if m.slope == Vague {
				floats.AddScaled(o.slope, m.factor.variance[1]*o.weights[j], m.Point(j))
			}
			o.offsets[m.group[j]] += m.factor.variance[0] * o.weights[j]
		}
		o.weights = vec.Resize(o.weights, m.Len())
		o.Scale = math.Sqrt(m.whiten(o.weights, o))
		m.factor.Unwhiten(o.weights)
	}
}

// whiten stores in dst the whitened values, less their trend, and returns their variance.
func (m *Model) whiten(dst []float64, o *Output) float64 {
	const least = 0x1p-200 // keeps the logarithm of an exact fit finite
	for j, y := range o.Values {
		dst[j] = y - o.offsets[m.group[j]] - floats.Dot(o.slope, m.Point(j))
	}
	return m.factor.Whiten(dst)/float64(max(m.Freedom(), 1)) + least
}

// Deviance is minus twice the log likelihood of an output's values, up to a
// constant, at the likeliest scale. Several count as one, whose scale is the root of the
// sum of their squares, since they seldom vary independently. Each must have been fitted to these
// points, though under any Hyper and to other values.
func (m *Model) Deviance(outputs ...*Output) (deviance, scale float64) {
	var variance float64
	m.work = vec.Resize(m.work, m.Len())
	for _, o := range outputs {
		variance += m.whiten(m.work, o)
	}
	vaguely := float64(m.Len() - m.Freedom()) // the prior of these terms is no evidence
	return float64(max(m.Freedom(), 1))*math.Log(variance) + m.factor.LogDet - vaguely*math.Log(m.factor.variance[0]), math.Sqrt(variance)
}

// Change returns the expected change in the output from the centre to u.
func (m *Model) Change(o *Output, u []float64) float64 {
	sum, norm := floats.Dot(o.slope, u), floats.Dot(u, u)
	for j, w := range o.weights {
		sum += w * m.factor.at(floats.Dot(u, m.Point(j)), norm*m.norms[j])
	}
	return sum
}

// Offset returns the expected value at the centre, with a group's random numbers.
func (m *Model) Offset(o *Output, group int) (offset float64) {
	for j, s := range m.sites {
		if s.Group == group {
			offset += m.factor.variance[0] * o.weights[j]
		}
	}
	if k := slices.Index(m.groups, group); k >= 0 {
		offset += o.offsets[k]
	}
	return offset
}

// Derivatives stores the gradient of Change at u in g, and its Hessian by rows in h.
func (m *Model) Derivatives(g, h []float64, o *Output, u []float64) {
	n, round := m.n, 2*m.factor.isotropic*floats.Dot(m.norms, o.weights)
	floats.AddScaledTo(g, o.slope, round, u)
	clear(h)
	for j, w := range o.weights {
		p := m.Point(j)
		first, second := m.factor.derivatives(floats.Dot(u, p))
		floats.AddScaled(g, w*first, p)
		for a, pa := range p {
			floats.AddScaled(h[a*n:a*n+a+1], w*second*pa, p[:a+1])
		}
	}
	for a := range n {
		h[a*n+a] += round
		for b := range a {
			h[b*n+a] = h[a*n+b]
		}
	}
}

// Reweigh sets the j-th point's weight. Call Factor afterwards.
func (m *Model) Reweigh(j int, weight float64) { m.sites[j].Weight = weight }

// Miss returns by how much the j-th value lies above what the other values predict for it.
func (m *Model) Miss(o *Output, j int) float64 { return o.weights[j] / m.precision(j) }

// precision is entry (j, j) of the inverse covariance, which is the square of column j of L⁻¹.
func (m *Model) precision(j int) float64 {
	m.work = vec.Resize(m.work, m.Len())
	column := m.factor.Column(m.work, j)
	return floats.Dot(column, column)
}

// Credible returns the weight, up to full, at which the j-th value lies within so many
// standard deviations of what the other values predict for it. Repeated over the fits
// of a run, it gives the errors heavy tails.
func (m *Model) Credible(o *Output, j int, full, deviations float64) float64 {
	const rounding, leastWeight = 1e-12, 1e-100
	precision := m.precision(j)
	miss, freedom := o.weights[j]/precision, float64(m.Freedom())
	share := miss * o.weights[j]
	variance := max((freedom*o.Scale*o.Scale-share)/(freedom-1), rounding*share) // as the others show it
	noise := m.factor.Noise * m.factor.Noise
	expected := max(1/precision-noise/m.sites[j].Weight, 0) + noise/full
	if excess := miss*miss/variance - deviations*deviations*expected; excess > 0 {
		return max(1/(1/full+excess/noise), leastWeight)
	}
	return full
}
