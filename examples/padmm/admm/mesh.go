package admm

import (
	"math"
	"slices"
	"sync"
)

// A mesh is one class discretised by bilinear elements on one grid: all that
// does not depend on β₁, β₂ or σ. It is never changed once assembled.
//
// At interior nodes the constraint Ax = b reads R⁻¹(Ks − Mu − load) = 0, where
// the diagonal R scales the largest entry of each row to 1.
type mesh struct {
	side        int     // nodes in a row
	h           float64 // their spacing
	boundary    float64 // the state's value on the boundary
	k, kT       operator
	mass        uniform
	load        field   // what the boundary values add to the constraint
	cost        field   // c, the objective's linear term in the state
	scale2      field   // R²
	leastScale2 float64 // its smallest entry
}

type meshKey struct {
	pde  PDE
	grid int
}

// meshes holds a function for each mesh, which assembles it on the first call.
var meshes = func() map[meshKey]func() *mesh {
	all := make(map[meshKey]func() *mesh)
	for pde, c := range classes {
		for grid := 1; grid <= MaxGrid; grid++ {
			all[meshKey{pde, grid}] = sync.OnceValue(func() *mesh { return assemble(c, grid) })
		}
	}
	return all
}()

func assemble(c class, grid int) *mesh {
	side := 1<<grid + 1
	h := 2 / float64(side-1)
	m := &mesh{side: side, h: h, boundary: c.boundary, leastScale2: math.Inf(1)}
	m.mass = uniform{side, h * h * 4 / 9, h * h / 9, h * h / 36}

	diffusion := uniform{side, c.diffusion * 8 / 3, -c.diffusion / 3, -c.diffusion / 3}
	k := varying{side, slices.Repeat([]stencil{diffusion.stencil()}, side*side)}
	m.k, m.kT = diffusion, diffusion
	if c.wind != nil {
		m.addTransport(k, c)
		m.k, m.kT = k, k.transpose()
	}

	var given, misfit field // −g and g − s̄, for g the boundary values with zeros inside
	m.allocate(&given, &misfit)
	for node := range misfit {
		if onBoundary(node, side) {
			given[node] = -c.boundary
		}
		misfit[node] = -given[node] - c.desired(m.position(node))
	}
	m.allocate(&m.load, &m.cost, &m.scale2)
	m.k.apply(m.load, given)
	m.mass.apply(m.cost, misfit)
	for node := range interior(side) {
		r := m.largestEntry(node, k.stencils[node])
		m.scale2[node] = r * r
		m.leastScale2 = min(m.leastScale2, r*r)
	}
	return m
}

// addTransport adds the wind's element matrices to k.
func (m *mesh) addTransport(k varying, c class) {
	for j := range m.side - 1 {
		for i := range m.side - 1 {
			first := j*m.side + i
			x1, x2 := m.position(first)
			for a, row := range c.transport(x1+m.h/2, x2+m.h/2, m.h) {
				s := &k.stencils[first+a/2*m.side+a%2]
				for b, weight := range row {
					s[1+b/2-a/2][1+b%2-a%2] += weight
				}
			}
		}
	}
}

// largestEntry returns the largest magnitude in a node's row of [K, −M], given
// its row of K. Columns of boundary nodes have moved to the load and do not count.
func (m *mesh) largestEntry(node int, k stencil) float64 {
	largest := m.mass.centre
	for j, row := range k {
		for i, weight := range row {
			if !onBoundary(node+(j-1)*m.side+i-1, m.side) {
				largest = max(largest, math.Abs(weight))
			}
		}
	}
	return largest
}

func (m *mesh) position(node int) (x1, x2 float64) {
	return float64(node%m.side)*m.h - 1, float64(node/m.side)*m.h - 1
}

// allocate points each argument at a new field of zeros. They share one block:
// separate blocks would each start on a page, and compete for the same cache sets.
func (m *mesh) allocate(fields ...*field) {
	n := m.side * m.side
	block := make([]float64, n*len(fields))
	for i, f := range fields {
		*f = block[i*n:][:n:n]
	}
}
