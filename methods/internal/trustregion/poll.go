package trustregion

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// Stepped variables are modelled like the others, and every point is rounded. Once the
// region is narrower than a variable's step, the subproblem holds that variable on its
// rung and goes on with the rest. When those have converged, a poll widens the region
// to the neighbouring rungs. It compares points as the result does, feasible ones first.

// A poll tries the rungs on which the model's mixed-integer programme sees a gain, and the
// centre's neighbours: one step in one variable, or in two. Where one evaluation cannot decide
// a rung, the run visits it: it minimises over the continuous variables there, and comes back.
type poll struct {
	// Verdict is the status that the run is heading for, and Tried counts the points so far.
	Verdict string `json:"verdict"`
	Tried   int    `json:"tried" check:"count"`

	// Polled is F at the centre whose neighbours have last been ruled out, or +Inf.
	Polled float64 `json:"polled"`

	// Home is the centre to come back to, and Closed has a point on each of the latest rungs visited.
	Home   *spot     `json:"home,omitempty"`
	Closed []float64 `json:"closed,omitempty" check:"finite"`
}

// A spot is an evaluated point, with the standard errors of a fit there.
type spot struct {
	X           []float64 `json:"x" check:"finite"`
	Value       float64   `json:"value" check:"finite"`
	Constraints []float64 `json:"constraints,omitempty" check:"finite"`
	Errors      []float64 `json:"standard_errors,omitempty"`
}

const (
	// The region of a poll spans so many steps. The continuous variables may have to follow, by
	// so many times the same share of their reach.
	pollSteps, follow = 1.5, 3
	// Within this of the centre, in that region, entries show only the continuous variables.
	pollCrowded = 0.01
	// After so many tries beyond the neighbours, and one for each variable, the model has lost its credit there.
	mostFar = 3
	// mostClosed is the number of visits that are remembered.
	mostClosed = 200
)

func (p *poll) check(g *ground) error {
	if h := p.Home; len(p.Closed)%g.n != 0 || h != nil && (len(h.X) != g.n || len(h.Constraints) != len(g.Limits.Centre) || !g.domain.Within(h.X)) {
		return fmt.Errorf("home or closed: they do not fit %d variables, their bounds and %d constraints", g.n, len(g.Limits.Centre))
	}
	return nil
}

// goal is F at home if that is feasible, and otherwise +Inf.
func (p *poll) goal(g *ground) float64 {
	if p.Home == nil || g.Limits.violation(p.Home.Constraints) > 0 {
		return math.Inf(1)
	}
	return p.Home.Value + g.domain.Penalty(p.Home.X)
}

// comeHome closes the centre's rung, on which the run has come to a verdict, and moves to the
// best point known.
func (p *poll) comeHome(g *ground, r *report, verdict asktell.Status) {
	if !g.domain.Discrete() {
		p.Closed = append(p.Closed[max(0, len(p.Closed)-mostClosed*g.n):], g.Region.Centre...)
	}
	rung := slices.Clone(g.Region.Centre)
	if g.Limits.any() && len(r.X) > 0 && g.domain.Within(r.X) && vec.Finite(r.Value) {
		g.moveTo(r.X, r.Value, r.Constraints)
	}
	if h := p.Home; h != nil && !g.standing(g.Region.Centre, g.Value, g.Limits.Centre).beats(g.standing(h.X, h.Value, h.Constraints), 0) {
		g.moveTo(h.X, h.Value, h.Constraints)
		r.Errors = slices.Clone(h.Errors)
		return
	}
	if p.Home == nil || !g.onRung(p.Home.X, g.Region.Centre) || g.onRung(rung, g.Region.Centre) {
		p.Verdict = string(verdict)
	}
	p.Tried = 0
	p.Home = &spot{X: slices.Clone(g.Region.Centre), Value: g.Value, Constraints: slices.Clone(g.Limits.Centre), Errors: slices.Clone(r.Errors)}
}

// closed reports whether the continuous variables have been minimised over on the rung of x.
func (p *poll) closed(g *ground, x []float64) bool {
	for other := range slices.Chunk(p.Closed, g.n) {
		if g.onRung(x, other) {
			return true
		}
	}
	return false
}

// begin widens the region to the neighbours.
func (p *poll) begin(m *model) {
	g, r, d := m.ground, &m.ground.Region, m.ground.domain
	var share float64
	for i, z := range r.Centre {
		share = max(share, min(d.Spacing(i, z)/r.reach(i), 1))
	}
	clear(r.Axes)
	for i, z := range r.Centre {
		r.Axes[i*g.n+i] = pollSteps * d.Spacing(i, z)
		if !d.Grid.Stepped(i) {
			r.Axes[i*g.n+i] = min(follow*share, 1) * r.reach(i)
		}
	}
	r.derive()
	if !d.Discrete() && m.measured.Kind != random {
		g.thin(pollCrowded)
	}
	g.Locked = false
	m.reset()
}

// exhausted reports whether it has tried twice as many points as there are neighbours, and a few.
func (p *poll) exhausted(n int) bool {
	const few = 10
	return p.Tried > 4*n*n+few
}

// ask proposes the most promising rungs, and reports whether any are left.
func (p *poll) ask(c *candidates) bool {
	g := c.g
	c.list = c.list[:0]
	if p.farTries(g) < mostFar+g.n { // a rung far off must promise a gain beyond doubt
		bestRungs(c.m, c.trial.Margin, func() bool { return p.offerRung(c, -1) })
	}
	p.eachNeighbour(g, func(near bool) {
		rung := slices.Clone(g.x)
		if near && g.domain.Holds(g.x) { // one step alone is cheap to try, whatever the model says
			p.offer(c, math.Inf(1))
		}
		copy(g.x, rung)
		switch {
		case c.m.fit.Freedom() < g.n: // a model of few points can rule nothing out
			p.offerRung(c, math.Inf(1))
		case near:
			p.offerRung(c, visible)
		default:
			p.offerRung(c, certain)
		}
	})
	c.choose(polling, func(k *candidate) float64 { return k.hope })
	return g.pending() > 0 && !p.exhausted(g.n)
}

// eachNeighbour calls visit with each neighbour in the ground's x. The near ones come first: they
// are one step away, or as few as the linear constraints allow. The others are a step in each of two variables.
func (p *poll) eachNeighbour(g *ground, visit func(near bool)) {
	var moves []int // up or down one variable
	for k := range 2 * g.n {
		if z := g.Region.Centre[k/2]; g.domain.Grid.Move(k/2, z, 1-k%2*2) != z {
			moves = append(moves, k)
		}
	}
	move := func(ks ...int) {
		copy(g.x, g.Region.Centre)
		for _, k := range ks {
			g.x[k/2] = g.domain.Grid.Move(k/2, g.x[k/2], 1-k%2*2)
		}
	}
	blocked := false
	for _, k := range moves {
		move(k)
		blocked = blocked || !g.domain.Holds(g.x)
		visit(true)
	}
	if blocked {
		for _, x := range nearestRungs(g, len(moves)) {
			copy(g.x, x)
			if g.confineOnRung(g.x) {
				visit(true)
			}
		}
	}
	for j, k := range moves {
		for _, other := range moves[j+1:] {
			if k/2 != other/2 {
				move(k, other)
				visit(false)
			}
		}
	}
}

// askVisit proposes a point on a neighbouring rung that is not closed, and reports whether there
// is one. It is for an f with kinks, where the model rules nothing out.
func (p *poll) askVisit(g *ground) bool {
	const fewVariables = 6 // with more, the pairs are too many
	p.eachNeighbour(g, func(near bool) {
		if g.pending() == 0 && (near || g.n <= fewVariables) && !p.closed(g, g.x) && g.confineOnRung(g.x) {
			g.include(g.x)
		}
	})
	return g.pending() > 0
}

// end returns the verdict, and whether a neighbour is as good as the centre, which may be the
// start of a plateau.
func (p *poll) end(g *ground) (verdict asktell.Status, level bool) {
	g.Pending, p.Polled = g.Pending[:0], g.Value+g.domain.Penalty(g.Region.Centre)
	level = nil != view.Latest(g.View.Entries, func(e *view.Entry) bool { return e.Value == g.Value && !slices.Equal(e.X, g.Region.Centre) })
	if p.exhausted(g.n) {
		return asktell.Stalled, level
	}
	return asktell.Status(p.Verdict), level
}

// offerRung is offer for the rung of the ground's x, with the continuous variables at their best.
func (p *poll) offerRung(c *candidates, deviations float64) bool {
	const mostTries = 4
	g, step := c.g, &c.m.subproblem
	if g.domain.Discrete() {
		return g.domain.Holds(g.x) && p.offer(c, deviations)
	}
	if p.closed(g, g.x) || p.tries(g, g.x) >= mostTries {
		return false
	}
	if p.tries(g, g.x) > 1 {
		deviations = min(deviations, certain)
	}
	rung := slices.Clone(g.x)
	g.Region.inward(g.u, g.x)
	step.hold(rung)
	step.solve(follow+norm(g.u), c.m.unit)
	step.hold(nil)
	copy(g.x, step.x)
	return g.confineOnRung(g.x) && g.onRung(g.x, rung) && p.offer(c, deviations)
}

// offer adds the ground's x to the candidates, and reports true, if it is new and would beat the
// centre were the model wrong by so many standard deviations.
func (p *poll) offer(c *candidates, deviations float64) bool {
	g, m := c.g, c.m
	if g.View.Find(g.x, g.Sampling.Group) != nil || !c.offer() {
		return false
	}
	last := len(c.list) - 1
	k := &c.list[last]
	m.fit.Difference(&k.doubt, k.u)
	centre := g.standing(g.Region.Centre, g.Value, g.Limits.Centre)
	// Even the model's word on a constraint is taken with some doubt, or it would never meet an equality.
	best := m.standingAt(k, min(deviations, visible), certain)
	if deviations < 0 && best.violation > 0 || deviations <= visible && !best.beats(centre, c.trial.Margin) {
		c.list = c.list[:last]
		return false
	}
	expected := m.standingAt(k, 0, certain)
	k.change, k.hope = (expected.merit-centre.merit)/m.unit, math.Atan((centre.merit-best.merit)/m.unit)
	switch { // only a feasible gain is promised
	case expected.violation > 0:
		k.change, k.hope = 0, -math.Pi-math.Log1p(expected.violation)
	case expected.beats(centre, c.trial.Margin):
		k.change, k.hope = min(k.change, -tiny), math.Pi+math.Atan(-k.change)
	}
	if len(c.list) == cap(c.list) { // the least hopeful makes room
		worst := 0
		for i := range c.list {
			if c.list[i].hope < c.list[worst].hope {
				worst = i
			}
		}
		c.list[worst], c.list[last] = c.list[last], c.list[worst]
		c.list = c.list[:last]
	}
	return true
}

// tries counts the points of this poll on the rung of x. An earlier one says little, since the
// continuous variables were far from their best.
func (p *poll) tries(g *ground, x []float64) (count int) {
	for _, e := range g.View.Entries[max(0, len(g.View.Entries)-p.Tried):] {
		if g.onRung(e.X, x) {
			count++
		}
	}
	return count
}

// farTries counts the points of this poll that lie beyond the neighbours.
func (p *poll) farTries(g *ground) (count int) {
	for _, e := range g.View.Entries[max(0, len(g.View.Entries)-p.Tried):] {
		for i, z := range g.Region.Centre {
			if step := g.domain.Spacing(i, z); step > 0 && math.Abs(e.X[i]-z) > pollSteps*step {
				count++
				break
			}
		}
	}
	return count
}

// undecided reports whether a try's rung needs a visit: it would be the best but for the
// constraints, which the model has promised to keep, and has now failed to twice.
func (p *poll) undecided(g *ground, e *view.Entry, promises []float64) bool {
	return len(promises) > 0 && promises[0] > 0 && !g.domain.Discrete() && !e.Failed() && e.Merit < p.goal(g) && p.tries(g, e.X) > 1 && !p.closed(g, e.X)
}
