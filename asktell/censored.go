package asktell

import (
	"slices"

	"github.com/zoprox/zoprox/internal/books"
)

// censoredAt reports whether what the run knows of F at x is only a bound.
func (m *Machine) censoredAt(x []float64) bool {
	return m.record.HasCensored() && slices.ContainsFunc(m.record.Rows, func(r books.Row) bool { return r.Censored && slices.Equal(r.X, x) })
}

// bounded is a sentence for a result that rests on a censored value.
func bounded(r *Result) string {
	if !r.Censored {
		return ""
	}
	return " An evaluation there was cut short, so the value is a bound: the truth is this bad or worse."
}
