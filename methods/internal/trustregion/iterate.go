package trustregion

import (
	"math"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// iterate fits the model, and decides what to evaluate next. assess takes the values.
func (s *State) iterate() {
	m, t := &s.Model, &s.Trial
	switch {
	case diverged(&s.Region, s.merit()):
		s.stop(asktell.Diverged)
		return
	case s.Progress.alone() && s.domain.Grid.Any(): // the linear constraints keep the next point far off, if there is one
		s.closeRung(asktell.Converged, false)
		return
	case !s.Progress.Changed || !s.Region.sound():
		s.beginLook(asktell.Stalled)
		return
	}
	if m.noisy() {
		s.Region.coverSteps()
		s.Locked, s.Poll.Home, s.Limits.Funnel = false, nil, funnel{}
	}
	if !s.refit() {
		return
	}
	s.Report.update(m)
	s.Report.Remaining = s.evidence().expected(m.level() + s.domain.Penalty(s.Region.Centre))
	t.begin(m)
	if s.Limits.any() && !m.noisy() {
		s.Limits.Funnel.measure(&s.Limits)
		t.Restoring = !m.subproblem.met && !s.Report.feasible(&s.ground)
	}

	e := s.evidence()
	t.Settled, t.Margin = e.settled(), e.margin()
	s.Progress.narrow(e.remaining()*e.unit, t.Margin)
	s.Progress.Held, s.Progress.Sharp, s.Bundle.Verdict = e.held, e.sharp(), ""
	switch {
	case e.strayed() && s.goBack():
	case t.Settled && e.shown(s.candidates.doubtBoundary):
		s.conclude()
	case !s.Sampling.Stream() && s.Noise.suspected(t, &s.Region):
		s.repeat()
	case e.averaged(s.candidates.doubtBoundary):
		s.beginLook(asktell.Stalled)
	case e.undetermined() && s.beginAudit():
	case e.stuck():
		s.giveUp()
	case t.Settled && e.testable():
		s.try(verifying)
	case t.uninformed(m) || s.stepIsOut():
		s.try(exploring)
	default:
		s.try(stepping)
	}
}

// refit models the entries around the centre and reports true, unless there are none to model.
func (s *State) refit() bool {
	s.Trial.Cliff = s.Model.refit(s.Progress.First)
	if len(s.Model.fit.near) == 0 {
		s.beginLook(asktell.Stalled)
		return false
	}
	s.Progress.Reference += s.Model.analyse() // a change in the price of violation is no progress
	return true
}

// evidence gathers what the stopping test goes by.
func (s *State) evidence() evidence {
	m, l := &s.Model, &s.Limits
	e := evidence{
		outlook: m.outlook, progress: &s.Progress, sampling: &s.Sampling, n: s.n, width: s.crowd(),
		value: s.Value, size: m.size(), rounding: s.rounding(), noiseLevel: s.Report.Noise, shortfall: math.Inf(-1),
		noisy: m.noisy(), fit: s.residuals() > 0, kinked: s.residuals() > 0 && !s.squares(), limited: l.any(), atEdge: s.Trial.AtEdge && m.subproblem.held,
		narrowest: s.Region.narrowest(), growth: m.Hyper.Growth,
		collapsed: s.Region.within(negligibleMove), groups: len(m.fit.Groups()),
	}
	if l.any() && !e.noisy {
		e.slack = l.slack() // under noise the tolerances are wide, and are no reason to stop averaging
		e.shortfall = s.Report.shortfall(&s.ground, m.subproblem.met)
		e.behind = s.Report.lead(&s.ground)
		e.astray = !m.subproblem.met && s.filtered().violation > minute
	}
	return e
}

// try chooses the batch of a phase, and readies the region for the next model.
func (s *State) try(phase string) {
	m, t, r := &s.Model, &s.Trial, &s.Report
	s.resample()
	s.Stage = phase
	switch phase {
	case stepping:
		s.candidates.chooseSteps()
	case exploring:
		s.candidates.chooseInformative()
	case verifying:
		s.candidates.chooseTests(s.Progress.Verified)
		if !s.async { // or else when their values come
			s.Progress.Verified += len(t.Promises)
		}
	}
	if len(t.Promises) == 0 {
		s.runOut()
		return
	}
	m.reshape(t.Settled)
	// No value could confirm a hidden gain, so the centre follows the model.
	if m.noisy() && t.Hidden && vec.Finite(s.Value+r.change) {
		s.moveTo(r.minimiser, s.Value+r.change, r.predicted)
	}
	if m.noisy() && (t.Hidden || t.Misses > 0) {
		s.Sampling.Averaged += len(t.Promises)
	}
	s.Noise.review(t.Noise, t.Signal, s.Sampling.Replicates, m.averaging())
	m.Hyper.Spread = max(m.Hyper.Spread, leastSpread)
}

// resample takes new seeds or more replicates when they are due. A group spans a model's
// slope. A stream's first seed leads the way down, as one function, until that gets hard.
func (s *State) resample() {
	const nearlyDown = 0.01 // of the fall so far
	p, m, members := &s.Sampling, &s.Model, 2*s.n+1
	first := p.Group == 0
	if first && s.Trial.Misses < suspectMisses && m.remaining()*m.unit > nearlyDown*math.Abs(s.Progress.First-s.Value) {
		members = 2 * window(s.n)
	}
	switch {
	case p.Whole:
		p.Deepen()
	case p.Members >= members:
		p.Regroup()
		p.Deepen()
		s.Trial.Anchored = s.propose(s.Region.Centre)
		if first {
			m.reset()
		}
	}
}

// assess compares a batch with what the model promised, moves the centre and resizes the region.
func (s *State) assess(batch []view.Entry) {
	t := &s.Trial
	if t.Anchored {
		t.Base = s.meritOf(&batch[0])
		if vec.Finite(t.Base) {
			s.moveToEntry(&batch[0])
			s.Progress.Reference = t.Base
		}
		batch = batch[1:]
	}
	before := s.filtered()
	t.judge(&s.Model, batch, s.Stage, s.Progress.Fruitless)
	s.account(before, len(batch))
	s.out.Stepped = true
	s.goOn(s.Stage, batch)
}

// account books what so many points have done for the centre, given where that stood before. Under
// constraints, a lower merit is no progress if the filter has seen as good a point.
func (s *State) account(before standing, points int) {
	l, p, t, after := &s.Limits, &s.Progress, &s.Trial, s.filtered()
	if after.merit > before.merit || t.Restoring {
		l.Funnel.narrow(before.violation, after.violation)
	}
	earlier := s.View.Entries[:max(0, len(s.View.Entries)-p.Fruitless-points)]
	if l.Funnel.Width > 0 && s.dominated(earlier, t.Margin, t.Restoring) {
		p.Reference = min(p.Reference, s.merit())
	}
	p.book(s.merit(), t.Margin, points)
}

// goOn iterates after a batch of a phase, unless it is time to look for a kink.
func (s *State) goOn(phase string, batch []view.Entry) {
	missed := phase == stepping && len(batch) > 0 && (s.Trial.Misses > 0 || s.Limits.any() && s.Progress.Fruitless > 0)
	if !missed || !s.beginKinkTest(&batch[0]) {
		s.iterate()
	}
}

// resume goes back to iterating from a check.
func (s *State) resume() {
	s.Stage = stepping
	if !s.explainBend() {
		s.iterate()
	}
}

// startAfresh forgets the misses and the lack of progress, once the centre is another.
func (s *State) startAfresh() {
	s.Progress.restart(s.merit())
	s.Trial.Misses = 0
}
