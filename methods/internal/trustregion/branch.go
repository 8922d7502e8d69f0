package trustregion

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A branching enumerates the rungs on which a programme of planes falls below a cutoff, by
// Schnorr and Euchner's branch and bound: a variable is held on one rung after another, outwards
// from its best place, for as long as the others could make up for it as if they had no steps.
type branching struct {
	*planes
	// A rung counts if the programme's value is below the cutoff, and its violation within the slack.
	cutoff, slack float64
	// leaf takes one, with its point in the ground's x, and may lower the cutoff or end the nodes.
	leaf func(value float64)

	nodes int // that are left
	held  []bool
}

// run searches within two reaches of the centre, or more where the rungs are far apart.
func (b *branching) run(reaches float64) {
	const work, leastNodes, mostNodes = 2e6, 4, 4000 // a node takes time as the cube of the variables
	n := len(b.d)
	b.nodes, b.held = max(leastNodes*n, min(mostNodes, int(work)/(n*n*n))), make([]bool, n)
	for i := range n {
		b.free(i, reaches)
	}
	b.search(reaches)
}

func (b *branching) free(i int, reaches float64) {
	r := &b.g.Region
	b.bound(i, max(r.lower[i], r.Centre[i]-reaches*b.reach[i]), min(r.upper[i], r.Centre[i]+reaches*b.reach[i]))
	b.held[i] = false
}

// search goes through the rungs that the held variables leave, and reports whether any could count.
func (b *branching) search(reaches float64) bool {
	const stride = 1e6 // so long that it costs nothing
	g := b.g
	b.nodes--
	if b.nodes < 0 || !b.solve(stride, decisive) || b.violation > b.slack || !(b.value < b.cutoff) {
		return false
	}
	i, most := -1, -1.0
	for k, x := range b.x {
		if off := math.Abs(x-g.domain.Grid.Move(k, x, 0)) / g.domain.Spacing(k, x); !b.held[k] && g.domain.Grid.Stepped(k) && off > most {
			i, most = k, off
		}
	}
	if i < 0 {
		copy(g.x, b.x)
		g.domain.Grid.Snap(g.x)
		b.leaf(b.value)
		return true
	}
	defer b.free(i, reaches)
	try := func(z float64) bool {
		b.bound(i, z, z)
		b.held[i] = true
		return math.Abs(z-g.Region.Centre[i]) <= reaches*b.reach[i] && b.search(reaches)
	}
	nearest, sense := g.domain.Grid.Move(i, b.x[i], 0), 1
	if b.x[i] < nearest {
		sense = -1
	}
	try(nearest)
	open := [...]bool{true, true}
	for k := 1; open[0] || open[1]; k++ {
		for side, way := range [...]int{sense, -sense} {
			z := g.domain.Grid.Move(i, nearest, k*way)
			open[side] = open[side] && z != g.domain.Grid.Move(i, nearest, (k-1)*way) && try(z)
		}
	}
	return true
}

// nearestRungs returns a point on each of the rungs nearest to the centre's, in steps, that keep
// the linear constraints. Under those, a neighbour may be many steps away.
func nearestRungs(g *ground, count int) (points [][]float64) {
	const ofStep = 0.01 // what a reach of a continuous variable counts as
	h := make([]float64, g.n*g.n)
	for i, z := range g.Region.Centre {
		h[i*g.n+i] = ofStep
		if g.domain.Grid.Stepped(i) {
			h[i*g.n+i] = square(g.Region.reach(i) / g.domain.Spacing(i, z))
		}
	}
	p := &g.programme
	p.begin(g, 0, h, nil)
	clear(g.u)
	p.add(objectiveTerm, 0, g.u)
	var distances []float64
	b := branching{planes: p, cutoff: math.Inf(1)}
	b.leaf = func(distance float64) {
		if g.onRung(g.x, g.Region.Centre) {
			return
		}
		k, _ := slices.BinarySearch(distances, distance)
		distances, points = slices.Insert(distances, k, distance), slices.Insert(points, k, slices.Clone(g.x))
		if len(points) >= count {
			distances, points, b.cutoff = distances[:count], points[:count], distances[count-1]*(1-minute)
		}
	}
	b.run(view.LooseBox)
	return points
}

// bestRungs searches the mixed-integer programme of the model's derivatives at the centre. It
// calls accept for ever better rungs, with the point in the ground's x, for as long as that
// reports true. Until the centre is feasible, any feasible rung is better.
func bestRungs(m *model, margin float64, accept func() bool) {
	const reaches, ofStep, spareLeaves = 4, 0.02, 20 // the model's constraints may be wrong by that share of a step
	g, o, l, n := m.ground, &m.outputs, &m.ground.Limits, m.ground.n
	stretch, slack := make([]float64, n), math.Inf(1) // a poll's region has the variables for its axes
	for i, z := range g.Region.Centre {
		stretch[i] = g.Region.reach(i) / g.Region.extent[i]
		if g.domain.Grid.Stepped(i) {
			slack = min(slack, ofStep*g.domain.Spacing(i, z)/g.Region.reach(i))
		}
	}
	clear(g.u)
	m.subproblem.model.derivatives(m.g, m.h, g.u, l.forces)
	m.subproblem.model.derivatives(g.x, make([]float64, n*n), g.u, make([]float64, len(l.forces)))
	for k := range m.h {
		m.h[k] *= stretch[k/n] * stretch[k%n]
	}
	for i := range n {
		m.g[i] = g.x[i] * stretch[i]
	}
	unit := norm(m.g) + norm(m.h) + minute
	if !vec.Finite(unit) {
		return
	}
	for _, v := range [...][]float64{m.g, m.h} {
		for k := range v {
			v[k] /= unit
		}
	}
	p := &g.programme
	p.begin(g, unit*m.unit, m.h, nil)
	p.add(objectiveTerm, 0, m.g)
	for c, value := range l.Centre {
		for i, slope := range vec.Row(o.jacobian, o.parts+c, n) {
			m.g[i] = slope * stretch[i] * o.units[o.parts+c]
		}
		p.addLimits(violationTerm, c, value, m.g, 1/(norm(m.g)+tiny), 0)
	}
	b, leaves := branching{planes: p, cutoff: -margin / m.unit / unit, slack: slack}, spareLeaves+2*n
	if l.violation(l.Centre) > 0 {
		b.cutoff = math.Inf(1)
	}
	b.leaf = func(value float64) {
		if accept() {
			b.cutoff = value - minute*math.Abs(value)
			return
		}
		leaves--
		if leaves == 0 {
			b.nodes = 0
		}
	}
	b.run(reaches)
}
