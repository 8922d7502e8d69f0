package global

import (
	"cmp"
	"math"
	"slices"

	"github.com/zoprox/zoprox/methods/internal/kriging"
)

// design runs a setting that lies far from all others.
func (r *Race) design() trialRun {
	const draws = 20
	f := &r.Field
	r.choice.score = 0
	for range draws {
		r.scatter()
		if f.local {
			r.perturb(f.leader.u, f.leader.x, half/2)
		}
		if !r.box.place(&r.trial) {
			continue
		}
		r.trial.score = math.Inf(1)
		for _, e := range f.entrants {
			r.trial.score = min(r.trial.score, r.box.Square(e.u, r.trial.u))
		}
		if r.trial.score > r.choice.score {
			r.choice.set(&r.trial)
		}
	}
	if r.choice.score == 0 {
		return trialRun{}
	}
	return r.runOf(f.entrant(r.choice.x), f.leader)
}

// challenge runs the setting of greatest expected improvement, among those that are known and some that are
// drawn around the best few. A global race draws a third of them from the whole box.
func (r *Race) challenge() trialRun {
	const best, draws, widest, scales = 4, 60, 0.4, 5
	const memory = 0.7 // one set of draws can miss what there is to gain, so hope takes some searches to fade
	f := &r.Field
	ranked := slices.Clone(f.placed)
	slices.SortStableFunc(ranked, func(a, b *entrant) int {
		return cmp.Or(cmp.Compare(a.bar(), b.bar()), cmp.Compare(b.odds, a.odds))
	})
	r.choice.score, r.Hope = math.Inf(-1), memory*r.Hope
	if math.IsInf(r.Hope, 1) {
		r.Hope = 0
	}
	consider := func(c *candidate, e *entrant) {
		if e != nil && (e.failing || e == f.leader || !f.room(e)) {
			return
		}
		o := r.foresee(c.x, c.u, e)
		c.score, r.Hope = r.promise(o, ranked[0].bar()), max(r.Hope, r.hope(&o))
		if c.score > r.choice.score {
			r.choice.set(c)
		}
	}
	for _, e := range ranked[:min(len(ranked), 2*best)] {
		consider(&candidate{u: e.u, x: e.x}, e)
	}
	for k := range draws + draws/3 {
		from, radius := ranked[r.random.IntN(min(len(ranked), best))], math.Ldexp(widest, -r.random.IntN(scales))
		switch {
		case k >= draws && !math.IsInf(r.choice.score, -1):
			r.perturb(r.choice.u, r.choice.x, radius/4)
		case k%3 == 0 && !f.local:
			r.scatter()
		default:
			r.perturb(from.u, from.x, radius)
		}
		if r.box.place(&r.trial) {
			consider(&r.trial, f.byPoint[fingerprint(r.trial.x)])
		}
	}
	if math.IsInf(r.choice.score, -1) {
		return r.design()
	}
	e := f.entrant(r.choice.x)
	// New instances may tell more about it than any in play. Even so, new settings keep half of their turns.
	if (e.count() >= f.evidence() || r.Turns%turns == spareTurn) && r.foresee(e.x, e.u, e).outgrown {
		if run := r.confirmation(); run.of != nil {
			return run
		}
	}
	return r.runOf(e, nil)
}

// promise is the log of the improvement on a threshold that a run is expected to bring. While no
// setting is expected to keep the limits, any that might is an improvement.
func (r *Race) promise(o outlook, threshold float64) float64 {
	if math.IsInf(threshold, 1) {
		return o.odds
	}
	gain := math.Log(o.doubt) + logImprovement((threshold-o.excess)/o.doubt) + o.odds
	if s := &r.surfaces[0]; !r.Field.finite() && !s.fixed {
		gain += logDiscount(square(o.doubt/s.Scale), s.Noise(kriging.Lone))
	}
	return gain
}
