package asktell

import (
	"math"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// limitRounding is the tolerance, relative to the limit, of a constraint for which
// neither the caller nor the method has given one. It forgives rounding alone.
const limitRounding = 0x1p-40

// nearest returns the value within its limits that is nearest to v, for constraint j.
func (m *Machine) nearest(j int, v float64) float64 {
	return vec.Clamp(v, m.space.structure.Lower[j], m.space.structure.Upper[j])
}

// tolerance returns the one in force for constraint j, whose value is v.
func (m *Machine) tolerance(a *books.Appraisal, j int, v float64) float64 {
	switch given := m.problem.Constraints[j].Tolerance; {
	case given > 0:
		return given
	case len(a.Tolerances) == len(m.problem.Constraints):
		return a.Tolerances[j]
	}
	return limitRounding * math.Abs(m.nearest(j, v))
}

func (m *Machine) breaks(a *books.Appraisal, j int, v float64) bool {
	return !(math.Abs(v-m.nearest(j, v)) <= m.tolerance(a, j, v))
}

// feasible reports whether values, one for each constraint, are all within tolerance.
func (m *Machine) feasible(a *books.Appraisal, values []float64) bool {
	if len(values) != len(m.problem.Constraints) {
		return false
	}
	for j, v := range values {
		if m.breaks(a, j, v) {
			return false
		}
	}
	return true
}

// settle makes an appraisal describe the best point in the books, where that beats
// the method's own. Under constraints the books hold only what no method has seen.
func (m *Machine) settle(a *books.Appraisal) {
	b := &m.books
	if a.X == nil || len(a.Constraints) != len(m.problem.Constraints) {
		a.Constraints = nil
	}
	if len(b.Best) == 0 || len(a.ConstraintErrors) > 0 { // one lucky evaluation does not outrank a mean
		return
	}
	if a.Constraints != nil {
		better := a.Uncertainty == 0 && m.problem.signed(b.BestValue) < a.Value+m.space.Penalty(a.X)
		if !m.feasible(a, b.BestConstraints) || m.feasible(a, a.Constraints) && !better {
			return
		}
	}
	a.X, a.Constraints, a.StandardErrors = nil, b.BestConstraints, nil
}

// constrained amends the status of a run with constraints by what they show.
func (m *Machine) constrained(stop Status) Status {
	a := m.appraise()
	switch {
	case a.Constraints == nil && stop == Converged:
		return Faulty
	case a.Constraints == nil:
		return stop
	case stop == Stalled && a.Noise == 0 && a.Runs == 0: // no least violation has been shown, though it could have been
		return stop
	case !m.feasible(&a, a.Constraints) && !m.excused(&a):
		return Infeasible
	case stop == Infeasible: // by the method's point, which one in the books has replaced
		return Stalled
	}
	return stop
}

// excused reports whether noise could account for all that the constraints are broken by.
func (m *Machine) excused(a *books.Appraisal) bool {
	const errors = 3
	for j, err := range a.ConstraintErrors {
		if v := a.Constraints[j]; math.Abs(v-m.nearest(j, v)) > m.tolerance(a, j, v)+errors*err {
			return false
		}
	}
	return len(a.ConstraintErrors) > 0
}

// admissible reports whether the result is known to keep the constraints.
func (m *Machine) admissible() bool {
	if len(m.problem.Constraints) == 0 {
		return true
	}
	a := m.appraise()
	return m.feasible(&a, a.Constraints) && !a.Unproven
}

// reportConstraints enters the constraints' values in a result.
func (m *Machine) reportConstraints(r *Result, a *books.Appraisal) {
	for j, c := range m.problem.Constraints {
		v, tolerance := math.NaN(), c.Tolerance
		if a.Constraints != nil {
			v = a.Constraints[j]
			tolerance = m.tolerance(a, j, v)
		}
		r.Constraints, r.Tolerances = append(r.Constraints, v), append(r.Tolerances, tolerance)
		r.Violation = max(r.Violation, math.Abs(v-m.nearest(j, v)))
	}
	r.ConstraintUncertainties = append(r.ConstraintUncertainties, a.ConstraintErrors...)
}
