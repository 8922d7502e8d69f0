package global

import (
	"errors"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/trustregion"
)

// A section is the part of the box that a local model sees: the points with the same choices as one,
// in the coordinates that matter there and have a slope. Without choices it is the whole box.
type section struct {
	space   *asktell.Space // nil if no coordinate is free
	through []float64
	free    []bool
	size    float64 // the number of its points, or +Inf
}

// section returns the one through x.
func (b *box) section(x []float64) section {
	c := section{space: b.Space, through: slices.Clone(x), free: slices.Clone(b.matter(x)), size: 1}
	for i := range c.free {
		c.free[i] = c.free[i] && !b.branches(i)
		if c.free[i] {
			c.size *= b.Grid.Count(i)
		}
	}
	if b.Tree.Any() {
		c.space = nil
		if slices.Contains(c.free, true) {
			c.space, _ = b.Tree.Section(x, c.free).(*asktell.Space)
		}
	}
	return c
}

func (c *section) holds(x []float64) bool {
	for i, free := range c.free {
		if !free && x[i] != c.through[i] {
			return false
		}
	}
	return true
}

// narrow returns the free coordinates of points that lie end to end.
func (c *section) narrow(points []float64) (z []float64) {
	for i, v := range points {
		if c.free[i%len(c.free)] {
			z = append(z, v)
		}
	}
	return z
}

// widen returns rest with z in its free coordinates, or nil if z is empty.
func (c *section) widen(z, rest []float64) []float64 {
	if len(z) == 0 {
		return nil
	}
	x := slices.Clone(rest)
	for i, free := range c.free {
		if free {
			x[i], z = z[0], z[1:]
		}
	}
	return x
}

// places returns the box's coordinates for some of the section's.
func (c *section) places(own []int) (places []int) {
	k := 0
	for i, free := range c.free {
		if free && slices.Contains(own, k) {
			places = append(places, i)
		}
		if free {
			k++
		}
	}
	return places
}

// jobs returns those of all that lie in the section, in its coordinates.
func (c *section) jobs(all ...books.Job) (own []books.Job) {
	for _, j := range all {
		if c.holds(j.X()) {
			j.Points = c.narrow(j.Points)
			own = append(own, j)
		}
	}
	return own
}

// localPoint is [State.Point] for the local model's batch.
func (s *State) localPoint(dst []float64, i int) (sample int) {
	z := dst[:s.section.space.Dim()]
	sample = s.Local.Point(z, i)
	copy(dst, s.section.widen(z, s.section.through))
	return sample
}

// localAppraisal is the local model's, in the coordinates of the box.
func (s *State) localAppraisal() books.Appraisal {
	a, c := s.Local.Appraise(), &s.section
	a.X, a.StandardErrors = c.widen(a.X, c.through), c.widen(a.StandardErrors, vec.Full(s.box.n, math.NaN()))
	a.Idle, a.Level = c.places(a.Idle), c.places(a.Level)
	return a
}

// setLocal puts a fresh local model on a section.
func (s *State) setLocal(c section) {
	s.section, s.Local, s.Refinement.Through = c, trustregion.New(c.space, s.width), nil
	if c.space != s.box.Space {
		s.Refinement.Through = c.through
	}
}

// dropLocal leaves the local model that is stored between two refinements.
func (s *State) dropLocal() {
	s.setLocal(section{space: s.box.Space, through: s.box.Start(), free: slices.Repeat([]bool{true}, s.box.n), size: s.box.points()})
}

// Shape implements [books.Shaper]. The local model has as many coordinates as its section.
func (s *State) Shape(stored codec.Doc) error {
	refinement, _ := stored.Member("refinement")
	doc, found := refinement.Member("through")
	if !found {
		return nil
	}
	var x []float64
	if codec.Decode(nil, doc, &x, codec.Complete, "") == nil && len(x) == s.box.n && s.box.Holds(x) {
		if c := s.box.section(x); c.space != nil {
			s.setLocal(c)
			return nil
		}
	}
	return errors.New("refinement.through: it is no point of the box at which a variable is left to refine")
}
