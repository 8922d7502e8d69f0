package asktell

import (
	"errors"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
)

// roundStart moves a start that has been projected back on to the grid.
func (s *Space) roundStart() error {
	if s.linear == nil {
		s.snap(s.origin)
	} else if !s.round(s.origin) {
		return errors.New("Problem.Linear: no point was found that keeps these constraints and the steps; start from one that does")
	}
	s.inward(s.start, s.origin)
	return nil
}

// repair is [books.Grid.Repair].
func (s *Space) repair(z []float64) bool {
	s.outward(s.x, z)
	if vec.Finite(s.r.Value(s.x)) {
		return true
	}
	if !s.round(s.x) {
		return false
	}
	s.inward(z, s.x)
	return true
}

// round moves x to a grid point nearby that keeps the linear constraints. If it finds
// none it reports false, and x is unchanged.
func (s *Space) round(x []float64) bool {
	// The search is exponential at worst. This many nodes reach a leaf several times over.
	const spareNodes, nodesPerAxis = 2000, 4
	b := branching{Space: s, target: x, y: slices.Clone(x), nodes: spareNodes + nodesPerAxis*s.Dim()}
	s.measure(x)
	for i := range s.steps {
		s.steps[i] *= projectionStep
	}
	if !b.search(slices.Clone(s.floor), slices.Clone(s.roof)) {
		return false
	}
	copy(x, b.y)
	return true
}

// A branching is a depth-first search for a feasible grid point. Each node projects
// the target within narrower bounds, as if there were no steps.
type branching struct {
	*Space
	target, y []float64
	nodes     int // that are left
}

// search leaves a point in y if it finds one. It restores the bounds.
func (b *branching) search(lower, upper []float64) bool {
	if b.nodes == 0 {
		return false
	}
	b.nodes--
	b.joint.ProxWithin(b.y, b.target, b.steps, lower, upper)
	if !vec.Finite(b.r.Value(b.y)) {
		return false
	}
	k := slices.IndexFunc(b.axes, func(a axis) bool { return a.ladder.Move(b.y[a.index], 0) != b.y[a.index] })
	if k < 0 {
		return true
	}
	i, l := b.axes[k].index, b.axes[k].ladder
	low, high, nearest := lower[i], upper[i], l.Move(b.y[i], 0)
	defer func() { lower[i], upper[i] = low, high }()
	branches := [][2]float64{{nearest, nearest}}
	if nearest > low {
		branches = append(branches, [2]float64{low, l.Move(nearest, -1)})
	}
	if nearest < high {
		branches = append(branches, [2]float64{l.Move(nearest, 1), high})
	}
	for _, branch := range branches {
		lower[i], upper[i] = branch[0], branch[1]
		if b.search(lower, upper) {
			return true
		}
	}
	return false
}
