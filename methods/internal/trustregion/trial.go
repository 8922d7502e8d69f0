package trustregion

import (
	"math"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A trial is what the model expected of the batch, in the units of F.
type trial struct {
	// Base is F at the centre, unless the batch is Anchored: it then begins with the
	// centre, because its seeds are new.
	Base     float64 `json:"base"`
	Anchored bool    `json:"anchored"`

	// Promises holds the gain that each other point promised, and Lengths how far out it lies.
	Promises []float64 `json:"promises"`
	Lengths  []float64 `json:"lengths" check:"finite,count"`

	// Proximal says that the first is the model's minimiser itself.
	Proximal bool `json:"proximal"`
	// Leads says that it is not merely chosen to differ from points that are open.
	Leads bool `json:"leads,omitempty"`

	// Noise is the standard deviation of a value, Signal by how much F varies over the
	// region, and Margin the least gain that counts as progress.
	Noise  float64 `json:"noise"`
	Signal float64 `json:"signal"`
	Margin float64 `json:"margin"`

	// Cliff is the value from which an evaluation counts as failed.
	Cliff float64 `json:"cliff"`

	// Hidden says that the noise exceeds the step's gain, and Settled that no gain worth having remains.
	Hidden  bool `json:"hidden"`
	Settled bool `json:"settled"`

	// Deep says that what remains is minute beside the least curvature.
	Deep bool `json:"deep"`

	// AtEdge says that steps keep to the edge of a failing region.
	AtEdge bool `json:"at_edge"`

	// Restoring says that no feasible point is known, and that the step does not expect one.
	Restoring bool `json:"restoring,omitempty"`

	// Misses counts the latest steps in a row that fell short of their promise.
	Misses int `json:"misses" check:"count"`
}

// begin notes what a new model expects. Under noise, the centre takes its word.
func (t *trial) begin(m *model) {
	const minuteShare = 1e-3
	g, level := m.ground, m.fit.base
	if m.noisy() && vec.Finite(level) {
		g.Value = level
		g.Limits.predict(g.Limits.Centre, nil)
	}
	*t = trial{
		Base:     level + g.domain.Penalty(g.Region.Centre) + g.Limits.penalty(g.Limits.Centre),
		Promises: t.Promises[:0], Lengths: t.Lengths[:0], Misses: t.Misses, Cliff: t.Cliff,
		Noise: m.noise * m.unit, Signal: m.signal * m.unit, Hidden: m.gain < m.noise, AtEdge: m.edge.found,
		Deep: m.undecided == 0 && m.remaining() < minuteShare*min(m.least, m.signal) && !m.noisy(),
	}
}

// uninformed reports whether a point is better spent on the slope than on the step. That goes
// for a fit whose step no longer matters too: steps show only a few directions of its Jacobian.
func (t *trial) uninformed(m *model) bool {
	fitted := m.ground.squares() && m.gain*m.unit < minute*m.ground.Value && m.straight()
	return m.gain < m.regret && (t.Misses > 0 || t.Hidden && m.noisy() || fitted) || t.Hidden && t.Misses > 0
}

// judge moves the centre and resizes the region, by the batch's best point, or if that is no
// gain, by its first.
func (t *trial) judge(m *model, batch []view.Entry, phase string, fruitless int) {
	g, k := m.ground, 0
	for best := g.bestOf(batch, t.Base); best != nil && best != &batch[k]; {
		k++
	}
	if k >= min(len(batch), len(t.Promises), len(t.Lengths)) {
		return
	}
	o := outcome{phase: phase, gained: t.Base - g.meritOf(&batch[k]), promised: t.Promises[k], length: t.Lengths[k], fruitless: fruitless}
	if batch[k].Value >= t.Cliff {
		o.gained = math.NaN()
	}
	switch {
	case !m.noisy():
		g.moveToBest(batch, 0)
	case o.gained > certain*t.Noise, o.gained > 0 && o.promised > 0 && !t.Hidden:
		g.moveToEntry(&batch[k])
	}
	m.zoom(t.resize(m, o))
}

// An outcome is what a point of that length gained, or NaN for a failure, after so many
// fruitless ones.
type outcome struct {
	phase                    string
	gained, promised, length float64
	fruitless                int
}

// A step is fair if it gains this share of its promise.
const fair = 0.1

// resize counts a miss, and returns the factor by which the region changes.
func (t *trial) resize(m *model, o outcome) float64 {
	const (
		good, short    = 0.6, 0.3  // a share of the promise, and a length that noise does not excuse
		least, gentle  = 0.6, 0.9  // factors for a step that succeeds, and for one that teaches
		nearest, pace  = 0.5, 0.15 // of following the most informative distance
		ideal, drift   = 0.1, 0.1  // the growth at which the series just holds, and the pace towards it
		widen, deepens = 1.2, 0.3
		emerge         = 1.1 // out of the noise
	)
	// One miss says less about the region, the more directions it has.
	g, failed := m.ground, math.IsNaN(o.gained)
	shrink := math.Pow(least, 2/(1+math.Sqrt(float64(g.n))))
	factor, missed := 1.0, false
	switch {
	case failed && t.AtEdge: // the edge learns from it
		factor, missed = gentle, true
	case failed:
		factor, missed = shrink, true
	case o.phase == exploring && m.noisy():
		t.Misses = 0
		if o.length < short { // it has confirmed the minimiser, and says nothing of the best distance
			return 1
		}
		return math.Pow(max(o.length, nearest), pace)
	case o.phase != stepping:
	case g.several() && !t.Hidden:
		factor, missed = resizeForOutputs(o, m.Hyper.Growth, g.n)
		if m.straight() && !missed {
			factor = max(factor, gentle)
		}
	case o.promised > 0 && o.gained > good*o.promised:
		factor = vec.Clamp(2*o.length, least, 2)
	case o.promised > 0 && o.gained > fair*o.promised:
		factor = vec.Clamp(2*o.length, least, 1)
	case math.Abs(o.gained-o.promised) > 2*t.Noise || o.length < short:
		factor, missed = shrink, true
	default:
		missed = true
	}
	t.Misses++
	if !missed {
		t.Misses = 0
	}
	// Where the constraints' slopes are lost in the noise, their penalty makes every step miss.
	if m.noisy() && g.Limits.any() && !failed && t.Signal < visible*t.Noise {
		return max(factor, widen)
	}
	// Evidence for a minimum is best gathered as far out as the series holds.
	if t.Settled && !failed {
		return vec.Clamp(math.Pow(ideal/m.Hyper.Growth, drift), shrink, widen)
	}
	// A minimum that is known to lie deep inside is best seen from nearer.
	if t.Deep && !g.several() && !failed {
		factor = min(factor, deepens)
	}
	// A region over which F is lost in the noise is too small.
	if floor := visible * max(t.Noise, g.rounding()); t.Signal < floor && math.Abs(o.gained) < floor {
		return max(factor, emerge)
	}
	return factor
}

// resizeForOutputs is for several outputs, whose nearly linear models hold much farther
// than their last step, or not at all. A step that loses less than it promised to gain
// has taught the models their curvature, so the region is nearly kept for another.
func resizeForOutputs(o outcome, growth float64, n int) (factor float64, missed bool) {
	const (
		good, farther        = 0.7, 3 // after that share of the promise, the region may be so many steps long
		curved               = 0.15   // the growth up to which it may grow
		severe, half, taught = 0.1, 0.5, 0.9
	)
	switch ratio := o.gained / max(o.promised, 0); {
	case ratio > good:
		return max(half, min(farther*o.length, max(1, curved/growth))), false
	case ratio > fair:
		return vec.Clamp(2*o.length, half, 1), false
	case ratio > -1:
		return vec.Clamp(2*o.length, half, taught), o.fruitless > n
	}
	return vec.Clamp(o.length/2, severe, half), true
}
