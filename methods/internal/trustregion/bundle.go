package trustregion

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A bundle takes over where no smooth model can give a verdict: at a kink, at a cusp of the
// constraints, or where they conflict. It is Kiwiel's proximal bundle method on differences.
// Each output is modelled by the greatest of its tangent planes at points nearby, and the centre
// moves only where an exact penalty, as evaluated, is lower. A minimum has been shown when
// the planes of points close by leave no way down. Stepped variables stay where they are.
type bundle struct {
	// Verdict is the status that the run was heading for, and Flat says that a direction was.
	Verdict string `json:"verdict,omitempty"`
	Flat    bool   `json:"flat,omitempty"`

	Cuts []cut `json:"cuts,omitempty"`

	// Restoring says that no feasible point is known, so that the violation alone is minimised.
	// Leaps counts the Newton steps towards feasibility that are left, which need not pay.
	Restoring bool `json:"restoring,omitempty"`
	Leaps     int  `json:"leaps,omitempty" check:"count"`

	// Unit is a slope of what is minimised, for each reach, and Weights are the reciprocals of
	// the constraints'. A violation costs the Price, in those units.
	Unit    float64   `json:"unit,omitempty" check:"finite,count"`
	Weights []float64 `json:"weights,omitempty" check:"finite,count"`
	Price   float64   `json:"price,omitempty" check:"finite,count"`

	// Stride is how many reaches a slope of one unit moves a step. Promise is what the
	// last step was to gain, and Length how long it was.
	Stride  float64 `json:"stride,omitempty" check:"finite,count"`
	Promise float64 `json:"promise,omitempty" check:"finite"`
	Length  float64 `json:"length,omitempty" check:"finite,count"`

	// Idle counts the batches since a gain worth having, Gained what they have gained, and
	// Rough the latest differences in a row that showed no slope.
	Idle   int     `json:"idle,omitempty" check:"count"`
	Gained float64 `json:"gained,omitempty" check:"finite,count"`
	Rough  int     `json:"rough,omitempty" check:"count"`

	// Null says that the last step gained nothing, and Venturing that a least violation waits on this one.
	Null      bool `json:"null,omitempty"`
	Venturing bool `json:"venturing,omitempty"`

	// Kinked says that a slope has been seen to jump. From is F where the bundle began.
	Kinked bool    `json:"kinked,omitempty"`
	From   float64 `json:"from,omitempty"`
}

// A cut has the tangent planes at X: the Values of f and the constraints, and a row of Slopes for each.
type cut struct {
	X      []float64 `json:"x" check:"finite"`
	Values []float64 `json:"values" check:"finite"`
	Slopes []float64 `json:"slopes" check:"finite"`
}

const (
	// mostBundled is the most variables for which slopes by differences are worth their cost.
	mostBundled = 40
	// A minimum must hold against the wide stride. The first step is of about so many reaches.
	wideStride, firstStride = 10, 0.1
)

// An advice is what a bundle wants next.
type advice int

const (
	tryStep    advice = iota // its batch is a step
	takeSlopes               // its batch is of differences
	stationary               // no way leads down
	restored                 // the centre is feasible at last
	baffled                  // it gets no further
)

func (b *bundle) check(n, constraints int) error {
	for j, c := range b.Cuts {
		if len(c.X) != n || len(c.Values) != 1+constraints || len(c.Slopes) != n*len(c.Values) || len(b.Weights) != constraints {
			return fmt.Errorf("cuts[%d]: it or the weights do not fit %d variables and %d constraints", j, n, constraints)
		}
	}
	return nil
}

// begin starts from the centre.
func (b *bundle) begin(g *ground, leap bool) advice {
	const leaps = 6
	*b = bundle{
		Verdict: b.Verdict, Flat: b.Flat, Kinked: b.Kinked,
		Restoring: g.Limits.violation(g.Limits.Centre) > 0, Stride: firstStride, Length: shortMove, From: g.filtered().merit,
	}
	if b.Restoring && leap {
		b.Leaps = leaps
	}
	return b.askSlopes(g, g.Region.Centre)
}

// askSlopes proposes differences beside x. The shorter the step, the nearer they must be to
// see the piece of f that it ended on. Where they might straddle a kink, they are checked.
func (b *bundle) askSlopes(g *ground, x []float64) advice {
	const (
		leastSpacing, mostSpacing = 1e-10, 1e-7
		ofStep, beside, apart     = 0.003, 100, 3000 // the spread's share of the step, and its multiples of the spacing
	)
	p := probes{spread: vec.Clamp(ofStep*b.Length, beside*leastSpacing, apart*mostSpacing)}
	p.spacing = max(leastSpacing, p.spread/apart)
	p.checked = len(b.Cuts) == 0 || b.Rough > 0 || p.spread < apart*leastSpacing
	if !p.ask(g, x) {
		return baffled
	}
	return takeSlopes
}

// output returns f, or for k above 0 a constraint.
func output(k int, value float64, constraints []float64) float64 {
	if k == 0 {
		return value
	}
	return constraints[k-1]
}

// readSlopes makes a cut of a batch of differences, and reports whether they showed slopes.
func (b *bundle) readSlopes(g *ground, batch []view.Entry) bool {
	const misfitShare, ofUnit = 0.02, 1e-3
	d, ok := readDifferences(g, batch)
	if !ok {
		return false
	}
	e, outputs := &batch[0], 1+len(g.Limits.Centre)
	c := cut{X: slices.Clone(e.X), Values: append([]float64{e.Value}, e.Constraints...), Slopes: make([]float64, outputs*g.n)}
	for k := range outputs {
		slope := vec.Row(c.Slopes, k, g.n)
		misfit := d.slope(slope, func(e *view.Entry) float64 { return output(k, e.Value, e.Constraints) })
		if !(misfit <= misfitShare*norm(slope)+ofUnit*math.Abs(c.Values[k])) && (k > 0 || !b.Restoring) {
			return false
		}
		for i := range slope {
			slope[i] /= g.Region.reach(i)
		}
	}
	if !vec.AllFinite(c.Slopes) || norm(c.Slopes) == 0 { // f has too few digits, or is level
		return false
	}
	if len(b.Cuts) == 0 && !b.chooseUnits(g, &c) {
		return false
	}
	b.Cuts = append(b.Cuts, c)
	b.noteKinks(g)
	b.prune(g)
	return true
}

// slope stores in dst that of output k, for each reach.
func (c *cut) slope(dst []float64, r *region, k int) []float64 {
	for i, slope := range vec.Row(c.Slopes, k, len(dst)) {
		dst[i] = slope * r.reach(i)
	}
	return dst
}

// at returns the plane of output k at x, and the square of how far off that is, in reaches.
func (c *cut) at(r *region, k int, x []float64) (value, distance float64) {
	value = c.Values[k]
	for i, slope := range vec.Row(c.Slopes, k, len(x)) {
		value, distance = value+slope*(x[i]-c.X[i]), distance+square((x[i]-c.X[i])/r.reach(i))
	}
	return value, distance
}

// chooseUnits takes them from the first cut, and reports whether they can be computed with. The
// least violation is that in tolerances, by which the result is chosen.
func (b *bundle) chooseUnits(g *ground, c *cut) bool {
	const ofValue = 0.01 // stands in for a slope that vanishes
	l := &g.Limits
	tangent := norm(c.slope(g.u, &g.Region, 0))
	b.Unit, b.Weights = max(tangent, ofValue*math.Abs(g.Value), min(secant(g)/visible, tangent/sliver), tiny), make([]float64, len(l.Centre))
	if b.Restoring {
		b.Unit = tiny
	}
	for k, v := range l.Centre {
		excess := math.Abs(l.excess(k, v))
		slope := max(norm(c.slope(g.u, &g.Region, k+1)), excess, l.Defaults[k]/defaultTolerance*ofValue, ofValue*ofValue*l.Funnel.scale(k), tiny)
		b.Weights[k] = 1 / slope
		if b.Restoring {
			b.Weights[k] = 1 / max(l.Tolerances[k], sumRounding*slope)
			if excess > l.Tolerances[k] {
				b.Unit = max(b.Unit, slope*b.Weights[k])
			}
		}
	}
	if b.Restoring {
		floats.Scale(1/b.Unit, b.Weights)
	}
	if !vec.Finite(b.Unit) || !vec.AllFinite(b.Weights) {
		b.Unit, b.Weights = 0, nil
	}
	return b.Unit > 0
}

// secant is the steepest slope of f to an entry that is well apart from the centre, for each
// reach. Unlike a tangent's, it does not vanish at a smooth minimum.
func secant(g *ground) (slope float64) {
	const apart = 0.03
	for j := range g.View.Entries {
		e := &g.View.Entries[j]
		if distance := g.Region.reaches(e.X); distance > apart && distance < 1 && !e.Failed() {
			slope = max(slope, math.Abs(e.Value-g.Value)/distance)
		}
	}
	return slope
}

// noteKinks compares the latest cut with those close by. A smooth output's slope cannot have turned far.
func (b *bundle) noteKinks(g *ground) {
	const turned, sharply = 0.02, 300 // a share of the slope, and that for each reach
	last := &b.Cuts[len(b.Cuts)-1]
	for j := range b.Cuts[1:] {
		for k := range last.Values {
			_, distance := b.Cuts[j].at(&g.Region, k, last.X)
			jump := floats.Distance(b.Cuts[j].slope(g.u, &g.Region, k), last.slope(g.x, &g.Region, k), 2)
			if k > 0 { // at a cusp the slope vanishes, and would be no measure
				jump /= max(1, b.weight(k)*g.Limits.Funnel.scale(k-1))
			}
			b.Kinked = b.Kinked || jump*b.weight(k) > max(turned, sharply*math.Sqrt(distance)) && (k > 0 || !b.Restoring)
		}
	}
}

// prune keeps the bundle to its size. Of the older half, the farthest cut goes.
func (b *bundle) prune(g *ground) {
	const each, more = 4, 10
	if len(b.Cuts) <= each*g.n+more {
		return
	}
	worst, most := 0, 0.0
	for j := range len(b.Cuts) / 2 {
		if _, distance := b.Cuts[j].at(&g.Region, 0, g.Region.Centre); distance > most {
			worst, most = j, distance
		}
	}
	b.Cuts = slices.Delete(b.Cuts, worst, worst+1)
}

// weight converts output k to the bundle's units.
func (b *bundle) weight(k int) float64 {
	if k == 0 {
		return 1 / b.Unit
	}
	return b.Weights[k-1]
}

func (b *bundle) violation(l *limits, constraints []float64) (worst float64) {
	for c, weight := range b.Weights {
		worst = max(worst, weight*math.Abs(l.excess(c, constraints[c])))
	}
	return worst
}

// gain is by how much an entry is better than the centre, in the bundle's units.
func (b *bundle) gain(g *ground, e *view.Entry) float64 {
	const astray = 0.1 // reaches: no gain pays for going farther outside
	violation := b.violation(&g.Limits, e.Constraints)
	relief := b.violation(&g.Limits, g.Limits.Centre) - violation
	switch {
	case e.Failed() || !e.Allowed || !b.Restoring && relief < 0 && violation > astray:
		return math.Inf(-1)
	case b.Restoring:
		return relief
	}
	return (g.Value+g.domain.Penalty(g.Region.Centre)-e.Merit)/b.Unit + b.Price*relief
}

// readStep moves to the step's end if that is better, and suits the stride to how it went.
// It reports whether the planes foresaw it so well that a cut there would add nothing.
func (b *bundle) readStep(g *ground, e *view.Entry) (foreseen bool) {
	const (
		exact, good, poor = 0.95, 0.5, -1 // shares of the promise
		longer, shorter   = 3, 0.5
	)
	gain := b.gain(g, e)
	b.Null = !(gain > 0)
	if gain > 0 {
		g.moveToEntry(e)
		b.Gained += min(gain, 1)
	}
	switch ratio := gain / b.Promise; {
	case b.Leaps > 0:
		b.Leaps--
		return false
	case e.Failed():
		b.Stride *= shorter * shorter
		return true
	case ratio > good:
		b.Stride = min(longer*b.Stride, visible*wideStride)
		return ratio > exact && ratio < 1/exact
	case ratio < poor:
		b.Stride *= shorter
	}
	return false
}
