package asktell

import (
	"errors"
	"fmt"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// Enter takes evaluations of any kind, or after an error none. One with an ID needs no X: it
// then has the point and sample that the run knows.
//
// Answers to open queries are told, as by [Machine.Tell]. A method with a model takes a single one
// so even if it was made at another point within the bounds, as when a program's input has few digits.
//
// Anything else is a [Machine.Revise] with the run's own problem, method, options and record. An
// evaluation without an ID is added. One whose Origin is [Corrected] replaces the one with its ID,
// where any other would give [ErrAnswered].
func (m *Machine) Enter(evaluations ...Evaluation) error {
	closed := slices.IndexFunc(evaluations, func(e Evaluation) bool {
		return (e.ID != 0 || e.X == nil) && !m.IsOpen(e.ID) && (e.Origin != Corrected || e.ID < 1 || e.ID > m.offered())
	})
	switch {
	case m.state == nil:
		return errors.New("there is no record: give a machine from New")
	case !slices.ContainsFunc(evaluations, func(e Evaluation) bool { return !m.asAsked(&e) }):
		return m.tell(evaluations)
	case closed >= 0:
		return m.notOpen(evaluations[closed].ID)
	case len(evaluations) == 1 && m.movable(&evaluations[0]):
		q := m.stored(evaluations[0].ID)
		q.X, q.Moved = slices.Clone(evaluations[0].X), true
		return m.tell(evaluations)
	}
	return m.rebuild(evaluations...)
}

// asAsked reports whether e answers an open query at its own point.
func (m *Machine) asAsked(e *Evaluation) bool {
	if e.X == nil {
		return m.IsOpen(e.ID)
	}
	q, open := m.Query(e.ID)
	return open && q.Sample == e.Sample && slices.Equal(q.X, e.X)
}

// movable reports whether e answers an open query at a point that can take the place of the one
// asked: a model reads its points from the record. A mean needs all its values at one point.
func (m *Machine) movable(e *Evaluation) bool {
	if m.modeller == nil || m.problem.Samples != 0 || m.problem.checkEvaluation(e) != nil || !m.IsOpen(e.ID) {
		return false
	}
	m.storeBatch()
	return m.stored(e.ID) != nil && m.inBounds(e.X) && vec.Finite(m.space.penaltyAt(e.X)) && m.problem.checkAnswer(e) == nil
}

// rebuild begins the run again from its record, as the evaluations amend that.
func (m *Machine) rebuild(evaluations ...Evaluation) error {
	all, places := m.Record().Evaluations, map[int]int{}
	for i, e := range all {
		places[e.ID] = i
	}
	for _, e := range evaluations {
		i, known := places[e.ID]
		if !known || e.ID == 0 {
			q, _ := m.Query(e.ID)
			i, all = len(all), append(all, Evaluation{X: q.X, Sample: q.Sample})
		}
		if e.X == nil {
			e.X, e.Sample = all[i].X, all[i].Sample
		}
		if e.X == nil && e.ID != 0 {
			return fmt.Errorf("id %d is not in the record, so its X is needed", e.ID)
		}
		all[i] = e
	}
	return m.Revise(m.problem, m.method, m.options, all)
}

func (p *Problem) shape() books.Shape {
	return books.Shape{Residuals: p.Residuals, Constraints: len(p.Constraints), Objectives: len(p.Objectives)}
}

func (e *Evaluation) shape() books.Shape {
	return books.Shape{Residuals: len(e.Residuals), Constraints: len(e.Constraints), Objectives: len(e.Values)}
}

// checkAnswer fails unless e has all the outputs of the problem, or has failed.
func (p *Problem) checkAnswer(e *Evaluation) error {
	return p.shape().Check(e.shape(), e.Value, e.Censored)
}
