package asktell

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
)

// A Query asks for the value of f at one point.
type Query struct {
	// ID rises from 1 over the run, and is never reused.
	ID int

	// X is the point, in the caller's units. It belongs to the caller.
	X []float64

	// Sample is the term to evaluate, from 0, if f is a finite sum. For a stream it
	// is a seed below 2³¹, which queries that will be differenced share. Otherwise it is 0.
	Sample int
}

// Answer pairs the query with its value.
func (q Query) Answer(value float64) Answer { return Answer{ID: q.ID, Value: value} }

// askBytes is the most memory that one call hands out, and queryBytes what a
// query takes beside its point. The collector lets the heap reach about four times this.
const askBytes, queryBytes = 32 << 20, 40

// Ask returns the open queries of the current batch in order of ID, or as many
// of them as fit in 32 MiB. It changes nothing, so it returns the same ones until
// they are answered. It returns none only when the run is done.
func (m *Machine) Ask() []Query { return m.AppendAsk(nil, 0, 0) }

// AppendAsk appends to dst the open queries whose ID is above after: at most
// limit of them if that is positive, and at most 32 MiB. It reuses the spare
// capacity of dst and the points held there, so a loop that passes dst[:0] does
// not allocate.
func (m *Machine) AppendAsk(dst []Query, after, limit int) []Query {
	n, firstID := len(m.x), m.books.Closed+1
	if m.late > 0 {
		return m.appendLate(dst, after, limit)
	}
	if m.open == 0 || after >= m.offered() {
		return dst
	}
	from := max(m.first, max(after, 0)+1-firstID)
	if limit <= 0 {
		limit = math.MaxInt
	}
	limit = min(limit, m.open, len(m.told)-from)
	if bytes := 8*n + queryBytes; limit > 1 && int64(limit)*int64(bytes) > askBytes {
		limit = max(1, askBytes/bytes)
	}

	dst = slices.Grow(dst, limit)
	var fresh []float64 // one allocation serves every point that dst lacks
	m.shown = -1
	for i := from; i < len(m.told) && limit > 0; i++ {
		if m.told[i] {
			continue
		}
		dst = dst[:len(dst)+1]
		q := &dst[len(dst)-1]
		if cap(q.X) < n {
			if len(fresh) == 0 {
				fresh = make([]float64, limit*n)
			}
			q.X, fresh = fresh[:n:n], fresh[n:]
		}
		q.ID, q.X = firstID+i, q.X[:n]
		limit--
		q.Sample = m.offeredQuery(q.X, i)
	}
	return dst
}

// appendLate serves for jobs, and while late queries hold the next batch back.
func (m *Machine) appendLate(dst []Query, after, limit int) []Query {
	end := len(dst) + limit
	for _, q := range m.books.Queries {
		if q.State != books.Withdrawn && q.State != "" && q.ID > after && (limit <= 0 || len(dst) != end) {
			dst = append(dst, Query{ID: q.ID, X: slices.Clone(q.X), Sample: q.Sample})
		}
	}
	return dst
}

// offeredQuery is query, unless the table has the point as it was asked.
func (m *Machine) offeredQuery(x []float64, i int) (sample int) {
	if q := m.stored(m.books.Closed + 1 + i); q != nil {
		copy(x, q.X)
		return q.Sample
	}
	return m.query(x, i)
}

// query computes the point of the batch's i-th query, and returns its sample. Set
// m.shown to −1 before a run of calls.
func (m *Machine) query(x []float64, i int) (sample int) {
	if !m.sweeping {
		return m.point(x, i)
	}
	sweep, terms := &m.books.Sweep, uint(m.problem.Samples)
	at := uint(sweep.Terms) + uint(i)
	if point := len(sweep.Means) + int(at/terms); point != m.shown {
		m.point(m.x, point)
		m.shown = point
	}
	copy(x, m.x)
	return int(at % terms)
}

// point stores the method's i-th point in the caller's units, and returns its sample.
func (m *Machine) point(x []float64, i int) (sample int) {
	if m.space.verbatim {
		sample = m.state.Point(x, i)
		m.space.confine(x)
	} else {
		sample = m.state.Point(m.z, i)
		m.space.outward(x, m.z)
	}
	return m.guard(x, sample)
}

// guard keeps a query to the linear constraints, and returns its sample within the problem's.
func (m *Machine) guard(x []float64, sample int) int {
	if m.space.linear != nil {
		m.space.keepLinear(x)
	}
	switch terms := m.problem.Samples; {
	case terms == Stream:
		return sample & math.MaxInt32
	case sample < 0 || sample >= terms:
		return 0
	}
	return sample
}
