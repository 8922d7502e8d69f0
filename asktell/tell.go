package asktell

import (
	"errors"
	"fmt"

	"github.com/zoprox/zoprox/internal/vec"
)

// An Answer gives the value of f for the query with that ID. NaN or an infinity
// is a failed evaluation.
type Answer struct {
	ID    int
	Value float64
}

// The errors that [Machine.Tell] wraps.
var (
	ErrUnknownID = errors.New("no such query has been asked")
	ErrAnswered  = errors.New("the query is already answered")
)

// IsOpen reports whether the query with that ID awaits its answer, as one that
// [Machine.Revise] has withdrawn does too.
func (m *Machine) IsOpen(id int) bool { return m.inBatch(id) || m.outstanding(id) != nil }

// inBatch reports whether that query is an open one of the current batch.
func (m *Machine) inBatch(id int) bool {
	return id > m.books.Closed && id <= m.offered() && !m.told[id-m.books.Closed-1]
}

// Tell takes answers to any of the open queries, in any order. The last answer
// of a batch moves the method on. If an ID is not open, or stands twice, Tell
// takes none of the answers and returns [ErrUnknownID] or [ErrAnswered].
//
// For a problem with residuals, constraints or objectives it takes only failures; see
// [Machine.TellOutputs] and [Machine.Enter].
func (m *Machine) Tell(answers ...Answer) error {
	if m.problem.hasOutputs() {
		if err := m.checkPlain(answers); err != nil {
			return err
		}
	}
	if q := m.books.Queries; m.problem.hasOutputs() || len(q) > 0 && q[0].State != "" {
		outputs := make([]Outputs, len(answers))
		for i, a := range answers {
			outputs[i] = Outputs{ID: a.ID, Value: a.Value}
		}
		return m.TellOutputs(outputs...)
	}
	if err := m.book(answers); err != nil {
		return err
	}
	m.conclude(answers)
	return nil
}

// conclude counts the failures among answers just recorded, and closes a full batch.
func (m *Machine) conclude(answers []Answer) {
	for _, a := range answers {
		if !vec.Finite(a.Value) {
			m.books.Failures++
		}
	}
	if m.open == 0 && len(answers) > 0 {
		m.closeBatch()
		m.begin()
	}
}

func (m *Machine) notOpen(id int) error {
	if id < 1 || id > m.offered() {
		return fmt.Errorf("id %d: %w", id, ErrUnknownID)
	}
	return fmt.Errorf("id %d: %w", id, ErrAnswered)
}

// book enters all of the answers in the current batch, or none.
func (m *Machine) book(answers []Answer) error {
	firstID := m.books.Closed + 1
	for k, a := range answers {
		if !m.inBatch(a.ID) {
			for _, earlier := range answers[:k] {
				m.told[earlier.ID-firstID] = false
			}
			return m.notOpen(a.ID)
		}
		m.told[a.ID-firstID], m.values[a.ID-firstID] = true, failedAsNaN(a.Value)
	}
	m.open -= len(answers)
	for m.first < len(m.told) && m.told[m.first] {
		m.first++
	}
	return nil
}
