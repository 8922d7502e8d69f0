package asktell

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// A Result says where a run stands.
type Result struct {
	// X is the best point at which the method knows F, or else its recommendation.
	// Under noise, Auto gives its best estimate of the minimiser instead, which it need
	// not have evaluated. It is feasible, except that it is the least violating point
	// while none is known to keep [Problem.Constraints].
	X []float64

	// Value is F at X with the regulariser included, in the caller's sign. It is
	// NaN unless all of f has been evaluated there.
	Value float64

	// Status says why the run stopped, and Message says it to a person.
	Status  Status
	Message string

	// Evaluations counts the answers, and Failures those that were not finite.
	Evaluations int
	Failures    int

	// Iterations counts the method's steps, and Phase names what it does next.
	Iterations int
	Phase      string

	// Open counts the queries that await an answer.
	Open int

	// Needed is how much more budget the next batch takes, if Status is MaxEvaluations.
	Needed int

	// Estimate is what F is believed to be at X, and Uncertainty its standard error.
	// Unless noise or sampling makes values uncertain, they are Value and 0.
	Estimate, Uncertainty float64

	// Instances is the number of samples, or of repeats of a random f, on which a race has
	// evaluated X. It is 0 under any other strategy.
	Instances int

	// Gain is by how much F is believed to be better at X than at the start, and GainUncertainty its
	// standard error. Both are 0 where X is the start, or values are certain, or none is known there.
	Gain, GainUncertainty float64

	// Noise is the standard deviation of one evaluation, or 0 if none has shown.
	Noise float64

	// Constraints are the values of [Problem.Constraints] at X, or NaN while they are
	// unknown. Tolerances say how far each may lie outside its limits.
	Constraints, Tolerances []float64

	// ConstraintUncertainties are nil unless the constraints are random, or differ between samples.
	// Constraints are then estimates of their means, and these the standard errors.
	ConstraintUncertainties []float64

	// Violation is the most by which one of them lies outside its limits, within
	// tolerance or not. It is 0 without constraints, and NaN while they are unknown.
	Violation float64

	// StandardErrors are those of a fit, and nil without [Problem.Residuals]. A variable
	// that is fixed, on a bound or not determined by the data has NaN, as all have under
	// a method that sees only the sum.
	StandardErrors []float64

	// Importance says, once a global search has stopped, how much each variable matters: its share
	// of how the model's F varies over the box, alone and with others. The shares sum to 1. Caution,
	// unless empty, says that the evaluations are too few for them. See also [Machine.Effects].
	Importance []float64
	Caution    string

	// Active lists the residuals, from 0, that hold a finished run's result under [Problem.Loss]:
	// those at the peak of a worst case, or those that an l1 fit passes through.
	Active []int

	// Censored says that Value and Estimate are bounds, since an evaluation at X was censored.
	Censored bool

	// Front has, with [Problem.Objectives], the feasible evaluations that no other dominates, and
	// that pass no worst value, from the best in the first objective. X is then their best compromise:
	// its greatest shortfall is least, as a share of each objective's range on the front. Values are
	// the objectives there, and Value is NaN. Under noise or sampling all the values are estimates,
	// and Uncertainties has the standard errors of those at X.
	Front                 []Evaluation
	Values, Uncertainties []float64
}

// Result returns the state of the run, at any time. The answers to an unfinished
// batch are counted, but do not yet move X.
func (m *Machine) Result() Result {
	b := &m.books
	r := Result{
		X: make([]float64, len(m.x)), Value: b.BestValue, Status: Running,
		Evaluations: m.answered(), Failures: b.Failures,
		Iterations: b.Iterations, Phase: m.state.Phase(), Open: m.open + m.late,
	}
	a := m.appraise()
	r.Estimate, r.Noise = r.Value, a.Noise
	switch {
	case a.X != nil:
		m.space.outward(r.X, a.X)
		penalty := m.space.Penalty(a.X)
		r.Value, r.Estimate = m.problem.signed(a.Value+penalty), m.problem.signed(a.Estimate+penalty)
		r.Uncertainty, r.Instances = a.Uncertainty, a.Runs
		r.Gain, r.GainUncertainty = m.gain(&r, &a)
	case len(b.Best) > 0:
		copy(r.X, b.Best)
	default:
		m.space.outward(r.X, m.state.Recommend())
	}
	if len(m.problem.Objectives) > 0 {
		m.reportFront(&r, &a)
	}
	r.Censored = a.Censored || m.censoredAt(r.X)
	m.reportConstraints(&r, &a)
	r.StandardErrors = m.standardErrors(r.X, &a)
	r.Active = m.active(r.X)
	if m.Done() {
		r.Status = m.verdict()
		m.reportImportance(&r)
	}
	r.Message = m.message(&r, &a)
	r.Message += enumerate("Held by the residuals", r.Active, func(i int) string { return fmt.Sprint(i + 1) })
	if r.Status == MaxEvaluations {
		r.Needed = m.needed() - m.options.MaxEvaluations
		r.Message += fmt.Sprintf(" The next batch needs %d more, for a budget of %d.", r.Needed, m.needed())
	}
	return r
}

// gain returns that over the start, and its error. Unless the method has paired the two, the start's own
// evaluations stand for it, each with the noise that is known.
func (m *Machine) gain(r *Result, a *books.Appraisal) (gain, err float64) {
	start := m.space.origin
	switch {
	case len(a.Gain) > 0:
		return a.Gain[0], a.Gain[1]
	case a.Runs > 0 || a.Uncertainty == 0 || a.Noise == 0 || slices.Equal(r.X, start):
		return 0, 0
	}
	var mean, count float64
	for _, row := range m.record.Rows {
		if !math.IsNaN(row.Value) && slices.Equal(row.X, start) {
			count++
			mean += row.Value/count - mean/count
		}
	}
	gain = m.problem.signed(mean-r.Estimate) + m.space.penaltyAt(start)
	if count == 0 || !vec.Finite(gain) {
		return 0, 0
	}
	return gain, math.Hypot(a.Uncertainty, a.Noise/math.Sqrt(count))
}

func (m *Machine) appraise() books.Appraisal {
	a := books.Appraisal{Remaining: math.Inf(1)}
	if m.appraiser != nil {
		a = m.appraiser.Appraise()
	}
	if a.X != nil && !m.space.structure.Grid.Holds(a.X) { // rounding it would part it from its value
		a.X = nil
	}
	if len(m.problem.Constraints) > 0 {
		m.settle(&a)
	}
	return a
}

// attained is the value that a target is compared with, in the sign of minimising.
// One lucky value does not reach a target, and neither does a bound or a mean of some terms.
func (m *Machine) attained() float64 {
	a := m.appraise()
	if a.X != nil {
		m.space.outward(m.asked, a.X)
	}
	switch {
	case a.Censored, a.X != nil && m.censoredAt(m.asked), a.X == nil && m.censoredAt(m.books.Best):
		return math.Inf(1)
	case a.X == nil:
		return m.problem.signed(m.books.BestValue)
	case math.IsNaN(a.Value):
		return a.Estimate + 2*a.Uncertainty + m.space.Penalty(a.X)
	}
	return max(a.Value, a.Estimate) + m.space.Penalty(a.X)
}
