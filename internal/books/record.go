package books

import (
	"cmp"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
)

// The origins of a row, which package asktell explains.
const (
	Asked     = "asked"
	Late      = "late"
	Corrected = "corrected"
	Given     = "given"
)

// A Row is one evaluation as it was told, in the caller's units and sign.
type Row struct {
	// Key rises with each row, and is what a model knows it by. ID is its query's, or 0.
	Key, ID int
	Origin  string
	X       []float64
	Sample  int
	// Value is NaN for a failure. Outputs are the residuals or the objectives' values and then the
	// constraints, or the constraints alone, or none, as far as they are known.
	Value   float64
	Outputs []float64
	// Censored says that the truth is as bad as Value, or worse.
	Censored bool
	// Spare says that it may still answer a query for its point.
	Spare bool
}

// A Record holds the evaluations of a run, oldest first.
type Record struct {
	// Size is the most rows that it keeps, and Missing counts the evaluations that it lacks.
	Size, Missing int
	Rows          []Row

	width    int // the most numbers in a row
	pool     vec.Pool
	censored bool // some row has been
	ranks    []rank
}

// A rank says how soon a row goes.
type rank struct {
	place int
	worth float64
}

// Own copies the rows to storage of the record's own, for rows of up to so many numbers.
func (r *Record) Own(width int) {
	rows := r.Rows
	*r = Record{Size: r.Size, Missing: r.Missing, width: width}
	for _, row := range rows {
		r.Add(row)
		r.Rows[len(r.Rows)-1].Key = row.Key
	}
}

// Add enters a copy of a row, and returns its key.
func (r *Record) Add(row Row) (key int) {
	row.Key = 1
	if len(r.Rows) > 0 {
		row.Key += r.Rows[len(r.Rows)-1].Key
	}
	n := len(row.X)
	numbers := append(append(r.pool.Get(max(r.width, n+len(row.Outputs)))[:0], row.X...), row.Outputs...)
	row.X, row.Outputs = numbers[:n], numbers[n:]
	if count := len(r.Rows); count == cap(r.Rows) { // append's own growth would copy the rows many times
		r.Rows = slices.Grow(r.Rows, max(min(3*count+1, r.Size-count), count/8+1))
	}
	r.Rows, r.censored = append(r.Rows, row), r.censored || row.Censored
	return row.Key
}

// HasCensored is false only if no row is censored, which spares a search.
func (r *Record) HasCensored() bool { return r.censored }

// Find returns the row with that key, or nil.
func (r *Record) Find(key int) *Row {
	if i, found := r.place(key); found {
		return &r.Rows[i]
	}
	return nil
}

func (r *Record) place(key int) (int, bool) {
	return slices.BinarySearchFunc(r.Rows, key, func(row Row, key int) int { return cmp.Compare(row.Key, key) })
}

// thinned is the length that Thin leaves. The room that it makes spreads its cost over many rows.
func (r *Record) thinned() int { return r.Size - r.Size/8 }

// Full reports whether the record has had to leave evaluations out, and still has to.
func (r *Record) Full() bool { return len(r.Rows) >= r.thinned() && r.Missing > 0 }

// Thin drops the rows of least worth, which NaN is, and the older among equals. The latest
// outrank the others, and a row that is cited always stays.
func (r *Record) Thin(cited []int, worth func(*Row) float64) {
	r.ranks = r.ranks[:0]
	for i := range r.Rows {
		c := worth(&r.Rows[i])
		if i >= len(r.Rows)-r.Size/4 {
			c = math.Inf(1)
		}
		r.ranks = append(r.ranks, rank{i, c})
	}
	for _, key := range cited {
		if i, found := r.place(key); found {
			r.ranks[i].place = -1
		}
	}
	r.ranks = slices.DeleteFunc(r.ranks, func(k rank) bool { return k.place < 0 })
	slices.SortFunc(r.ranks, func(a, b rank) int { return cmp.Or(cmp.Compare(a.worth, b.worth), cmp.Compare(a.place, b.place)) })
	for _, k := range r.ranks[:min(len(r.ranks), len(r.Rows)-r.thinned())] {
		r.pool.Put(r.Rows[k.place].X)
		r.Rows[k.place].X = nil
		r.Missing++
	}
	r.Rows = slices.DeleteFunc(r.Rows, func(row Row) bool { return row.X == nil })
}
