package asktell

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// Outputs answer the query with that ID, for a problem with residuals or constraints.
// NaN or an infinity in any place is a failed evaluation.
type Outputs struct {
	ID int

	// Value is f. With residuals f is their loss or the sum of their squares, and Value serves only
	// to report a failure. If it does, the lists may be empty.
	Value float64

	// Residuals has [Problem.Residuals] entries, and Constraints one for each of
	// [Problem.Constraints].
	Residuals, Constraints []float64
}

// TellOutputs is [Machine.Tell] for answers with residuals or constraints. If a list has the
// wrong length, it takes none of the answers. It keeps no list.
func (m *Machine) TellOutputs(outputs ...Outputs) error {
	entered := m.entered[:0]
	for i := range outputs {
		entered = append(entered, outputs[i].evaluation())
	}
	m.entered = entered
	defer clear(entered)
	return m.tell(entered)
}

func (o *Outputs) evaluation() Evaluation {
	return Evaluation{ID: o.ID, Value: o.Value, Residuals: o.Residuals, Constraints: o.Constraints}
}

// tell takes answers to open queries, and no notice of their points.
func (m *Machine) tell(evaluations []Evaluation) error {
	answers := m.answers[:0]
	for i := range evaluations {
		e := &evaluations[i]
		if err := m.problem.checkAnswer(e); err != nil {
			return fmt.Errorf("id %d: %w", e.ID, err)
		}
		answers = append(answers, Answer{ID: e.ID, Value: m.space.objective(e)})
	}
	m.answers = answers
	if slices.ContainsFunc(answers, func(a Answer) bool { return m.outstanding(a.ID) != nil }) {
		return m.tellLate(evaluations)
	}
	if err := m.book(answers); err != nil {
		return err
	}
	for i := range evaluations {
		e := &evaluations[i]
		m.bookOutputs(e.ID, e.leading(), e.Constraints)
		if e.Censored && vec.Finite(answers[i].Value) {
			k, _ := slices.BinarySearch(m.books.Censored, e.ID)
			m.books.Censored = slices.Insert(m.books.Censored, k, e.ID)
		}
	}
	m.conclude(answers)
	return nil
}

// leading returns the outputs that come before the constraints. No problem has both kinds.
func (e *Evaluation) leading() []float64 {
	if len(e.Values) > 0 {
		return e.Values
	}
	return e.Residuals
}

// checkPlain refuses a value that comes without the outputs that the problem has.
func (m *Machine) checkPlain(answers []Answer) error {
	for _, a := range answers {
		if vec.Finite(a.Value) && len(m.problem.Objectives) > 0 {
			return fmt.Errorf("id %d: one value is no answer, since the problem has %d objectives; use Enter", a.ID, len(m.problem.Objectives))
		}
		if vec.Finite(a.Value) {
			return fmt.Errorf("id %d: a value alone is no answer, since the problem has %d residuals and %d constraints; use TellOutputs",
				a.ID, m.problem.Residuals, len(m.problem.Constraints))
		}
	}
	return nil
}

// neededOutputs returns how many outputs of an evaluation the state takes.
func (m *Machine) neededOutputs() int {
	if residuals, _ := m.serves(); residuals {
		return m.space.structure.Residuals + len(m.problem.Objectives) + len(m.problem.Constraints)
	}
	return len(m.problem.Objectives) + len(m.problem.Constraints)
}

// bookOutputs keeps those of a query of the batch. Of a batch that outgrows the record, it
// keeps only the residuals that a model needs.
func (m *Machine) bookOutputs(id int, residuals, constraints []float64) {
	if !m.problem.hasOutputs() {
		return
	}
	i := id - m.books.Closed - 1
	if taken, _ := m.serves(); !taken && m.problem.Residuals > 0 && i >= m.record.Size {
		residuals = nil
	}
	m.outputs[i] = m.problem.appendOutputs(m.outputs[i][:0], residuals, constraints)
}

// appendOutputs appends them as a [books.Row] has them. Without the constraints, residuals are of no use.
func (p *Problem) appendOutputs(dst, residuals, constraints []float64) []float64 {
	if p.Residuals <= keptResiduals && len(constraints) >= len(p.Constraints) {
		dst = append(dst, residuals...)
	}
	return append(dst, constraints...)
}

// fits reports whether outputs could be those of a [books.Row] with that value.
func (p *Problem) fits(value float64, outputs []float64) bool {
	lengths := []int{0, len(p.Constraints), p.Residuals + len(p.Objectives) + len(p.Constraints)}
	if len(p.Objectives) > 0 && vec.Finite(value) {
		lengths = lengths[2:]
	}
	return slices.Contains(lengths, len(outputs)) && (!vec.Finite(value) || vec.AllFinite(outputs))
}

// standardErrors returns those of an appraisal in the caller's units, at x.
func (m *Machine) standardErrors(x []float64, a *books.Appraisal) []float64 {
	if m.problem.Residuals == 0 || m.space.loss != nil && m.space.structure.Loss.Delta == 0 {
		return nil
	}
	errs := vec.Full(len(x), math.NaN())
	if len(a.StandardErrors) != m.space.Dim() {
		return errs
	}
	for k, axis := range m.space.axes {
		i := axis.index
		if x[i] != m.space.floor[i] && x[i] != m.space.roof[i] {
			errs[i] = failedAsNaN(a.StandardErrors[k] * axis.stretch(x[i]))
		}
	}
	return errs
}
