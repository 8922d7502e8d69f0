package asktell

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/clone"
	"github.com/zoprox/zoprox/internal/vec"
)

// A Snapshot is everything that a machine stores, for package serialize to turn
// into a checkpoint. Other programs have no need of it, and the contents of
// Books and Record may change with any release.
type Snapshot struct {
	Problem Problem
	Options Options
	Method  Method
	Books   books.Books
	Record  books.Record
}

// Snapshot returns the machine's contents and its method's state. They share the
// machine's storage: read them before the next call, and change nothing.
func (m *Machine) Snapshot() (Snapshot, State) {
	m.storeBatch()
	b := m.books
	for i, told := range m.told {
		if !told {
			continue
		}
		b.IDs, b.Values = append(b.IDs, b.Closed+1+i), append(b.Values, m.values[i])
		if m.problem.hasOutputs() {
			b.Outputs = append(b.Outputs, m.outputs[i])
		}
	}
	s := Snapshot{Problem: m.problem, Options: m.options, Method: m.method, Books: b}
	if m.record != nil {
		s.Record = *m.record
	}
	return s, m.state
}

// Restore rebuilds a machine and checks its invariants. It calls load to write
// the stored fields over the method's fresh state.
func Restore(s Snapshot, load func(State) error) (*Machine, error) {
	m, err := build(s.Problem, s.Method, s.Options)
	if err != nil {
		return nil, err
	}
	if err := m.checkRecord(&s.Record, s.Books.Closed); err != nil {
		return nil, fmt.Errorf("record.%w", err)
	}
	*m.record = s.Record
	m.record.Own(m.problem.rowWidth())
	if m.record.Size, err = m.problem.recordSize(s.Record.Size); err != nil {
		return nil, fmt.Errorf("record.size: %w", err)
	}
	if err := load(m.state); err != nil {
		return nil, err
	}
	if err := m.state.Check(); err != nil {
		return nil, fmt.Errorf("state: %w", err)
	}
	if got, want := len(m.state.Recommend()), m.space.Dim(); got != want {
		return nil, fmt.Errorf("state: the iterate has %d entries, not %d", got, want)
	}
	if err := m.adoptState(); err != nil {
		return nil, fmt.Errorf("state: %w", err)
	}
	m.books = s.Books
	m.books.IDs, m.books.Values, m.books.Outputs = nil, nil, nil
	m.books = clone.Of(m.books)
	if err := m.checkBooks(); err != nil {
		return nil, fmt.Errorf("books.%w", err)
	}
	m.indexRecord()
	if m.books.Stop == "" {
		if err := m.checkBatch(); err != nil {
			return nil, fmt.Errorf("state: %w", err)
		}
	}
	if err := m.reopen(&s.Books); err != nil {
		return nil, fmt.Errorf("books.%w", err)
	}
	m.thin()
	return m, nil
}

func (m *Machine) checkBooks() error {
	b := &m.books
	switch {
	case b.Stop != "" && !Status(b.Stop).final():
		return fmt.Errorf("stop: %q is not a final status", b.Stop)
	case b.Stop != "" && b.Begun:
		return errors.New("begun: the run has stopped, so no batch can be open")
	case b.Closed < 0 || b.Closed > math.MaxInt/2:
		return fmt.Errorf("closed: %d is out of range", b.Closed)
	case b.Iterations < 0 || b.Iterations > b.Closed:
		return fmt.Errorf("iterations: %d is impossible after %d evaluations", b.Iterations, b.Closed)
	case b.FailedBatches < 0 || b.FailedBatches > patience || b.FailedBatches == patience && b.Stop == "":
		return fmt.Errorf("barren: %d is out of range", b.FailedBatches)
	case len(b.Best) == 0 && !math.IsNaN(b.BestValue), len(b.Best) != 0 && !vec.Finite(b.BestValue):
		return errors.New("best_value: it must be finite if best holds a point, and NaN otherwise")
	case len(b.Best) != 0 && len(b.BestConstraints) != len(m.problem.Constraints):
		return fmt.Errorf("best_constraints: there are %d for %d constraints", len(b.BestConstraints), len(m.problem.Constraints))
	}
	if len(b.Best) != 0 && !m.inBounds(b.Best) {
		return fmt.Errorf("best: it is not a point of %d variables within the bounds", len(m.x))
	}
	if sweep := &b.Sweep; sweep.Terms != 0 || len(sweep.Means) != 0 || sweep.Sum != 0 || sweep.Carry != 0 {
		batch := m.state.Batch()
		if !batch.Whole || len(sweep.Means) >= batch.Size || sweep.Terms < 0 || sweep.Terms >= m.problem.Samples {
			return errors.New("sweep: its means and terms do not fit the method's batch")
		}
	}
	return m.checkQueries()
}

// inBounds reports whether x is a point that a query could hold.
func (m *Machine) inBounds(x []float64) bool {
	copy(m.x, x)
	m.space.confine(m.x)
	return slices.Equal(m.x, x)
}

// reopen offers the stored batch again, less the queries that were answered.
func (m *Machine) reopen(stored *books.Books) error {
	b := &m.books
	batch := m.tabled(b.Closed + 1)
	outdated := len(batch) > 0 && !m.computesBatch(batch)
	if outdated {
		b.Sweep = books.Sweep{}
	}
	switch {
	case !b.Begun && len(stored.IDs)+len(b.Recalled) > 0:
		return errors.New("told_ids: there are answers, but no batch has begun")
	case !b.Begun && outdated:
		m.dropBatch()
		m.sizeBatch()
	case outdated:
		m.size = batch[len(batch)-1].ID - b.Closed
	}
	if b.Begun {
		m.offer()
	}
	if err := m.rebook(stored); err != nil {
		return err
	}
	if m.answered() < 0 {
		return fmt.Errorf("unspent: %d is more than the queries that are closed", b.Unspent)
	}
	if err := m.options.covers(m.spent()); err != nil {
		return fmt.Errorf("closed: %w", err)
	}
	switch {
	case b.Failures < max(0, countFailed(stored.Values)-b.Unspent) || b.Failures > m.answered():
		return fmt.Errorf("failures: %d does not fit the answers", b.Failures)
	case !b.Begun && m.late > 0:
	case !b.Begun:
		m.begin()
	case m.open == 0:
		return errors.New("told_ids: the batch is fully answered, but not closed")
	case outdated:
		m.outdateBatch()
	}
	return nil
}

// rebook takes back the stored answers to the batch.
func (m *Machine) rebook(stored *books.Books) error {
	if len(stored.Values) != len(stored.IDs) {
		return fmt.Errorf("told_values: there are %d for %d told_ids", len(stored.Values), len(stored.IDs))
	}
	if len(stored.Outputs) != len(stored.IDs) && len(stored.Outputs) > 0 {
		return fmt.Errorf("told_outputs: there are %d for %d told_ids", len(stored.Outputs), len(stored.IDs))
	}
	for k, id := range stored.IDs {
		value, outputs := stored.Values[k], entry(stored.Outputs, k, nil)
		if !m.problem.fits(value, outputs) || vec.Finite(value) && len(outputs) < m.neededOutputs() {
			return fmt.Errorf("told_outputs[%d]: its %d entries do not fit the problem", k, len(outputs))
		}
		if err := m.book([]Answer{{ID: id, Value: value}}); err != nil {
			return fmt.Errorf("told_ids: %w", err)
		}
		m.bookOutputs(id, nil, outputs)
	}
	if c := m.books.Censored; !slices.IsSorted(c) || slices.ContainsFunc(c, func(id int) bool { return !slices.Contains(stored.IDs, id) }) {
		return errors.New("told_censored: they are out of order, or not among told_ids")
	}
	last := m.books.Closed
	for k, r := range m.books.Recalled {
		if r.ID <= last || r.ID > m.offered() || m.inBatch(r.ID) || m.record.Find(r.Key) == nil {
			return fmt.Errorf("recalled[%d]: its id is not among told_ids, or its key not in the record", k)
		}
		last = r.ID
	}
	return nil
}
