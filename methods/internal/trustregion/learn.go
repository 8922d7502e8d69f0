package trustregion

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// Learn implements [books.Modeller]. On a stream it cannot: values with seeds of their
// own tell the model nothing.
func (s *State) Learn(observations []books.Observation) bool {
	for _, o := range observations {
		if o.Count >= s.domain.Samples() && !s.Sampling.Stream() {
			s.View.Add(o, 1, 0)
		}
	}
	best := s.bestFeasible()
	if best == nil {
		s.View.Entries = nil
		return false
	}
	for j := range s.View.Entries {
		s.Progress.observe(s.View.Entries[j].Value)
	}
	s.moveToEntry(best)
	s.Progress.Best, s.Pending = s.merit(), s.Pending[:0]
	if s.Limits.any() {
		s.Report.keep(s.Region.Centre, s.Value, s.Limits.Centre)
	}
	if radius := sift(&s.Model); spanned(&s.ground) {
		s.Region.align(radius)
		s.resume()
	}
	if s.out.Stop != "" || s.pending() == 0 { // only a transition can end the run
		s.out, s.Pending = asktell.Outcome{}, s.Pending[:0]
		s.beginDesign()
	}
	return true
}

// Note implements [books.Modeller]. The entry goes first, since the latest are those of the phase.
func (s *State) Note(o books.Observation) {
	if e := s.View.Add(o, 1, 0); e != nil {
		noted, entries := *e, s.View.Entries
		copy(entries[1:], entries)
		entries[0], s.Noted = noted, s.Noted+1
		s.trim()
	}
}

// sift keeps the learnt entries that a model can use, and returns a radius, in sizes, within
// which there are enough. An earlier run leaves a cluster where it ended. Unless f is random,
// that says no more than one of its points, and would crowd out the rest.
func sift(m *model) (radius float64) {
	const (
		same, apart = 1e-6, 1e-3 // distances, in sizes
		differs     = 1e-4       // of the range of the values
		least       = 0.1
		compared    = 3  // neighbours in distance
		searched    = 10 // times the capacity
	)
	g, c := m.ground, m.measured
	g.Region.align(1)
	m.fit.locate(&g.View, &g.Region)
	order := m.fit.near
	var rises []float64
	for _, e := range g.View.Entries {
		if !math.IsNaN(e.Value) {
			rises = append(rises, math.Abs(e.Value-g.Value))
		}
	}
	slices.Sort(rises)
	extent := min(1, order[len(order)*9/10].Distance) // within a cluster, the slope would pass for noise
	for k, e := range order[:min(len(order), searched*g.View.Capacity)] {
		for _, other := range order[max(0, k-compared):k] {
			if gap := math.Abs(other.Value - e.Value); floats.Distance(other.U, e.U, 2) <= same*extent && gap > differs*rises[len(rises)*9/10] && c.Kind == "" {
				c.Kind, c.Level = random, min(gap, math.MaxFloat64)
			}
		}
	}
	slices.SortStableFunc(order, func(a, b *view.Entry) int {
		return cmp.Or(cmp.Compare(a.Distance, b.Distance), cmp.Compare(a.Value, b.Value))
	})
	var kept []*view.Entry
	for _, e := range order {
		near := func(other *view.Entry) bool { return floats.Distance(other.U, e.U, 2) < apart }
		if len(kept) < g.View.Capacity && (c.Kind == random || !slices.ContainsFunc(kept, near)) {
			kept = append(kept, e)
		}
	}
	radius = min(max(kept[min(len(kept)-1, 2*g.n)].Distance, least), 1)
	g.View.Drop(func(e *view.Entry) bool { return !slices.Contains(kept, e) })
	g.View.Compact()
	return radius
}

// spanned reports whether the view can stand in for a design: it has as many good points,
// and they vary in every direction.
func spanned(g *ground) bool {
	const leastMoment = 1e-6 // of the unit vectors to the points, along any direction
	moments, spread, good := make([]float64, g.n*g.n), newEigen(g.n), 0
	for _, e := range g.View.Entries {
		if !math.IsNaN(e.Value) && e.Distance > 0 {
			addOuter(moments, 1/e.Distance/e.Distance, e.U)
			good++
		}
	}
	spread.of(moments)
	probes, _ := probing(g)
	return good >= probes*g.n && spread.values[0] > leastMoment
}
