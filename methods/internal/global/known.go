package global

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// capacity is the most entries that a model reads. A fit takes time as its cube.
const capacity = 256

// known is the search's view of the record: the entries within the box, each with its point in the cube.
type known struct {
	view.View
	// Tolerances are those of the constraints: the caller's, or else the local model's.
	Tolerances []float64 `json:"tolerances" check:"len,finite,count"`
	// Tried remembers, on a grid, the points that have left the view too.
	Tried fingerprints `json:"tried,omitempty" check:"count"`

	box  *box        `json:"-"`
	open []books.Job `json:"-"` // within a transition for workers
}

func siteOf(e *view.Entry) kriging.Site {
	return kriging.Site{Weight: float64(e.Weight), Group: e.Group}
}

// add enters an observation and returns its entry, or nil if that is of no use. Call trim afterwards.
func (k *known) add(o books.Observation, site kriging.Site) *view.Entry {
	e := k.Add(o, int(site.Weight), site.Group)
	if e != nil && !k.box.Holds(e.X) {
		k.Remove(e)
		return nil
	}
	if e != nil {
		k.box.inward(e.U, e.X)
	}
	if e != nil && k.box.Grid.Any() {
		k.Tried.add(fingerprint(e.X))
	}
	return e
}

// tried reports whether x has been evaluated.
func (k *known) tried(x []float64) bool {
	return k.Tried.has(fingerprint(x)) || at(k.Entries, x) != nil
}

// leading is how many times nearer, in squared distance, an entry on a front must lie to go first.
const leading = 100

// trim drops the entry that would be missed least: that which lies nearest to another. The best is never one.
func (k *known) trim() {
	leads := func(*view.Entry) bool { return false }
	if k.box.several() && len(k.Entries) > k.Capacity {
		leads = k.spareFront()
	}
	k.Trim(k.best, func(e *view.Entry) float64 {
		nearest := math.Inf(1)
		for j := range k.Entries {
			if other := &k.Entries[j]; other != e {
				nearest = min(nearest, k.box.Square(e.U, other.U))
			}
		}
		if leads(e) {
			return -leading * nearest
		}
		return -nearest
	})
}

// at returns the latest of the entries at x, or nil.
func at(entries []view.Entry, x []float64) *view.Entry {
	return view.Latest(entries, func(e *view.Entry) bool { return slices.Equal(e.X, x) })
}

// excess is by how much an entry breaks constraint c beyond its tolerance.
func (k *known) excess(e *view.Entry, c int) float64 {
	v := e.Constraints[c]
	return max(math.Abs(v-vec.Clamp(v, k.box.Lower[c], k.box.Upper[c]))-k.Tolerances[c], 0)
}

// violation is the largest excess, or +Inf for an entry that could not be the result.
func (k *known) violation(e *view.Entry) (most float64) {
	if e.Failed() || !e.Allowed {
		return math.Inf(1)
	}
	for c := range k.Tolerances {
		most = max(most, k.excess(e, c))
	}
	return most
}

// best returns the feasible entry of least F, or else the least violating, or nil.
func (k *known) best() *view.Entry { return k.Best(k.violation) }

// bestIn is best within a section.
func (k *known) bestIn(c *section) *view.Entry {
	return k.Best(func(e *view.Entry) float64 {
		if !c.holds(e.X) {
			return math.Inf(1)
		}
		return k.violation(e)
	})
}

// shadowed reports whether a better entry lies within the resolution of the j-th.
func (k *known) shadowed(j int) bool {
	e := &k.Entries[j]
	for i := range k.Entries {
		other := &k.Entries[i]
		if i == j || other.Failed() || other.Group != 0 || k.box.Square(e.U, other.U) > resolution*resolution {
			continue
		}
		if cmp.Or(cmp.Compare(k.violation(other), k.violation(e)), cmp.Compare(other.Merit, e.Merit), cmp.Compare(i, j)) < 0 {
			return true
		}
	}
	return false
}

func (k *known) check() error {
	if err := k.Check(); err != nil {
		return err
	}
	for _, e := range k.Entries {
		if !k.box.Holds(e.X) {
			return errors.New("entries: one lies outside the bounds or the constraint set")
		}
		k.box.inward(e.U, e.X)
	}
	return nil
}
