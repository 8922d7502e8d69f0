package asktell

import (
	"cmp"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// The machine answers a query itself if the record has a spare row for it. Each row serves
// once: a method that asks yet again is measuring the noise.

// indexRecord finds the least value, and lists the spare rows. One without its outputs cannot answer.
func (m *Machine) indexRecord() {
	m.least = math.Inf(1)
	for _, r := range m.record.Rows {
		if v := m.problem.signed(r.Value); v < m.least && m.problem.Samples == 0 {
			m.least = v
		}
	}
	needed := m.neededOutputs()
	m.spare = m.sorted(m.spare, func(r *books.Row) bool { return r.Spare && (len(r.Outputs) >= needed || math.IsNaN(r.Value)) })
}

// sorted stores in order the places of the chosen rows, by point, then by sample, then by age.
func (m *Machine) sorted(order []int, chosen func(*books.Row) bool) []int {
	rows, order := m.record.Rows, order[:0]
	for i := range rows {
		if chosen(&rows[i]) {
			order = append(order, i)
		}
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(compareQueries(&rows[i], &rows[j]), cmp.Compare(i, j)) })
	return order
}

func compareQueries(a, b *books.Row) int {
	return cmp.Or(slices.Compare(a.X, b.X), cmp.Compare(a.Sample, b.Sample))
}

// matches finds the open queries that need not be asked.
func (m *Machine) matches() (found []books.Recall) {
	if len(m.spare) == 0 || m.books.Stop != "" {
		return nil
	}
	rows, taken := m.record.Rows, map[int]bool{}
	q := books.Row{X: m.asked}
	m.shown = -1
	for i := range m.size {
		if m.books.Begun && m.told[i] {
			continue
		}
		q.Sample = m.query(q.X, i)
		match := m.match(q, taken)
		if match >= 0 {
			found, taken[match] = append(found, books.Recall{ID: m.books.Closed + 1 + i, Key: rows[match].Key}), true
		}
	}
	return found
}

// match returns the place of a spare row for q that is not taken, or −1. A success is preferred to a failure.
func (m *Machine) match(q books.Row, taken map[int]bool) (match int) {
	rows, match := m.record.Rows, -1
	k, _ := slices.BinarySearchFunc(m.spare, q, func(j int, q books.Row) int { return compareQueries(&rows[j], &q) })
	for _, j := range m.spare[k:] {
		if compareQueries(&rows[j], &q) != 0 || match >= 0 && vec.Finite(rows[match].Value) {
			break
		}
		if !taken[j] {
			match = j
		}
	}
	return match
}

// recall answers the matched queries of a batch on offer, at no cost to the budget.
func (m *Machine) recall(matches []books.Recall) {
	if len(matches) == 0 {
		return
	}
	b := &m.books
	for _, match := range matches {
		r := m.record.Find(match.Key)
		_ = m.book([]Answer{{ID: match.ID, Value: r.Value}}) // it is open
		m.bookOutputs(match.ID, nil, r.Outputs)
		r.Spare = false
	}
	b.Unspent, b.Recalled = b.Unspent+len(matches), append(b.Recalled, matches...)
	slices.SortFunc(b.Recalled, func(p, q books.Recall) int { return cmp.Compare(p.ID, q.ID) })
	m.spare = slices.DeleteFunc(m.spare, func(j int) bool { return !m.record.Rows[j].Spare })
}

// recalled returns the key of the row that has answered the batch's i-th query, or 0.
func (m *Machine) recalled(i int) int {
	b := &m.books
	if k, found := slices.BinarySearchFunc(b.Recalled, b.Closed+1+i, func(r books.Recall, id int) int { return cmp.Compare(r.ID, id) }); found {
		return b.Recalled[k].Key
	}
	return 0
}
