package admm

import "iter"

// A field holds a number for every node of a square grid, row by row. Fields
// of unknowns keep zeros on the boundary, so stencils need no cases for edges.
type field = []float64

// An operator is a matrix that couples each node to its 3 × 3 neighbourhood.
type operator interface {
	// apply sets the interior of dst to the product with x, another field.
	apply(dst, x field)
}

// uniform is an operator with the same weights at every node and in each of
// the four directions. It is its own transpose.
type uniform struct {
	side                 int // nodes in a row
	centre, edge, corner float64
}

// apply slides along each row. A column of three nodes gives the same amount
// to the nodes on its left and its right, so it is read and weighed once.
func (u uniform) apply(dst, x field) {
	n, centre, edge, corner := u.side, u.centre, u.edge, u.corner
	for at := n; at < n*(n-1); at += n {
		below, row, above := x[at-n:][:n], x[at:][:n], x[at+n:][:n]
		outer := below[1] + above[1]
		sideways := edge*row[1] + corner*outer
		sum := edge*row[0] + corner*(below[0]+above[0]) + centre*row[1] + edge*outer

		out := dst[at+1:][:n-2]
		below, row, above = below[2:][:len(out)], row[2:][:len(out)], above[2:][:len(out)]
		for i := range out {
			outer := below[i] + above[i]
			next := edge*row[i] + corner*outer
			out[i] = sum + next
			sum, sideways = sideways+(centre*row[i]+edge*outer), next
		}
	}
}

// stencil returns the weights of any one node.
func (u uniform) stencil() stencil {
	return stencil{
		{u.corner, u.edge, u.corner},
		{u.edge, u.centre, u.edge},
		{u.corner, u.edge, u.corner},
	}
}

// A stencil is one row of an operator: [1+j][1+i] weighs the node that lies i
// steps along x₁ and j along x₂.
type stencil [3][3]float64

// varying is an operator with a stencil for each node.
type varying struct {
	side     int
	stencils []stencil
}

func (v varying) apply(dst, x field) {
	n := v.side
	for at := n; at < n*(n-1); at += n {
		below, row, above := x[at-n:][:n], x[at:][:n], x[at+n:][:n]
		b0, r0, a0 := below[0], row[0], above[0]
		b1, r1, a1 := below[1], row[1], above[1]

		out := dst[at+1:][:n-2]
		stencils := v.stencils[at+1:][:len(out)]
		below, row, above = below[2:][:len(out)], row[2:][:len(out)], above[2:][:len(out)]
		for i := range out {
			s := &stencils[i]
			sum := (s[0][0]*b0 + s[1][0]*r0 + s[2][0]*a0) + (s[0][1]*b1 + s[1][1]*r1 + s[2][1]*a1)
			b0, r0, a0 = b1, r1, a1
			b1, r1, a1 = below[i], row[i], above[i]
			out[i] = sum + (s[0][2]*b1 + s[1][2]*r1 + s[2][2]*a1)
		}
	}
}

func (v varying) transpose() varying {
	t := varying{v.side, make([]stencil, len(v.stencils))}
	for node := range interior(v.side) {
		for j := range 3 {
			for i := range 3 {
				t.stencils[node][j][i] = v.stencils[node+(j-1)*v.side+i-1][2-j][2-i]
			}
		}
	}
	return t
}

// interior yields the index of each node that is off the boundary.
func interior(side int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for node := range side * side {
			if !onBoundary(node, side) && !yield(node) {
				return
			}
		}
	}
}

func onBoundary(node, side int) bool {
	i, j := node%side, node/side
	return min(i, j) == 0 || max(i, j) == side-1
}
