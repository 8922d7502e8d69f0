package surrogate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
)

// These serve many outputs of a model with a Proper slope at the cost of few.

// Changes stores each output's [Model.Change] in dst.
func (m *Model) Changes(dst []float64, outputs []*Output, u []float64) {
	m.work = vec.Resize(m.work, m.Len())
	for j := range m.work {
		m.work[j] = m.factor.at(floats.Dot(u, m.Point(j)), 0)
	}
	for i, o := range outputs {
		dst[i] = floats.Dot(o.weights, m.work)
	}
}

// Jacobian stores each output's gradient at u as a row of dst.
func (m *Model) Jacobian(dst []float64, outputs []*Output, u []float64) {
	count := m.Len()
	m.work = vec.Resize(m.work, count*m.n)
	for j := range count {
		first, _ := m.factor.derivatives(floats.Dot(u, m.Point(j)))
		for a, p := range m.Point(j) {
			m.work[a*count+j] = first * p
		}
	}
	for i, o := range outputs {
		for a := range m.n {
			dst[i*m.n+a] = floats.Dot(o.weights, m.work[a*count:(a+1)*count])
		}
	}
}

// Combine makes dst the sum of the outputs times the coefficients, as far as its
// Change and Derivatives go.
func (m *Model) Combine(dst *Output, coefficients []float64, outputs []*Output) {
	dst.slope, dst.weights = vec.Resize(dst.slope, m.n), vec.Resize(dst.weights, m.Len())
	clear(dst.slope)
	clear(dst.weights)
	for i, o := range outputs {
		floats.AddScaled(dst.weights, coefficients[i], o.weights)
	}
}

// Scatter estimates the noise in one evaluation of an output, from how far its values
// lie from the fit. Hyper is shared by all outputs, and this is the output's own.
func (m *Model) Scatter(o *Output) float64 {
	var sum float64
	noise := m.factor.Noise * m.factor.Noise
	for j, w := range o.weights {
		sum += noise * w * noise * w / m.sites[j].Weight
	}
	return math.Sqrt(sum / float64(max(m.Len()-m.n-1, 1)))
}
