// Package view is how a model reads the record: which rows it uses, and what it believes of
// each. A view stores their keys. It stores numbers only for a mean, which no record holds.
package view

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// An Entry is a value of f at one point, in the coordinates of the space.
type Entry struct {
	// Key is that of a row. Without one, Mean has the point, the value and the outputs.
	Key  int       `json:"key,omitempty" check:"count"`
	Mean []float64 `json:"mean,omitempty"`
	// The value is worth Weight evaluations, which have the samples of its Group.
	Weight int `json:"weight" check:"count,positive"`
	Group  int `json:"group,omitempty"`
	// Trust is the factor, up to 1, by which its weight is cut because the others contradict it.
	Trust float64 `json:"trust" check:"finite,positive"`

	// Value is NaN for a failure, whose outputs are zeros. Merit adds r to it. With several
	// objectives, their values stand in the place of Residuals.
	X, Residuals, Constraints []float64 `json:"-"`
	Value, Merit              float64   `json:"-"`
	// Censored says that Value is only a lower bound.
	Censored bool `json:"censored,omitempty"`
	// Allowed says that X lies within the bounds and on the steps. Only then can it be a result.
	Allowed bool `json:"-"`
	// Sample is that of its row.
	Sample int `json:"-"`
	// U and Distance are the model's to set: the point in its own coordinates, and how far off.
	U        []float64 `json:"-"`
	Distance float64   `json:"-"`
}

// Failed reports whether the entry has no F.
func (e *Entry) Failed() bool { return !vec.Finite(e.Merit) }

// A View holds entries, oldest first. A pointer to one lasts until the next is added or dropped.
type View struct {
	Entries []Entry `json:"entries"`

	Capacity int       `json:"-"`
	domain   *Domain   `json:"-"`
	zeros    []float64 `json:"-"` // one for each output that it takes
	pool     vec.Pool  `json:"-"`
}

// New returns an empty view of the value, the constraints and so many residuals.
func New(d *Domain, residuals, capacity int) View {
	return View{Capacity: capacity, domain: d, zeros: make([]float64, residuals+len(d.Lower))}
}

// Outputs returns how many the view takes of each row.
func (v *View) Outputs() int { return len(v.zeros) }

// Add enters an observation and returns its entry, or nil if it lacks outputs that the view takes.
func (v *View) Add(o books.Observation, weight, group int) *Entry {
	e := Entry{Key: o.Key, Weight: weight, Group: group, Trust: 1, Censored: o.Censored}
	if outputs, ok := v.outputsOf(o); ok && o.Key == 0 {
		e.Mean = append(append(append(v.pool.Get(len(o.X) + 1 + len(outputs))[:0], o.X...), o.Value), outputs...)
	}
	if !v.read(&e) {
		return nil
	}
	v.Entries = append(v.Entries, e)
	return &v.Entries[len(v.Entries)-1]
}

func (v *View) outputsOf(o books.Observation) (outputs []float64, ok bool) {
	if math.IsNaN(o.Value) {
		return v.zeros, true
	}
	outputs = o.Outputs[max(0, len(o.Outputs)-len(v.zeros)):]
	return outputs, len(outputs) == len(v.zeros) && vec.Finite(o.Value) && vec.AllFinite(outputs)
}

// read derives the fields that are not stored, and reports whether the stored ones make sense.
func (v *View) read(e *Entry) bool {
	d, n := v.domain, v.domain.Dim()
	numbers := v.pool.Get(2 * n)
	e.X, e.U = numbers[:n], numbers[n:]
	o, found := d.Read(e.Key, e.X)
	if e.Key == 0 && len(e.Mean) == n+1+len(v.zeros) {
		copy(e.X, e.Mean)
		o, found = books.Observation{Value: e.Mean[n], Outputs: e.Mean[n+1:]}, vec.AllFinite(e.X)
	}
	outputs, ok := v.outputsOf(o)
	if !found || !ok {
		return false
	}
	e.Censored = e.Censored || o.Censored
	e.Residuals, e.Constraints = outputs[:len(outputs)-len(d.Lower)], outputs[len(outputs)-len(d.Lower):]
	e.Value, e.Merit, e.Allowed = o.Value, o.Value+d.Penalty(e.X), d.Within(e.X) && d.Grid.Holds(e.X)
	e.Sample = o.Sample
	return true
}

// Drop takes out the entries that pass a test. The record keeps their rows.
func (v *View) Drop(passes func(*Entry) bool) {
	kept := v.Entries[:0]
	for j := range v.Entries {
		e := &v.Entries[j]
		if !passes(e) {
			kept = append(kept, *e)
			continue
		}
		v.pool.Put(e.X)
		if e.Key == 0 {
			v.pool.Put(e.Mean)
		}
	}
	v.Entries = kept
}

// Remove drops one entry.
func (v *View) Remove(e *Entry) { v.Drop(func(other *Entry) bool { return other == e }) }

// Renew makes an entry the latest.
func (v *View) Renew(e *Entry) {
	renewed, j := *e, 0
	for &v.Entries[j] != e {
		j++
	}
	v.Entries = append(slices.Delete(v.Entries, j, j+1), renewed)
}

// Trim keeps to the capacity. Of the entries of least weight, that of greatest cost goes first,
// unless it is spared or among the latest quarter.
func (v *View) Trim(spared func() *Entry, cost func(*Entry) float64) {
	for len(v.Entries) > v.Capacity {
		var worst *Entry
		keep, most := spared(), 0.0
		for j := range len(v.Entries) - v.Capacity/4 {
			e := &v.Entries[j]
			if e == keep || worst != nil && e.Weight > worst.Weight {
				continue
			}
			if c := cost(e); worst == nil || e.Weight < worst.Weight || !(c <= most) {
				worst, most = e, c
			}
		}
		v.Remove(worst)
	}
}

// Latest returns the last of the entries that passes a test, or nil.
func Latest(entries []Entry, passes func(*Entry) bool) *Entry {
	for j := len(entries) - 1; j >= 0; j-- {
		if passes(&entries[j]) {
			return &entries[j]
		}
	}
	return nil
}

// Find returns the latest entry at x in a group, or nil.
func (v *View) Find(x []float64, group int) *Entry {
	return Latest(v.Entries, func(e *Entry) bool { return e.Group == group && slices.Equal(e.X, x) })
}

// Best returns the allowed entry of least violation, and of least F among equals, or nil.
func (v *View) Best(violation func(*Entry) float64) (best *Entry) {
	least := math.Inf(1)
	for j := range v.Entries {
		e := &v.Entries[j]
		if !e.Allowed || e.Failed() {
			continue
		}
		if excess := violation(e); excess < least || excess == least && best != nil && e.Merit < best.Merit {
			best, least = e, excess
		}
	}
	return best
}

// Scatters reports whether two evaluations at one point differ in some constraint by a share of its range that matters.
func (v *View) Scatters(constraints, others []float64) bool {
	const share = 1e-4
	for c, value := range constraints {
		low, high := value, value
		for j := range v.Entries {
			if e := &v.Entries[j]; !e.Failed() {
				low, high = min(low, e.Constraints[c]), max(high, e.Constraints[c])
			}
		}
		if math.Abs(value-others[c]) > share*(high-low) {
			return true
		}
	}
	return false
}

// AppendCited appends the keys of its rows.
func (v *View) AppendCited(keys []int) []int {
	for j := range v.Entries {
		keys = append(keys, v.Entries[j].Key)
	}
	return keys
}

// Check reads the rows of loaded entries.
func (v *View) Check() error {
	if len(v.Entries) > v.Capacity {
		return fmt.Errorf("entries: %d are more than the %d that are kept", len(v.Entries), v.Capacity)
	}
	for j := range v.Entries {
		if !v.read(&v.Entries[j]) {
			return fmt.Errorf("entries[%d]: its key is not that of a row of the record with the outputs that it needs, or its mean does not fit the problem", j)
		}
	}
	return nil
}

// Compact lets go of the storage of entries that have been dropped, as after learning very many.
func (v *View) Compact() {
	v.Entries, v.pool = slices.Clone(v.Entries), vec.Pool{}
	for j := range v.Entries {
		e, n := &v.Entries[j], v.domain.Dim()
		numbers := slices.Concat(e.X, e.U)
		e.X, e.U, e.Mean = numbers[:n], numbers[n:], slices.Clone(e.Mean)
	}
}
