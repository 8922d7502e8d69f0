package asktell

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// A Record is what a machine knows of its evaluations.
type Record struct {
	// Evaluations are in the order of their batches, and of their IDs within one. With workers
	// they are in the order that they were told.
	Evaluations []Evaluation
	// Size is how many it keeps, and Missing counts those that it lacks. A full record keeps
	// those that the method's model reads, the first, the best and the latest.
	Size, Missing int
}

const (
	// By default a record has so many rows, or as many as hold so many numbers.
	defaultRows, defaultNumbers = 5000, 1 << 22
	// A record may be set to hold 512 MiB. A row's own fields count as rowNumbers.
	mostNumbers, rowNumbers = 1 << 26, 12
	// Of more residuals than this, which no model takes, only the sum is kept.
	keptResiduals = 1 << 19
)

// rowWidth is the most numbers in the point and outputs of a row.
func (p *Problem) rowWidth() int {
	if p.Residuals > keptResiduals {
		return len(p.X0) + len(p.Constraints)
	}
	return len(p.X0) + p.Residuals + len(p.Objectives) + len(p.Constraints)
}

// recordSize checks a size, and replaces 0 by the default.
func (p *Problem) recordSize(size int) (int, error) {
	switch most := max(1, mostNumbers/(p.rowWidth()+rowNumbers)); {
	case size == 0:
		return max(1, min(defaultRows, defaultNumbers/p.rowWidth())), nil
	case size < 0 || size > most:
		return 0, fmt.Errorf("the record's size is %d; for this problem it must lie between 1 and %d evaluations, or be 0 for the default", size, most)
	}
	return size, nil
}

// SetRecordSize sets how many evaluations the record keeps. With 0 that is 5,000, or fewer if
// they would hold over 2²² numbers. Those that a model reads are kept whatever the size.
func (m *Machine) SetRecordSize(size int) error {
	if m.state == nil {
		return errors.New("there is no record: give a machine from New")
	}
	size, err := m.problem.recordSize(size)
	if err == nil {
		m.record.Size = size
		m.thin()
	}
	return err
}

// Record returns a copy of the run's evaluations, each with its point and all its outputs.
// If the result's own is missing, it comes last, without its ID.
func (m *Machine) Record() Record {
	if m.state == nil {
		return Record{}
	}
	r, hasBest := Record{Size: m.record.Size, Missing: m.record.Missing}, false
	add := func(row books.Row) {
		hasBest = hasBest || slices.Equal(row.X, m.books.Best)
		r.Evaluations = append(r.Evaluations, m.evaluationOf(row))
	}
	r.Missing += m.eachRow(add)
	if b := &m.books; r.Missing > 0 && !hasBest && len(b.Best) > 0 && m.problem.Samples == 0 {
		f := m.problem.signed(m.problem.signed(b.BestValue) - m.space.penaltyAt(b.Best))
		add(books.Row{Origin: books.Given, X: b.Best, Value: f, Outputs: b.BestConstraints})
	}
	return r
}

// eachRow visits the record, and then the answers to the batch. It returns how many of those are too many.
func (m *Machine) eachRow(visit func(books.Row)) (skipped int) {
	for _, row := range m.record.Rows {
		visit(row)
	}
	room := m.record.Size
	for i, told := range m.told {
		switch {
		case !told || m.recalled(i) != 0:
		case room > 0:
			m.shown, room = -1, room-1
			row := m.rowOf(i)
			row.X = slices.Clone(row.X)
			visit(row)
		default:
			skipped++
		}
	}
	return skipped
}

// evaluationOf returns a copy of a row.
func (m *Machine) evaluationOf(row books.Row) Evaluation {
	split := max(0, len(row.Outputs)-len(m.problem.Constraints))
	e := Evaluation{
		ID: row.ID, Origin: Origin(row.Origin), X: slices.Clone(row.X), Sample: row.Sample, Value: row.Value, Censored: row.Censored,
		Residuals: append([]float64(nil), row.Outputs[:split]...), Constraints: append([]float64(nil), row.Outputs[split:]...),
	}
	if len(m.problem.Objectives) > 0 {
		e.Values, e.Residuals = e.Residuals, nil
	}
	return e
}

// rowOf returns the answer to the batch's i-th query, in scratch. Set m.shown to −1 before a run of calls.
func (m *Machine) rowOf(i int) books.Row {
	row := books.Row{ID: m.books.Closed + 1 + i, Origin: books.Asked, X: m.asked, Value: m.values[i]}
	row.Sample = m.offeredQuery(row.X, i)
	_, row.Censored = slices.BinarySearch(m.books.Censored, row.ID)
	if m.problem.hasOutputs() {
		row.Outputs = m.outputs[i]
	}
	return row
}

// enterBatch adds a full batch to the record, and gives a model its keys. A model needs every
// row. Otherwise a full record takes only a new least value, and looks for one only now and
// then, so that it costs a fast method nothing.
func (m *Machine) enterBatch() {
	const every = 256 // evaluations
	r, from, to := m.record, 0, m.size
	full := m.modeller == nil && r.Full() && len(m.books.Censored) == 0
	r.Missing += m.size - len(m.books.Recalled)
	switch {
	case full && m.offered()/every == m.books.Closed/every:
		return
	case full:
		to = 0
	case m.modeller == nil:
		to = min(to, max(0, r.Size-len(r.Rows)))
	case m.sweeping:
		from = max(0, to-r.Size)
	}
	record := -1
	for i, v := range m.values {
		v = m.problem.signed(v)
		if v < m.least && m.problem.Samples == 0 {
			record, m.least = i, v
		}
	}
	m.shown, m.taken = -1, m.taken[:0]
	for i := range m.values {
		key := m.recalled(i)
		if key == 0 && (i >= from && i < to || i == record || slices.Contains(m.books.Censored, m.books.Closed+1+i)) {
			key = r.Add(m.rowOf(i))
			r.Missing--
		}
		if m.modeller != nil && !m.sweeping {
			m.taken = append(m.taken, books.Observation{Key: key, Outputs: r.Find(key).Outputs, Censored: r.Find(key).Censored})
		}
	}
	if len(m.taken) > 0 {
		m.modeller.Take(m.taken)
	}
}

// thin keeps the record to its size. The first answer stays as a baseline, by which a log can
// be told to be this run's. Values of different samples cannot be ranked.
func (m *Machine) thin() {
	rows := m.record.Rows
	if len(rows) <= m.record.Size {
		return
	}
	m.cited = m.cited[:0]
	for _, i := range [...]int{
		slices.IndexFunc(rows, func(r books.Row) bool { return r.ID != 0 }),
		slices.IndexFunc(rows, func(r books.Row) bool { return m.problem.signed(r.Value) == m.least }),
		slices.IndexFunc(rows, func(r books.Row) bool { return slices.Equal(r.X, m.books.Best) }),
	} {
		m.cited = append(m.cited, rows[max(i, 0)].Key)
	}
	if m.modeller != nil {
		m.cited = m.modeller.AppendCited(m.cited)
	}
	if len(m.problem.Objectives) > 0 {
		m.cited = m.appendFrontKeys(m.cited)
	}
	for _, j := range m.books.Jobs {
		m.cited = append(m.cited, j.Keys...)
	}
	for _, r := range m.books.Recalled {
		m.cited = append(m.cited, r.Key)
	}
	m.record.Thin(m.cited, func(r *books.Row) float64 {
		if m.problem.Samples != 0 || len(m.problem.Objectives) > 0 {
			return 0
		}
		return -m.problem.signed(r.Value)
	})
	m.indexRecord()
}

func (m *Machine) checkRecord(r *books.Record, closed int) error {
	p, last := &m.problem, 0
	for k, row := range r.Rows {
		switch {
		case row.Key <= last || row.ID > closed:
			return fmt.Errorf("keys: row %d is out of order, or its id does not fit closed", k)
		case !Origin(row.Origin).known():
			return fmt.Errorf("origins: %.40q is unknown", row.Origin)
		case len(row.X) != len(p.X0) || !vec.AllFinite(row.X) || !p.hasSample(row.Sample):
			return fmt.Errorf("x: the point or sample of row %d does not fit the problem", k)
		case math.IsInf(row.Value, 0) || !p.fits(row.Value, row.Outputs):
			return fmt.Errorf("values: the value or outputs of row %d do not fit the problem", k)
		}
		last = row.Key
	}
	return nil
}
