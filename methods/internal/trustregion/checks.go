package trustregion

import (
	"math"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// The transitions of the phases around the iterations: the design before them, the repeats
// between them, and the line and look before a verdict.

// started goes on from the first point that has a value.
func (s *State) started(e *view.Entry) {
	if math.IsNaN(e.Value) {
		retryStart(&s.ground)
		return
	}
	s.moveToEntry(e)
	s.beginDesign()
}

func (s *State) beginDesign() {
	s.Design.begin(&s.ground)
	s.Model.reset()
	s.design()
}

// beginAnew is beginDesign in the midst of a run, of which the model's word no longer holds.
func (s *State) beginAnew() {
	s.startAfresh()
	s.Report.Remaining = math.Inf(1)
	s.beginDesign()
}

func (s *State) design() {
	s.Stage = designing
	if !s.Design.ask(&s.ground) {
		s.iterate()
	}
}

// restartIfBetter begins anew from the best of the entries, if that beats the centre by a margin.
func (s *State) restartIfBetter(entries []view.Entry, margin float64) bool {
	if s.Limits.any() && !s.Model.noisy() {
		best := s.leader(entries, margin, nil)
		if best == nil {
			return false
		}
		s.moveToEntry(best)
	} else if len(entries) == 0 || !s.moveToBest(entries, margin) {
		return false
	}
	s.Locked, s.Kink.Found, s.Sampling.Averaged = false, smoothly, 0
	if len(s.Report.X) > 0 && !s.Limits.any() {
		s.Report.keepCentre(&s.ground)
	}
	s.beginAnew()
	return true
}

func (s *State) repeat() {
	first := s.Stage != repeating
	s.Stage = repeating
	if !s.Noise.askRepeat(&s.ground, first) {
		s.resume()
	}
}

func (s *State) repeated(e *view.Entry) {
	last := s.Noise.Last
	s.Noise.Last = false
	switch s.Noise.readRepeat(&s.ground, e, &s.Trial) {
	case quiet:
		if last {
			s.end(asktell.Status(s.Noise.Verdict), s.Noise.Flat)
			return
		}
	case undecided:
		s.repeat()
		return
	case scattered:
		s.Trial.Misses = 0
		s.Model.expectNoise(s.Noise.Level, s.Trial.Signal)
	case fluke:
		if best := s.bestOf(s.View.Entries, math.Inf(1)); best != nil {
			s.moveToEntry(best)
		}
		s.startAfresh()
	}
	s.resume()
}

// conclude ends a run whose model shows a minimum, once that has been seen not to be a ripple's.
func (s *State) conclude() {
	m := &s.Model
	outside := !m.subproblem.met && s.Limits.violation(s.Limits.Centre) > 0 // so the minimum is not the result's
	switch {
	case s.evidence().coarse() && s.Region.cutSizes():
		s.beginAnew()
	case (outside || s.evidence().blurred()) && !s.domain.Discrete() || m.noisy():
		s.finish(asktell.Stalled, false)
	case m.curved == 0:
		s.finish(asktell.Converged, m.flat > 0)
	default:
		s.beginLine(asktell.Converged)
	}
}

// giveUp ends a run that is stuck. On a grid alone, only the neighbours are in question.
func (s *State) giveUp() {
	if s.domain.Discrete() && !s.Model.noisy() {
		s.finish(asktell.Converged, false)
		return
	}
	s.beginLine(asktell.Stalled)
}

// runOut ends a run that finds no new point to try in its region.
func (s *State) runOut() {
	s.Pending = s.Pending[:0]
	switch {
	case s.Stage == verifying && s.Model.held == s.n && !s.domain.Grid.Any(): // the set has no other point here
		s.conclude()
	case s.domain.Discrete():
		s.giveUp()
	default:
		s.finish(asktell.Stalled, false)
	}
}

// beginLine checks for roughness before a run ends.
func (s *State) beginLine(verdict asktell.Status) {
	switch c := &s.Noise; {
	case c.Kind == rough && s.merit() >= c.Smoothed: // smoothing found nothing better, so the verdict stands
		s.finish(asktell.Status(c.Verdict), c.Flat)
	case c.askLine(&s.Model, verdict):
		s.Stage = measuring
	default:
		s.finish(verdict, s.Model.flat > 0)
	}
}

func (s *State) measured(batch []view.Entry) {
	const crowded = 0.1 // within this of the centre, in the new region, values show only the ripples
	switch s.Noise.readLine(&s.ground, batch, math.Abs(s.Progress.First-s.Value)) {
	case undecided:
	case scattered: // it goes on at a scale at which the roughness is noise
		s.moveToBest(s.View.Entries, 0)
		s.Region.align(lineReach)
		s.thin(crowded)
		s.Model.reset()
		s.startAfresh()
		s.resume()
	default:
		if s.Noise.Verdict == "" {
			s.resume()
		} else if !s.restartIfBetter(batch, s.Trial.Margin) {
			s.finish(asktell.Status(s.Noise.Verdict), s.Noise.Flat)
		}
	}
}

// returnToResult moves the centre to the best point that keeps the constraints, if values are certain.
func (s *State) returnToResult() {
	if r := &s.Report; s.Limits.any() && !s.Model.noisy() && len(r.X) > 0 && r.Uncertainty == 0 && s.domain.Within(r.X) && vec.Finite(r.Value) {
		s.moveTo(r.X, r.Value, r.Constraints)
	}
}

// goBack is Chamberlain's watchdog: it begins anew at the result, in a narrower funnel, and
// reports true, unless the run has strayed too often.
func (s *State) goBack() bool {
	if !s.Limits.Funnel.tighten() {
		return false
	}
	s.returnToResult()
	s.Bundle.Kinked = false
	s.beginAnew()
	return true
}

func (s *State) beginLook(verdict asktell.Status) {
	s.returnToResult()
	s.Look.begin(&s.Model, verdict, s.Trial.Noise)
	s.look()
}

func (s *State) look() {
	s.Stage = looking
	if !s.Look.ask(&s.ground, !s.Progress.Changed) && !s.retry() {
		s.stop(s.Look.end(&s.Model, &s.Progress, s.Trial.AtEdge, &s.Report))
	}
}

// retry begins anew beside an infeasible result, once, and reports whether it has. Slopes cannot
// tell a least violation from a saddle of it, nor from a size that was guessed far too small.
func (s *State) retry() bool {
	if s.Look.Retried || s.Report.feasible(&s.ground) || !s.differentiable() {
		return false
	}
	s.Look.Retried = true
	for i := range s.Region.Size {
		if usual, small := s.Region.usualSize(i); small {
			s.Region.Size[i] = usual
		}
	}
	s.Region.align(firstRadius)
	stream := s.stream(drawStart)
	for range s.n + visible { // a bound may leave no room in some directions
		if proposeAround(&s.ground, &stream, firstRadius) {
			s.Stage, s.Locked, s.Limits.Funnel = starting, false, funnel{}
			s.Progress.restart(math.Inf(1))
			return true
		}
	}
	return false
}

func (s *State) looked(batch []view.Entry) {
	s.Look.read(&s.ground, batch, !s.Progress.Changed)
	if !s.restartIfBetter(batch, max(s.Look.Margin, s.Trial.Margin)) {
		s.look()
	}
}
