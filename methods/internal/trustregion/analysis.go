package trustregion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/surrogate"
)

// An analysis is the outlook, and what lies behind it.
type analysis struct {
	outlook
	// For each principal direction: the slope at the centre, and what its variance costs.
	slopes []surrogate.Functional
	costs  []float64

	functional            surrogate.Functional
	g, h, doubts, factors []float64
	eigen                 eigen
}

func newAnalysis(n int) analysis {
	return analysis{
		slopes: make([]surrogate.Functional, n), costs: make([]float64, n), eigen: newEigen(n),
		g: make([]float64, n), h: make([]float64, n*n), doubts: make([]float64, n), factors: make([]float64, n),
	}
}

// size is that of the terms of F. Where r holds f back, F can be 0 only by cancellation.
func (m *model) size() float64 {
	size := math.Abs(m.ground.merit())
	for i, force := range m.subproblem.multiplier {
		size += math.Abs(force) * m.ground.Region.reach(i)
	}
	return size
}

// change returns the change in merit that the model expects from the centre to x, at u.
func (m *model) change(u, x []float64) float64 {
	d, l := m.ground.domain, &m.ground.Limits
	change := m.subproblem.model.change(u) + (d.Penalty(x)-d.Penalty(m.ground.Region.Centre))/m.fit.unit
	return change - l.relief(l.Multipliers, l.Stiffness)
}

// analyse solves the subproblem, and weighs the evidence for its solution. It suits the merit
// function to the step, and returns by how much that has raised the centre's merit.
func (m *model) analyse() (repriced float64) {
	g, f, p, l := m.ground, &m.fit, &m.subproblem, &m.ground.Limits
	before := l.penalty(l.Centre)
	if l.any() {
		clear(g.u)
		m.outputs.linearise(g.u)
		l.adoptUnits(g.n)
	}
	if g.Locked {
		p.hold(g.Region.Centre)
	}
	p.solve(1, f.unit)
	p.hold(nil)
	m.reprice()
	if g.domain.Grid.Any() && !g.Locked {
		m.round()
	}
	m.Scale = f.f.Scale
	if g.several() {
		m.outputs.scaleDoubts(l.forces)
		m.Scale = f.f.Scale * f.unit
	}
	m.outlook = outlook{unit: f.unit, gain: -m.change(p.u, p.x), length: norm(p.u), signal: p.signal, least: math.Inf(1)}
	if !(m.gain >= 0) {
		clear(p.u)
		copy(p.x, g.Region.Centre)
		m.gain, m.length = 0, 0
	}
	clear(m.Trend)
	if !g.several() && vec.AllFinite(p.multiplier) {
		floats.ScaleTo(m.Trend, -1, p.multiplier)
	}
	h := f.Hyper()
	m.noise = f.deviation((h.Noise*h.Noise + h.Tilt*h.Tilt) / float64(g.Sampling.Replicates))
	m.floor = max(m.noise, g.rounding()/f.unit)
	for i := range g.n {
		m.classify(i)
		if g.domain.Grid.Stepped(i) {
			m.stepped++
		}
	}
	return l.penalty(l.Centre) - before
}

// reprice suits the merit function to the subproblem's last solution.
func (m *model) reprice() {
	if p, l := &m.subproblem, &m.ground.Limits; l.any() {
		l.reprice(m.change(p.u, p.x)+l.relief(l.Multipliers, l.Stiffness), p.signal+minute, p.met)
	}
}

// classify enters the i-th principal direction in the outlook.
func (m *model) classify(i int) {
	const trifling = 1e-12 // of F: over a reach, so little is no curvature
	f, p := &m.fit, &m.subproblem
	curvature, v := p.eigen.values[i], p.eigen.vector(i)
	f.Slope(&m.slopes[i], v)
	slopeDoubt := f.deviation(m.slopes[i].Variance)
	if p.holds(i) {
		m.costs[i] = 0
		if chance := m.looseness(v, slopeDoubt); chance > 0 {
			m.costs[i], m.regret = chance/(slopeDoubt+tiny), m.regret+chance*slopeDoubt
			m.undecided++
		} else { // whether rightly so is for the region's boundary to show
			m.held++
		}
		return
	}
	// An error e in the slope costs e²/2h, and within the region no more than e.
	m.costs[i] = 1 / (2*max(curvature, 0) + slopeDoubt + tiny)
	m.regret += m.costs[i] * slopeDoubt * slopeDoubt
	f.Curvature(&m.functional, v)
	doubt, trifle := certain*f.deviation(m.functional.Variance), trifling*math.Abs(m.ground.merit())/f.unit
	switch reaches, ofMost, _ := m.ground.Region.measure(v); {
	case 2*ofMost > 1 && math.Abs(curvature) < max(doubt, visible*m.floor, trifle):
		m.flat++
	case curvature > max(doubt, m.floor, trifle*reaches*reaches):
		if stiffness := curvature / reaches / reaches; m.curved == 0 || stiffness < m.stiffness {
			m.softest, m.stiffness = i, stiffness
		}
		m.curved, m.least = m.curved+1, min(m.least, curvature)
	default:
		m.undecided++
	}
}

// looseness is the chance that noise alone holds the step in the direction v, along which the slope is in so
// much doubt. It is 0 if F rises beyond doubt on each side that the step may move to.
func (m *model) looseness(v []float64, doubt float64) float64 {
	g, p := m.ground, &m.subproblem
	if !m.noisy() || g.several() {
		return 0
	}
	rise := math.Inf(1)
	for _, move := range [...]float64{shortMove, -shortMove} {
		g.Region.outward(g.x, floats.AddScaledTo(g.u, p.u, move, v))
		if !g.Region.confine(g.x) {
			continue
		}
		g.Region.inward(g.u, g.x)
		if length := floats.Distance(g.u, p.u, 2); length > shortMove/visible {
			rise = min(rise, (m.change(g.u, g.x)+m.gain)/length)
		}
	}
	if !(rise < certain*doubt) {
		return 0
	}
	return math.Erfc(rise/doubt/math.Sqrt2) / 2
}

// round moves the subproblem's solution onto the grid. It solves again with the coarse
// variables held, so that the others make up for their rounding. Beside a continuous one, all are coarse.
func (m *model) round() {
	const fine, room = 4, 2 // a step is fine if the region spans so many; the others may move so many radii
	g, p, r := m.ground, &m.subproblem, &m.ground.Region
	copy(g.x, p.x)
	if !g.domain.Grid.Round(g.x) {
		copy(g.x, r.Centre)
	}
	for range 2 {
		coarse := false
		for i, x := range g.x {
			if step := g.domain.Spacing(i, r.Centre[i]); step > r.extent[i]/fine || step > 0 && !g.domain.Discrete() {
				p.fixed[i], coarse = x, true
			}
		}
		if coarse {
			p.solve(room, m.fit.unit)
			if !g.domain.Discrete() { // the multipliers are those of the rung
				m.reprice()
			}
		}
		if g.domain.Grid.Round(p.x) {
			r.inward(p.u, p.x)
			if m.change(p.u, p.x) <= 0 || !coarse {
				break
			}
		}
		// The rounded step is no gain, so the coarse variables stay where they are.
		copy(g.x, r.Centre)
		copy(p.x, r.Centre)
		clear(p.u)
	}
	vec.Fill(p.fixed, math.NaN())
	if m.noisy() { // which rung is best stays in doubt, so the analysis holds none
		copy(g.x, p.x)
		p.solve(1, m.fit.unit)
		copy(p.x, g.x)
		r.inward(p.u, p.x)
	}
}

// reshape lets the region's shape follow the Hessian of f, so that f is about as steep
// along each axis. That is taken at the step's end, which in a valley is on the floor.
// It does so slowly, as one model's Hessian is a poor guide, except
// where a direction is far softer than the rest beyond all doubt, and most of all
// when it is in a hurry to find out whether that direction is flat.
func (m *model) reshape(hurry bool) {
	const (
		slopeShare        = 1e-3 // of the slope, which stands in for curvature where f is straight
		farSofter         = 100
		pace, mostStretch = 0.05, 0.1 // of an axis's logarithm, in one iteration
		calm, hurried     = 0.1, 0.3  // the same, for each unit by which one is far softer
	)
	a, f, n := &m.analysis, &m.fit, float64(m.ground.n)
	m.subproblem.model.derivatives(a.g, a.h, m.subproblem.u, m.ground.Limits.forces)
	m.outputs.loss.addMetric(a.h, m.ground.n)
	a.eigen.of(a.h)
	least := slopeShare*m.subproblem.slope + tiny
	var mean, drift float64
	for i, curvature := range a.eigen.values {
		f.Curvature(&a.functional, a.eigen.vector(i))
		a.doubts[i] = f.deviation(a.functional.Variance)
		a.factors[i] = math.Log(math.Hypot(curvature, a.doubts[i]) + least)
		mean += a.factors[i] / n
	}
	for i, level := range a.factors {
		a.factors[i] = min(max(pace*(mean-level), -mostStretch), mostStretch)
		drift += a.factors[i] / n
	}
	haste := calm
	if hurry {
		haste = hurried
	}
	stiffest := floats.Norm(a.eigen.values, math.Inf(1))
	for i, curvature := range a.eigen.values {
		atMost := math.Abs(curvature) + 2*a.doubts[i] + least + a.floor
		a.factors[i] = math.Exp(a.factors[i] - drift + min(1, haste*max(0, math.Log(stiffest/atMost/farSofter))))
	}
	m.ground.Region.reshape(a.eigen.vectors, a.factors)
}
