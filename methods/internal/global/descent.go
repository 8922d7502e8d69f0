package global

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A descent is the local search over choices, which has no model of the box. It is Audet and
// Dennis's extended poll, with the trust-region method in the place of their pattern search.
type descent struct {
	// Refined has the fingerprints of the choices within which the local model has run.
	Refined fingerprints `json:"refined,omitempty" check:"count"`

	// The last thorough refinement ended with this Status, when the best point had the fingerprint Shown.
	Status string `json:"status,omitempty"`
	Shown  int    `json:"shown,omitempty" check:"count"`

	// These are as it appraised that point.
	Obstacle string `json:"obstacle,omitempty"`
	Idle     []int  `json:"idle,omitempty" check:"count"`
	Level    []int  `json:"level,omitempty" check:"count"`
}

// anyGain is the grain of a rough refinement, where no model says what is negligible.
const anyGain = math.SmallestNonzeroFloat64

// NewDescent returns a run that searches from the start, and ends where neither a small move nor
// another choice is better. It needs whole evaluations, but no bounds.
func NewDescent(space *asktell.Space, width int) *State {
	s := newState(space, width)
	s.local, s.Stage, s.Sampling.Whole = true, starting, true
	s.poll(space.Start())
	return s
}

// descend decides what to evaluate next. It refines the best point roughly, then tries its
// neighbours, then refines the choices of each, and only then spends the evaluations that show a minimum.
func (s *State) descend() {
	d := &s.Descent
	s.Pending, s.Stage = s.Pending[:0], polling
	if s.Report.Uncertainty > 0 && d.Status != "" { // under noise, nothing more could be told apart
		s.stop(asktell.Status(d.Status))
		return
	}
	s.appraise(false, false)
	best := s.View.best()
	switch {
	case best == nil:
		s.seekValue()
	case s.refineOnce(best):
	case s.poll(best.X):
	case slices.ContainsFunc(s.rivals(best.X), s.refineOnce):
	case d.Shown == fingerprint(best.X):
		s.stop(asktell.Status(d.Status))
	case !s.beginRefinement(best, true): // the poll has tried all that there is nearby
		s.stop(asktell.Converged)
	}
}

// seekValue serves while every evaluation has failed. Other choices come first, and then other numbers.
func (s *State) seekValue() {
	start := s.box.Start()
	switch c := s.box.section(start); {
	case s.poll(start):
	case c.space != nil && s.Descent.Status == "" && len(s.View.open) == 0:
		s.setLocal(c)
		s.Stage, s.Refinement = refining, refinement{Last: s.Refinement.Last, Through: s.Refinement.Through, Grain: anyGain}
		if out := s.replay(asktell.Outcome{}); !s.async && (out.Stop != "" || s.wouldRepeat(0, s.Local.Batch().Size)) {
			s.dropLocal()
			s.stop(asktell.Failed)
		}
	default:
		s.stop(asktell.Failed)
	}
}

// refineOnce begins a rough refinement from an entry, unless its choices have had one.
func (s *State) refineOnce(from *view.Entry) bool {
	return s.Descent.Refined.add(s.box.choices(from.X)) && s.beginRefinement(from, false)
}

// poll fills the batch with neighbours of x that have not been tried, and reports whether there are any.
func (s *State) poll(x []float64) bool {
	s.neighbours(x, func(y []float64) bool {
		if !s.full() && s.open(y) {
			s.Pending = append(s.Pending, y...)
		}
		return !s.full()
	})
	return s.pending() > 0
}

// rivals returns the best entry in the section of each neighbour of x, the most promising first.
func (s *State) rivals(x []float64) (rivals []*view.Entry) {
	a, sections := &s.View, map[int]bool{}
	s.neighbours(x, func(y []float64) bool {
		sections[s.box.choices(y)] = true
		return true
	})
	for j := range a.Entries {
		if e := &a.Entries[j]; sections[s.box.choices(e.X)] && !math.IsInf(a.violation(e), 1) {
			rivals = append(rivals, e)
		}
	}
	slices.SortStableFunc(rivals, func(p, q *view.Entry) int {
		return cmp.Or(cmp.Compare(a.violation(p), a.violation(q)), cmp.Compare(p.Merit, q.Merit))
	})
	return rivals
}

// neighbours visits the points that differ from x in one choice, and in one of those that this
// brings to matter, and so on down. In a finite section it visits those a step away too.
func (s *State) neighbours(x []float64, visit func(y []float64) (more bool)) {
	b := s.box
	finite := b.finite(x)
	var vary func(x []float64, among []bool, top bool) bool
	vary = func(x []float64, among []bool, top bool) bool {
		before := slices.Clone(b.matter(x))
		for i := range x {
			if !among[i] || !before[i] {
				continue
			}
			for _, v := range b.alternatives(i, x[i], top && finite) {
				y := slices.Clone(x)
				y[i] = v
				if !b.confine(y) {
					continue
				}
				fresh := slices.Clone(b.matter(y))
				for k := range fresh {
					fresh[k] = fresh[k] && !before[k]
				}
				if !visit(y) || !vary(y, fresh, false) {
					return false
				}
			}
		}
		return true
	}
	vary(x, slices.Repeat([]bool{true}, b.n), true)
}

// alternatives lists the other choices of coordinate i, or else its steps beside z if those are wanted.
func (b *box) alternatives(i int, z float64, steps bool) (values []float64) {
	switch {
	case b.branches(i):
		for k := range int(b.Grid.Count(i)) {
			values = append(values, b.Grid.Move(i, b.Low[i], k))
		}
	case steps:
		values = append(values, b.Grid.Move(i, z, -1), b.Grid.Move(i, z, 1))
	}
	return slices.DeleteFunc(values, func(v float64) bool { return v == z })
}

// conclude notes how a thorough refinement has ended. One that was broken off leaves the verdict to the poll.
func (d *descent) conclude(status asktell.Status, best *view.Entry, a *books.Appraisal) {
	d.Status, d.Obstacle, d.Idle, d.Level = string(cmp.Or(status, asktell.Converged)), a.Obstacle, a.Idle, a.Level
	if best != nil {
		d.Shown = fingerprint(best.X)
	}
}

func (d *descent) check(n int) error {
	if slices.ContainsFunc(slices.Concat(d.Idle, d.Level), func(i int) bool { return i >= n }) {
		return fmt.Errorf("idle or level: there are only %d variables", n)
	}
	return nil
}
