package global

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A box maps the space to the cube [−½, ½]ⁿ, in which the models live. A point is
// called x in the one and u in the other. The values of a list lie evenly in the cube, and
// a variable that does not matter has one place, whatever its start.
type box struct {
	*view.Domain
	kriging.Metric
	n         int
	low, high []float64 // the bounds, or for a descent that lacks one, a stand-in
	steps     []float64 // of a prox that projects in the cube's metric

	matters []bool // scratch
	x, u, v []float64
}

// half is the cube's reach from its centre.
const half = 0.5

// nameless is the place of an unordered variable that does not matter, which is that of no choice.
const nameless = -1

func newBox(space *asktell.Space) *box {
	n := space.Dim()
	b := &box{Domain: view.NewDomain(space), n: n, matters: slices.Repeat([]bool{true}, n), x: make([]float64, n), u: make([]float64, n), v: make([]float64, n)}
	b.Metric = kriging.NewMetric(n, b.Tree.Unordered)
	b.low, b.high = space.Bounds()
	for i, start := range space.Start() {
		if size := max(math.Abs(start), 1); !vec.Finite(b.side(i) * b.side(i)) {
			b.low[i], b.high[i] = start-size, start+size
		}
		b.steps = append(b.steps, view.Vanishing*b.side(i)*b.side(i))
	}
	return b
}

// several reports whether there are several objectives.
func (b *box) several() bool { return len(b.Objectives.Signs) > 0 }

func (b *box) side(i int) float64 { return b.high[i] - b.low[i] }

// branches reports whether coordinate i is a choice that a local model must leave alone.
func (b *box) branches(i int) bool { return b.Tree.Branches != nil && b.Tree.Branches[i] }

// matter says which coordinates matter at x. The result lasts until the box is next used.
func (b *box) matter(x []float64) []bool {
	if b.Tree.Rest != nil {
		copy(b.x, x)
		b.Tree.Rest(b.x, b.matters)
	}
	return b.matters
}

// choices returns a fingerprint that the points of one section share.
func (b *box) choices(x []float64) int {
	for i, v := range x {
		b.x[i] = 0
		if b.branches(i) {
			b.x[i] = v
		}
	}
	return fingerprint(b.x)
}

// finite reports whether all that matters at x is stepped.
func (b *box) finite(x []float64) bool {
	for i, matters := range b.matter(x) {
		if matters && !b.Grid.Stepped(i) {
			return false
		}
	}
	return true
}

func (b *box) inward(u, x []float64) {
	for i, matters := range b.matter(x) {
		switch {
		case !matters && b.Unordered(i):
			u[i] = nameless
		case !matters:
			u[i] = 0
		case b.Grid.Listed(i):
			u[i] = float64(b.Grid.Rank(i, x[i]))/(b.Grid.Count(i)-1) - half
		default:
			u[i] = (x[i]-b.low[i])/b.side(i) - half
		}
	}
}

// outward is the inverse of inward, for a coordinate that matters.
func (b *box) outward(i int, u float64) float64 {
	if b.Grid.Listed(i) {
		return b.Grid.Move(i, b.low[i], int(math.Round((vec.Clamp(u, -half, half)+half)*(b.Grid.Count(i)-1))))
	}
	return (half-u)*b.low[i] + (half+u)*b.high[i]
}

// quantile maps [0, 1] to coordinate i of the cube. On a grid the two ends get as much as any other value.
func (b *box) quantile(i int, share float64) float64 {
	return (share - half) * (1 + 1/(b.Grid.Count(i)-1))
}

// squareDistance is that of two points of the space, in the cube.
func (b *box) squareDistance(x, y []float64) float64 {
	b.inward(b.u, x)
	b.inward(b.v, y)
	return b.Square(b.u, b.v)
}

// A candidate is a point in both coordinates, and how good it would be to evaluate.
type candidate struct {
	u, x  []float64
	score float64
}

func newCandidate(n int) candidate { return candidate{u: make([]float64, n), x: make([]float64, n)} }

func (c *candidate) set(to *candidate) {
	copy(c.u, to.u)
	copy(c.x, to.x)
	c.score = to.score
}

// place moves c.u to a point nearby that may be asked for, sets c.x, and reports whether it could.
func (b *box) place(c *candidate) bool {
	for i, v := range c.u {
		c.x[i] = b.outward(i, v)
	}
	placed := b.confine(c.x)
	b.inward(c.u, c.x)
	return placed
}

// confine moves x to a point nearby that may be asked for, and reports whether it could.
func (b *box) confine(x []float64) bool {
	placed := b.Confine(x, b.steps)
	if placed && b.Tree.Rest != nil {
		b.Tree.Rest(x, b.matters)
	}
	return placed
}

// points is the size of the grid, or +Inf. It takes no notice of conditions.
func (b *box) points() float64 {
	count := 1.0
	for i := range b.n {
		count *= b.Grid.Count(i)
	}
	return count
}

// next moves x, which began at the lower bounds, to the next setting of a finite grid, and
// reports whether there is one. Like an odometer it turns the last wheel that can, of those that matter.
func (b *box) next(x []float64) bool {
	matters := b.matter(x)
	for k := b.n - 1; k >= 0; k-- {
		i := k
		if b.Tree.Order != nil {
			i = b.Tree.Order[k]
		}
		if matters[i] && x[i] < b.High[i] {
			x[i] = b.Grid.Move(i, x[i], 1)
			return true
		}
		x[i] = b.Low[i]
	}
	return false
}

// margin is the distance from u to the cube's surface, along the coordinates that have an inside.
func (b *box) margin(u []float64) float64 {
	least := half
	for i, v := range u {
		if !b.Unordered(i) && b.Grid.Count(i) > 2 {
			least = min(least, half-math.Abs(v))
		}
	}
	return least
}
