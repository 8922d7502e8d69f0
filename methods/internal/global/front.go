package global

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/pareto"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A front is the search for the trade-off between several objectives. Each has a model of its
// own, and the next point is that of the greatest expected gain in hypervolume.
type front struct {
	// Hyper has what the likelihood has chosen for each objective.
	Hyper []kriging.Hyper `json:"hyper,omitempty" check:"finite"`
	// Noisy says that a point has given other values when it was evaluated again.
	Noisy bool `json:"noisy,omitempty"`
	// Estimates are the front as the models believe it to be, while values are uncertain.
	Estimates []books.Estimate `json:"estimates,omitempty"`

	// These are worked out afresh in each iteration. Costs are those of the feasible members,
	// and then of the points that are supposed, and leaders the members on the front.
	models  []model     `json:"-"`
	costs   [][]float64 `json:"-"`
	leaders []int       `json:"-"`
	gain    gain        `json:"-"`
	patch   patch       `json:"-"`
}

func newFront(k *known, o *odds) (f front) {
	for i, sign := range k.box.Objectives.Signs {
		f.Hyper = append(f.Hyper, kriging.NewHyper(k.box.n))
		f.models = append(f.models, model{known: k, odds: o, cost: func(e *view.Entry) float64 { return sign * e.Residuals[i] }})
	}
	return f
}

// trade is iterate for several objectives.
func (s *State) trade() {
	f := &s.Front
	s.resample()
	modelled := s.fitFront()
	s.appraise(false, false)
	switch {
	case !modelled:
		s.Stage = designing
	case !s.uncertain() && slices.ContainsFunc(f.models, func(m model) bool { return m.rough() }) && s.Repeats.due(s.Seen, s.box.n) && s.mayRepeat():
		s.repeat()
	default:
		s.Stage = searching
		s.extendFront()
	}
	s.spread()
	if s.pending() == 0 {
		s.stop(asktell.Stalled)
	}
}

// fitFront fits the models and finds the front, and reports whether there was anything to model.
func (s *State) fitFront() (modelled bool) {
	f, a := &s.Front, &s.View
	for k := range f.models {
		modelled = f.models[k].gather(func(int) bool { return true }) || modelled
	}
	if !modelled {
		return false
	}
	first := &f.models[0]
	s.odds.fit(a, first.members, &s.Hyper)
	for k := range f.models {
		f.models[k].fit(f.Hyper[k], s.Sampling.Whole)
	}
	var feasible []int
	f.costs = nil
	for i := range first.members {
		if e := first.member(i); a.violation(e) == 0 {
			feasible, f.costs = append(feasible, i), append(f.costs, s.costsAt(e))
		}
	}
	places := pareto.Front(f.costs)
	f.leaders, f.costs, f.Estimates = pareto.Select(feasible, places), pareto.Select(f.costs, places), nil
	if s.uncertain() {
		s.estimateFront()
	}
	return true
}

// costsAt returns those of an entry: as told, or as believed if they are uncertain.
func (s *State) costsAt(e *view.Entry) []float64 {
	if s.uncertain() {
		return s.believed(e.U)
	}
	return s.box.Objectives.Costs(e.Residuals)
}

// believed returns the mean of each objective at u, with its warp undone.
func (s *State) believed(u []float64) (costs []float64) {
	for k := range s.Front.models {
		m := &s.Front.models[k]
		costs = append(costs, vec.Clamp(m.warp.unbiased(m.mean(u), s.scatterOf(m)/math.Sqrt(s.weight())), -huge, huge))
	}
	return costs
}

// scatterOf is the standard deviation of one more evaluation, in a model's warped values.
func (s *State) scatterOf(m *model) float64 {
	if s.Sampling.Whole {
		return m.nugget()
	}
	return m.Scatter() * m.output.Scale
}

func (s *State) estimateFront() {
	f := &s.Front
	for j, i := range f.leaders {
		e := f.models[0].member(i)
		found := books.Estimate{X: slices.Clone(e.X), Values: s.box.Objectives.Costs(f.costs[j]), Constraints: slices.Clone(e.Constraints)}
		for k := range f.models {
			m := &f.models[k]
			slope := m.warp.slope(m.mean(e.U))
			found.Errors = append(found.Errors, min(slope*math.Sqrt(m.Variance())*m.output.Scale, huge))
		}
		f.Estimates = append(f.Estimates, found)
	}
}

// extendFront fills the batch. It supposes that each point that is out turns out as believed.
func (s *State) extendFront() {
	f := &s.Front
	f.gain.aim(f.costs, f.models, s.box.Objectives.Worst, s.Rounds)
	for k := range f.models {
		if s.Sampling.Whole {
			f.models[k].addPeers(f.Hyper[k], &s.random)
		}
		f.models[k].supposeFailures()
	}
	for _, j := range s.View.open[max(0, len(s.View.open)-capacity/2):] {
		s.box.inward(s.trial.u, j.X())
		s.supposeFront(s.trial.u)
	}
	for s.chooseOnFront() {
		s.Pending = append(s.Pending, s.choice.x...)
		if s.full() || s.pending() >= capacity/2 {
			return
		}
		s.supposeFront(s.choice.u)
	}
}

// chooseOnFront chooses the next point, and reports whether there is any.
func (s *State) chooseOnFront() bool {
	const credit = 5 // of a patch's gain beside the search's, which is mostly hope
	s.Front.gain.open(s.Front.costs)
	s.choice.score = math.Inf(-1)
	if !s.uncertain() {
		s.refineFront()
	}
	s.choice.score += math.Log(credit)
	s.maximiseGain()
	return !math.IsInf(s.choice.score, -1)
}

func (s *State) supposeFront(u []float64) {
	f := &s.Front
	if s.odds.at(u) > math.Log(half) {
		f.costs = append(f.costs, s.believed(u))
	}
	for k := range f.models {
		f.models[k].suppose(u, s.weight())
	}
}

// maximiseGain is maximise for a front. The gain has a peak in each of its gaps, so it draws
// around all of the front, and climbs from several of the best draws: from one fewer if it has a choice to beat.
func (s *State) maximiseGain() {
	const fixedDraws, drawsPerVariable, climbs = 100, 25, 3
	const widest, scales = 0.3, 5
	f, first := &s.Front, &s.Front.models[0]
	f.gain.foresee(f.models, predictors(f.models)...)
	score := func() float64 { return f.gain.at(s.trial.u) + s.odds.at(s.trial.u) }
	draws := fixedDraws + drawsPerVariable*s.box.n
	attempts := climbs
	if !math.IsInf(s.choice.score, -1) {
		attempts--
	}
	for range attempts {
		s.origin.score = math.Inf(-1)
		for k := range 2 * draws / climbs {
			if k%3 == 0 || len(f.leaders) == 0 {
				s.scatter()
			} else {
				e := first.member(f.leaders[s.random.IntN(len(f.leaders))])
				s.perturb(e.U, e.X, math.Ldexp(widest, -(k%scales)))
			}
			s.consider(&s.origin, score)
		}
		s.climb(draws/2, score)
		if s.origin.score > s.choice.score {
			s.choice.set(&s.origin)
		}
	}
}

// spareFront returns a test for the entries that are feasible, and dominated by no other.
func (k *known) spareFront() func(*view.Entry) bool {
	var entries []*view.Entry
	var costs [][]float64
	for j := range k.Entries {
		if e := &k.Entries[j]; k.violation(e) == 0 {
			entries, costs = append(entries, e), append(costs, k.box.Objectives.Costs(e.Residuals))
		}
	}
	entries = pareto.Select(entries, pareto.Front(costs))
	return func(e *view.Entry) bool { return slices.Contains(entries, e) }
}

func (f *front) check(b *box) error {
	count, constraints := len(b.Objectives.Signs), len(b.Lower)
	fits := len(f.Hyper) == count
	for _, h := range f.Hyper {
		fits = fits && len(h) == len(kriging.NewHyper(b.n))
	}
	for _, e := range f.Estimates {
		fits = fits && cmp.Or(len(e.X)-b.n, len(e.Values)-count, len(e.Errors)-count, len(e.Constraints)-constraints) == 0 && count > 0
	}
	if !fits {
		return fmt.Errorf("hyper or estimates: they do not fit %d objectives of %d variables", count, b.n)
	}
	return nil
}
