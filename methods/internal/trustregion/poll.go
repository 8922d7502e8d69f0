package trustregion

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// Stepped variables are modelled like the others, and every point is rounded. Once the
// region is narrower than a variable's step, the subproblem holds that variable on its
// rung and goes on with the rest. When those have converged, a poll widens the region
// to the neighbouring rungs, and tries each neighbour that the model cannot rule out.

// A poll tries the centre's neighbours on the grid: one step in one variable, or in two.
type poll struct {
	// Verdict is the status that the run is heading for, and Tried counts the points so far.
	Verdict string `json:"verdict"`
	Tried   int    `json:"tried" check:"count"`

	// Polled is F at the centre whose neighbours have last been ruled out, or +Inf.
	Polled float64 `json:"polled"`
}

const (
	// The region of a poll spans so many steps. The continuous variables may have to follow, by
	// so many times the same share of their reach.
	pollSteps, follow = 1.5, 3
	// Within this of the centre, in that region, entries show only the continuous variables.
	pollCrowded = 0.01
)

// begin widens the region to the neighbours.
func (p *poll) begin(m *model, verdict asktell.Status) {
	g, r, d := m.ground, &m.ground.Region, m.ground.domain
	p.Verdict, p.Tried = string(verdict), 0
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
	m.reset()
}

// exhausted reports whether it has tried twice as many points as there are neighbours, and a few.
func (p *poll) exhausted(n int) bool {
	const few = 10
	return p.Tried > 4*n*n+few
}

// ask proposes the most promising neighbours, and reports whether any are left.
func (p *poll) ask(c *candidates) bool {
	n := c.g.n
	c.list = c.list[:0]
	for k := range 2 * n {
		for other := k; other < 2*n; other++ {
			p.offerNeighbour(c, k, other)
		}
	}
	c.choose(polling, func(k *candidate) float64 { return k.hope })
	return c.g.pending() > 0 && !p.exhausted(n)
}

// end returns the verdict, and whether a neighbour is as good as the centre, which may be the
// start of a plateau.
func (p *poll) end(g *ground) (verdict asktell.Status, level bool) {
	g.Pending, p.Polled = g.Pending[:0], g.merit()
	level = nil != view.Latest(g.View.Entries, func(e *view.Entry) bool { return e.Value == g.Value && !slices.Equal(e.X, g.Region.Centre) })
	if p.exhausted(g.n) {
		return asktell.Stalled, level
	}
	return asktell.Status(p.Verdict), level
}

// offerNeighbour offers the point that two moves lead to, each up or down one variable,
// or one move if they are the same, with the continuous variables at their best.
func (p *poll) offerNeighbour(c *candidates, move, other int) {
	g, m, step, centre := c.g, c.m, &c.m.subproblem, c.g.Region.Centre
	copy(g.x, centre)
	for _, k := range [...]int{move, other} {
		g.x[k/2] = g.domain.Grid.Move(k/2, centre[k/2], 1-k%2*2)
		if g.x[k/2] == centre[k/2] || move != other && move/2 == other/2 {
			return
		}
	}
	if !g.domain.Discrete() {
		for i, x := range g.x {
			if g.domain.Grid.Stepped(i) {
				step.fixed[i] = x
			}
		}
		step.solve(follow, m.unit)
		vec.Fill(step.fixed, math.NaN())
		copy(g.x, step.x)
	}
	if !g.domain.Holds(g.x) || g.View.Find(g.x, g.Sampling.Group) != nil || !c.offer() {
		return
	}
	last := len(c.list) - 1
	k := &c.list[last]
	m.fit.Difference(&k.doubt, k.u)
	k.hope = certain*m.fit.deviation(k.doubt.Variance) - k.change
	// One step alone is cheap to try, and a model of few points can rule nothing out.
	unseen := (move == other || m.fit.Freedom() < g.n) && !p.seenRung(g, k.x)
	if !unseen && !(k.hope*m.unit > c.trial.Margin) {
		c.list = c.list[:last]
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
}

// seenRung reports whether this poll has evaluated a point with the same stepped variables.
// An earlier one says little, since the continuous variables were far from their best.
func (p *poll) seenRung(g *ground, x []float64) bool {
	return nil != view.Latest(g.View.Entries[max(0, len(g.View.Entries)-p.Tried):], func(e *view.Entry) bool {
		for i, v := range e.X {
			if v != x[i] && g.domain.Grid.Stepped(i) {
				return false
			}
		}
		return true
	})
}
