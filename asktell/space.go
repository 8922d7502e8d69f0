package asktell

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/clone"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/prox"
)

// A Space is a problem as a method sees it: to be minimised, over the free
// variables alone, each divided by its scale or replaced by its logarithm. Its
// penalty and prox are the caller's regulariser, bounds and linear constraints in
// those coordinates.
type Space struct {
	samples   int
	seed      uint64
	structure books.Structure
	record    books.Record
	loss      prox.Func // nil for the sum of squares
	signed    func(float64) float64

	axes                []axis
	start, lower, upper []float64 // one entry an axis
	origin, floor, roof []float64 // the same for every variable, in the caller's units

	verbatim bool // the coordinates are the caller's own
	bounded  bool
	logs     bool
	stepped  bool // some free variable has a step

	regularizer
	conditions
}

// An axis is a free variable.
type axis struct {
	index int     // among the caller's variables
	unit  float64 // a power of two
	log   bool
	sized bool

	ladder *books.Ladder // never nil
}

// An iterate beyond these has diverged. The first leaves room to square it, and
// the second to raise e to it.
const farthest, farthestLog = 1e150, 700

func newSpace(p *Problem, seed uint64) (*Space, error) {
	n := len(p.X0)
	s := &Space{
		samples: p.Samples, seed: seed, structure: structureOf(p), signed: p.signed, verbatim: true,
		origin: make([]float64, n), floor: make([]float64, n), roof: make([]float64, n),
		axes: make([]axis, 0, n), start: make([]float64, 0, n), lower: make([]float64, 0, n), upper: make([]float64, 0, n),
	}
	s.structure.Read, s.structure.Settle, s.structure.Outward = s.read, s.settle, s.outward
	for i := range n {
		ladder, start, lower, upper := p.onGrid(i)
		a := axis{index: i, unit: 1, log: entry(p.Log, i, false) || p.choices(i).geometric(), ladder: ladder}
		if scale := entry(p.Scale, i, 0); scale != 0 && !a.log {
			_, exponent := math.Frexp(scale * math.Sqrt2)
			a.unit, a.sized = math.Ldexp(1, exponent-1), true
		}
		if a.inward(lower) == a.inward(upper) { // too close for a method to tell apart
			lower, upper = start, start
		}
		s.origin[i], s.floor[i], s.roof[i] = start, lower, upper
		s.bounded = s.bounded || vec.Finite(lower) || vec.Finite(upper)
		s.verbatim = s.verbatim && lower < upper && a.unit == 1 && !a.log
		if lower == upper {
			continue
		}
		s.logs, s.stepped = s.logs || a.log, s.stepped || ladder.Stepped()
		s.axes = append(s.axes, a)
		s.start = append(s.start, a.inward(start))
		s.lower = append(s.lower, a.inward(lower))
		s.upper = append(s.upper, a.inward(upper))
		if a.escaped(a.inward(start)) {
			return nil, fmt.Errorf("Problem.X0[%d] = %v is too large to compute with; give its Scale", i, p.X0[i])
		}
	}
	if err := s.bind(p.Regularizer, p.Linear); err != nil {
		return nil, fmt.Errorf("Problem.Regularizer: %w", err)
	}
	if err := s.layConditions(p); err != nil {
		return nil, err
	}
	if err := s.bindLoss(p); err != nil {
		return nil, fmt.Errorf("Problem.Loss: %w", err)
	}
	if err := s.layGrid(p); err != nil {
		return nil, err
	}
	if err := s.enter(); err != nil {
		return nil, err
	}
	return s, nil
}

func structureOf(p *Problem) books.Structure {
	s := books.Structure{Linear: len(p.Linear) > 0, Objectives: objectivesOf(p)}
	if p.Samples == 0 {
		s.Residuals = p.Residuals
	}
	for _, c := range p.Constraints {
		lower, upper := limits(c.Lower, c.Upper)
		s.Lower, s.Upper, s.Tolerances = append(s.Lower, lower), append(s.Upper, upper), append(s.Tolerances, c.Tolerance)
	}
	return s
}

// Structure describes the residuals, constraints and steps to the methods of this module.
// Others have no need of it, and its contents may change with any release.
func (s *Space) Structure() books.Structure { return clone.Of(s.structure) }

// Dim returns the number of coordinates, which is at least 1.
func (s *Space) Dim() int { return len(s.axes) }

// Samples returns [Problem.Samples].
func (s *Space) Samples() int { return s.samples }

// Seed returns [Options.Seed].
func (s *Space) Seed() uint64 { return s.seed }

// Start returns a copy of the starting point, which is feasible.
func (s *Space) Start() []float64 { return slices.Clone(s.start) }

// Bounds returns copies of the bounds. They are infinite where there are none.
func (s *Space) Bounds() (lower, upper []float64) {
	return slices.Clone(s.lower), slices.Clone(s.upper)
}

// Sized reports whether the caller has said, by Scale or Log, that 1 is a
// typical change in coordinate i.
func (s *Space) Sized(i int) bool { return s.axes[i].sized || s.axes[i].log }

func (a axis) inward(x float64) float64 {
	if a.log {
		return math.Log(x)
	}
	return x / a.unit
}

// stretch is the change in the variable, at x, for a unit change in its coordinate.
func (a axis) stretch(x float64) float64 {
	if a.log {
		return x
	}
	return a.unit
}

func (a axis) escaped(z float64) bool {
	if a.log {
		return !(z <= farthestLog)
	}
	return !(math.Abs(z) <= farthest)
}

func (s *Space) escaped(z []float64) bool {
	if !s.logs {
		return !vec.Within(z, farthest)
	}
	for k, a := range s.axes {
		if a.escaped(z[k]) {
			return true
		}
	}
	return false
}

// outward stores z in the caller's units. It is the one way out of a Space, and
// whatever z holds, x is finite, within the bounds and on the grid.
func (s *Space) outward(x, z []float64) {
	s.relaxed(x, z)
	s.snap(x)
}

// relaxed is outward without the steps, for the penalty and its prox.
func (s *Space) relaxed(x, z []float64) {
	if s.verbatim {
		copy(x, z)
	} else {
		copy(x, s.origin)
		for k, a := range s.axes {
			switch {
			case !a.log:
				x[a.index] = z[k] * a.unit
			// exp(log(v)) need not be v, and these three should be met exactly.
			case z[k] == s.start[k]:
			case z[k] <= s.lower[k]:
				x[a.index] = s.floor[a.index]
			case z[k] >= s.upper[k]:
				x[a.index] = s.roof[a.index]
			default:
				x[a.index] = math.Exp(z[k])
			}
		}
	}
	s.clip(x)
}

// confine moves x within the bounds and on to the grid.
func (s *Space) confine(x []float64) {
	s.clip(x)
	s.snap(x)
}

func (s *Space) clip(x []float64) {
	if s.bounded {
		vec.Clip(x, s.floor, s.roof)
	}
	if vec.AllFinite(x) {
		return
	}
	for i, v := range x {
		if math.IsNaN(v) {
			v = s.origin[i]
		}
		x[i] = vec.Clamp(v, -math.MaxFloat64, math.MaxFloat64)
	}
}
