package global

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/noise"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A report is the run's [books.Appraisal].
type report struct {
	// Best is the point to recommend, and Value all of f as it was told there, or NaN.
	Best        []float64 `json:"best" check:"len,finite"`
	Value       float64   `json:"value"`
	Constraints []float64 `json:"constraints" check:"finite"`

	// Uncertainty is 0 unless the model has chosen Best, and believes f there to be Estimate.
	Estimate    float64 `json:"estimate" check:"finite"`
	Uncertainty float64 `json:"uncertainty" check:"finite,count"`
	Noise       float64 `json:"noise" check:"finite,count"`

	// StandardErrors are those of a fit, if the local model has ended at Best.
	StandardErrors []float64 `json:"standard_errors"`
}

// Appraise implements [books.Appraiser]. There is no telling what the rest of a box holds.
func (s *State) Appraise() books.Appraisal {
	r := &s.Report
	a := books.Appraisal{Noise: r.Noise, Remaining: math.Inf(1), Tolerances: s.View.Tolerances, StandardErrors: r.StandardErrors, Front: s.Front.Estimates}
	if r.Uncertainty > 0 || len(r.Constraints) > 0 {
		a.X, a.Value, a.Estimate, a.Uncertainty, a.Constraints = r.Best, r.Value, r.Estimate, r.Uncertainty, r.Constraints
	}
	switch d := &s.Descent; {
	case s.local && s.Stage == refining && s.Refinement.Grain == 0 && s.section.holds(r.Best): // the other choices have been tried
		local := s.Local.Appraise()
		a.Remaining, a.Provisional = local.Remaining, local.Noise == 0 // as on any grid, exact values can show a minimum
	case s.local && s.Stage == stopped && (d.Shown == fingerprint(r.Best) || r.Uncertainty > 0):
		a.Obstacle, a.Idle, a.Level = d.Obstacle, d.Idle, d.Level
	case !s.local && s.Stage == stopped:
		a.Obstacle = "No point is left to try: every one that the choices, steps and constraints allow has been evaluated, and this is the best."
	}
	return a
}

// appraise updates the report, from the model if that is fresh and values are uncertain.
// Otherwise the best value stands, unless the last estimate is to be kept.
func (s *State) appraise(modelled, keep bool) {
	r := &s.Report
	if keep || modelled && s.estimate() {
		return
	}
	r.Uncertainty, r.Noise = 0, s.Repeats.noise()
	best := s.View.Best(func(e *view.Entry) float64 {
		if e.Group != 0 { // one sample's luck
			return math.Inf(1)
		}
		return s.View.violation(e)
	})
	if best != nil && s.Sampling.Exact() {
		r.choose(best)
		r.Value, r.Estimate = best.Value, best.Value
	}
}

// adopt takes the word of a local model that averages over noise.
func (r *report) adopt(a *books.Appraisal) {
	copy(r.Best, a.X)
	r.Constraints = append(r.Constraints[:0], a.Constraints...)
	r.Value, r.Estimate, r.Uncertainty, r.Noise = a.Value, a.Estimate, a.Uncertainty, a.Noise
}

func (r *report) choose(e *view.Entry) {
	if !slices.Equal(r.Best, e.X) {
		r.StandardErrors = r.StandardErrors[:0]
	}
	copy(r.Best, e.X)
	r.Constraints = append(r.Constraints[:0], e.Constraints...)
}

// estimate reports the evaluated point that the model is surest of, unless the values
// themselves are more to be trusted.
func (s *State) estimate() bool {
	const (
		caution = 0.5 // standard errors count against a point
		credit  = 5   // times the measured noise is the most that the model may put down to it
	)
	a, m, r := &s.View, &s.model, &s.Report
	lead := m.least(func(j int) bool { return a.violation(&a.Entries[j]) == 0 })
	if lead < 0 {
		return false
	}
	explained := m.nugget()*m.warp.slope(m.means[lead]) <= credit*s.Repeats.noise()
	if s.Sampling.Exact() && !explained {
		return false
	}
	best, least := lead, math.Inf(1)
	for i := range m.members {
		if m.means[i] > m.means[lead]+m.nugget() || a.violation(m.member(i)) > 0 {
			continue
		}
		m.Visit(m.unit(i))
		if bound := m.means[i] + caution*math.Sqrt(m.Variance())*m.output.Scale; bound < least {
			best, least = i, bound
		}
	}
	e, slope := m.member(best), m.warp.slope(m.means[best])
	scatter := m.nugget()
	if !s.Sampling.Whole {
		scatter = m.Scatter() * m.output.Scale
	}
	estimate := m.warp.unbiased(m.means[best], scatter/math.Sqrt(s.weight())) - s.box.Penalty(e.X)
	uncertainty, level := (least-m.means[best])/caution*slope, scatter*slope
	if s.Sampling.Exact() {
		estimate, uncertainty = noise.Amend(estimate, uncertainty, m.misses(e.U))
	}
	if !vec.Finite(estimate+uncertainty+level) || !(uncertainty > 0) {
		return false
	}
	r.choose(e)
	r.Value, r.Estimate, r.Uncertainty, r.Noise = math.NaN(), estimate, uncertainty, level
	if siteOf(e) == s.single() {
		r.Value = e.Value
	}
	return true
}

// misses compares the values with what the other members say of each, the nearest to u first.
func (m *model) misses(u []float64) []noise.Miss {
	order := make([]int, len(m.members))
	for i := range order {
		order[i] = i
	}
	square := m.known.box.Square
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(square(m.unit(i), u), square(m.unit(j), u)) })
	misses := make([]noise.Miss, len(order))
	for k, i := range order {
		mean, variance := m.Without(m.output, i)
		misses[k] = noise.Miss{By: m.values[i] - m.warp.unbiased(mean, m.nugget()), Deviation: m.warp.slope(mean) * math.Sqrt(variance) * m.output.Scale}
	}
	return misses
}

func (r *report) check(b *box) error {
	switch {
	case !b.Holds(r.Best):
		return errors.New("best: it lies outside the bounds or the constraint set")
	case len(r.Constraints) != 0 && len(r.Constraints) != len(b.Lower):
		return fmt.Errorf("constraints: there are %d, not %d", len(r.Constraints), len(b.Lower))
	}
	return nil
}
