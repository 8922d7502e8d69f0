package global

import (
	"math"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A box maps the space to the cube [−½, ½]ⁿ, in which the models live. A point is
// called x in the one and u in the other.
type box struct {
	*view.Domain
	n     int
	steps []float64 // of a prox that projects in the cube's metric
}

// half is the cube's reach from its centre.
const half = 0.5

func newBox(space *asktell.Space) *box {
	b := &box{Domain: view.NewDomain(space), n: space.Dim()}
	for i := range b.n {
		b.steps = append(b.steps, view.Vanishing*b.side(i)*b.side(i))
	}
	return b
}

func (b *box) side(i int) float64 { return b.High[i] - b.Low[i] }

func (b *box) inward(u, x []float64) {
	for i, v := range x {
		u[i] = (v-b.Low[i])/b.side(i) - half
	}
}

// squareDistance is that of two points of the space, in the cube.
func (b *box) squareDistance(x, y []float64) (sum float64) {
	for i, v := range x {
		d := (v - y[i]) / b.side(i)
		sum += d * d
	}
	return sum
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
		c.x[i] = (half-v)*b.Low[i] + (half+v)*b.High[i]
	}
	placed := b.Confine(c.x, b.steps)
	b.inward(c.u, c.x)
	return placed
}

// points is the size of the grid, or +Inf.
func (b *box) points() float64 {
	count := 1.0
	for i := range b.n {
		count *= b.Grid.Count(i)
	}
	return count
}

// node stores the k-th point of a finite grid.
func (b *box) node(c *candidate, k int) {
	for i := range c.x {
		count := int(b.Grid.Count(i))
		c.x[i], k = b.Grid.Move(i, b.Low[i], k%count), k/count
	}
	b.inward(c.u, c.x)
}

// margin is the distance from u to the cube's surface.
func margin(u []float64) float64 {
	least := half
	for _, v := range u {
		least = min(least, half-math.Abs(v))
	}
	return least
}
