// Package kriging is a stationary Gaussian process over the cube [−½, ½]ⁿ. Its kernel is
// Matérn's of order 5/2, with a length for each variable, plus a constant, a quadratic trend and
// an effect of each variable alone. One factorisation serves any number of outputs. A process keeps no state of a run.
package kriging

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/gp"
)

// A Site says how the value at one point was come by.
type Site struct {
	// Weight is the number of evaluations that were averaged.
	Weight float64

	// Group, unless 0, numbers the samples that were used. The sites of a group share an
	// offset, and a smooth departure from the mean of all samples.
	Group int
}

// An Output is one function, known at a process's points.
type Output struct {
	// Values are the caller's to fill, one for each point, of about unit size.
	Values []float64

	// Stretch is minus the log of the Jacobian of the warp that made them.
	Stretch float64

	// Scale is the standard deviation of the stationary part, as Solve has estimated it.
	Scale float64

	weights []float64
}

// A Process holds points, and the factor of their covariance. Its variances are in
// units of an output's Scale².
type Process struct {
	Metric
	n      int
	points []float64 // end to end
	sites  []Site

	weights                                   []float64 // one over the square of each length
	trend, noise, offset, departure, additive float64   // variances

	cholesky gp.Factor

	// A query's point, and its covariance with each site. The anchor's is whitened.
	here, anchor position
	search       search
}

type position struct{ u, covariance []float64 }

// Reset empties the process, for points with that metric.
func (p *Process) Reset(m Metric) {
	p.Metric, p.n, p.points, p.sites = m, len(m.unordered), p.points[:0], p.sites[:0]
}

// Add enters a point. Call Fit once all are in.
func (p *Process) Add(u []float64, s Site) {
	p.points, p.sites = append(p.points, u...), append(p.sites, s)
}

// Len returns the number of points.
func (p *Process) Len() int { return len(p.sites) }

// Noise is the standard deviation of what one evaluation shares with no other.
func (p *Process) Noise() float64 { return math.Sqrt(p.noise) }

// Scatter is the standard deviation of one evaluation with a new sample.
func (p *Process) Scatter() float64 { return math.Sqrt(p.noise + p.offset + p.departure) }

func (p *Process) point(j int) []float64 { return vec.Row(p.points, j, p.n) }

// Distance is that between two of the points, in lengths.
func (p *Process) Distance(i, j int) float64 { return math.Sqrt(p.scaled(p.point(i), p.point(j))) }

// Nearest returns the point, among so many first ones, that lies the fewest lengths from u.
func (p *Process) Nearest(u []float64, among int) (nearest int) {
	least := math.Inf(1)
	for j := range among {
		if d := p.scaled(u, p.point(j)); d < least {
			nearest, least = j, d
		}
	}
	return nearest
}

// constant is the prior variance of the function's level.
const constant = 1

// shared is the weight of the terms that two sites have from their samples.
func shared(a, b Site) float64 {
	if a.Group == 0 || a.Group != b.Group {
		return 0
	}
	return 1 / a.Weight
}

// adopt sets the kernel's constants.
func (p *Process) adopt(h Hyper) {
	p.weights = vec.Resize(p.weights, p.n)
	for i := range p.weights {
		p.weights[i] = math.Exp(-2 * h[i])
	}
	variance := func(k int) float64 { return math.Exp(2 * h[p.n+k]) }
	p.trend, p.noise, p.offset, p.departure = variance(trend), variance(noise), variance(offset), variance(departure)
	p.additive = variance(additive)
}

func (p *Process) factor(h Hyper) {
	p.adopt(h)
	p.cholesky.Reset()
	for i := range p.sites {
		p.extend(i)
	}
}

// extend adds the i-th row to the factor.
func (p *Process) extend(i int) {
	u, site := p.point(i), p.sites[i]
	row := p.cholesky.Next()
	for j := range row {
		k := p.kernel(u, p.point(j))
		row[j] = constant + k + shared(site, p.sites[j])*(p.offset+p.departure*k)
	}
	p.cholesky.Extend(p.noise/site.Weight + jitter*row[i])
}

// Solve conditions an output on its values, and estimates its scale.
func (p *Process) Solve(o *Output) {
	const least = 1e-12 // keeps a constant output from dividing by zero
	o.weights = append(o.weights[:0], o.Values...)
	o.Scale = math.Sqrt(p.cholesky.Whiten(o.weights)/float64(len(o.weights)) + least)
	p.cholesky.Unwhiten(o.weights)
}

// Suppose adds a point at which an output is taken to have a value, which is no evidence
// of its scale. Other outputs can no longer be used, and the anchor must be set again.
func (p *Process) Suppose(o *Output, u []float64, s Site, value float64) {
	p.Add(u, s)
	p.extend(p.Len() - 1)
	scale := o.Scale
	o.Values = append(o.Values, value)
	p.Solve(o)
	o.Scale = scale
}

// Unexplained returns the mean square of the errors in predicting each of an output's values from the others.
func (p *Process) Unexplained(o *Output) (mean float64) {
	for j, value := range o.Values {
		expected, _ := p.Without(o, j)
		mean += (value - expected) * (value - expected) / float64(p.Len())
	}
	return mean
}

// Without returns the mean and variance of an output's j-th value, from the others.
func (p *Process) Without(o *Output, j int) (mean, variance float64) {
	p.search.columns = vec.Resize(p.search.columns, p.Len())
	part := p.cholesky.Column(p.search.columns, j)
	variance = 1 / floats.Dot(part, part)
	return o.Values[j] - o.weights[j]*variance, variance
}

// Visit readies Mean, and then one of Variance and Contrast, for the point u.
func (p *Process) Visit(u []float64) { p.locate(&p.here, u) }

func (p *Process) locate(at *position, u []float64) {
	at.u, at.covariance = append(at.u[:0], u...), vec.Resize(at.covariance, p.Len())
	for j := range at.covariance {
		at.covariance[j] = constant + p.kernel(u, p.point(j))
	}
}

// Mean returns the expected value of an output at the visited point.
func (p *Process) Mean(o *Output) float64 { return floats.Dot(p.here.covariance, o.weights) }

// leastVariance stands in for one that rounding has cancelled.
const leastVariance = 1e-14

// Variance returns that of the function at the visited point, and ends the visit.
func (p *Process) Variance() float64 {
	at := &p.here
	return max(constant+p.between(at, at)-p.cholesky.Whiten(at.covariance), leastVariance)
}

// Anchor sets the point with which Contrast compares.
func (p *Process) Anchor(u []float64) {
	p.locate(&p.anchor, u)
	p.cholesky.Whiten(p.anchor.covariance)
}

// Contrast returns the variance of the function's change from the anchor to the visited
// point, and ends the visit. Doubt about the level of both cancels in it.
func (p *Process) Contrast() float64 {
	at, anchor := &p.here, &p.anchor
	p.cholesky.Whiten(at.covariance)
	floats.Sub(at.covariance, anchor.covariance)
	prior := p.between(at, at) + p.between(anchor, anchor) - 2*p.between(at, anchor)
	return max(prior-floats.Dot(at.covariance, at.covariance), leastVariance)
}

func (p *Process) between(a, b *position) float64 { return p.kernel(a.u, b.u) }
