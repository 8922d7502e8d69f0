package checkpoint

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
)

// A record is a [books.Record] as it is stored: a list for each field, with an entry for each row.
type record struct {
	Size    int `json:"size" check:"count,positive"`
	Missing int `json:"missing" check:"count"`

	Keys   []int     `json:"keys" check:"count"`
	IDs    []int     `json:"ids" check:"count"`
	Values []float64 `json:"values"`
	// Samples and Widths, the numbers of Outputs, are left out where all are 0.
	Samples []int     `json:"samples,omitempty" check:"count"`
	Widths  []int     `json:"widths,omitempty" check:"count"`
	Outputs []float64 `json:"outputs,omitempty"`
	// A point is the one before, with so many Changes at the next Places to the next numbers of
	// X. One that is given whole needs no places. A gradient's probes then take little room.
	Changes []int     `json:"changes" check:"count"`
	Places  []int     `json:"places,omitempty" check:"count"`
	X       []float64 `json:"x" check:"finite"`
	// Origins has the keys of the rows of each origin but "asked", and Spare those of the spare rows.
	Origins map[string][]int `json:"origins,omitempty"`
	Spare   []int            `json:"spare,omitempty" check:"count"`
	// Censored has the keys of the rows whose values are bounds.
	Censored []int `json:"censored,omitempty" check:"count"`
}

func pack(from *books.Record) *record {
	r := &record{Size: from.Size, Missing: from.Missing, Origins: map[string][]int{}}
	var last []float64
	for _, row := range from.Rows {
		r.Keys, r.IDs, r.Values = append(r.Keys, row.Key), append(r.IDs, row.ID), append(r.Values, row.Value)
		r.Samples, r.Widths, r.Outputs = append(r.Samples, row.Sample), append(r.Widths, len(row.Outputs)), append(r.Outputs, row.Outputs...)
		if row.Origin != books.Asked {
			r.Origins[row.Origin] = append(r.Origins[row.Origin], row.Key)
		}
		if row.Spare {
			r.Spare = append(r.Spare, row.Key)
		}
		if row.Censored {
			r.Censored = append(r.Censored, row.Key)
		}
		r.addPoint(row.X, last)
		last = row.X
	}
	for _, list := range []*[]int{&r.Samples, &r.Widths} {
		if len(*list) > 0 && slices.Max(*list) == 0 {
			*list = nil
		}
	}
	return r
}

func (r *record) addPoint(x, last []float64) {
	differs := func(i int) bool { return last == nil || math.Float64bits(x[i]) != math.Float64bits(last[i]) }
	changes := 0
	for i := range x {
		if differs(i) {
			changes++
		}
	}
	if 2*changes >= len(x) {
		r.Changes, r.X = append(r.Changes, len(x)), append(r.X, x...)
		return
	}
	r.Changes = append(r.Changes, changes)
	for i, v := range x {
		if differs(i) {
			r.Places, r.X = append(r.Places, i), append(r.X, v)
		}
	}
}

// mostNumbers bounds the points that a short text can unfold to. No machine keeps more.
const mostNumbers = 1 << 27

// unpack returns the rows, of n variables. It uses r up.
func (r *record) unpack(n int) (books.Record, error) {
	to, count := books.Record{Size: r.Size, Missing: r.Missing}, len(r.Keys)
	fits := func(list []int) bool { return len(list) == 0 || len(list) == count }
	if len(r.IDs) != count || len(r.Values) != count || len(r.Changes) != count || !fits(r.Samples) || !fits(r.Widths) || (count-1)*n > mostNumbers {
		return to, fmt.Errorf("keys: there are %d, which is too many or does not fit ids, values, samples, widths and changes", count)
	}
	var last []float64
	for k, key := range r.Keys {
		row := books.Row{Key: key, ID: r.IDs[k], Origin: books.Asked, Value: r.Values[k], X: r.nextPoint(last, r.Changes[k], n)}
		if row.X == nil {
			return to, fmt.Errorf("changes[%d]: it does not fit places and x", k)
		}
		if len(r.Samples) > 0 {
			row.Sample = r.Samples[k]
		}
		if len(r.Widths) > 0 {
			if r.Widths[k] > len(r.Outputs) {
				return to, fmt.Errorf("widths[%d]: there are not so many outputs", k)
			}
			row.Outputs, r.Outputs = r.Outputs[:r.Widths[k]], r.Outputs[r.Widths[k]:]
		}
		to.Rows, last = append(to.Rows, row), row.X
	}
	if len(r.X)+len(r.Places)+len(r.Outputs) > 0 {
		return to, errors.New("x: it, places or outputs has more entries than changes and widths say")
	}
	mark := func(keys []int, set func(*books.Row)) (found bool) {
		for _, key := range keys {
			if to.Find(key) == nil {
				return false
			}
			set(to.Find(key))
		}
		return true
	}
	found := mark(r.Spare, func(row *books.Row) { row.Spare = true }) && mark(r.Censored, func(row *books.Row) { row.Censored = true })
	for origin, keys := range r.Origins {
		found = found && mark(keys, func(row *books.Row) { row.Origin = origin })
	}
	if !found {
		return to, errors.New("spare: it, censored or origins has a key that is not among the keys, or those are out of order")
	}
	return to, nil
}

// nextPoint takes the point after last, or returns nil if the lists do not hold one.
func (r *record) nextPoint(last []float64, changes, n int) (x []float64) {
	switch {
	case changes > len(r.X):
		return nil
	case changes == n:
		x, r.X = r.X[:n], r.X[n:]
		return x
	case last == nil || changes > len(r.Places) || slices.ContainsFunc(r.Places[:changes], func(i int) bool { return i >= n }):
		return nil
	}
	x = slices.Clone(last)
	for k, i := range r.Places[:changes] {
		x[i] = r.X[k]
	}
	r.Places, r.X = r.Places[changes:], r.X[changes:]
	return x
}
