package books

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
)

// A Ladder is the values that one variable may take, in the caller's units. Rung k
// is origin + k·step, or the k-th of a list. The zero Ladder is a continuous variable.
type Ladder struct {
	// The sum is taken in units of 1/scale. Where a power of ten makes its terms whole
	// it is exact, and the one rounding of the division gives the nearest float to the decimal.
	origin, step, scale float64

	first, last float64 // rungs, infinite without a bound
	upper       float64

	list []float64 // rising; never changed
}

// NewList returns a ladder of these values.
func NewList(values []float64) Ladder {
	return Ladder{step: 1, last: float64(len(values) - 1), list: slices.Sorted(slices.Values(values))}
}

// nearest returns the place in the list of the value nearest to x.
func (l *Ladder) nearest(x float64) int {
	k, _ := slices.BinarySearch(l.list, x)
	if k == len(l.list) || k > 0 && x-l.list[k-1] < l.list[k]-x {
		k--
	}
	return k
}

// NewLadder returns lower + k·step up to upper, or k·step if lower is infinite.
func NewLadder(lower, upper, step float64) Ladder {
	l := Ladder{step: step, scale: 1, first: math.Inf(-1), upper: upper}
	if vec.Finite(lower) {
		l.origin, l.first = lower, 0
	}
	const exactPowers, exactWholes = 22, 1e15 // what a float64 holds
	for digits := range exactPowers + 1 {
		scale := math.Pow10(digits)
		origin, stride := math.Round(l.origin*scale), math.Round(step*scale)
		if origin/scale == l.origin && stride/scale == step && math.Abs(origin)+stride < exactWholes {
			l.origin, l.step, l.scale = origin, stride, scale
			break
		}
	}
	// An upper bound that misses a rung by rounding alone, as 1 does with thirds, is that rung.
	const rounding = 0x1p-50
	l.last = l.position(upper)
	if nearest := math.Round(l.last); math.Abs(l.last-nearest) <= rounding*(math.Abs(l.last)+math.Abs(l.origin/l.step)) {
		l.last = nearest
	}
	l.last = math.Floor(l.last)
	return l
}

// Stepped reports whether the variable has a step.
func (l *Ladder) Stepped() bool { return l.step != 0 }

func (l *Ladder) position(x float64) float64 { return (x*l.scale - l.origin) / l.step }

// Move returns the value k rungs above the one nearest to x, within the bounds.
func (l *Ladder) Move(x float64, k int) float64 {
	if !l.Stepped() {
		return x
	}
	if l.list != nil {
		return l.list[min(max(l.nearest(x)+k, 0), len(l.list)-1)]
	}
	rung := vec.Clamp(math.Round(l.position(x)), l.first, l.last)
	rung = vec.Clamp(rung+float64(k), l.first, l.last)
	if v := math.FMA(rung, l.step, l.origin) / l.scale; vec.Finite(v) {
		return min(v, l.upper)
	}
	return x // so far out that floats are coarser than the step
}

// A Grid is the points that steps allow, in the coordinates of the space. The zero
// Grid has no steps. Its methods, but for Round, do not allocate.
type Grid struct {
	Axes []GridAxis // nil unless one is stepped

	// Repair moves a snapped point within the linear constraints. It is nil without them.
	Repair func(z []float64) bool
}

// A GridAxis is a ladder, seen through a coordinate's unit or logarithm.
type GridAxis struct {
	Ladder Ladder
	Unit   float64
	Log    bool
}

// Any reports whether any coordinate is stepped.
func (g Grid) Any() bool { return g.Axes != nil }

// Stepped reports whether coordinate i is.
func (g Grid) Stepped(i int) bool { return g.Any() && g.Axes[i].Ladder.Stepped() }

// Count returns the number of values that coordinate i may take, or +Inf.
func (g Grid) Count(i int) float64 {
	if !g.Stepped(i) {
		return math.Inf(1)
	}
	return g.Axes[i].Ladder.last - g.Axes[i].Ladder.first + 1
}

// Listed reports whether coordinate i takes its values from a list.
func (g Grid) Listed(i int) bool { return g.Any() && g.Axes[i].Ladder.list != nil }

// Table reports whether some coordinate has a list, and the others have finitely many steps.
func (g Grid) Table() (listed bool) {
	for i := range g.Axes {
		if !vec.Finite(g.Count(i)) {
			return false
		}
		listed = listed || g.Listed(i)
	}
	return listed
}

// Rank returns the place in its list, from 0, of the value of coordinate i that is nearest to z.
func (g Grid) Rank(i int, z float64) int {
	a := &g.Axes[i]
	if a.Log {
		return a.Ladder.nearest(math.Exp(z))
	}
	return a.Ladder.nearest(z * a.Unit)
}

// Move returns the value of coordinate i that lies k steps above the grid point
// nearest to z, within the bounds. It returns z if the coordinate is continuous.
func (g Grid) Move(i int, z float64, k int) float64 {
	if !g.Stepped(i) {
		return z
	}
	a := &g.Axes[i]
	if a.Log {
		return math.Log(a.Ladder.Move(math.Exp(z), k))
	}
	return a.Ladder.Move(z*a.Unit, k) / a.Unit
}

// Holds reports whether z lies on the grid.
func (g Grid) Holds(z []float64) bool {
	for i := range g.Axes {
		if g.Move(i, z[i], 0) != z[i] {
			return false
		}
	}
	return true
}

// Snap moves each stepped coordinate to its nearest value within the bounds, as
// the machine would. It takes no notice of linear constraints.
func (g Grid) Snap(z []float64) {
	for i := range g.Axes {
		z[i] = g.Move(i, z[i], 0)
	}
}

// Round is Snap that keeps the linear constraints, for which it may move any
// coordinate. It reports false, and leaves z snapped, if it finds no such point.
func (g Grid) Round(z []float64) bool {
	g.Snap(z)
	return g.Repair == nil || g.Repair(z)
}
