package trustregion

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/methods/internal/stencil"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A design gathers the points of a first model: for one value, two on each axis, far out. Each
// variable is probed from the best point so far, so the design already descends.
type design struct {
	// Probes counts the good probes of each variable, and Tries all of them.
	Probes []int `json:"probes" check:"len,count"`
	Tries  []int `json:"tries" check:"len,count"`

	// Next is the move of each variable's next probe from the centre, and Effect the
	// largest change in f that it has shown.
	Next   []float64 `json:"next" check:"len,finite"`
	Effect []float64 `json:"effect" check:"len,count"`

	// Sliding is the variable, counted from 1, that is taking long strides down a wall, or 0.
	Sliding int `json:"sliding,omitempty" check:"count"`

	// Asked lists the variables that the batch probes.
	Asked []int `json:"asked" check:"count"`
}

const triesEach = 8

// probing returns the number of probes that show a variable's curvature, and their distance in
// sizes. Of several outputs the slope will do, which is best seen from near by.
func probing(g *ground) (probes int, distance float64) {
	const near = 0.01
	if g.several() {
		return 1, near
	}
	return 2, firstRadius
}

func newDesign(n int) design {
	return design{Probes: make([]int, n), Tries: make([]int, n), Next: make([]float64, n), Effect: make([]float64, n)}
}

func (d *design) check() error {
	if i := slices.IndexFunc(d.Asked, func(i int) bool { return i >= len(d.Next) }); i >= 0 {
		return fmt.Errorf("asked[%d]: there are only %d variables", i, len(d.Next))
	}
	if d.Sliding > len(d.Next) {
		return fmt.Errorf("sliding: there are only %d variables", len(d.Next))
	}
	return nil
}

// restart makes variable i due for probes at that distance.
func (d *design) restart(i int, distance float64) {
	d.Probes[i], d.Tries[i], d.Next[i], d.Effect[i] = 0, 0, distance, 0
}

// retryStart asks beside a start that has failed, in case that was by chance, and then ever farther from it.
func retryStart(g *ground) {
	const nearest, farthest = -8, 2 // powers of two, of a size
	stream := g.stream(drawStart)
	stream.Normals(g.x)
	for i, size := range g.Region.Size {
		g.x[i] = g.Region.Centre[i] + math.Ldexp(size, min(g.Rounds+nearest, farthest))*g.x[i]
	}
	if !g.Sampling.Whole {
		g.Sampling.Regroup()
	}
	if !g.propose(g.x) {
		g.include(g.Region.Centre)
	}
}

func (d *design) begin(g *ground) {
	_, distance := probing(g)
	d.Sliding = 0
	g.Region.align(firstRadius)
	for i, size := range g.Region.Size {
		d.restart(i, max(distance*size, g.domain.Spacing(i, g.Region.Centre[i])))
		if g.Locked && g.domain.Grid.Stepped(i) {
			d.Tries[i] = triesEach
		}
	}
}

// ask proposes the next probes. If there are none it readies the region for a model, and reports false.
func (d *design) ask(g *ground) bool {
	r, due := &g.Region, 0
	each, distance := probing(g)
	d.Asked = d.Asked[:0]
	if i := d.Sliding - 1; i >= 0 {
		copy(g.x, r.Centre)
		g.x[i] += d.Next[i]
		if g.propose(g.x) {
			return true
		}
		d.leaveWall(g)
	}
	for _, probes := range d.Probes {
		due += max(0, each-probes)
	}
	both := g.width > g.n || due <= g.width || g.async // else a second probe waits to see which way f falls
	for i := range g.n {
		for asked := 0; d.Probes[i]+asked < each && d.Tries[i] < triesEach && g.pending() < g.crowd() && (asked == 0 || both); {
			copy(g.x, r.Centre)
			g.x[i] = stencil.Line{X: r.Centre[i], Lower: r.lower[i], Upper: r.upper[i]}.One(d.Next[i])
			d.Tries[i]++
			switch {
			case g.propose(g.x):
				d.Asked, d.Next[i] = append(d.Asked, i), -d.Next[i]
				asked++
			case d.Tries[i]%2 == 0:
				d.Next[i] /= -2
			default:
				d.Next[i] /= 2
			}
		}
	}
	if g.pending() > 0 {
		fill(g, distance)
		return true
	}
	if d.enlargeIdle(g, distance) {
		return d.ask(g)
	}
	endDesign(g)
	return false
}

// endDesign readies the region for a first model.
func endDesign(g *ground) {
	g.Region.align(firstRadius)
	if g.several() { // a linear model holds farther
		g.Region.scale(2)
	}
}

// fill gives idle workers points off the axes, which show how variables interact.
func fill(g *ground, distance float64) {
	stream := g.stream(drawCandidates)
	for range g.width - g.pending() {
		proposeAround(g, &stream, distance)
	}
}

// proposeAround proposes a point in a random direction, at a distance in sizes of a new region.
func proposeAround(g *ground, stream *draw.Stream, distance float64) bool {
	stream.Normals(g.u)
	floats.Scale(distance/firstRadius/norm(g.u), g.u)
	g.Region.outward(g.x, g.u)
	return g.propose(g.x)
}

// read takes the probes' values, and moves to the best.
func (d *design) read(g *ground, batch []view.Entry) {
	const retreat = 4 // once both sides have failed
	if d.Sliding > 0 {
		d.slide(g, &batch[0])
		return
	}
	d.findWall(g, batch)
	for k, i := range d.Asked[:min(len(d.Asked), len(batch))] {
		if math.IsNaN(batch[k].Value) {
			if d.Tries[i] > 1 {
				d.Next[i] /= retreat
			}
			continue
		}
		d.Probes[i]++
		d.Effect[i] = max(d.Effect[i], math.Abs(batch[k].Value-g.Value))
		if !slices.Equal(batch[k].Constraints, g.Limits.Centre) {
			d.Effect[i] = max(d.Effect[i], math.Abs(g.Value))
		}
	}
	copy(g.u, g.Region.Centre)
	if !g.Limits.any() && g.moveToBest(batch, g.rounding()) {
		for i, old := range g.u {
			if move := g.Region.Centre[i] - old; move != 0 && g.width == 1 && d.Sliding == 0 {
				d.Next[i] = math.Copysign(d.Next[i], move)
			}
		}
	}
}

// A fit is on a wall if a probe changes f by this factor, and stays on it while a stride divides f by that.
const wallProbe, wallStride = 1.2, 1e4

// findWall starts a slide if a fit begins far up an exponential. Its models would rather shrink the
// factor in front, by as many powers of ten, and end in a valley that takes for ever.
func (d *design) findWall(g *ground, batch []view.Entry) {
	for k, i := range d.Asked[:min(len(d.Asked), len(batch))] {
		if rise := math.Log(batch[k].Value / g.Value); g.squares() && !g.Limits.any() && g.Rounds <= g.n+1 && math.Abs(rise) > math.Log(wallProbe) {
			d.Sliding, d.Next[i] = i+1, -math.Copysign(firstRadius*g.Region.Size[i], rise*(batch[k].X[i]-g.Region.Centre[i]))
		}
	}
}

// slide takes the end of a stride. The strides shorten as the variable nears 0, where an exponent has no effect.
func (d *design) slide(g *ground, e *view.Entry) {
	const mostOfTheWay = 0.75
	i := d.Sliding - 1
	onWall := wallStride*g.meritOf(e) < g.merit()
	if onWall || d.Tries[i] == 0 && g.meritOf(e) < g.merit() { // or else it would be dropped, and yet be the result
		g.moveToEntry(e)
		d.Tries[i] = 0
	}
	if !onWall {
		d.leaveWall(g)
		return
	}
	if z := e.X[i]; z*d.Next[i] < 0 {
		d.Next[i] = math.Copysign(min(math.Abs(d.Next[i]), mostOfTheWay*math.Abs(z)), -z)
	}
}

// leaveWall ends a slide. If it has moved, the design begins anew, and what it saw up there is dropped.
func (d *design) leaveWall(g *ground) {
	if moved := d.Tries[d.Sliding-1] == 0; moved {
		g.View.Drop(func(e *view.Entry) bool { return !slices.Equal(e.X, g.Region.Centre) })
		d.begin(g)
	}
	d.Sliding = 0
}

// enlargeIdle mends the size of any variable whose start was merely near 0: it has
// next to no effect over that size, beside f itself or the other variables.
func (d *design) enlargeIdle(g *ground, distance float64) (found bool) {
	const (
		ofValue   = 1e-3       // of f is the least effect that counts as typical
		idle, aim = 1e-4, 0.01 // of that
		leap      = 1e3        // a size grows at least so much
	)
	r := &g.Region
	copy(g.u, d.Effect)
	slices.Sort(g.u)
	typical := max(g.u[g.n/2], ofValue*math.Abs(g.Value))
	for i, effect := range d.Effect {
		usual, small := r.usualSize(i)
		if d.Probes[i] > 0 && effect <= idle*typical && typical <= math.MaxFloat64 && small {
			r.Size[i] = min(usual, r.Size[i]*max(leap, aim*typical/(effect+tiny*tiny)))
			d.restart(i, distance*r.Size[i])
			found = true
		}
	}
	return found
}
