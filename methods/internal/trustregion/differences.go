package trustregion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// Differences show slopes at one point that owe nothing to a model of others. Their batch is a
// base and then its probes. Stepped variables stay where they are, and get no slope.

// probes says where they go, in reaches.
type probes struct {
	// The base lies about spread from the point, at random: off any kink there, and inside the domain.
	spread, spacing float64
	// Each variable is probed on both sides if central. Else, if checked, one more probe moves them all.
	central, checked bool
}

// ask proposes a base beside x and its probes, and reports whether it could.
func (p probes) ask(g *ground, x []float64) bool {
	stream, r := g.stream(drawJitter), &g.Region
	base, draws := slices.Clone(x), 2*g.n+2
	// moved leaves in g.x a point moved by g.u, so many reaches long, and reports whether the domain let it be.
	moved := func(from []float64, reaches float64) (free bool) {
		for i, u := range g.u {
			g.x[i] = from[i]
			if !g.domain.Grid.Stepped(i) {
				g.x[i] += reaches * u * max(r.reach(i), math.Abs(from[i]))
			}
		}
		free = g.domain.Holds(g.x)
		if !g.confineOnRung(g.x) {
			copy(g.x, from)
		}
		return free
	}
	for k := 0; k < draws && p.spread > 0; k++ { // the mean of points of a convex set is inside it
		stream.Normals(g.u)
		moved(x, p.spread*math.Sqrt(float64(draws)))
		floats.AddScaled(base, 1/float64(draws), floats.SubTo(g.x, g.x, x))
	}
	if !g.confineOnRung(base) || !g.include(base) {
		return false
	}
	for i := range g.n {
		clear(g.u)
		g.u[i] = 1
		if moved(base, p.spacing) || p.central {
			g.include(g.x)
			if !p.central {
				continue
			}
		}
		if !moved(base, -p.spacing) && !p.central && slices.Equal(g.x, base) {
			moved(base, p.spacing)
		}
		g.include(g.x)
	}
	if p.checked {
		vec.Fill(g.u, -1)
		for i := range g.u {
			g.u[i] += stream.Float64() / 2
		}
		moved(base, p.spacing)
		g.include(g.x)
	}
	if g.pending() == 1 {
		g.Pending = g.Pending[:0]
	}
	return g.pending() > 0
}

// differences fits slopes to a batch by least squares, since a probe may have been projected.
type differences struct {
	batch []view.Entry
	// For each probe: its move, in reaches, and what its rise adds to the slope.
	moves, weights []float64
	length         float64 // of the longest move
}

// readDifferences reports false if an evaluation has failed.
func readDifferences(g *ground, batch []view.Entry) (d differences, ok bool) {
	const unseen = 1e-6 // of the longest move, squared: a direction that the domain has kept the probes from
	if len(batch) < 2 || slices.ContainsFunc(batch, func(e view.Entry) bool { return e.Failed() }) {
		return d, false
	}
	n, count := g.n, len(batch)-1
	d = differences{batch: batch, moves: make([]float64, count*n), weights: make([]float64, count*n)}
	moments, spread, size := make([]float64, n*n), newEigen(n), make([]float64, n)
	for i, z := range batch[0].X {
		size[i] = max(1, math.Abs(z)/g.Region.reach(i))
	}
	for k := range count {
		move := vec.Row(d.moves, k, n)
		for i := range move {
			move[i] = (batch[k+1].X[i] - batch[0].X[i]) / g.Region.reach(i)
		}
		addOuter(moments, 1, floats.DivTo(g.u, move, size))
		d.length = max(d.length, norm(move))
	}
	spread.of(moments)
	for k := range count {
		weights := vec.Row(d.weights, k, n)
		floats.DivTo(g.u, vec.Row(d.moves, k, n), size)
		for i, moment := range spread.values {
			if v := spread.vector(i); moment > unseen*spread.values[n-1] {
				floats.AddScaled(weights, floats.Dot(v, g.u)/moment, v)
			}
		}
		floats.Div(weights, size)
	}
	return d, true
}

// slope stores in dst an output's slope, for each reach. It returns the largest rise that
// this leaves unexplained, as a slope too.
func (d *differences) slope(dst []float64, output func(*view.Entry) float64) (misfit float64) {
	clear(dst)
	n, base := len(dst), output(&d.batch[0])
	for k := range d.batch[1:] {
		floats.AddScaled(dst, output(&d.batch[k+1])-base, vec.Row(d.weights, k, n))
	}
	for k := range d.batch[1:] {
		misfit = max(misfit, math.Abs(output(&d.batch[k+1])-base-floats.Dot(dst, vec.Row(d.moves, k, n))))
	}
	return misfit / d.length
}
