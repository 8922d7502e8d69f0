package books

// A Space is that of package asktell, which imports this one.
type Space interface{ Dim() int }

// A Tree holds the choices that have no order, and the conditions. The zero Tree has neither.
// Its lists have an entry for each coordinate of the space.
type Tree struct {
	// Unordered marks the indices of names or booleans. Branches marks those, and the
	// coordinates on which others depend: along them f has no slope to follow.
	Unordered, Branches []bool
	// Order has each coordinate after those on which it depends.
	Order []int

	// Rest marks the coordinates that matter at z, and returns the others to their starts.
	Rest func(z []float64, matters []bool)
	// Section returns the space of the free coordinates through z, or nil if there is none. They keep
	// their units. It reads the same record, but sees only the rows that agree with z in the others.
	Section func(z []float64, free []bool) Space
}

// Any reports whether there is anything that a local model cannot serve alone.
func (t Tree) Any() bool {
	for _, branches := range t.Branches {
		if branches {
			return true
		}
	}
	return false
}
