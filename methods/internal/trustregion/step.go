package trustregion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A smooth is the part of the subproblem's objective that has derivatives.
type smooth interface {
	change(u []float64) float64

	// derivatives are those of change, plus the constraints' models times the forces on them.
	derivatives(g, h, u, forces []float64)
}

// A subproblem minimises a smooth model plus r over a ball of the region.
//
// The region is an oblique ellipsoid, in whose metric r has no prox. So r enters
// through its Moreau envelope in a diagonal metric, by the method of multipliers,
// and each inner problem is solved by trust-region Newton steps, which follow the
// whole model round a bend and off a saddle. The answer is an output of the prox,
// with its exact zeros. All that is known of r is its prox and its value.
type subproblem struct {
	space       *view.Domain
	region      *region
	model       smooth
	newtonSteps int // for each choice of multipliers

	unit   float64 // of F, in which the model is
	edge   *edge
	limits *limits
	loss   *loss

	// fixed is the value at which each variable is held, or NaN.
	fixed []float64

	steps, multiplier []float64 // of the prox, and an element of ∂r, for each variable
	stiffness         float64   // of the penalty, in the model's unit

	// At the last solution: its coordinates and point, and the gradient and Hessian of
	// the augmented Lagrangian, in which a direction that r holds fast is very stiff.
	u, x, g, h []float64
	eigen      eigen
	met        bool // all constraints agree with their multipliers
	held       bool // there is such a direction

	// At the centre: the slope that r does not cancel, and by how much F varies over the region.
	slope, signal float64

	v, gap, moved, trial, target, w, pinned, short []float64
}

const (
	// One value's model is nearly quadratic. A sum of squares of models is not.
	fewNewtonSteps, manyNewtonSteps = 6, 20
	// Curvatures of these shares of the penalty's stiffness show that it acts, and that it holds a direction.
	acting, holding = 1e-3, 0.02
	// proxSpacing is that of the differences of a prox, in radii.
	proxSpacing = 1e-5
	// minute is a share that is not worth solving for.
	minute = 1e-6
)

func newSubproblem(r *region, model smooth, e *edge, l *limits) subproblem {
	n := len(r.Centre)
	p := subproblem{space: r.domain, region: r, model: model, edge: e, limits: l, newtonSteps: fewNewtonSteps, h: make([]float64, n*n), eigen: newEigen(n)}
	for _, v := range []*[]float64{&p.steps, &p.multiplier, &p.u, &p.x, &p.g, &p.v, &p.gap, &p.moved, &p.trial, &p.target, &p.w, &p.pinned, &p.short} {
		*v = make([]float64, n)
	}
	p.fixed = vec.Full(n, math.NaN())
	return p
}

// setStiffness makes a move of one extent in any variable cost about so much.
func (p *subproblem) setStiffness(stiffness float64) {
	p.stiffness = stiffness
	for i, extent := range p.region.extent {
		p.steps[i] = vec.Clamp(extent/p.unit*extent/stiffness, tiny*tiny, 1/tiny/tiny)
	}
	if !p.space.HasProxEach() {
		vec.Fill(p.steps, slices.Min(p.steps))
	}
}

// hold keeps the stepped variables on the rung of x, or with nil frees them.
func (p *subproblem) hold(x []float64) {
	vec.Fill(p.fixed, math.NaN())
	for i, z := range x {
		if p.space.Grid.Stepped(i) {
			p.fixed[i] = z
		}
	}
}

func (p *subproblem) prox(dst, v []float64) {
	if !p.space.HasProxEach() {
		p.space.Prox(dst, v, p.steps[0])
		return
	}
	// A vanishing step holds a variable, and the others then meet any linear constraints.
	copy(p.pinned, v)
	copy(p.short, p.steps)
	for i, x := range p.fixed {
		if !math.IsNaN(x) {
			p.pinned[i], p.short[i] = x, view.Vanishing*p.steps[i]
		}
	}
	p.space.ProxEach(dst, p.pinned, p.short)
	for i, x := range p.fixed {
		if !math.IsNaN(x) {
			dst[i] = x
		}
	}
}

// shifted stores in p.v the point at u, moved by the multiplier, and its prox in p.x.
func (p *subproblem) shifted(u []float64) {
	p.region.outward(p.v, u)
	for i, y := range p.multiplier {
		p.v[i] += p.steps[i] * y
	}
	p.prox(p.x, p.v)
}

// lagrangian returns the augmented Lagrangian at u, up to a constant.
func (p *subproblem) lagrangian(u []float64, base float64) float64 {
	p.shifted(u)
	envelope := p.space.Penalty(p.x) - base
	for i, y := range p.multiplier {
		gap := p.v[i] - p.x[i] - p.steps[i]*y // spelt so that the constant y²·step/2 never forms
		envelope += gap * (y + gap/p.steps[i]/2)
	}
	change := p.model.change(u)
	if p.loss.any() {
		change = p.loss.strain(p.stiffness)
	}
	return change + envelope/p.unit + p.edge.penalty(u, p.stiffness) + p.limits.strain(p.stiffness)
}

// strain sets the forces of the constraints and the loss at p.u.
func (p *subproblem) strain() {
	if p.limits.any() || p.loss.any() {
		p.model.change(p.u)
		p.limits.strain(p.stiffness)
	}
	if p.loss.any() {
		p.loss.strain(p.stiffness)
	}
}

// differentiate finds the derivatives of the augmented Lagrangian at p.u. The prox's
// Jacobian comes from differences along the axes of the region.
func (p *subproblem) differentiate() {
	n, axes := len(p.u), p.region.Axes
	p.strain()
	p.model.derivatives(p.g, p.h, p.u, p.limits.forces)
	p.held = p.limits.stiffen(p.h, n, p.stiffness)
	p.held = p.loss.any() && p.loss.stiffen(p.h, n) > acting*p.stiffness || p.held
	p.held = p.edge.addDerivatives(p.g, p.h, p.u, p.stiffness) || p.held
	p.shifted(p.u)
	floats.SubTo(p.gap, p.v, p.x)
	if slices.ContainsFunc(p.gap, func(gap float64) bool { return gap != 0 }) {
		for i, gap := range p.gap {
			p.w[i] = gap / p.steps[i] / p.unit
		}
		addMulT(p.g, axes, p.w)
		for k := range n {
			for i, v := range p.v {
				p.moved[i] = v + proxSpacing*axes[i*n+k]
			}
			p.prox(p.w, p.moved)
			for i, gap := range p.gap {
				more := p.moved[i] - p.w[i] - gap
				if math.Abs(more) <= sumRounding*math.Abs(p.v[i]) {
					more = 0
				}
				p.w[i] = more / proxSpacing / p.steps[i] / p.unit
			}
			clear(p.moved)
			addMulT(p.moved, axes, p.w)
			for i, c := range p.moved {
				p.h[i*n+k] += c / 2
				p.h[k*n+i] += c / 2
			}
			p.held = p.held || p.moved[k] > acting*p.stiffness
		}
	}
	p.eigen.of(p.h)
}

// solve leaves in p.u and p.x the minimiser within a radius.
func (p *subproblem) solve(radius, unit float64) {
	const (
		rounds, growth = 16, 10
		stricter       = 100  // constraints on outputs must agree so much better
		stiffest       = 1e3  // times the model's own scale; beyond it the prox's rounding would show
		agreement      = 1e-4 // between the step and its prox, relative to its length
	)
	clear(p.u)
	p.unit = unit
	clear(p.limits.multipliers)
	clear(p.limits.forces)
	p.edge.multiplier = 0
	softer, steps := 0.0, p.newtonSteps
	if p.loss.any() { // Newton's steps crawl along a bent kink once its penalty is stiff
		const softRounds, longer = 2, 6
		softer, steps = softRounds, longer*steps
		p.loss.begin()
	}
	scale := p.firstMultiplier()
	for round := range rounds {
		p.setStiffness(scale * min(math.Pow(growth, float64(round+1)-softer), stiffest))
		p.descend(radius, steps)
		p.shifted(p.u)
		p.region.outward(p.moved, p.u)
		for i := range p.multiplier {
			p.multiplier[i] = (p.v[i] - p.x[i]) / p.steps[i]
		}
		mul(p.w, p.region.inverse, floats.SubTo(p.moved, p.x, p.moved))
		gap := max(norm(p.w), p.edge.update(p.u, p.stiffness))
		if p.limits.any() {
			p.model.change(p.u)
			gap = max(gap, p.limits.update(p.stiffness)*stricter)
		}
		if p.loss.any() {
			p.model.change(p.u)
			p.loss.strain(p.stiffness)
			gap = max(gap, p.loss.update()*stricter)
			if p.stiffness >= scale*stiffest {
				p.loss.harden()
			}
		}
		p.met = !(gap > agreement*max(norm(p.u), agreement))
		if p.met {
			break
		}
	}
	p.loss.harder = 1
	if p.held { // the stiffest penalty tells held directions best from the rest
		p.setStiffness(scale * stiffest)
		copy(p.trial, p.x)
		p.differentiate()
		copy(p.x, p.trial)
	}
	if !vec.AllFinite(p.x) {
		copy(p.x, p.region.Centre)
	}
	p.region.inward(p.u, p.x)
}

// firstMultiplier estimates the multiplier from a proximal gradient step at the centre.
// It returns the model's scale: its curvature, and the slope that r does not cancel.
func (p *subproblem) firstMultiplier() float64 {
	p.model.derivatives(p.g, p.h, p.u, p.limits.forces)
	curvature := floats.Norm(p.h, 2)/math.Sqrt(float64(len(p.u))) + tiny
	p.setStiffness(curvature + norm(p.g))
	clear(p.w)
	addMulT(p.w, p.region.inverse, p.g)
	floats.ScaleTo(p.multiplier, -p.unit, p.w)
	p.shifted(p.u)
	for i := range p.multiplier {
		p.multiplier[i] = (p.v[i] - p.x[i]) / p.steps[i]
		p.w[i] = p.multiplier[i] / p.unit
	}
	slope := norm(p.g)
	addMulT(p.g, p.region.Axes, p.w)
	p.slope = norm(p.g)
	if p.loss.any() { // at a kink the slopes cancel, and f still rises by some share of its unit
		p.slope = max(p.slope, holding/2)
	}
	p.signal = p.slope + curvature/2
	return curvature + p.slope + minute*slope
}

// descend takes Newton steps on the augmented Lagrangian from p.u.
func (p *subproblem) descend(radius float64, steps int) {
	const pace = 4 // of the damping
	base := p.space.Penalty(p.region.Centre)
	value, fallen, damping := p.lagrangian(p.u, base), 0.0, 0.0
	for range steps {
		p.differentiate()
		mul(p.w, p.h, p.u)
		floats.SubTo(p.w, p.g, p.w)
		floats.AddScaled(p.w, -damping, p.u)
		p.eigen.inBall(p.target, p.w, damping, radius)
		floats.Sub(p.target, p.u)
		mul(p.w, p.h, p.target)
		promise := -floats.Dot(p.g, p.target) - floats.Dot(p.w, p.target)/2
		if !(promise > minute*fallen) {
			return
		}
		t, next := p.lineSearch(value, promise, base)
		if !(next < value) {
			return
		}
		// A step that had to be cut is damped next time, as by Levenberg and Marquardt.
		damping /= pace
		if 2*t < 1 {
			damping = max(pace*pace*damping, promise/floats.Dot(p.target, p.target)/t/pace)
		}
		floats.AddScaled(p.u, t, p.target)
		value, fallen = next, fallen+value-next
	}
}

// lineSearch returns a good fraction of the step p.target, and the value there. If the
// whole step disappoints, the penalty has a kink on the way. The next Hessian is right
// only beyond that, where the minimum lies, so a golden section looks for it.
func (p *subproblem) lineSearch(value, promise, base float64) (t, least float64) {
	at := func(t float64) float64 { return p.lagrangian(floats.AddScaledTo(p.trial, p.u, t, p.target), base) }
	t, least = 1, at(1)
	if value-least > promise/2 {
		return t, least
	}
	const backtracks, cut, sections, golden = 12, 0.3, 10, 0.382
	high := 1.0
	for range backtracks {
		if least < value {
			break
		}
		high, t = t, t*cut
		least = at(t)
	}
	low := 0.0
	for range sections {
		next := t + golden*(high-t)
		if t-low > high-t {
			next = t - golden*(t-low)
		}
		switch v := at(next); {
		case v < least && next > t:
			low, t, least = t, next, v
		case v < least:
			high, t, least = t, next, v
		case next > t:
			high = next
		default:
			low = next
		}
	}
	return t, least
}

// holds reports whether r or a constraint holds the i-th principal direction fast.
func (p *subproblem) holds(i int) bool { return p.held && p.eigen.values[i] > holding*p.stiffness }

// snap moves x onto the face of r on which the solution lies, if it is near.
func (p *subproblem) snap(x []float64) {
	for i, y := range p.multiplier {
		x[i] += p.steps[i] * y
	}
	p.prox(x, x)
}
