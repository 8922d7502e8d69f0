package kriging

import "math"

// A Metric says how far apart two points of the cube are. In a coordinate that has no
// order, any two values are either the same or one fixed distance apart.
type Metric struct{ unordered []bool }

// NewMetric returns one for n coordinates, of which the marked ones, if any, have no order.
func NewMetric(n int, unordered []bool) Metric {
	m := Metric{make([]bool, n)}
	copy(m.unordered, unordered)
	return m
}

// Unordered reports whether coordinate i has no order.
func (m Metric) Unordered(i int) bool { return m.unordered[i] }

// apart is the distance between two names. In the trend, a name in common counts as alike, which is the mean square of a coordinate.
const apart, alike = 0.25, 1.0 / 12

// gap is the square of the distance between two values of coordinate i.
func (m Metric) gap(i int, a, b float64) float64 {
	if a != b && m.unordered[i] {
		return apart * apart
	}
	return (a - b) * (a - b)
}

// Square returns the square of the distance between two points.
func (m Metric) Square(u, v []float64) (sum float64) {
	for i, a := range u {
		sum += m.gap(i, a, v[i])
	}
	return sum
}

// scaled is Square in lengths.
func (p *Process) scaled(u, v []float64) (sum float64) {
	for i, a := range u {
		sum += p.gap(i, a, v[i]) * p.weights[i]
	}
	return sum
}

// matern returns the correlation at a squared distance in lengths, and its derivative in the
// log of a length, for each unit of squared distance along that variable.
func matern(square float64) (correlation, slope float64) {
	r := math.Sqrt(5 * square)
	decay := math.Exp(-r)
	return (1 + r + r*r/3) * decay, 5.0 / 3 * (1 + r) * decay
}

// narrower is how much faster a variable's own effect varies than the whole, in squared distance.
const narrower = 4

// parts returns what the kernel is made of: the squared distance in lengths, the covariance of a
// polynomial of second degree with normal coefficients, and the mean of the variables' own correlations.
// The last carries what one choice does over to settings that were never tried.
func (p *Process) parts(u, v []float64) (square, polynomial, own float64) {
	dot := 0.25
	for i, a := range u {
		d := p.gap(i, a, v[i]) * p.weights[i]
		square, own = square+d, own+1/(1+narrower*d)
		if !p.unordered[i] {
			dot += a * v[i]
		} else if a == v[i] {
			dot += alike
		}
	}
	return square, dot * dot, own / float64(p.n)
}

// kernel is the covariance of the function at two points, less its constant.
func (p *Process) kernel(u, v []float64) float64 {
	square, polynomial, own := p.parts(u, v)
	correlation, _ := matern(square)
	return correlation + p.trend*polynomial + p.additive*own
}
