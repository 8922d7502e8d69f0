package global

import (
	"cmp"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A refinement follows the local model down the best basin. It is broken off once it has
// gained a few digits, and taken up again each time the run has tripled, until it converges.
type refinement struct {
	// Last is the number of points that had been seen when one last ended.
	Last int `json:"last" check:"count"`

	// Finished says that the local model stopped by itself, where F was Best.
	Finished bool `json:"finished"`

	// First is F where it began, and Best and Violation are those of its best point.
	First     float64 `json:"first"`
	Best      float64 `json:"best"`
	Violation float64 `json:"violation"`

	// Grain is the least fall in F that counts as progress, or 0 in a thorough refinement.
	Grain float64 `json:"grain"`

	// Remaining is the local model's first estimate of what was left to gain.
	Remaining float64 `json:"remaining"`

	// Stale counts the evaluations since the last progress.
	Stale int `json:"stale" check:"count"`

	// Through is a point of the section that is being refined, unless that is the whole box.
	Through []float64 `json:"through,omitempty" check:"finite"`
}

// due reports whether the best basin is owed a refinement that the search has not called for.
func (r *refinement) due(seen, n int) bool {
	const growth = 3
	const perPoint = 15 // times n + 1 points are the most that the search has to itself
	if r.Last == 0 {
		return seen >= perPoint*(n+1)
	}
	return seen >= growth*r.Last
}

// lessons returns what the local model is to learn, to start from an entry: enough of the
// nearest points for a quadratic, or all of a finite section, and none that would draw it away.
func (k *known) lessons(c *section, from *view.Entry) (lessons []books.Observation) {
	var near []int
	for j := range k.Entries {
		if e := &k.Entries[j]; e.Group == 0 && c.holds(e.X) && (k.violation(e) > 0 || e.Merit >= from.Merit) {
			near = append(near, j)
		}
	}
	slices.SortStableFunc(near, func(p, q int) int {
		return cmp.Compare(k.box.Square(k.Entries[p].U, from.U), k.box.Square(k.Entries[q].U, from.U))
	})
	if n := c.space.Dim(); !vec.Finite(c.size) {
		near = near[:min(len(near), (n+2)*(n+3)/2)]
	}
	slices.Sort(near)
	for _, j := range near {
		e := &k.Entries[j]
		lessons = append(lessons, books.Observation{Key: e.Key, X: c.narrow(e.X), Value: e.Value, Outputs: e.Constraints, Count: k.box.Samples()})
	}
	return lessons
}

// beginRefinement starts the local model from an entry, and reports whether it did.
func (s *State) beginRefinement(from *view.Entry, thorough bool) bool {
	const finer = 3 // than an improvement that the search thinks negligible
	a, r := &s.View, &s.Refinement
	if from == nil || s.uncertain() || !s.local && r.Finished && from.Merit == r.Best {
		return false
	}
	// A grid that the search's model can hold has no finer detail to find.
	c := s.box.section(from.X)
	if c.space == nil || !s.local && c.size <= capacity {
		return false
	}
	s.setLocal(c)
	if !s.Local.Learn(a.lessons(&c, from)) || s.wouldRepeat(0, s.Local.Batch().Size) {
		s.dropLocal()
		return false
	}
	s.Stage, r.Grain = refining, 0
	switch m := &s.model; {
	case thorough:
	case s.local:
		r.Grain = anyGain
	case m.lead >= 0 && len(a.Tolerances) == 0:
		r.Grain = negligible / finer * m.warp.slope(m.threshold)
	}
	r.First, r.Best, r.Violation, r.Remaining, r.Stale, r.Finished = from.Merit, from.Merit, a.violation(from), math.Inf(1), 0, false
	return true
}

// refine takes the outcome of the local model's batch of that size, and reports whether it is to go on.
func (s *State) refine(out asktell.Outcome, size int) bool {
	a, r := &s.View, &s.Refinement
	out = s.replay(out)
	out.X = s.section.widen(out.X, s.section.through)
	if out.X != nil && (s.out.X == nil || out.Value+s.box.Penalty(out.X) <= s.out.Value+s.box.Penalty(s.out.X)) {
		s.out.X, s.out.Value = out.X, out.Value // between equals, the iterate has the exact zeros
	}
	local := s.localAppraisal()
	for k, tolerance := range local.Tolerances {
		if s.box.Tolerances[k] == 0 && vec.Finite(tolerance) {
			a.Tolerances[k] = max(a.Tolerances[k], tolerance)
		}
	}
	s.Repeats.InLimits = s.Repeats.InLimits || s.Local.RandomLimits()
	s.Repeats.Suspected = s.Repeats.Suspected || local.Noise > 0
	s.appraise(false, false)
	if s.local && r.Grain == 0 && local.Uncertainty > 0 && local.X != nil {
		s.Report.adopt(&local)
	}
	if out.Stop == "" && s.worthRefining(&local, size) && (s.async || !s.wouldRepeat(0, s.Local.Batch().Size)) {
		return true
	}
	s.endRefinement(out.Stop)
	return false
}

// worthRefining books a batch of that size, and reports whether the local model is still making headway.
func (s *State) worthRefining(local *books.Appraisal, size int) bool {
	const leftForLater = 0.01 // of the gain
	const surprise = 4        // times what the local model expects is the most that it may yet gain
	a, r, n := &s.View, &s.Refinement, s.section.space.Dim()
	best := a.bestIn(&s.section)
	if best == nil || s.local && r.Grain == 0 { // a descent goes on until it has a value, and in the end a verdict
		return s.local
	}
	share, limit := leftForLater, patience(n)
	if s.local {
		limit += 2 * n // for a design, which a search has made already
	}
	if r.Grain == 0 {
		const thoroughly = 4 // times as long, since showing a minimum gains nothing
		share, limit = 0, thoroughly*limit
	}
	r.Stale += staleness(size)
	if merit := best.Merit; merit < r.Best-max(share*(r.First-merit), r.Grain) || a.violation(best) != r.Violation {
		r.Stale = 0
	}
	r.Best, r.Violation = best.Merit, a.violation(best)
	if math.IsInf(r.Remaining, 1) {
		r.Remaining = local.Remaining
	}
	gained := local.Remaining < share*max(r.First-r.Best, r.Remaining) && r.Violation == 0
	beaten := r.Violation == 0 && r.Best-surprise*local.Remaining > a.best().Merit
	return !gained && !beaten && r.Stale < limit+s.delay()
}

// endRefinement sets the basin aside. The status is the local model's, if it has stopped by itself.
func (s *State) endRefinement(status asktell.Status) {
	r, local, best := &s.Refinement, s.localAppraisal(), s.View.bestIn(&s.section)
	r.Last, r.Finished = max(s.Seen, r.Last+1), status != ""
	s.Stage, s.Dealt = searching, s.pending()
	if best == s.View.best() {
		s.Report.StandardErrors = append(s.Report.StandardErrors[:0], local.StandardErrors...)
	}
	switch {
	case s.local && (r.Grain == 0 || best == nil):
		s.Descent.conclude(status, best, &local)
	case !s.local && best != nil:
		s.Basins.add(best.U, best.Merit)
	}
	s.dropLocal()
}
