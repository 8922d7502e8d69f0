package asktell

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/pareto"
	"github.com/zoprox/zoprox/internal/vec"
)

// contenders returns the feasible rows, which share the record's storage. Where values are
// uncertain it returns the method's estimates instead, and the errors of each.
func (m *Machine) contenders(a *books.Appraisal) (rows []books.Row, errs [][]float64) {
	for _, e := range a.Front {
		row := books.Row{X: make([]float64, len(m.x)), Outputs: slices.Concat(e.Values, e.Constraints)}
		m.space.outward(row.X, e.X)
		if i := slices.IndexFunc(m.record.Rows, func(r books.Row) bool { return slices.Equal(r.X, row.X) }); i >= 0 {
			row.Key, row.ID, row.Origin = m.record.Rows[i].Key, m.record.Rows[i].ID, m.record.Rows[i].Origin
		}
		rows, errs = append(rows, row), append(errs, e.Errors)
	}
	if len(rows) > 0 || m.problem.Samples != 0 {
		return rows, errs
	}
	m.eachRow(func(r books.Row) {
		if !math.IsNaN(r.Value) && m.feasible(a, m.constraintsIn(r.Outputs)) && m.allows(r.X) {
			rows = append(rows, r)
		}
	})
	return rows, nil
}

// allows reports whether x is a setting that a query could hold.
func (m *Machine) allows(x []float64) bool {
	if m.space.order != nil {
		x = slices.Clone(m.space.rested(x))
	}
	return m.inBounds(x) && vec.Finite(m.space.penaltyAt(x))
}

// undominated returns the places of the rows that no other dominates, and their values in the sign of minimising.
func (m *Machine) undominated(rows []books.Row) (places []int, costs [][]float64) {
	for _, r := range rows {
		costs = append(costs, m.space.structure.Objectives.Costs(r.Outputs))
	}
	places = pareto.Front(costs)
	return places, pareto.Select(costs, places)
}

// appendFrontKeys appends those of the rows that a full record must keep.
func (m *Machine) appendFrontKeys(keys []int) []int {
	rows, _ := m.contenders(new(m.appraise()))
	places, _ := m.undominated(rows)
	for _, i := range places[:min(len(places), m.record.Size/2)] {
		keys = append(keys, rows[i].Key)
	}
	return keys
}

// reportFront enters the front in a result, and makes its best compromise the appraisal's point.
func (m *Machine) reportFront(r *Result, a *books.Appraisal) {
	r.Value, r.Estimate, r.Uncertainty, r.Noise = math.NaN(), math.NaN(), 0, 0
	r.Values = vec.Full(len(m.problem.Objectives), math.NaN())
	rows, errs := m.contenders(a)
	places, costs := m.undominated(rows)
	if len(places) == 0 {
		return
	}
	var wanted []int
	for k, c := range costs {
		if pareto.Covers(c, m.space.structure.Objectives.Worst) {
			wanted, r.Front = append(wanted, k), append(r.Front, m.evaluationOf(rows[places[k]]))
		}
	}
	if len(wanted) > 0 {
		places, costs = pareto.Select(places, wanted), pareto.Select(costs, wanted)
	}
	i := places[pareto.Compromise(costs)]
	best := m.evaluationOf(rows[i])
	r.X, r.Values, r.Uncertainties, a.Constraints = best.X, best.Values, slices.Clone(entry(errs, i, nil)), best.Constraints
}

// frontMessage is a sentence on the front, if there are objectives and X has values.
func (m *Machine) frontMessage(r *Result) string {
	switch {
	case len(r.Values) == 0 || math.IsNaN(r.Values[0]):
		return ""
	case len(r.Front) == 0:
		return " No feasible point is as good as every worst value, so the front is empty; loosen those, or go on."
	case r.Uncertainties != nil:
		return fmt.Sprintf(" Points on the front: %d. Evaluations vary, so its values are estimates.", len(r.Front))
	}
	return fmt.Sprintf(" Points on the front: %d.", len(r.Front))
}
