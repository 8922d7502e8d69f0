package global

import (
	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// A local model knows only the points nearby, and repeats some to look for noise. In a finite
// section no setting is evaluated twice: the view answers for it, or else the refinement ends.

// maxReplays in a row are more than any phase asks for.
const maxReplays = 64

// wouldRepeat reports whether some points of the local model's batch include such a setting.
func (s *State) wouldRepeat(first, count int) bool {
	for i := first; i < first+count && vec.Finite(s.section.size); i++ {
		s.localPoint(s.trial.x, i)
		if s.View.tried(s.trial.x) || s.View.isOpen(s.trial.x) {
			return true
		}
	}
	return false
}

// recall readies the local model for the values of those points, and returns them if the view has all.
func (s *State) recall(first, count int) (values []float64) {
	var taken []books.Observation
	for i := first; i < first+count; i++ {
		s.localPoint(s.trial.x, i)
		e := s.View.Find(s.trial.x, 0)
		if e == nil || !vec.Finite(s.section.size) {
			return nil
		}
		o, found := s.box.Read(e.Key, s.trial.x)
		values = append(values, e.Value)
		if found && s.box.Samples() == 0 {
			taken = append(taken, o)
		}
	}
	s.Local.Take(taken)
	return values
}

// replay advances the local model past the batches that are known, from the outcome of its last.
func (s *State) replay(out asktell.Outcome) asktell.Outcome {
	for k := 0; k < maxReplays && out.Stop == "" && !s.async; k++ {
		values := s.recall(0, s.Local.Batch().Size)
		if values == nil {
			break
		}
		out.Stop = s.Local.Advance(values).Stop
	}
	return out
}

// dealLocal is replay for workers.
func (s *State) dealLocal(open []books.Job) (books.Deal, asktell.Outcome) {
	open = s.section.jobs(open...)
	for k := 0; ; k++ {
		deal, out := s.Local.Deal(open)
		if k == maxReplays || out.Stop != "" || deal.Count != 1 {
			return deal, out
		}
		job := books.Job{Ticket: deal.Ticket, Samples: []int{0}, Whole: true, Values: s.recall(deal.First, 1)}
		if job.Values == nil {
			return deal, out
		}
		job.Points = s.section.narrow(s.trial.x)
		out = s.Local.Hear(&job, open)
		if out.Stop != "" {
			return deal, out
		}
	}
}
