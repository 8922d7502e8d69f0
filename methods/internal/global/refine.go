package global

import (
	"cmp"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/trustregion"
	"github.com/zoprox/zoprox/methods/internal/view"

	"github.com/zoprox/zoprox/methods/internal/kriging"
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
// nearest points for a quadratic, and none that would draw it away.
func (k *known) lessons(from *view.Entry) (lessons []books.Observation) {
	var near []int
	for j := range k.Entries {
		if e := &k.Entries[j]; e.Group == 0 && (k.violation(e) > 0 || e.Merit >= from.Merit) {
			near = append(near, j)
		}
	}
	slices.SortStableFunc(near, func(p, q int) int {
		return cmp.Compare(kriging.SquareDistance(k.Entries[p].U, from.U), kriging.SquareDistance(k.Entries[q].U, from.U))
	})
	near = near[:min(len(near), (k.box.n+2)*(k.box.n+3)/2)]
	slices.Sort(near)
	for _, j := range near {
		e := &k.Entries[j]
		lessons = append(lessons, books.Observation{Key: e.Key, X: e.X, Value: e.Value, Outputs: e.Constraints, Count: k.box.Samples()})
	}
	return lessons
}

// beginRefinement starts the local model from an entry, and reports whether it did.
func (s *State) beginRefinement(from *view.Entry, thorough bool) bool {
	const finer = 3 // than an improvement that the search thinks negligible
	a, r := &s.View, &s.Refinement
	// A grid that the view can hold has no finer detail to find.
	if from == nil || s.uncertain() || s.box.points() <= capacity || r.Finished && from.Merit == r.Best {
		return false
	}
	local := trustregion.New(s.box.Space, s.width)
	if !local.Learn(a.lessons(from)) {
		return false
	}
	s.Stage, s.Local, r.Grain = refining, local, 0
	if m := &s.model; !thorough && m.lead >= 0 && len(a.Tolerances) == 0 {
		r.Grain = negligible / finer * m.warp.slope(m.threshold)
	}
	r.First, r.Best, r.Violation, r.Remaining, r.Stale, r.Finished = from.Merit, from.Merit, a.violation(from), math.Inf(1), 0, false
	return true
}

// refine takes the outcome of the local model's batch of that size, and reports whether it is to go on.
func (s *State) refine(out asktell.Outcome, size int) bool {
	const leftForLater = 0.01 // of the gain
	a, r := &s.View, &s.Refinement
	if out.X != nil && (s.out.X == nil || out.Value+s.box.Penalty(out.X) <= s.out.Value+s.box.Penalty(s.out.X)) {
		s.out.X, s.out.Value = out.X, out.Value // between equals, the iterate has the exact zeros
	}
	local := s.Local.Appraise()
	for k, tolerance := range local.Tolerances {
		if s.box.Tolerances[k] == 0 && vec.Finite(tolerance) {
			a.Tolerances[k] = max(a.Tolerances[k], tolerance)
		}
	}
	s.Repeats.Suspected = s.Repeats.Suspected || local.Noise > 0
	s.appraise(false, false)

	best := a.best()
	if best == nil {
		return false
	}
	share, limit := leftForLater, patience(s.box.n)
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
	if out.Stop == "" && !gained && r.Stale < limit+s.delay() {
		return true
	}
	s.endRefinement(out.Stop != "")
	return false
}

// endRefinement sets the best basin aside.
func (s *State) endRefinement(finished bool) {
	r := &s.Refinement
	r.Last, r.Finished = max(s.Seen, r.Last+1), finished
	s.Report.StandardErrors = append(s.Report.StandardErrors[:0], s.Local.Appraise().StandardErrors...)
	s.Stage, s.Local, s.Dealt = searching, trustregion.New(s.box.Space, s.width), s.pending()
	if best := s.View.best(); best != nil {
		s.Basins.add(best.U, best.Merit)
	}
}
