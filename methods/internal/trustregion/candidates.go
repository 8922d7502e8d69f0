package trustregion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/sampling"
	"github.com/zoprox/zoprox/methods/internal/surrogate"
)

// A candidate is a feasible point that could be evaluated next.
type candidate struct {
	u, x   []float64
	change float64 // in F, as the model expects it
	hope   float64 // in a poll, how much lower F could be
	taken  bool

	// doubt is the change from the centre if the batch is of steps, and otherwise the evaluation.
	doubt surrogate.Functional
}

// candidates are the points from which a trial's batch is chosen. They store nothing.
type candidates struct {
	g      *ground
	m      *model
	trial  *trial
	list   []candidate
	chosen []surrogate.Functional
	rivals int // points, chosen or open, that try the step already
}

// Lengths, in radii of the region.
const (
	// A candidate may lie within farOut, and past the edge by a sliver of its own length.
	farOut, sliver = 4, 1e-3
	// A step is on the boundary from this share of it, and within it up to this one.
	onBoundary, inRegion = 0.9, 1.01
	// A short move shows the slope at the centre alone.
	shortMove = 0.01
)

var (
	// stepSpreads are the distances of candidates from the step, as shares of its length, which
	// counts as at least the first.
	stepSpreads = [...]float64{0.1, 0.3, 1}
	// wideRadii are those of further steps for idle workers, and noisyRadii those of points that are to inform.
	wideRadii, noisyRadii = [...]float64{0.5, 2, 3.5}, [...]float64{1, 0.5, 2}
)

// candidateCount is enough random candidates for a choice in every direction, and for every worker.
func candidateCount(g *ground) int {
	const each, more, perWorker = 3, 10, 4
	return each*g.n + more + perWorker*g.width
}

// newCandidates has room for the random candidates of a batch, and those that are placed.
func newCandidates(m *model, t *trial) candidates {
	n := m.ground.n
	list := make([]candidate, candidateCount(m.ground)+2*n+1+len(wideRadii))
	points := make([]float64, 2*n*len(list))
	for i := range list {
		list[i].u, list[i].x = vec.Row(points, 2*i, n), vec.Row(points, 2*i+1, n)
	}
	return candidates{g: m.ground, m: m, trial: t, list: list[:0]}
}

// offer adds the ground's point x to the candidates, and reports whether it could.
func (c *candidates) offer() bool {
	g := c.g
	if g.Locked {
		for i, z := range g.Region.Centre {
			if g.domain.Grid.Stepped(i) {
				g.x[i] = z
			}
		}
		g.confineOnRung(g.x)
	}
	if !g.Region.confine(g.x) {
		return false
	}
	k := &c.list[:len(c.list)+1][len(c.list)]
	copy(k.x, g.x)
	g.Region.inward(k.u, k.x)
	k.change, k.taken = c.m.change(k.u, k.x), false
	length := norm(k.u)
	fit := c.m.edge.beyond(k.u) <= sliver*length && (length < farOut || g.domain.Grid.Any() && vec.Finite(length)) && !math.IsNaN(k.change)
	if fit {
		c.list = c.list[:len(c.list)+1]
	}
	return fit
}

// scatter offers points in random directions from u, at distances in turn, within a radius of
// the centre. Every other one keeps to the face on which the step ends.
func (c *candidates) scatter(u []float64, distances [3]float64, radius float64) {
	g, p, stream := c.g, &c.m.subproblem, c.g.stream(drawCandidates)
	for k := range candidateCount(g) {
		stream.Normals(g.u)
		onFace := k%2 == 0 && p.held
		for i := 1; i < g.n && onFace; i++ {
			if v := p.eigen.vector(i); p.holds(i) {
				floats.AddScaled(g.u, -floats.Dot(g.u, v), v)
			}
		}
		floats.Scale(distances[k%len(distances)]/norm(g.u), g.u)
		if u != nil {
			floats.Add(g.u, u)
		}
		floats.Scale(min(1, radius/norm(g.u)), g.u)
		g.Region.outward(g.x, g.u)
		if onFace {
			p.snap(g.x)
		}
		c.offer()
	}
}

// chooseSteps fills the batch with the points of least lower confidence bound: the
// model's minimiser, or one beside it where the model knows less. Each further point
// is chosen as if the earlier ones had been evaluated, and more daringly.
func (c *candidates) chooseSteps() {
	const boldness = 0.2 // standard deviations count for a point, and as many again for each miss
	g, m, p := c.g, c.m, &c.m.subproblem
	c.list = c.list[:0]
	c.rivals = c.covering(p.u, m.length)
	copy(g.x, p.x)
	c.offer()
	distances := stepSpreads
	for i := range distances {
		distances[i] *= max(m.length, stepSpreads[0])
	}
	c.scatter(p.u, distances, 1)
	for _, radius := range wideRadii {
		if g.crowd() > 1 && m.length > onBoundary*min(radius, 1) {
			p.solve(radius, m.unit)
			copy(g.x, p.x)
			c.offer()
		}
	}
	for i := range c.list {
		m.fit.Difference(&c.list[i].doubt, c.list[i].u)
	}
	daring := boldness * float64(1+c.trial.Misses)
	c.choose(stepping, func(k *candidate) float64 {
		switch doubt := m.fit.deviation(k.doubt.Variance); {
		case c.rivals > 0:
			return (daring+1+math.Sqrt(float64(c.rivals)))*doubt - k.change
		case g.several() && k == &c.list[0]: // beside the minimiser, outputs would be worse for certain
			return math.Inf(1)
		case norm(k.u) > inRegion && k != &c.list[0]:
			return math.Inf(-1)
		default:
			return daring*doubt - k.change
		}
	})
}

// chooseInformative fills the batch with the points that most reduce the expected
// regret of the step: the knowledge gradient of a quadratic.
func (c *candidates) chooseInformative() {
	const near, nearer, vanished = 0.3, 0.03, 1e3 // radii, and the regret beside which no step is left to set one
	g, m, radii := c.g, c.m, noisyRadii
	switch step := near * max(m.length, sliver); {
	case m.noisy():
	case !g.several():
		radii = [...]float64{1, near, max(m.length, nearer)}
	case m.gain < m.regret/vanished:
		radii = [...]float64{step, nearer, near}
	default:
		radii = [...]float64{step, step, step}
	}
	c.list = c.list[:0]
	copy(g.x, m.subproblem.x)
	confirms := c.confirmationDue() && c.offer()
	c.scatter(nil, radii, slices.Max(noisyRadii[:]))
	for i := range c.list {
		site := siteOf(&g.Sampling)
		site.Rise = max(0, c.list[i].change)
		m.fit.Evaluation(&c.list[i].doubt, c.list[i].u, site)
	}
	c.choose(exploring, func(k *candidate) (value float64) {
		if confirms && k == &c.list[0] {
			return math.Inf(1)
		}
		for i, cost := range m.costs {
			covariance := m.fit.Covariance(&m.slopes[i], &k.doubt)
			value += cost * covariance * covariance
		}
		return value / k.doubt.Variance
	})
}

// confirmationDue reports whether it is the turn of the minimiser itself. Points that inform lie well
// away from it, and would never show that the model is wrong there.
func (c *candidates) confirmationDue() bool {
	const every = 6
	g := c.g
	return c.m.noisy() && c.trial.Hidden && c.m.curved+c.m.held == g.n && g.Sampling.Whole && !g.several() && g.Sampling.Members%every < g.width
}

// surround makes the candidates points all round the centre, at a distance.
func (c *candidates) surround(distance float64) {
	g := c.g
	c.list = c.list[:0]
	for k := range 2 * g.n {
		floats.ScaleTo(g.u, distance*float64(1-k%2*2), c.m.subproblem.eigen.vector(k/2))
		g.Region.outward(g.x, g.u)
		c.offer()
	}
	c.scatter(nil, [...]float64{distance, distance, distance}, distance)
	for i := range c.list {
		c.m.fit.Difference(&c.list[i].doubt, c.list[i].u)
		c.list[i].taken = norm(c.list[i].u) < sliver*distance // projected back to the centre, it could show nothing
	}
}

// doubtBoundary returns by how much F could be lower on the region's boundary.
func (c *candidates) doubtBoundary() (optimism float64) {
	c.surround(1)
	for i := range c.list {
		optimism = max(optimism, c.optimism(&c.list[i]))
	}
	return optimism
}

// chooseTests fills the batch with the points that could best refute a minimum, after so many.
// Whether a direction is rightly held depends on the slope at the centre, which only a short move
// shows. After one for each, they are where on the region's boundary F could be lowest.
func (c *candidates) chooseTests(verified int) {
	if verified < c.m.held-c.m.stepped && !c.m.noisy() && !c.g.domain.Discrete() {
		c.leaveBounds(verified)
		if len(c.trial.Promises) > 0 {
			return
		}
		c.surround(shortMove)
		if slices.ContainsFunc(c.list, func(k candidate) bool { return !k.taken }) {
			c.choose(verifying, func(k *candidate) float64 { return k.doubt.Variance / floats.Dot(k.u, k.u) })
			return
		}
	}
	c.surround(1)
	c.choose(verifying, func(k *candidate) float64 { return c.optimism(k) / (norm(k.u) + hair) })
}

// leaveBounds chooses short moves off one bound each, after so many. A move off two could gain
// by one and lose more by the other.
func (c *candidates) leaveBounds(skipped int) {
	g, r := c.g, &c.g.Region
	c.list = c.list[:0]
	for i, z := range r.Centre {
		if !r.onBound(i) || g.domain.Grid.Stepped(i) {
			continue
		}
		if skipped > 0 {
			skipped--
			continue
		}
		clear(g.x)
		g.x[i] = 1
		mul(g.u, r.inverse, g.x)
		copy(g.x, r.Centre)
		g.x[i] += math.Copysign(shortMove/norm(g.u), r.lower[i]/2+r.upper[i]/2-z)
		if c.offer() {
			k := &c.list[len(c.list)-1]
			c.m.fit.Difference(&k.doubt, k.u)
			k.taken = norm(k.u) < sliver*shortMove
		}
	}
	c.choose(verifying, func(*candidate) float64 { return 0 })
}

func (c *candidates) optimism(k *candidate) float64 {
	return 2*c.m.fit.deviation(k.doubt.Variance) - k.change
}

// siteOf describes the value of a point of the batch.
func siteOf(p *sampling.Plan) surrogate.Site {
	return surrogate.Site{Weight: float64(p.Replicates), Group: p.Group, Seeds: float64(p.Replicates)}
}

// choose proposes the candidates of most worth until the batch is full, and notes what the
// model expects of each. Replicated points come a few at a time, since each moves the model little.
func (c *candidates) choose(phase string, worth func(*candidate) float64) {
	const mostReplicated = 4
	g, t := c.g, c.trial
	c.chosen = c.chosen[:0]
	width := max(1, g.width/g.Sampling.Replicates, min(g.Sampling.Replicates/2, mostReplicated))
	if g.async && phase != polling {
		width = 1
		c.anticipateOpen(phase)
	}
	t.Leads = g.async && (c.rivals == 0 || phase != stepping)
	defer func() { c.rivals = 0 }()
	again := phase == exploring && c.m.measured.Kind == random // a known point may inform as well as any
	for {
		best, most := -1, math.Inf(-1)
		for i := range c.list {
			if c.list[i].taken {
				continue
			}
			if w := worth(&c.list[i]); w > most {
				best, most = i, w
			}
		}
		if best < 0 {
			return
		}
		k := &c.list[best]
		k.taken = true
		awaits := phase == polling && g.isOpen(k.x) // a neighbour that is out must be waited for
		if !g.propose(k.x) && (!again && !awaits || !g.include(k.x)) {
			continue
		}
		t.Proximal = t.Proximal || phase == stepping && best == 0 && len(t.Promises) == 0
		t.Promises, t.Lengths = append(t.Promises, -k.change*c.m.unit), append(t.Lengths, norm(k.u))
		if len(t.Promises) >= width {
			return
		}
		c.rivals++
		c.anticipate(k.u, phase)
	}
}

// covering counts the open points that lie so near to a step that they stand for it.
func (c *candidates) covering(step []float64, length float64) (count int) {
	const near = 0.1 // of its length
	for i := range c.g.open {
		c.g.Region.inward(c.g.u, c.g.open[i].X())
		if floats.Distance(c.g.u, step, 2) < near*length {
			count++
		}
	}
	return count
}

// anticipateOpen anticipates the latest open points around the region. More would cost time, and change little.
func (c *candidates) anticipateOpen(phase string) {
	const most = 16
	for i := len(c.g.open) - 1; i >= 0 && len(c.chosen) < most; i-- {
		c.g.Region.inward(c.g.u, c.g.open[i].X())
		if norm(c.g.u) < farOut {
			c.anticipate(c.g.u, phase)
		}
	}
}

// anticipate lets the candidates and the slopes know that u will be evaluated.
func (c *candidates) anticipate(u []float64, phase string) {
	f := &c.m.fit
	c.chosen = vec.Resize(c.chosen, len(c.chosen)+1)
	e := &c.chosen[len(c.chosen)-1]
	f.Evaluation(e, u, siteOf(&c.g.Sampling))
	for i := range len(c.chosen) - 1 {
		f.Anticipate(e, &c.chosen[i])
	}
	for i := range c.list {
		f.Anticipate(&c.list[i].doubt, e)
	}
	// Only exploring reads them. The other phases may choose twice with one model, and begin their list anew.
	for i := 0; i < len(c.m.slopes) && phase == exploring; i++ {
		f.Anticipate(&c.m.slopes[i], e)
	}
}
