// Package kriging is a stationary Gaussian process over the cube [−½, ½]ⁿ. Its kernel is
// Matérn's of order 5/2, with a length for each variable, plus a constant and a quadratic
// trend. One factorisation serves any number of outputs. A process keeps no state of a run.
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
	n              int
	points, scaled []float64 // end to end; the second over the lengths
	sites          []Site

	lengths                         []float64
	trend, noise, offset, departure float64 // variances

	cholesky gp.Factor

	// A query's point, and its covariance with each site. The anchor's is whitened.
	here, anchor position
	search       search
}

type position struct{ u, scaled, covariance []float64 }

// Reset empties the process, for points of n coordinates.
func (p *Process) Reset(n int) { p.n, p.points, p.sites = n, p.points[:0], p.sites[:0] }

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

func (p *Process) row(of []float64, j int) []float64 { return of[j*p.n : (j+1)*p.n] }

// Distance is that between two of the points, in lengths.
func (p *Process) Distance(i, j int) float64 {
	return math.Sqrt(SquareDistance(p.row(p.scaled, i), p.row(p.scaled, j)))
}

// Nearest returns the point, among so many first ones, that lies the fewest lengths
// from u. It ends any visit.
func (p *Process) Nearest(u []float64, among int) (nearest int) {
	p.here.scaled = floats.DivTo(vec.Resize(p.here.scaled, p.n), u, p.lengths)
	least := math.Inf(1)
	for j := range among {
		if d := SquareDistance(p.here.scaled, p.row(p.scaled, j)); d < least {
			nearest, least = j, d
		}
	}
	return nearest
}

// SquareDistance returns ‖a − b‖².
func SquareDistance(a, b []float64) (sum float64) {
	for i, v := range a {
		sum += (v - b[i]) * (v - b[i])
	}
	return sum
}

// matern returns the correlation of two scaled points, and its derivative in the log of a
// length, for each unit of squared distance along that variable.
func matern(a, b []float64) (correlation, slope float64) {
	r := math.Sqrt(5 * SquareDistance(a, b))
	decay := math.Exp(-r)
	return (1 + r + r*r/3) * decay, 5.0 / 3 * (1 + r) * decay
}

// quadratic is the covariance of a polynomial of second degree with normal coefficients.
func quadratic(u, v []float64) float64 {
	dot := 0.25
	for i, x := range u {
		dot += x * v[i]
	}
	return dot * dot
}

// kernel is the covariance of the function at two points, less its constant.
func (p *Process) kernel(u, uScaled, v, vScaled []float64) float64 {
	correlation, _ := matern(uScaled, vScaled)
	return correlation + p.trend*quadratic(u, v)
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

func (p *Process) factor(h Hyper) {
	p.lengths = vec.Resize(p.lengths, p.n)
	for i := range p.lengths {
		p.lengths[i] = math.Exp(h[i])
	}
	variance := func(k int) float64 { return math.Exp(2 * h[p.n+k]) }
	p.trend, p.noise, p.offset, p.departure = variance(trend), variance(noise), variance(offset), variance(departure)
	p.cholesky.Reset()
	for i := range p.sites {
		p.extend(i)
	}
}

// extend adds the i-th row to the factor.
func (p *Process) extend(i int) {
	const jitter = 1e-13 // of a variance, below which a pivot would be rounding
	u, site := p.row(p.points, i), p.sites[i]
	p.scaled = vec.Resize(p.scaled, (i+1)*p.n)
	scaled := floats.DivTo(p.row(p.scaled, i), u, p.lengths)
	row := p.cholesky.Next()
	for j := range row {
		k := p.kernel(u, scaled, p.row(p.points, j), p.row(p.scaled, j))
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

// Visit readies Mean, and then one of Variance and Contrast, for the point u.
func (p *Process) Visit(u []float64) { p.locate(&p.here, u) }

func (p *Process) locate(at *position, u []float64) {
	at.u, at.covariance = append(at.u[:0], u...), vec.Resize(at.covariance, p.Len())
	at.scaled = floats.DivTo(vec.Resize(at.scaled, p.n), u, p.lengths)
	for j := range at.covariance {
		at.covariance[j] = constant + p.kernel(u, at.scaled, p.row(p.points, j), p.row(p.scaled, j))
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

func (p *Process) between(a, b *position) float64 { return p.kernel(a.u, a.scaled, b.u, b.scaled) }
