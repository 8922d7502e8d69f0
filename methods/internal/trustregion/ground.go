package trustregion

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/sampling"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// The ground is what every part stands on: the region, what is known at its centre and
// elsewhere, and the batch that is being put together.
type ground struct {
	// Rounds counts the batches so far, and keys the random draws.
	Rounds int `json:"rounds" check:"count"`
	// Pending holds the points of the batch, end to end.
	Pending []float64 `json:"pending" check:"finite"`
	// Value is what f is believed to be at the region's centre.
	Value    float64       `json:"value" check:"finite"`
	Region   region        `json:"region"`
	View     view.View     `json:"view"`
	Limits   limits        `json:"limits"`
	Sampling sampling.Plan `json:"sampling"`

	// Locked says that the stepped variables stay on the centre's rung until the next poll.
	Locked bool `json:"locked,omitempty"`

	domain    *view.Domain `json:"-"`
	n, width  int          `json:"-"`
	u, x      []float64    `json:"-"` // scratch
	programme planes       `json:"-"`

	// Within a transition for workers, async is set, and these jobs are open.
	async bool        `json:"-"`
	open  []books.Job `json:"-"`
}

// Purposes of random draws.
const (
	drawStart = iota
	drawCandidates
	drawSamples
	drawJitter
	drawBox
	drawHyper
	drawSpare
)

const (
	// leastCapacity is the number of entries that a view holds, unless a model needs more.
	leastCapacity = 200
	// maxReplicates ends averaging, after some ten thousand evaluations.
	maxReplicates = 64
	// hair is the distance of a repeat from its point, in the region's coordinates.
	hair = 1e-7
	// tiny keeps a divisor from being 0, and can still be squared.
	tiny = 0x1p-500
)

func newGround(space *asktell.Space, width int) ground {
	d, n := view.NewDomain(space), space.Dim()
	residuals, capacity := d.Residuals, max(leastCapacity, window(n)+4*n)
	if !TakesResiduals(space) {
		residuals = 0
	}
	if outputs := residuals + len(d.Lower); outputs > 0 {
		capacity = max(leastKept(n), min(max(leastCapacity, outputsWindow(n)+n), mostNumbers/outputs))
	}
	order := sampling.NewOrder(space.Samples(), draw.New(space.Seed(), drawSamples))
	return ground{
		Pending: space.Start(), Region: newRegion(d), View: view.New(d, residuals, capacity), Limits: newLimits(d.Structure),
		Sampling: sampling.Plan{Order: order, Whole: !order.Stream(), Replicates: 1, Most: maxReplicates, Spell: capacity * 3 / 4},
		domain:   d, n: n, width: min(width, capacity/2), u: make([]float64, n), x: make([]float64, n),
	}
}

// Serves implements [books.Modeller].
func (g *ground) Serves() (residuals, global bool) { return g.residuals() > 0, false }

// Take implements [books.Modeller].
func (g *ground) Take(batch []books.Observation) { g.Sampling.Taken = batch }

// AppendCited implements [books.Modeller].
func (g *ground) AppendCited(keys []int) []int { return g.View.AppendCited(keys) }

// Batch implements [asktell.State].
func (g *ground) Batch() asktell.Batch {
	return asktell.Batch{Size: g.pending() * g.Sampling.Replicates, Whole: g.Sampling.Whole}
}

// Point implements [asktell.State].
func (g *ground) Point(dst []float64, i int) (sample int) {
	point, replicate := i/g.Sampling.Replicates, i%g.Sampling.Replicates
	copy(dst, vec.Row(g.Pending, point, g.n))
	if replicate > 0 && g.Sampling.Whole {
		g.jitter(dst, i)
	}
	return g.Sampling.Sample(replicate)
}

func (g *ground) residuals() int { return g.View.Outputs() - len(g.Limits.Centre) }

// squares reports whether f is modelled as the sum of the squares of residuals.
func (g *ground) squares() bool { return g.residuals() > 0 && g.domain.Loss.Value == nil }

// several reports whether the model is of several outputs.
func (g *ground) several() bool { return g.View.Outputs() > 0 }

func (g *ground) pending() int { return len(g.Pending) / g.n }

func (g *ground) stream(purpose int) draw.Stream { return draw.New(g.domain.Seed(), purpose, g.Rounds) }

// jitter moves x by a hair, in a direction that the key fixes.
func (g *ground) jitter(x []float64, key int) {
	stream := draw.New(g.domain.Seed(), drawJitter, g.Rounds, key)
	for k := range g.n {
		u := hair * (2*stream.Float64() - 1)
		for i := range x {
			x[i] += g.Region.Axes[i*g.n+k] * u
		}
	}
}

// propose adds x to the batch, once it has been made feasible, unless it is there, open or
// known already. It reports whether it did.
func (g *ground) propose(x []float64) bool {
	return g.Region.confine(x) && g.View.Find(x, g.Sampling.Group) == nil && !g.isOpen(x) && g.include(x)
}

func (g *ground) isOpen(x []float64) bool {
	return slices.ContainsFunc(g.open, func(j books.Job) bool { return j.Group == g.Sampling.Group && slices.Equal(j.X(), x) })
}

// crowd is the number of points that are evaluated at once.
func (g *ground) crowd() int { return max(g.width, min(len(g.open)+1, g.View.Capacity/2)) }

// onRung reports whether two points have the same stepped variables.
func (g *ground) onRung(x, y []float64) bool {
	for i := range x {
		if x[i] != y[i] && g.domain.Grid.Stepped(i) {
			return false
		}
	}
	return true
}

// confineOnRung moves the continuous variables of x to where it may be asked for, measuring in
// reaches, and reports whether it could.
func (g *ground) confineOnRung(x []float64) bool {
	rung, steps, longest := slices.Clone(x), make([]float64, g.n), 0.0
	for i := range steps {
		longest = max(longest, g.Region.reach(i))
	}
	for i := range steps {
		steps[i] = view.Vanishing * max(square(g.Region.reach(i)/longest), view.Vanishing)
		if g.domain.Grid.Stepped(i) {
			steps[i] *= view.Vanishing
		}
	}
	return g.domain.Confine(x, steps) && g.onRung(x, rung)
}

// include adds x to the batch as it is, and reports true, unless it is there.
func (g *ground) include(x []float64) bool {
	for other := range slices.Chunk(g.Pending, g.n) {
		if slices.Equal(other, x) {
			return false
		}
	}
	g.Pending = append(g.Pending, x...)
	return true
}

// enter moves the pending points to the view, and returns their entries.
func (g *ground) enter(values []float64) []view.Entry {
	p, first := &g.Sampling, len(g.View.Entries)
	for i := range g.pending() {
		x := vec.Row(g.Pending, i, g.n)
		g.add(x, p.Average(x, values, i*p.Replicates, p.Replicates, g.View.Outputs()), p.Replicates, p.Group)
	}
	g.Rounds, p.Members, p.Taken, g.Pending = g.Rounds+1, p.Members+g.pending(), nil, g.Pending[:0]
	return g.View.Entries[first:]
}

// add enters the observation at x. One too far off to compute with has failed.
func (g *ground) add(x []float64, o books.Observation, weight, group int) {
	if g.View.Add(o, weight, group) == nil {
		g.View.Add(books.Observation{X: x, Value: math.NaN()}, weight, group)
	}
}

// trim keeps the view to its capacity, by dropping what lies farthest from the region. Under
// constraints that may be the result, which stays.
func (g *ground) trim() {
	g.View.Trim(func() *view.Entry {
		if !g.Limits.any() {
			return nil
		}
		return g.bestFeasible()
	}, g.distance)
}

// thin drops the entries within a radius of the centre, but for the centre's own.
func (g *ground) thin(radius float64) {
	g.View.Drop(func(e *view.Entry) bool {
		d := g.distance(e)
		return d > 0 && d < radius
	})
}

func (g *ground) distance(e *view.Entry) float64 {
	g.Region.inward(g.u, e.X)
	return norm(g.u)
}

// merit is F as it is believed to be at the centre, with the price of any violation.
func (g *ground) merit() float64 {
	return g.Value + g.domain.Penalty(g.Region.Centre) + g.Limits.penalty(g.Limits.Centre)
}

// meritOf is that of an entry: NaN for a failure, and +Inf where the centre may not go.
func (g *ground) meritOf(e *view.Entry) float64 {
	if !e.Allowed || !math.IsNaN(e.Value) && !g.Limits.Funnel.admits(&g.Limits, e.Constraints) {
		return math.Inf(1)
	}
	return e.Merit + g.Limits.penalty(e.Constraints)
}

// rounding is the least change in F that means anything.
func (g *ground) rounding() float64 {
	const ulps = 0x1p-51
	return ulps*math.Abs(g.Value) + ulps*math.Abs(g.domain.Penalty(g.Region.Centre)) + g.Limits.rounding()
}

// moveTo makes x the centre, where f and the constraints are believed to have those values.
func (g *ground) moveTo(x []float64, value float64, constraints []float64) {
	copy(g.Region.Centre, x)
	copy(g.Limits.Centre, constraints)
	g.Value = value
}

func (g *ground) moveToEntry(e *view.Entry) { g.moveTo(e.X, e.Value, e.Constraints) }

// bestOf returns the entry of least merit, or nil if none is below a limit.
func (g *ground) bestOf(entries []view.Entry, limit float64) (best *view.Entry) {
	for j := range entries {
		if merit := g.meritOf(&entries[j]); merit < limit {
			best, limit = &entries[j], merit
		}
	}
	return best
}

// moveToBest moves to the best of the entries, if it beats the centre by more than a margin.
func (g *ground) moveToBest(entries []view.Entry, margin float64) (moved bool) {
	best := g.bestOf(entries, g.merit()-margin)
	if best != nil {
		g.moveToEntry(best)
	}
	return best != nil
}

// bestFeasible returns the best entry that keeps the constraints, or else the least violating, or nil.
func (g *ground) bestFeasible() *view.Entry {
	return g.View.Best(func(e *view.Entry) float64 { return g.Limits.violation(e.Constraints) })
}

// probe is one number in which a change in f or in any constraint shows.
func (g *ground) probe(f float64, constraints []float64) float64 {
	return f + g.Limits.weighed(constraints)
}

func (g *ground) check() error {
	switch {
	case len(g.Pending) == 0 || len(g.Pending)%g.n != 0 || g.pending() > 4*g.View.Capacity:
		return fmt.Errorf("pending: %d entries are no batch of points of %d", len(g.Pending), g.n)
	case g.Sampling.Whole == g.Sampling.Stream():
		return errors.New("sampling.whole: it must be true except on a stream")
	}
	return cmp.Or(codec.Under("region", g.Region.check()), codec.Under("view", g.View.Check()), codec.Under("sampling", g.Sampling.Check()))
}
