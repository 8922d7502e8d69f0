package global

import (
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/methods/internal/kriging"
)

// plan fills the batch with up to so many runs, beside the open ones. If there is none to make, it says how the race ends.
// The models need no fit if the field has been judged in this transition.
func (r *Race) plan(open []books.Job, width int, judged bool) (stop asktell.Status) {
	const supposed = maxSettings / 4 // beyond that, suppositions would outweigh values
	f := &r.Field
	r.Rounds++
	r.random = draw.New(r.box.Seed(), drawCandidates, r.Rounds)
	r.Pending, r.Samples, r.Dealt = r.Pending[:0], r.Samples[:0], 0
	if !judged {
		f.gather(open)
		r.fit(0)
	}
	var sent []trialRun
	for _, job := range open[max(0, len(open)-supposed):] {
		sent = append(sent, trialRun{of: f.entrant(job.X()), on: f.column(job.Samples[0])})
	}
	for len(r.Samples) < width && !r.over() {
		if len(sent) > 0 && len(r.Samples) <= supposed && r.modelled {
			for k := range r.surfaces {
				r.surfaces[k].suppose(r.Walks[k].Hyper, sent)
			}
		}
		if len(r.Samples) <= supposed && (!judged || len(sent) > 0) {
			r.assess()
		}
		run, phase := r.next()
		if run.of == nil {
			break
		}
		if len(r.Samples) == 0 {
			r.Stage = phase
		}
		r.ask(run)
		sent = append(sent[:0], run)
	}
	if len(r.Samples) > 0 {
		return ""
	}
	r.Stage, r.Pending, r.Samples = stopped, append(r.Pending, f.Leader...), append(r.Samples, 0)
	if len(f.placed) == 0 {
		return asktell.Failed
	}
	return asktell.Stalled
}

func (r *Race) ask(run trialRun) {
	sample := 0
	if run.on != kriging.Lone {
		sample = r.Field.Instances[run.on]
	}
	r.Field.send(run.of, run.on)
	r.Pending, r.Samples, r.Turns = append(r.Pending, run.of.x...), append(r.Samples, sample), r.Turns+1
}

// over reports whether a local race has run its course. On a sum, that is when it has spent what a few steps on
// whole evaluations would, as these then do better. Otherwise it is when it has settled, or can keep no more runs.
func (r *Race) over() bool {
	const (
		steps, fewestTerms = 3, 30
		thorough           = 150 // runs show any kind of instance that is as common as one in 50, 19 times in 20
	)
	f := &r.Field
	switch {
	case !f.local:
		return false
	case f.finite() && f.Seen >= steps*(r.box.n+1)*max(f.most(), fewestTerms) && !f.room(f.leader):
		return true
	}
	return f.Seen >= maxRuns || r.Report.settled() && len(f.leader.runs) >= min(thorough, f.most())
}

// The turns go round. The leader gains instances at a steady share, whatever the budget, and so does
// the setting that may replace it. The spare turn is the search's, unless there is a better use for it.
const (
	leadersTurn = iota
	searchTurn
	rivalsTurn
	spareTurn
	turns
)

// next chooses a run. A turn that has none to make passes to the next in line.
func (r *Race) next() (run trialRun, phase string) {
	const opening = 4 // instances, which show how they differ
	f, turn := &r.Field, r.Turns%turns
	switch {
	case f.leader.count()+f.leader.failures < opening, turn != searchTurn && f.local && r.Report.settled():
		turn = leadersTurn
	case turn == spareTurn && len(r.surfaces) > 1: // limits take many runs to show
		turn = rivalsTurn
	case turn == spareTurn && !f.finite() && f.Seen >= survey(r.box.n): // only many seeds show how rare the hard ones are
		turn = leadersTurn
	}
	if turn == leadersTurn && !f.leader.failing {
		run, phase = r.confirmation(), confirming
	}
	if run.of == nil && !r.modelled {
		run, phase = r.design(), designing
	}
	if run.of == nil && r.modelled && turn == rivalsTurn {
		run, phase = r.comparison(), racing
	}
	if run.of == nil && r.modelled {
		run, phase = r.challenge(), searching
	}
	if run.of == nil {
		run, phase = r.remainder(), racing
	}
	return run, phase
}

// room reports whether an entrant can have another run.
func (f *field) room(e *entrant) bool {
	if !f.seeded() {
		return e.count() < f.most()
	}
	return len(f.Instances) < f.most() || slices.ContainsFunc(e.cells, wanting)
}

// confirmation runs the leader on a new instance, or else on the one that tells most.
func (r *Race) confirmation() trialRun {
	f := &r.Field
	if f.seeded() && (len(f.leader.runs) == 0 || !slices.ContainsFunc(f.leader.cells, retried)) && !r.leansOnModel() {
		if column, ok := f.drawInstance(); ok {
			return trialRun{of: f.leader, on: column}
		}
	}
	return r.runOf(f.leader, nil)
}

// leansOnModel reports whether one of the instances in play that the leader lacks holds more doubt about its mean than a new one would remove.
func (r *Race) leansOnModel() bool {
	f := &r.Field
	for k := 0; k < len(r.surfaces) && r.modelled; k++ {
		s := &r.surfaces[k]
		c := &s.blend
		s.foreseeWith(nil, c, f.leader.u, f.leader)
		fresh := square(s.sampling(c, nil)) / float64(len(c.parts)+1)
		for i, share := range c.Shares {
			if wanting(f.leader.cells[i]) && share*share*s.relative(c.Variances[i]+s.Noise(i)) > fresh {
				return true
			}
		}
	}
	return false
}

// comparison runs the heir, or the start if that lacks the evidence for the gain over it, on one of the leader's instances.
func (r *Race) comparison() trialRun {
	f := &r.Field
	e := r.heir()
	const share = 4 // the start gets one run for so many of the leader's
	start, wanted := f.start, max(f.evidence(), f.leader.count()/share)
	if e != nil {
		wanted /= 2
	}
	if start != f.leader && start.count() < wanted && !start.failing && f.room(start) {
		e = start
	}
	if e == nil {
		return trialRun{}
	}
	return r.runOf(e, f.leader)
}

// remainder runs any setting that can be, the most promising first.
func (r *Race) remainder() trialRun {
	f := &r.Field
	var best *entrant
	for _, e := range f.entrants {
		if !e.failing && f.room(e) && (best == nil || e.excess-e.doubt < best.excess-best.doubt) {
			best = e
		}
	}
	if best == nil {
		return trialRun{}
	}
	return r.runOf(best, nil)
}

// runOf returns the run of an entrant that tells most about its means. It is on an instance of its rival, if that
// is not nil and has one to offer. A failure is tried again first, since it decides whether the setting counts at all.
func (r *Race) runOf(e, rival *entrant) trialRun {
	f := &r.Field
	switch {
	case !f.room(e):
		return trialRun{}
	case !f.seeded():
		return trialRun{of: e, on: kriging.Lone}
	case len(e.runs) > 0 && slices.ContainsFunc(e.cells, retried):
		return trialRun{of: e, on: slices.IndexFunc(e.cells, retried)}
	}
	tells, best := r.tells(e), -1
	shared := func(i int) bool { return rival != nil && rival.cells[i] >= 0 }
	for i := range e.cells {
		if e.cells[i] == unrun && (best < 0 || shared(i) && !shared(best) || shared(i) == shared(best) && tells[i] > tells[best]) {
			best = i
		}
	}
	if best >= 0 {
		return trialRun{of: e, on: best}
	}
	if column, ok := f.drawInstance(); ok {
		return trialRun{of: e, on: column}
	}
	return trialRun{of: e, on: slices.IndexFunc(e.cells, retried)}
}

// tells returns for each instance how much of the doubt about an entrant's means a run on it would remove. Before
// there is a model, the instances take turns.
//
// By the model, a run on a quiet instance says most about all the others. That holds for a simulator's seeds, but an
// instance may also be quiet because every setting fails on it. So it is credited only on a stream, and half of the time.
func (r *Race) tells(e *entrant) []float64 {
	f := &r.Field
	tells := make([]float64, len(f.Instances))
	for i := range tells {
		tells[i] = r.random.Float64() / hugeRatio
	}
	speaksForAll := !f.finite() && r.random.IntN(2) == 0
	for k := 0; k < len(r.surfaces) && r.modelled; k++ {
		s := &r.surfaces[k]
		s.foreseeWith(s.untriedKin(e), &s.blend, e.u, e)
		parts, total, common := make([]float64, len(s.blend.Shares)), 1/huge, 0.0
		if speaksForAll {
			common = s.Variance(&s.blend.Blend, nil)
		}
		for i, share := range s.blend.Shares {
			own, noise := s.blend.Variances[i], s.Noise(i)
			if f.finite() { // the noise is part of the term
				own, noise = own+noise, 0
			}
			if share > 0 {
				parts[i] = square(share*own+common) / (own + noise + common)
			}
			total += parts[i]
		}
		for i, part := range parts {
			tells[i] += part / total
		}
	}
	return tells
}
