package global

import (
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
)

// With workers, every answer is an iteration. It chooses one point, and supposes that the open
// ones bring no improvement. During a refinement the local model deals instead.

// Deal hands out the next point.
func (s *State) Deal(open []books.Job) (books.Deal, asktell.Outcome) {
	defer s.among(open)()
	if s.Stage != refining && s.Dealt >= s.pending() {
		s.choose()
	}
	if s.Stage == refining {
		deal, out := s.dealLocal(open)
		deal.Descent = s.descent()
		switch {
		case out.Stop != "":
		case deal.Count > 0 && !s.wouldRepeat(deal.First, deal.Count), deal.Count == 0 && s.local && len(open) > 0:
			return deal, s.out
		case !s.local:
			out.Stop = asktell.Stalled
		}
		s.endRefinement(out.Stop)
		return s.Deal(open)
	}
	if s.Dealt >= s.pending() || s.out.Stop != "" {
		return books.Deal{}, s.out
	}
	p := &s.Sampling
	s.Dealt, p.Members = s.Dealt+1, p.Members+1
	ticket := books.Ticket{Phase: s.Stage, Round: books.NoRound, Group: s.site(1).Group}
	return books.Deal{Ticket: ticket, First: (s.Dealt - 1) * p.Replicates, Count: p.Replicates}, s.out
}

// descent tells the present refinement from the others.
func (s *State) descent() int { return s.Refinement.Last + 1 }

// among readies a transition beside the open jobs, and returns what ends it.
func (s *State) among(open []books.Job) (end func()) {
	s.out, s.View.open, s.async = asktell.Outcome{}, open, true
	return func() { s.View.open, s.async, s.Sampling.Taken = nil, false, nil }
}

// choose makes an iteration. While the last points of a grid are out, that is not its end.
func (s *State) choose() {
	s.Rounds, s.Dealt = s.Rounds+1, 0
	s.iterate()
	if s.Stage == stopped && len(s.View.open) > 0 {
		s.Stage, s.out.Stop, s.Dealt = designing, "", s.pending()
	}
}

// Hear takes the values of a job.
func (s *State) Hear(job *books.Job, open []books.Job) asktell.Outcome {
	defer s.among(open)()
	s.out.Stepped = true
	count := len(job.Values)
	site := kriging.Site{Weight: float64(count), Group: job.Group}
	if job.Whole {
		site = kriging.Site{Weight: float64(count) * s.single().Weight}
	}
	s.observe(s.Sampling.Average(job.X(), job.Values, 0, count, s.View.Outputs()), site, job.Whole && count == 1)
	if s.Stage == refining {
		own := s.section.jobs(*job)
		if len(own) == 0 {
			return s.out
		}
		if job.Descent != s.descent() {
			own[0].Ticket = books.Ticket{}
		}
		s.Local.Take(s.Sampling.Taken)
		if !job.Whole || s.refine(s.Local.Hear(&own[0], s.section.jobs(open...)), 1) {
			return s.out
		}
	}
	s.choose()
	return s.out
}

// isOpen reports whether x is out with a worker.
func (k *known) isOpen(x []float64) bool {
	return slices.ContainsFunc(k.open, func(j books.Job) bool { return slices.Equal(j.X(), x) })
}

// supposeOpen enters the latest of those points. Beyond so many, suppositions would outweigh values.
func (m *model) supposeOpen(weight float64) {
	k := m.known
	for _, j := range k.open[max(0, len(k.open)-capacity/2):] {
		m.sorted = vec.Resize(m.sorted, k.box.n)
		k.box.inward(m.sorted, j.X())
		m.suppose(m.sorted, weight)
	}
}

// delay is by how many answers the open points put off any verdict on a line of search.
func (s *State) delay() int { return 2 * len(s.View.open) }
