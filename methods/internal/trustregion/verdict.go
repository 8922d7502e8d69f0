package trustregion

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// The transitions by which a model's verdict is put to evaluations that owe it nothing:
//
//	(audit) → (slopes ⇄ cut) → (poll) → (look) → stop

// finish ends the run with a verdict, once whatever is in doubt has been examined. flat says
// that a direction has shown nothing.
func (s *State) finish(verdict asktell.Status, flat bool) {
	s.Bundle.Verdict, s.Bundle.Flat = string(verdict), flat
	if (verdict != asktell.Converged || flat || s.Progress.Sharp && !s.squares()) && s.beginAudit() {
		return
	}
	s.examine(verdict, flat)
}

// examine hands a verdict that the model cannot vouch for to the bundle.
func (s *State) examine(verdict asktell.Status, flat bool) {
	best, constraints := s.bestOnRung(), s.Limits.Centre
	if best != nil {
		constraints = best.Constraints
	}
	doubtful := verdict != asktell.Converged || s.Progress.Sharp || s.Limits.violation(constraints) > 0
	if !doubtful || !s.differentiable() || s.Trial.AtEdge {
		s.closeRung(verdict, flat)
		return
	}
	s.beginBundleAt(best)
}

// bestOnRung returns the best entry with the centre's stepped variables, or nil if that is the centre.
func (s *State) bestOnRung() *view.Entry {
	return s.leader(s.View.Entries, 0, func(e *view.Entry) bool { return s.onRung(e.X, s.Region.Centre) })
}

// differentiable reports whether differences can be had, and may mean something.
func (s *State) differentiable() bool {
	return s.Sampling.Exact() && s.Noise.Kind == "" && !s.domain.Discrete() && s.n <= mostBundled && s.Progress.Changed
}

// beginKinkTest reports true if the step to e is one miss too many for a smooth f.
func (s *State) beginKinkTest(e *view.Entry) bool {
	smooth := s.residuals() > 0 && (!s.Limits.any() || !s.squares()) // the audit serves a fit, and a loss declares its kinks
	if smooth || !s.differentiable() || s.Trial.AtEdge || !s.Kink.due(&s.ground, e) || !s.Kink.ask(&s.ground, e.X) {
		return false
	}
	s.Stage = bending
	return true
}

func (s *State) bent(batch []view.Entry) {
	s.Kink.read(&s.ground)
	if s.Kink.Found == smoothly { // the run goes on as if there had been no test
		s.Kink.Line = nil
		s.forget(batch)
		if !s.async {
			s.Rounds--
		}
	}
	s.resume()
}

// explainBend takes the next step to tell a kink from noise and from ripples, which may have
// kinks of their own. It reports false once there is none, and the iterations are to go on.
func (s *State) explainBend() bool {
	k := &s.Kink
	if k.Found != smoothly && s.Noise.Kind == "" && s.Noise.Extent == 0 {
		s.repeat()
		return true
	}
	line := k.Line
	k.Line = nil
	if k.Found != smoothly && s.Noise.Kind == "" && len(line) > s.n && s.Noise.askAlong(&s.ground, line[:s.n], line[len(line)-s.n:]) {
		s.Stage = measuring
		return true
	}
	found := k.Found == kinked && s.Noise.Kind == ""
	k.Found = smoothly
	if found {
		s.Bundle.Verdict, s.Bundle.Flat, s.Bundle.Kinked = "", false, true
		s.beginBundleAt(s.bestOnRung())
	}
	return found
}

// beginAudit takes a fit's Jacobian and reports true, unless that has been done or cannot be.
func (s *State) beginAudit() bool {
	if s.residuals() == 0 || s.Progress.Audit.Done || s.Limits.violation(s.Limits.Centre) > 0 ||
		!s.differentiable() || !s.Progress.Audit.ask(&s.ground) {
		return false
	}
	s.Stage = auditing
	return true
}

func (s *State) audited(batch []view.Entry) {
	a, b := &s.Progress.Audit, &s.Bundle
	if jacobian := a.read(&s.ground, batch); a.Passed && s.squares() {
		s.Report.keepErrors(&s.ground, jacobian, s.Value, func(i int) bool { return i < len(s.Report.Errors) && math.IsNaN(s.Report.Errors[i]) })
	}
	s.forget(batch[1:])
	switch {
	case a.Passed:
		s.closeRung(asktell.Converged, s.squares() || s.Model.flat > 0)
	case b.Verdict == "":
		s.resume()
	default:
		s.examine(asktell.Status(b.Verdict), b.Flat)
	}
}

// forget takes points that lie close together out of the view, where they would crowd out the
// rest. The result has them.
func (s *State) forget(entries []view.Entry) {
	var keys []int
	for _, e := range entries {
		keys = append(keys, e.Key)
	}
	s.View.Drop(func(e *view.Entry) bool {
		return e.Key != 0 && slices.Contains(keys, e.Key) && !slices.Equal(e.X, s.Region.Centre)
	})
}

// beginBundleAt starts one from an entry, or with nil from the centre.
func (s *State) beginBundleAt(e *view.Entry) {
	if e != nil {
		s.moveToEntry(e)
	}
	s.Report.Remaining = math.Inf(1)
	s.heed(s.Bundle.begin(&s.ground, !s.Locked))
}

func (s *State) sloped(batch []view.Entry) {
	const patience = 3
	b, base := &s.Bundle, slices.Clone(batch[0].X)
	smooth := b.readSlopes(&s.ground, batch)
	s.forget(batch[1:])
	b.Rough++
	if smooth {
		b.Rough = 0
	}
	switch {
	case smooth:
		s.heed(b.next(&s.ground, s.Poll.goal(&s.ground)))
	case b.Rough < patience:
		s.heed(b.askSlopes(&s.ground, base))
	default:
		s.heed(baffled)
	}
}

func (s *State) stepped(e *view.Entry) {
	b := &s.Bundle
	s.out.Stepped = true
	ventured := b.Venturing
	b.Venturing = false
	switch {
	case len(b.Cuts) == 0:
		s.heed(baffled)
	case ventured && !(b.gain(&s.ground, e) > b.tolerance(&s.ground)):
		s.heed(stationary)
	case !b.readStep(&s.ground, e) && (!b.Restoring || s.Limits.violation(s.Limits.Centre) > 0):
		s.heed(b.askSlopes(&s.ground, e.X))
	case diverged(&s.Region, s.Value):
		s.stop(asktell.Diverged)
	default:
		s.heed(b.next(&s.ground, s.Poll.goal(&s.ground)))
	}
}

// heed does what the bundle advises. One that is baffled has shown nothing, but it has refuted the
// model's verdict if it gained or met a kink.
func (s *State) heed(a advice) {
	b := &s.Bundle
	switch a {
	case tryStep:
		s.Stage = cutting
		return
	case takeSlopes:
		s.Stage = sloping
		return
	case restored:
		s.Limits.Funnel = funnel{} // its scales are from where the steps failed, and would hold back those from here
		if b.Kinked {
			s.beginBundleAt(nil)
		} else {
			s.startAfresh()
			s.beginDesign()
		}
		return
	}
	if b.Verdict == "" && a == baffled { // what looked like a kink may be a narrow valley, or a step in f's last digit
		b.Kinked, b.Cuts = false, nil
		s.startAfresh()
		s.resume()
		return
	}
	s.Region.align(shortMove)
	verdict := asktell.Status(b.Verdict)
	switch {
	case a == stationary && (b.Kinked || s.Limits.any() || s.domain.Grid.Any() || s.domain.Linear || verdict == asktell.Converged):
		verdict = asktell.Converged
	case b.Kinked || b.Restoring || b.From-s.filtered().merit > max(visible*s.Trial.Margin, negligibleMove*math.Abs(b.From)):
		verdict = asktell.Stalled
	}
	b.Cuts, s.Report.Kinked = nil, b.Kinked
	s.closeRung(verdict, b.Flat || b.Verdict == string(asktell.Stalled) && !b.Kinked)
}

// closeRung takes the verdict on the continuous variables, and polls the stepped ones.
func (s *State) closeRung(verdict asktell.Status, flat bool) {
	if s.Limits.any() && !s.Model.noisy() && s.Report.lead(&s.ground) > visible*s.Trial.Margin { // the verdict is on another point
		if s.goBack() {
			return
		}
		verdict = asktell.Stalled
	}
	switch {
	case !s.domain.Grid.Any() || s.Model.noisy():
		s.end(verdict, flat)
	case s.domain.Discrete() && s.Noise.Extent == 0 && !s.Sampling.Stream() && s.Progress.Changed: // a grid can be used up before any run of misses
		s.repeat()
	default:
		s.Poll.comeHome(&s.ground, &s.Report, verdict)
		if !s.domain.Discrete() && !s.Poll.closed(&s.ground, s.Region.Centre) { // the run has passed a better rung by
			s.Poll.Home, s.Locked = nil, true
			s.startAfresh()
			s.beginDesign()
			return
		}
		s.Poll.begin(&s.Model)
		s.poll()
	}
}

func (s *State) poll() {
	t := &s.Trial
	s.Stage, s.Report.Remaining = polling, math.Inf(1)
	if !s.refit() {
		return
	}
	t.begin(&s.Model)
	t.Margin = s.evidence().tolerance() * s.Model.unit
	s.Noise.review(t.Noise, t.Signal, s.Sampling.Replicates, false)
	switch {
	case s.Model.noisy(): // one value cannot rule a neighbour out
		s.resume()
	case s.visiting() && s.Poll.askVisit(&s.ground):
	case s.visiting() || !s.Poll.ask(&s.candidates):
		s.end(s.Poll.end(&s.ground))
	}
}

// visiting reports whether kinks leave no way to judge a rung but to visit it.
func (s *State) visiting() bool { return s.Bundle.Kinked && s.differentiable() }

func (s *State) polled(batch []view.Entry) {
	p, e := &s.Poll, &batch[0]
	if s.visiting() && e.Failed() {
		p.Closed = append(p.Closed, e.X...)
	} else if !s.visiting() {
		p.Tried += len(batch)
	}
	fresh := func(e *view.Entry) bool { return !s.onRung(e.X, s.Region.Centre) && !p.closed(&s.ground, e.X) }
	switch best := s.leader(s.View.Entries, s.rounding(), fresh); { // with workers, not only the batch has come
	case best != nil:
		e = best
	case s.visiting() && !e.Failed(), p.undecided(&s.ground, e, s.Trial.Promises):
	default:
		s.poll()
		return
	}
	s.moveToEntry(e)
	s.startAfresh()
	s.Locked = !s.domain.Discrete()
	switch {
	case s.visiting():
		s.Bundle.Verdict, s.Bundle.Flat = string(asktell.Stalled), false
		s.beginBundleAt(nil)
	case s.domain.Discrete() && (s.Limits.any() || s.domain.Linear): // rounded steps do badly along a constraint
		s.closeRung(asktell.Converged, false)
	default:
		s.resume()
	}
}

// end stops the run, after a look far off unless nothing is in doubt.
func (s *State) end(verdict asktell.Status, flat bool) {
	if c := &s.Noise; c.owed(&s.ground, verdict) {
		s.returnToResult()
		c.Repeats, c.Verdict, c.Flat = 0, string(verdict), flat
		c.Last = c.askRepeat(&s.ground, true)
		if c.Last {
			s.Stage = repeating
			return
		}
	}
	if verdict == asktell.Converged && !flat && s.Report.feasible(&s.ground) {
		s.stop(verdict)
		return
	}
	s.beginLook(verdict)
}
