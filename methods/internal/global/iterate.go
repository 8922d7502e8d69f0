package global

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
)

// iterate fits the model, and decides what to evaluate next.
func (s *State) iterate() {
	if s.local {
		s.descend()
		return
	}
	a, m, n := &s.View, &s.model, s.box.n
	s.Pending, s.random = s.Pending[:0], draw.New(s.box.Seed(), drawCandidates, s.Rounds)
	if s.box.several() {
		s.trade()
		return
	}
	becameWhole := s.resample()
	modelled := m.gather(func(j int) bool { return s.crowded() || !a.shadowed(j) })
	if modelled {
		s.odds.fit(a, m.members, &s.Hyper)
		m.fit(s.Hyper.Objective, s.Sampling.Whole)
	}
	s.appraise(modelled && !becameWhole, becameWhole)
	switch {
	case becameWhole:
		s.Basins = basins{Lead: math.Inf(1)} // they were judged from samples
		s.repeat()
	case !modelled:
		s.Stage = designing
	case s.Sampling.Exact() && ((m.rough() || s.Repeats.Suspected) && s.mayRepeat() || s.odds.rough()) && s.Repeats.due(s.Seen, n):
		s.repeat()
	case s.Refinement.due(s.Seen, n) && s.beginRefinement(a.best(), true):
		return
	case s.search():
		return
	}
	s.spread()
	if s.pending() == 0 {
		s.stop(asktell.Stalled)
	}
}

func (s *State) stop(status asktell.Status) {
	s.Stage, s.out.Stop = stopped, status
	s.Pending = append(s.Pending[:0], s.Report.Best...)
}

// mayRepeat reports whether the best point may be asked for again. A table is always rough, and
// its settings are precious, so there only noise that has already shown is a reason.
func (s *State) mayRepeat() bool { return !s.box.finite(s.Report.Best) || s.Repeats.noise() > 0 }

// uncertain reports whether values are samples or noisy, so that the model outranks them.
func (s *State) uncertain() bool {
	return !s.Sampling.Exact() || s.Report.Uncertainty > 0 || s.Front.Noisy
}

// crowded reports whether points that lie close together each have something to say.
func (s *State) crowded() bool { return s.uncertain() || s.Repeats.noise() > 0 }

func (s *State) repeat() {
	s.Stage, s.Repeats.Last = repeating, s.Seen
	s.Pending = append(s.Pending, s.Report.Best...)
}

// search fills the batch by expected improvement, unless it hands a basin to the local
// model, which it reports. While the best point lies in a basin that has been set aside,
// it mostly looks outside those.
func (s *State) search() (refines bool) {
	const turns = 3 // of which one is for the whole model, which finds the basins close by
	m := &s.model
	s.measureTypical()
	known, found := m.lead >= 0 && s.Basins.hold(m, m.lead), false
	s.Stage = searching
	// No local model has refined an uncertain basin, so it keeps most turns, to average.
	// So does one among choices, as what it has shown of each carries over to the others.
	if !known || (s.Rounds%turns == 0) != (s.uncertain() || s.box.Tree.Any()) {
		if s.Sampling.Whole {
			m.addPeers(s.Hyper.Objective, &s.random)
		}
		m.supposeFailures()
		m.supposeOpen(s.weight())
		found = s.maximise(m)
	}
	if known && (!found || s.choice.score < math.Log(negligible) && !s.uncertain()) {
		s.Stage, m = exploring, &s.outside
		s.Basins.drain(&s.model)
		if !m.gather(func(j int) bool { return !s.Basins.drained[j] && slices.Contains(s.model.members, j) }) {
			return false
		}
		m.fit(s.Hyper.Outside, s.Sampling.Whole)
		m.supposeFailures()
		m.supposeOpen(s.weight())
		found = s.maximise(m)
	}
	if m.lead >= 0 && (s.Stage == exploring || !known) && s.settled(m) {
		s.Basins.Lead, s.Basins.Stale = math.Inf(1), 0
		if !known && s.beginRefinement(m.member(m.lead), false) {
			return true
		}
		s.Basins.add(m.unit(m.lead), s.expected(m))
	}
	for found {
		s.Pending = append(s.Pending, s.choice.x...)
		if s.full() || s.pending() >= capacity/2 { // beyond that, suppositions would outweigh values
			break
		}
		m.suppose(s.choice.u, s.weight())
		found = s.maximise(m)
	}
	return false
}

// weight is that of the value of a point in the batch.
func (s *State) weight() float64 { return s.site(s.Sampling.Replicates).Weight }

// measureTypical takes the model's median over the box. That of the values lies ever lower.
func (s *State) measureTypical() {
	const draws = 31
	m := &s.model
	if len(s.Basins.Floors) == 0 {
		return
	}
	m.sorted = m.sorted[:0]
	for range draws {
		s.scatter()
		s.box.place(&s.trial)
		m.sorted = append(m.sorted, m.mean(s.trial.u))
	}
	s.Basins.typical = vec.Median(m.sorted)
}

// expected is F at a model's lead: as told, or as believed if that is uncertain.
func (s *State) expected(m *model) float64 {
	if believed := m.warp.inverse(m.threshold); s.uncertain() && vec.Finite(believed) {
		return believed
	}
	return m.values[m.lead]
}

// In warped F, whose spread is 1: the least fall that counts as progress, and an expected
// improvement that is not worth an evaluation.
const visible, negligible = 0.03, 0.003

// settled reports whether the search has got what it can from the basin of a model's lead:
// it expects next to nothing, or has found nothing for a while.
func (s *State) settled(m *model) bool {
	const gapShare = 0.01 // a basin that lies far above the best is not worth fine work
	b, lead, n := &s.Basins, s.expected(m), s.box.n
	b.Stale += staleness(s.width)
	if m.warp.at(lead) < m.warp.at(b.Lead)-visible {
		b.Lead, b.Stale = lead, 0
	}
	trials := 1
	if m == &s.outside { // few values inform it at first, so its hopes count for less
		trials += 3 * n / 4
	}
	gap := (lead - s.expected(&s.model)) / m.warp.slope(m.threshold)
	return b.Stale >= trials+s.delay()/2 && s.choice.score < math.Log(max(negligible, gapShare*gap)) || b.Stale >= patience(n)+s.delay()
}

// patience is the number of fruitless evaluations that ends a line of search: those of a
// gradient, and a few steps.
func patience(n int) int { return n + 4 }

// staleness is what a fruitless batch counts for. Its points could not learn from each other.
func staleness(size int) int { return max(size/2, 1) }
