package trustregion

import (
	"math"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/sampling"
)

// The stopping test. It is a function of the evidence alone, which iterate.go gathers and acts on.

const (
	// negligibleMove is the accuracy, relative to a variable's reach, that a run converges to.
	negligibleMove = 1e-6
	// visible is the multiple of the noise from which a change in F can be relied on.
	visible = 10
	// certain is the number of standard deviations that count as beyond doubt.
	certain = 3
)

// An outlook is what the model says about the minimum. Changes in F are in its unit.
type outlook struct {
	unit float64
	// gain is what the step to the model's minimiser promises, and length how far that is, in
	// radii. regret is what the step is expected to give away because the slope is uncertain.
	gain, length, regret float64
	// noise is the standard deviation of the next value, and floor that or rounding. signal is
	// by how much F varies over the region.
	noise, floor, signal float64
	// A principal direction is curved if F rises along it beyond doubt and noise, and flat if it
	// shows nothing though the region is as long as it may be. r or a constraint may hold it.
	curved, flat, held, undecided int
	// stepped counts the variables with a step. It is for a poll to test those.
	stepped int
	// softest is the curved direction along which a move of one reach costs least, and
	// stiffness is its curvature in that unit. least is the least curvature of any.
	softest          int
	stiffness, least float64
}

// remaining is by how much F is expected to lie above the least in the region.
func (o *outlook) remaining() float64 { return o.gain + o.regret }

// inside reports whether that least lies well within the region.
func (o *outlook) inside() bool { return o.remaining() <= o.least/4 }

// evidence is the outlook, and where the run stands. Its own numbers are in the units of F.
type evidence struct {
	outlook
	progress *progress
	sampling *sampling.Plan
	// There are n variables, and so many groups of seeds in the model. A batch fills the width.
	n, groups, width int
	// At the centre f has the value, and the terms of F have that size. A change within rounding
	// means nothing, and one within slack could be had from the constraints' tolerances.
	value, size, rounding, slack, noiseLevel float64
	// shortfall is by how much the result is worse than the centre, which may just miss the constraints.
	shortfall float64
	// behind is by how much the centre is worse than a feasible result that lies well away from it.
	behind float64
	// The region is so many reaches wide where it is narrowest, and the model's series has that growth.
	narrowest, growth float64
	// Values are noisy; f is a fit; it has a loss; there are constraints; failures hold the step back; the
	// region is within a negligible move; neither the centre nor the step keeps the constraints.
	noisy, fit, kinked, limited, atEdge, collapsed, astray bool
}

// fall is by how much f has changed since the start.
func (e evidence) fall() float64 { return math.Abs(e.progress.First - e.value) }

// tolerance is the least gain that a run goes on for, in the model's unit: the change in F
// over a negligible move. Only the present counts: however far F has fallen, that makes no
// further gain negligible.
func (e evidence) tolerance() float64 {
	const (
		// A curved valley can look stiffer than it is, so the move is up to a hundred times
		// shorter while the gain would show in F's first ten digits.
		digits, shorter = 1e-10, 1e-4
		ofFit           = 1e-9 // moves a fit by a minute share of its standard errors
		ofEdge          = 1e-7 // each further digit of an edge costs as much as the first
	)
	least := max(e.rounding, e.slack/visible)
	if e.fit {
		least = max(least, ofFit*e.value)
	}
	if e.atEdge {
		least = max(least, ofEdge*min(e.fall(), math.Abs(e.value)))
	}
	if e.held == e.n { // at a vertex, no curvature sets a scale
		least = max(least, digits*e.signal*e.unit)
	}
	most := e.stiffness * negligibleMove * negligibleMove
	return max(vec.Clamp(digits*e.size/e.unit, shorter*most, most), least/e.unit)
}

// margin is the least fall in F that counts as progress.
func (e evidence) margin() float64 { return max(e.tolerance(), e.noise/visible) * e.unit }

// sampled reports whether a stream has shown enough of its seeds to be judged.
func (e evidence) sampled() bool {
	const leastGroups = 3 // for a mean and its error
	return !e.sampling.Stream() || e.groups >= leastGroups
}

// settled reports whether no gain worth having remains, by the model.
func (e evidence) settled() bool {
	// A smooth F rises by at most this share of its fall over a negligible move. At a kink it rises more.
	const smoothRise = 1e-9
	pinned := e.inside() && e.undecided == 0 && e.collapsed && e.signal*e.unit < smoothRise*e.fall()
	return (e.remaining() <= e.tolerance() || pinned) && e.sampled() && e.shortfall <= visible*e.tolerance()*e.unit
}

// strayed reports whether infeasible steps have led to a minimum that is worse than the result.
func (e evidence) strayed() bool {
	return e.behind > visible*max(e.remaining(), e.tolerance())*e.unit
}

// shown reports whether evaluations bear a settled minimum out. optimism is by how much F
// could be lower on the region's boundary, which takes a while to find.
func (e evidence) shown(optimism func() float64) bool {
	return e.inside() && e.undecided == 0 && e.progress.Verified >= e.held-e.stepped && optimism() <= e.negligible()
}

// negligible is the most by which F may be lower on the boundary when a run ends. Averaging can show what one value cannot.
func (e evidence) negligible() float64 {
	if e.noisy {
		return max(visible*e.tolerance(), e.floor/visible)
	}
	return visible * max(e.tolerance(), e.floor)
}

// coarse reports whether a gain that counts as negligible is a notable share of F, so that the sizes which define a
// negligible move are in doubt. It may be that F is about to vanish, but a fit's linear models say so too readily.
func (e evidence) coarse() bool {
	const notable = 1e-6
	size := e.size / e.unit
	return !e.noisy && !e.limited && e.tolerance() > notable*size && (e.fit || e.remaining() < size/visible)
}

// testable reports whether a settled minimum is better put to the test than stepped to.
func (e evidence) testable() bool { return e.inside() || e.gain <= e.regret }

// blurred reports whether noise leaves a minimum that has been shown too much in doubt.
func (e evidence) blurred() bool {
	const coarse = 1e-4 // of a reach: the longest move that noise may hide
	return e.atEdge || e.noisy || e.curved > 0 && max(e.noiseLevel, e.rounding) > e.unit*e.stiffness*coarse*coarse
}

// sharp reports whether the model may be of a kink. A smooth F gets ever closer to a quadratic as
// the region narrows, and a kink looks the same at every scale.
func (e evidence) sharp() bool {
	const (
		bent, tight = 0.01, 30 // a growth, and that for each reach
		// Slopes, as shares of the fall for each reach: one that no kink has, and one that a smooth F sheds within a negligible move.
		faint, steep = 1e-7, 1e-3
	)
	slope := e.signal * e.unit / e.narrowest
	return e.growth > max(bent, tight*e.narrowest) && slope > faint*e.fall() || e.narrowest < negligibleMove && slope > steep*e.fall()
}

// undetermined reports whether a fit has long had no step to take, but some direction in doubt,
// as any is along a kink.
func (e evidence) undetermined() bool {
	return e.fit && e.gain <= e.tolerance() && (e.flat+e.undecided > 0 || e.kinked) && e.progress.Fruitless > e.n
}

// expected is by how much F is expected to lie above the minimum, given its level at the
// centre, or +Inf. In a curved valley every model sees a minimum close by, so F must also have
// stopped falling.
func (e evidence) expected(level float64) float64 {
	const safety, interior = 2, 0.9
	lately := e.progress.lately(level)
	if e.limited {
		lately = math.Abs(lately)
	}
	if gap := max(e.remaining()*e.unit, lately); e.length < interior && e.undecided == 0 && e.sampled() && e.shortfall <= gap && !(e.behind > 0) {
		return safety * gap
	}
	return math.Inf(1)
}

// stuck reports whether the points of a whole model have brought no progress, where no
// averaging would help.
func (e evidence) stuck() bool {
	const spare = 10
	patience := window(e.n) + spare
	switch {
	case e.limited && e.collapsed, e.astray && e.settled(): // no multiplier says what a gain is worth
		patience = e.n
	case e.astray:
		patience = 2*e.n + spare
	}
	return e.progress.Fruitless > patience+2*e.width && !e.noisy || e.progress.failing(e.width)
}

// averaged reports whether averaging has stopped helping: what remains is far below the
// noise, and also negligible beside what the run has gained. That leaves out the directions which
// are held, and noise may be all that holds them, so there optimism counts as in shown.
func (e evidence) averaged(optimism func() float64) bool {
	const ofNoise, ofFall = 0.01, 1e-5
	remaining := e.remaining() * e.unit
	small := remaining < ofNoise*e.noiseLevel && remaining < ofFall*e.fall()
	return e.noisy && (e.sampling.Exhausted() || small && e.undecided == 0 && e.sampling.Averaged > 2*e.n && (e.held == 0 || optimism() <= e.negligible()))
}

// diverged reports whether F or a variable has run away.
func diverged(r *region, merit float64) bool {
	const sizes, bottom = 1e30, -1e300
	for i, size := range r.Size {
		if r.reach(i) > sizes*max(size, 1) {
			return true
		}
	}
	return merit < bottom
}

// progress keeps the accounts by which a run gives up.
type progress struct {
	// First is the first value of f, and Changed says that another has differed from it.
	First   float64 `json:"first"`
	Changed bool    `json:"changed"`

	// Successes counts the points that had a value, and Failing the latest in a row that had none.
	Failing   int `json:"failing" check:"count"`
	Successes int `json:"successes" check:"count"`

	// Best is the least F that has been told.
	Best float64 `json:"best"`

	// Fruitless counts the points since F last fell by a margin, to Reference.
	Fruitless int     `json:"fruitless" check:"count"`
	Reference float64 `json:"reference"`

	// Verified counts the points since then that have put the minimum to the test. Each
	// direction that is held needs one, as a model of points elsewhere can be wrong that it is.
	Verified int `json:"verified" check:"count"`

	// Doubt is the least that was expected to remain since then, as of its last tenfold fall.
	Doubt float64 `json:"doubt"`

	// The last model had so many directions Held, and Sharp says that it may have been of a kink.
	Held  int  `json:"held,omitempty" check:"count"`
	Sharp bool `json:"sharp,omitempty"`

	Audit audit `json:"audit,omitempty"`

	// Earlier and Later are where the run stood a while ago.
	Earlier mark `json:"earlier"`
	Later   mark `json:"later"`
}

// A mark is F after so many successes.
type mark struct {
	Successes int     `json:"successes" check:"count"`
	Merit     float64 `json:"merit"`
}

func newProgress() progress {
	unknown := math.Inf(1)
	return progress{Best: unknown, Reference: unknown, Doubt: unknown, Earlier: mark{Merit: unknown}, Later: mark{Merit: unknown}}
}

func (p *progress) observe(f float64) {
	if math.IsNaN(f) {
		p.Failing++
		return
	}
	if p.Successes == 0 {
		p.First = f
	}
	p.Successes, p.Failing = p.Successes+1, 0
	p.Changed = p.Changed || f != p.First
}

// improve books F, and reports whether it is the best yet. Within rounding, only an
// output of the prox is, since it has its exact zeros.
func (p *progress) improve(merit, rounding float64, proximal bool) bool {
	if merit < p.Best-rounding || proximal && merit <= p.Best {
		p.Best = merit
		return true
	}
	return false
}

func (p *progress) book(merit, margin float64, points int) {
	p.Fruitless += points
	if merit < p.Reference-margin {
		p.restart(merit)
	}
}

// lately returns by how much F has fallen over the last eighth to quarter of the run.
func (p *progress) lately(merit float64) float64 {
	const growth = 1.15
	if float64(p.Successes) >= growth*float64(p.Later.Successes)+2 {
		p.Earlier, p.Later = p.Later, mark{p.Successes, merit}
	}
	return p.Earlier.Merit - merit
}

func (p *progress) restart(merit float64) {
	p.Reference, p.Fruitless, p.Verified, p.Doubt = merit, 0, 0, math.Inf(1)
	p.Audit = audit{}
}

// narrow counts it as progress when much less is expected to remain, though still too much.
func (p *progress) narrow(remaining, tolerance float64) {
	if remaining < p.Doubt/visible && remaining > tolerance {
		p.Doubt, p.Fruitless = remaining, p.Fruitless/2
	}
}

// alone reports whether one point has a value, and no other has been found to ask for since.
func (p *progress) alone() bool { return p.Successes == 1 && p.Failing == 0 }

// failing reports whether so many batches in a row have failed that no edge is to be found.
func (p *progress) failing(width int) bool {
	const patience = 20 // below the machine's, so that the method can say more
	return p.Failing >= patience*width
}
