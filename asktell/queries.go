package asktell

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
)

// The books hold one table of queries, by rising ID. Those of the current batch are stored
// because a state holds only the recipe for them, and another release may follow it
// differently. If one does, they become late. A revision makes them withdrawn. The answer to
// either kind enters the record and competes for the result at once, and a model learns it.

const (
	// At most so many queries of a batch are stored, with so many numbers in all, so that a
	// checkpoint stays in proportion to its state.
	storedQueries, storedNumbers = 256, 1 << 14
	// withdrawnNumbers bounds the withdrawn queries, to about a megabyte of a checkpoint.
	withdrawnNumbers = 1 << 16
	// sameUpTo is the most by which two processors' points differ, relative to the
	// variable's size. The finest probes lie four times as far apart.
	sameUpTo = 0x1p-44
)

// Query returns the query with that ID if it awaits its answer, as a withdrawn one may.
func (m *Machine) Query(id int) (q Query, ok bool) {
	if w := m.outstanding(id); w != nil {
		return Query{ID: id, X: slices.Clone(w.X), Sample: w.Sample}, true
	}
	if !m.inBatch(id) {
		return Query{}, false
	}
	var one [1]Query
	return m.AppendAsk(one[:0], id-1, 1)[0], true
}

// tabled returns the table from that ID on.
func (m *Machine) tabled(id int) []books.Query {
	i, _ := slices.BinarySearchFunc(m.books.Queries, id, func(q books.Query, id int) int { return cmp.Compare(q.ID, id) })
	return m.books.Queries[i:]
}

// stored returns the query with that ID if the table holds it.
func (m *Machine) stored(id int) *books.Query {
	if len(m.books.Queries) == 0 {
		return nil
	}
	if rest := m.tabled(id); len(rest) > 0 && rest[0].ID == id {
		return &rest[0]
	}
	return nil
}

// outstanding returns the query with that ID if it is late or withdrawn.
func (m *Machine) outstanding(id int) *books.Query {
	if id > m.books.Closed {
		return nil
	}
	return m.stored(id)
}

// dropBatch takes the queries of the current batch out of the table.
func (m *Machine) dropBatch() {
	if b := &m.books; len(b.Queries) > 0 {
		b.Queries = b.Queries[:len(b.Queries)-len(m.tabled(b.Closed+1))]
	}
}

// storeBatch enters them, once. A batch that a limit holds back is entered too, since a
// sweep's sums so far belong to its points.
func (m *Machine) storeBatch() {
	b, n := &m.books, len(m.x)
	if len(m.tabled(b.Closed+1)) > 0 || b.Stop != "" || m.state == nil || m.dealing() {
		return
	}
	count := max(1, min(m.size, storedQueries, storedNumbers/n))
	points := make([]float64, count*n)
	m.shown = -1
	for k := range count {
		i, x := int(int64(k+1)*int64(m.size)/int64(count))-1, points[k*n:(k+1)*n]
		b.Queries = append(b.Queries, books.Query{ID: b.Closed + 1 + i, X: x, Sample: m.query(x, i)})
	}
}

// checkQueries checks a loaded table, and counts the late queries.
func (m *Machine) checkQueries() error {
	b, last, withdrawn := &m.books, 0, 0
	for k, q := range b.Queries {
		switch {
		case q.State != "" && q.State != books.Late && q.State != books.Open && q.State != books.Withdrawn:
			return fmt.Errorf("queries[%d].state: %.40q is unknown", k, q.State)
		case q.ID <= last || q.ID > b.Closed+maxBatch || (q.State == "") != (q.ID > b.Closed):
			return fmt.Errorf("queries[%d].id: %d is out of order, or does not fit closed", k, q.ID)
		case len(q.X) != len(m.x) || q.State != books.Withdrawn && !m.inBounds(q.X):
			return fmt.Errorf("queries[%d].x: it is not a point of %d variables within lower and upper", k, len(m.x))
		case !m.problem.hasSample(q.Sample):
			return fmt.Errorf("queries[%d].sample: %d does not fit the problem's samples", k, q.Sample)
		case q.State == books.Withdrawn:
			withdrawn++
		case b.Stop != "" || q.State != "" && b.Begun:
			return errors.New("queries: none can be open once the run has stopped, or late once a batch has begun")
		case q.State != "":
			m.late++
		}
		last = q.ID
	}
	if b.Unspent < withdrawn {
		return fmt.Errorf("unspent: %d is less than the number of withdrawn queries", b.Unspent)
	}
	return m.checkJobs()
}

// computesBatch reports whether the state gives the stored batch, up to rounding.
func (m *Machine) computesBatch(batch []books.Query) bool {
	sizes := make([]float64, len(m.x))
	for _, q := range batch {
		for i, v := range q.X {
			sizes[i] = max(sizes[i], math.Abs(v))
		}
	}
	m.shown = -1
	return batch[len(batch)-1].ID == m.books.Closed+m.size && !slices.ContainsFunc(batch, func(q books.Query) bool {
		differs := m.query(m.asked, q.ID-m.books.Closed-1) != q.Sample
		for i, v := range q.X {
			differs = differs || math.Abs(m.asked[i]-v) > sameUpTo*sizes[i]
		}
		return differs && !q.Moved
	})
}

// outdateBatch closes a batch that the state no longer computes. Its open queries become
// late, and those whose points were not stored cost nothing.
func (m *Machine) outdateBatch() {
	b := &m.books
	var answered []books.Row
	for i, told := range m.told {
		switch q := m.stored(b.Closed + 1 + i); {
		case q != nil && !told:
			q.State = books.Late
			m.late++
		case !told:
			b.Unspent++
		case m.recalled(i) != 0:
		case q != nil:
			row := m.rowOf(i)
			row.X = q.X
			answered = append(answered, row)
		default:
			m.record.Missing++
		}
	}
	b.Queries = slices.DeleteFunc(b.Queries, func(q books.Query) bool { return q.State == "" })
	m.open = 0
	m.endBatch()
	m.sizeBatch()
	m.enterLate(answered)
}

// withdraw returns the queries that await an answer, less those given. If they do not all
// fit, the batch's first ones, which are handed out first, outrank older ones.
func (m *Machine) withdraw(answered map[int]bool) []books.Query {
	const ownNumbers = 4
	room := max(1, withdrawnNumbers/(len(m.x)+ownNumbers))
	queries := slices.DeleteFunc(slices.Clone(m.books.Queries), func(q books.Query) bool { return q.State != books.Withdrawn })
	for _, q := range m.AppendAsk(nil, 0, room) {
		queries = append(queries, books.Query{ID: q.ID, X: q.X, Sample: q.Sample, State: books.Withdrawn})
	}
	queries = slices.DeleteFunc(queries, func(q books.Query) bool { return answered[q.ID] })
	slices.SortFunc(queries, func(a, b books.Query) int { return cmp.Compare(a.ID, b.ID) })
	return queries[max(0, len(queries)-room):]
}

// tellLate takes answers of the right shape, of which some are to late or withdrawn queries.
func (m *Machine) tellLate(outputs []Evaluation) error {
	seen := make(map[int]bool, len(outputs))
	for _, o := range outputs {
		if seen[o.ID] || !m.IsOpen(o.ID) {
			return m.notOpen(o.ID)
		}
		seen[o.ID] = true
	}
	var current []Evaluation
	var late []books.Row
	for _, o := range outputs {
		if m.outstanding(o.ID) == nil {
			current = append(current, o)
			continue
		}
		row := m.close(o)
		if m.jobOf(o.ID) < 0 {
			late = append(late, row)
			continue
		}
		m.hear(o.ID, m.record.Add(row))
		m.deal(m.books.Workers) // so that it is all one whether answers come together or singly
		m.thin()
	}
	_ = m.tell(current) // each is open
	if len(late) > 0 {
		m.enterLate(late)
	}
	return nil
}

// close takes an answered query out of the table and into the accounts, and returns its row.
func (m *Machine) close(o Evaluation) books.Row {
	b, q := &m.books, *m.outstanding(o.ID)
	o.X, o.Sample, o.Origin = q.X, q.Sample, Asked
	row := m.rowFrom(&o)
	b.Queries = slices.DeleteFunc(b.Queries, func(q books.Query) bool { return q.ID == o.ID })
	switch {
	case q.State != books.Withdrawn:
		m.late--
	case m.affords(m.spent() + 1):
		b.Unspent--
	default: // the budget is hard, and yet the evaluation has been made: it is a gift
		return row
	}
	b.Failures += countFailed([]float64{row.Value})
	return row
}

// enterLate adds late answers to the record, and lets the run go on with them.
func (m *Machine) enterLate(rows []books.Row) {
	for i, row := range rows {
		row.Origin, row.Spare = books.Late, true
		rows[i].Key = m.record.Add(row)
	}
	m.indexRecord()
	improved := m.compete(m.observations(func(r *books.Row) bool { return r.Spare }))
	if m.books.Begun {
		m.recall(m.matches())
	}
	for _, row := range rows {
		if o, ok := m.space.read(row.Key, m.z); ok && m.modeller != nil && (m.problem.Samples == 0 || m.readsRuns()) && m.record.Find(row.Key).Spare {
			m.modeller.Note(o)
		}
	}
	switch {
	case improved && m.modeller != nil && m.books.Stop != "": // the verdict was on another point
		_ = m.rebuild() // the record fits the run
	case m.open == 0 && m.books.Begun:
		m.closeBatch()
		fallthrough
	case m.open == 0:
		m.begin()
	}
	m.thin()
}
