package asktell

import (
	"errors"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
)

// Effects are what the model of a global search says of each variable, over the whole box.
type Effects struct {
	// Importance and Caution are as in a [Result].
	Importance []float64
	Caution    string

	// Mean[i][k] is F with variable i at X[i][k], averaged over the settings in which it
	// matters. Both are empty for a variable that is fixed.
	X, Mean [][]float64
}

// Effects fits a model to the evaluations so far, which may take a second. It changes nothing.
func (m *Machine) Effects() (Effects, error) { return m.explain(true) }

func (m *Machine) explain(curves bool) (Effects, error) {
	explainer, ok := m.modeller.(books.Explainer)
	if _, global := m.serves(); !ok || !global {
		return Effects{}, errors.New("only a global search has a model of the whole box; revise the run to auto with the option global")
	}
	if len(m.problem.Objectives) > 0 {
		return Effects{}, errors.New("effects are those on one objective; start a run from these evaluations that has only one")
	}
	found, err := explainer.Explain(curves)
	if err != nil {
		return Effects{}, err
	}
	n := len(m.problem.X0)
	e := Effects{Importance: make([]float64, n), Caution: found.Caution, X: make([][]float64, n), Mean: make([][]float64, n)}
	x := make([]float64, n)
	for k, a := range m.space.axes {
		e.Importance[a.index] = found.Shares[k]
		z := m.space.Start()
		for _, point := range entry(found.Curves, k, nil) {
			z[k] = point.At
			m.space.relaxed(x, z)
			e.X[a.index] = append(e.X[a.index], a.ladder.Move(x[a.index], 0))
			e.Mean[a.index] = append(e.Mean[a.index], m.problem.signed(point.Mean))
		}
	}
	return e, nil
}

// explained keeps the importance for a stopped run, whose result is read many times.
type explained struct {
	Effects
	rows, answers int // of the run, when it was found
}

func (m *Machine) reportImportance(r *Result) {
	if _, global := m.serves(); !global {
		return
	}
	if e := &m.explained; e.rows != len(m.record.Rows) || e.answers != r.Evaluations {
		e.Effects, _ = m.explain(false) // without a model there is nothing to say
		e.rows, e.answers = len(m.record.Rows), r.Evaluations
	}
	r.Importance, r.Caution = slices.Clone(m.explained.Importance), m.explained.Caution
}
