package kriging

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/gp"
)

// A Panel is the process for runs of points on instances. A run's value is a common function of the
// point, plus the instance's own level and shape, plus noise: the model that a [Process] has of groups.
//
// Given the common function the instances are independent. So all their runs come down to one
// value for each point, with correlated errors, and time goes as the cube of the points, not of the runs.
// Its variances are in units of Scale².
type Panel struct {
	// Scale is the standard deviation of the stationary part, as Solve has estimated it.
	Scale float64

	common    Process // its factor is that of the covariance of the summaries
	runs      []run
	instances []instance
	lone      []int // the runs that share nothing with any other

	gram, precision []float64 // of the common function at the points: its prior covariance, and what the runs say
	evidence        gp.Factor // of the precision
	logDet          float64

	// For each point: the runs' summary, its weight in the posterior mean, and that mean.
	summaries, weights, fitted []float64

	values, columns, scratch, spread []float64
}

type run struct{ point, instance, place int }

type instance struct {
	runs, points []int
	// Its own part and its noise have the usual variances times spread. squares are its residuals', whitened.
	spread, squares float64
	factor          gp.Factor // of the covariance of its own part
	inverse         []float64 // of that covariance
	weights         []float64 // in its own part's posterior mean
}

// Lone stands for the instance of a run that has none.
const Lone = -1

// Reset empties the panel, for points with that metric and instances with these spreads.
func (p *Panel) Reset(m Metric, spreads []float64) {
	p.common.Reset(m)
	p.runs, p.lone, p.instances = p.runs[:0], p.lone[:0], vec.Resize(p.instances, len(spreads))
	for i := range p.instances {
		in := &p.instances[i]
		in.runs, in.points, in.spread = in.runs[:0], in.points[:0], spreads[i]
	}
}

// Add enters a point and returns its number. It needs at least one run.
func (p *Panel) Add(u []float64) int {
	p.common.Add(u, Site{Weight: 1})
	return p.common.Len() - 1
}

// Points returns how many there are.
func (p *Panel) Points() int { return p.common.Len() }

// Enter adds a run of a point on an instance. Runs are numbered as they come.
func (p *Panel) Enter(point, on int) {
	r := run{point: point, instance: on}
	if on == Lone {
		p.lone = append(p.lone, len(p.runs))
	} else {
		in := &p.instances[on]
		r.place, in.runs, in.points = len(in.runs), append(in.runs, len(p.runs)), append(in.points, point)
	}
	p.runs = append(p.runs, r)
}

// Noise is the variance of what a run on an instance shares with no other. That of [Lone] is the usual one.
func (p *Panel) Noise(on int) float64 {
	if on == Lone {
		return p.common.noise
	}
	return p.instances[on].spread * p.common.noise
}

// own is the covariance of an instance's own part, where the kernel is k.
func (p *Panel) own(k float64) float64 { return p.common.offset + p.common.departure*k }

// jitter is the share of a variance below which a pivot would be rounding.
const jitter = 1e-13

// Factor readies Solve, for these constants.
func (p *Panel) Factor(h Hyper) {
	c, m := &p.common, p.Points()
	c.adopt(h)
	p.gram, p.precision = vec.Resize(p.gram, m*m), vec.Resize(p.precision, m*m)
	clear(p.precision)
	for i := range m {
		for j := range i + 1 {
			k := c.kernel(c.point(i), c.point(j))
			p.gram[i*m+j], p.gram[j*m+i] = k, k
		}
	}
	p.logDet = float64(len(p.lone)) * math.Log(c.noise)
	for _, r := range p.lone {
		p.precision[p.runs[r].point*(m+1)] += 1 / c.noise
	}
	for i := range p.instances {
		p.absorb(&p.instances[i])
	}
	p.evidence.Reset()
	for i := range m {
		row := p.evidence.Next()
		copy(row, p.precision[i*m:])
		p.evidence.Extend(jitter * row[i])
	}
	errors := p.invert(&p.evidence, p.precision) // the precision has served
	c.cholesky.Reset()
	for i := range m {
		row := c.cholesky.Next()
		for j := range row {
			row[j] = constant + p.gram[i*m+j] + errors[i*m+j]
		}
		c.cholesky.Extend(jitter * row[i])
	}
	p.logDet += p.evidence.LogDet + c.cholesky.LogDet
}

// absorb adds what an instance's runs say of the common function to the precision.
func (p *Panel) absorb(in *instance) {
	m, size := p.Points(), len(in.points)
	in.factor.Reset()
	for a, point := range in.points {
		row := in.factor.Next()
		for b := range row {
			row[b] = in.spread * p.own(p.gram[point*m+in.points[b]])
		}
		in.factor.Extend(in.spread*p.common.noise + jitter*row[a])
	}
	in.inverse = p.invert(&in.factor, vec.Resize(in.inverse, size*size))
	for a, point := range in.points {
		for b, other := range in.points {
			p.precision[point*m+other] += in.inverse[a*size+b]
		}
	}
	p.logDet += in.factor.LogDet
}

// invert stores in dst the inverse of the matrix that has been factored.
func (p *Panel) invert(f *gp.Factor, dst []float64) []float64 {
	m := f.Len()
	p.columns = vec.Resize(p.columns, m*m)
	for i := range m {
		column := f.Column(vec.Row(p.columns, i, m), i)
		for j := range i + 1 {
			v := floats.Dot(column, p.columns[j*m+i:(j+1)*m])
			dst[i*m+j], dst[j*m+i] = v, v
		}
	}
	return dst
}

// Solve conditions on a value for each run, of about unit size, and keeps the slice. It returns
// minus the log likelihood at the likeliest scale.
func (p *Panel) Solve(values []float64) (deviance float64) {
	const least = 1e-12 // keeps constant values from dividing by zero
	c, m := &p.common, p.Points()
	p.values, p.summaries, p.fitted = values, vec.Resize(p.summaries, m), vec.Resize(p.fitted, m)
	clear(p.summaries)
	clear(p.fitted)
	p.residuals(p.fitted)
	for _, r := range p.lone {
		p.summaries[p.runs[r].point] += values[r] / c.noise
	}
	for i := range p.instances {
		for a, point := range p.instances[i].points {
			p.summaries[point] += p.instances[i].weights[a]
		}
	}
	p.evidence.Whiten(p.summaries)
	p.evidence.Unwhiten(p.summaries)
	p.weights = append(p.weights[:0], p.summaries...)
	squares := p.residuals(p.summaries) + c.cholesky.Whiten(p.weights)
	c.cholesky.Unwhiten(p.weights)
	for i := range p.fitted {
		p.fitted[i] = p.level(vec.Row(p.gram, i, m))
	}
	p.residuals(p.fitted)
	p.Scale = math.Sqrt(squares/float64(len(values)) + least)
	return float64(len(values))*math.Log(p.Scale) + p.logDet/2
}

// level is the expected common function, where these are the kernels with the points.
func (p *Panel) level(kernels []float64) (mean float64) {
	for j, weight := range p.weights {
		mean += (constant + kernels[j]) * weight
	}
	return mean
}

// residuals sets each instance's weights, given the common function at the points, and returns
// the squares of all that this leaves, whitened.
func (p *Panel) residuals(common []float64) (squares float64) {
	for _, r := range p.lone {
		miss := p.values[r] - common[p.runs[r].point]
		squares += miss * miss / p.common.noise
	}
	for i := range p.instances {
		in := &p.instances[i]
		in.weights = vec.Resize(in.weights, len(in.runs))
		for a, r := range in.runs {
			in.weights[a] = p.values[r] - common[in.points[a]]
		}
		in.squares = in.factor.Whiten(in.weights)
		squares += in.squares
		in.factor.Unwhiten(in.weights)
	}
	return squares
}

// Respread stores what the runs say of each instance's spread. Repeated, this is the EM algorithm for
// instances that follow Student's distribution with that freedom: a few may be unlike all the others.
func (p *Panel) Respread(spreads []float64, freedom float64) {
	const most = 1e4 // keeps the factors' digits
	for i := range p.instances {
		in := &p.instances[i]
		spreads[i] = min((freedom+in.spread*in.squares/(p.Scale*p.Scale))/(freedom+float64(len(in.runs))), most)
	}
}

// Without returns the mean and variance of a run, from the common function and the other runs of its instance.
func (p *Panel) Without(number int) (mean, variance float64) {
	r := p.runs[number]
	if r.instance == Lone {
		return p.fitted[r.point], p.common.noise
	}
	in := &p.instances[r.instance]
	variance = 1 / in.inverse[r.place*(len(in.runs)+1)]
	return p.values[number] - in.weights[r.place]*variance, variance
}

// A Forecast is what a panel expects at one point, without the noise.
type Forecast struct {
	// Common is the common function, and Fresh the variance of a new instance's own part.
	Common, Fresh float64
	// For each instance: the mean, and the variance of its own part.
	Means, Variances []float64

	u, kernels []float64
	// For each instance in turn: the covariances of its own part with its runs, and their weights in its mean.
	covariances, weights []float64
}

// Predict fills f for u, which is the point with that number unless that is negative.
func (p *Panel) Predict(f *Forecast, u []float64, number int) {
	c := &p.common
	f.u, f.kernels = append(f.u[:0], u...), vec.Resize(f.kernels, p.Points())
	if number >= 0 {
		copy(f.kernels, vec.Row(p.gram, number, p.Points()))
	} else {
		for j := range f.kernels {
			f.kernels[j] = c.kernel(u, c.point(j))
		}
	}
	f.Common, f.Fresh = p.level(f.kernels), p.own(c.kernel(u, u))
	f.Means, f.Variances = vec.Resize(f.Means, len(p.instances)), vec.Resize(f.Variances, len(p.instances))
	f.covariances, f.weights = f.covariances[:0], f.weights[:0]
	for i := range p.instances {
		in, first, mean := &p.instances[i], len(f.weights), f.Common
		for a, point := range in.points {
			covariance := in.spread * p.own(f.kernels[point])
			f.covariances, f.weights = append(f.covariances, covariance), append(f.weights, covariance)
			mean += covariance * in.weights[a]
		}
		f.Means[i], f.Variances[i] = mean, max(in.spread*f.Fresh-in.factor.Whiten(f.weights[first:]), 0)
		in.factor.Unwhiten(f.weights[first:])
	}
}

// A Blend is a weighted sum of the instances at a forecast's point, and of the common function there.
type Blend struct {
	Forecast
	Shares      []float64
	CommonShare float64
}

// Variance returns that of a, less b unless that is nil.
func (p *Panel) Variance(a, b *Blend) float64 {
	c, m := &p.common, p.Points()
	// An instance's mean leans on its runs, and so takes on the common function's error at their points.
	p.spread, p.scratch = vec.Resize(p.spread, m), vec.Resize(p.scratch, m)
	clear(p.spread)
	clear(p.scratch)
	onA, variance := p.lean(a, 1)
	total := onA
	variance += onA * onA * c.kernel(a.u, a.u)
	if b != nil {
		onB, own := p.lean(b, -1)
		across := c.kernel(a.u, b.u)
		variance += own + onB*onB*c.kernel(b.u, b.u) + 2*onA*onB*across - 2*p.ownCovariance(a, b, across)
		total += onB
	}
	for _, weight := range p.spread {
		total += weight
	}
	variance += constant * total * total
	for j, weight := range p.spread {
		inner := floats.Dot(vec.Row(p.gram, j, m), p.spread)
		variance += weight * (2*p.scratch[j] + inner)
		p.scratch[j] += inner + constant*total
	}
	return max(variance-c.cholesky.Whiten(p.scratch), leastVariance)
}

// lean adds a blend's weights on the points to spread, and the kernels of its own point to scratch. It
// returns the weight on that point, and the variance of the instances' own parts.
func (p *Panel) lean(b *Blend, sign float64) (weight, variance float64) {
	weight, weights := b.CommonShare, b.weights
	for i, share := range b.Shares {
		points := p.instances[i].points
		for a, point := range points {
			p.spread[point] -= sign * share * weights[a]
		}
		weight, variance, weights = weight+share, variance+share*share*b.Variances[i], weights[len(points):]
	}
	floats.AddScaled(p.scratch, sign*weight, b.kernels)
	return sign * weight, variance
}

// ownCovariance is that of the instances' own parts in two blends, between whose points the kernel is across.
func (p *Panel) ownCovariance(a, b *Blend, across float64) (sum float64) {
	first := 0
	for i, share := range a.Shares {
		last := first + len(p.instances[i].points)
		sum += share * b.Shares[i] * (p.instances[i].spread*p.own(across) - floats.Dot(a.covariances[first:last], b.weights[first:last]))
		first = last
	}
	return sum
}
