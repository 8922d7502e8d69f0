package books_test

import (
	"math"
	"slices"
	"testing"

	"github.com/zoprox/zoprox/internal/books"
)

func TestThinningKeepsTheCitedTheLatestAndTheWorthiest(t *testing.T) {
	r := books.Record{Size: 8}
	for _, v := range []float64{1, math.NaN(), 9, 3, 3, 8, 0, 7, 6, -1, -2} {
		r.Add(books.Row{X: []float64{v}, Value: v, Outputs: []float64{-v}})
	}
	r.Thin([]int{7}, func(row *books.Row) float64 { return row.Value })
	key := r.Add(books.Row{X: []float64{5}, Value: 5, Outputs: []float64{-5}}) // in storage that a row has left
	var left []float64
	for _, row := range r.Rows {
		if row.X[0] == row.Value && row.Outputs[0] == -row.Value {
			left = append(left, row.Value)
		}
	}
	if !slices.Equal(left, []float64{9, 8, 0, 7, 6, -1, -2, 5}) || r.Missing != 4 || !r.Full() || key != 12 || r.Find(2) != nil || r.Find(3).Value != 9 {
		t.Errorf("%v are left, and %d missing", left, r.Missing)
	}
}
