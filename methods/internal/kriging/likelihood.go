package kriging

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
)

// A Hyper holds the logs of a length for each variable, and then of five standard
// deviations, relative to that of the stationary part.
type Hyper []float64

// The places of the five, after the lengths.
const (
	trend = iota
	noise
	offset    // of a sample
	departure // of a sample from the mean of all, as a function of the point
	additive  // of the variables' own effects
	deviations
)

// A prior is normal, and cut off at two limits.
type prior struct{ mode, width, least, most float64 }

func priorOf(k, n int) prior {
	if k < n {
		// Distances in a cube grow as √n, and lengths are expected to keep up with them.
		return prior{math.Log(0.25 * math.Sqrt(float64(n))), 0.7, -4, 3}
	}
	// These may be of almost any size. The least noise keeps the factor's digits.
	return [deviations]prior{
		trend:     {-2, 1.5, -5, 5},
		noise:     {-4, 2, -8, 2},
		offset:    {0, 4, -5, 10},
		departure: {-1, 1.5, -6, 2},
		additive:  {-0.5, 0.75, -6, 3},
	}[k-n]
}

// NewHyper returns the mode of the prior for n variables.
func NewHyper(n int) Hyper {
	h := make(Hyper, n+deviations)
	h.reset()
	return h
}

// Complete returns h for n variables with what an earlier release did not store, and reports whether it fits.
func (h Hyper) Complete(n int) (Hyper, bool) {
	if len(h) == n+additive {
		h = append(h, priorOf(n+additive, n).mode)
	}
	return h, len(h) == n+deviations
}

func (h Hyper) reset() {
	for k := range h {
		h[k] = priorOf(k, len(h)-deviations).mode
	}
}

// A search is the working storage of Fit.
type search struct {
	outputs []Output
	rivals  bool

	at, best, gradient, last, steps []float64
	cost                            float64
	columns                         []float64 // of L⁻¹
}

// Fit moves h towards the mode of its posterior, and solves the outputs. It is meant to
// be called as points come in, so it does little each time once they are many.
func (p *Process) Fit(h Hyper, outputs []Output) { p.fit(h, outputs, false) }

// FitLikeliest is Fit for outputs that are warps of one function. It returns the likeliest.
func (p *Process) FitLikeliest(h Hyper, warps []Output) int { return p.fit(h, warps, true) }

func (p *Process) fit(h Hyper, outputs []Output, rivals bool) int {
	// With few points each new one can move the mode far, or favour another, and a step is cheap.
	const fewPoints, manySteps, fewSteps = 40, 12, 3
	s := &p.search
	s.outputs, s.rivals, s.cost = outputs, rivals, math.Inf(1)
	s.at, s.best = append(s.at[:0], h...), append(s.best[:0], h...)
	if p.Len() <= fewPoints {
		p.descend(manySteps / 2)
		Hyper(s.at).reset()
		p.descend(manySteps)
	} else {
		p.descend(fewSteps)
	}
	copy(h, s.best)
	p.factor(h)
	_, likeliest := p.deviance()
	return likeliest
}

// descend takes steps of Riedmiller and Braun's Rprop, which needs only the gradient's
// signs and so no line search.
func (p *Process) descend(steps int) {
	const reach, longest, grow, shrink = 2.0, 0.2, 1.2, 0.5
	s := &p.search
	s.gradient, s.last, s.steps = vec.Resize(s.gradient, len(s.at)), vec.Resize(s.last, len(s.at)), vec.Resize(s.steps, len(s.at))
	clear(s.last)
	// A new point moves the mode by less the more there are.
	vec.Fill(s.steps, min(reach/float64(p.Len()), longest))
	for step := 0; ; step++ {
		for k, v := range s.at {
			s.at[k] = vec.Clamp(v, priorOf(k, p.n).least, priorOf(k, p.n).most)
		}
		cost, likeliest := p.cost(s.at)
		if cost < s.cost {
			s.cost = cost
			copy(s.best, s.at)
		}
		if step == steps {
			return
		}
		p.differentiate(s.gradient, s.at, likeliest)
		for k, g := range s.gradient {
			if g*s.last[k] > 0 {
				s.steps[k] *= grow
			} else if g*s.last[k] < 0 {
				s.steps[k] *= shrink
			}
			if g != 0 {
				s.at[k] -= math.Copysign(s.steps[k]*priorOf(k, p.n).width, g)
			}
		}
		copy(s.last, s.gradient)
	}
}

// cost is minus the log of the posterior density of h.
func (p *Process) cost(h Hyper) (cost float64, likeliest int) {
	p.factor(h)
	cost, likeliest = p.deviance()
	for k, v := range h {
		cost += priorOf(k, p.n).surprise(v)
	}
	return cost, likeliest
}

// deviance is minus the log likelihood of all the outputs, or of the likeliest rival,
// each at its likeliest scale.
func (p *Process) deviance() (deviance float64, likeliest int) {
	s, least := &p.search, math.Inf(1)
	for k := range s.outputs {
		o := &s.outputs[k]
		p.Solve(o)
		own := float64(p.Len())*math.Log(o.Scale) + p.cholesky.LogDet/2 + o.Stretch
		if own < least {
			least, likeliest = own, k
		}
		deviance += own
	}
	if s.rivals {
		return least, likeliest
	}
	return deviance, likeliest
}

// differentiate stores the gradient of the last cost: ½ tr((K⁻¹ − ααᵀ/scale²) ∂K), summed
// over the outputs, and that of the prior.
func (p *Process) differentiate(g []float64, h Hyper, likeliest int) {
	m, outputs := p.Len(), p.search.outputs
	if p.search.rivals {
		outputs = outputs[likeliest : likeliest+1]
	}
	for k, v := range h {
		prior := priorOf(k, p.n)
		g[k] = (v - prior.mode) / (prior.width * prior.width)
	}
	p.search.columns = vec.Resize(p.search.columns, m*m)
	columns, rest := p.search.columns, g[p.n:]
	for j := range m {
		p.cholesky.Column(vec.Row(columns, j, m), j)
	}
	for i, site := range p.sites {
		u := p.point(i)
		for j := range i + 1 {
			w := float64(len(outputs)) * floats.Dot(columns[i*m+i:(i+1)*m], columns[j*m+i:(j+1)*m])
			for k := range outputs {
				o := &outputs[k]
				w -= o.weights[i] * o.weights[j] / (o.Scale * o.Scale)
			}
			if i == j {
				w /= 2
				rest[noise] += 2 * w * p.noise / site.Weight
			}
			v, common := p.point(j), shared(site, p.sites[j])
			square, polynomial, own := p.parts(u, v)
			correlation, slope := matern(square)
			gain, ownSlope := w*(1+common*p.departure), 2*narrower*p.additive/float64(p.n)
			for k, a := range u {
				d := p.gap(k, a, v[k]) * p.weights[k]
				g[k] += gain * d * (slope + ownSlope/((1+narrower*d)*(1+narrower*d)))
			}
			rest[trend] += 2 * gain * p.trend * polynomial
			rest[additive] += 2 * gain * p.additive * own
			rest[offset] += 2 * w * common * p.offset
			rest[departure] += 2 * w * common * p.departure * (correlation + p.trend*polynomial + p.additive*own)
		}
	}
}
