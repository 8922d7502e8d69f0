package prox

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
)

// A basis recombines the rows of a matrix so that they are orthogonal in the inner
// product Σ weightsᵢ·aᵢ·bᵢ. Weights may be zero, and rows dependent.
type basis struct {
	rows     [][]float64
	lengths  []float64 // of the rows, in the inner product
	weights  []float64 // for which combined holds
	combined []combination
}

// A combination is a linear combination of the rows.
type combination struct {
	shares []float64 // of each row
	row    []float64
	square float64 // the row's inner product with itself; zero if it was dependent
}

func newBasis(rows [][]float64) *basis {
	m, n := len(rows), len(rows[0])
	b := &basis{rows, make([]float64, m), vec.Full(n, math.NaN()), make([]combination, m)}
	for k := range b.combined {
		b.combined[k] = combination{shares: make([]float64, m), row: make([]float64, n)}
	}
	return b
}

// update brings the basis to the given weights, by Gram–Schmidt with pivoting. The
// result depends on the weights alone, so reusing it cannot affect a resumed run.
func (b *basis) update(weights []float64) {
	if slices.Equal(weights, b.weights) {
		return
	}
	copy(b.weights, weights)
	for k := range b.combined {
		c := &b.combined[k]
		clear(c.shares)
		c.shares[k] = 1
		copy(c.row, b.rows[k])
		c.square = b.inner(c.row, c.row)
		b.lengths[k] = math.Sqrt(c.square)
	}
	for k := range b.combined {
		rest := b.combined[k:]
		longest := 0
		for j := range rest {
			if rest[j].square > rest[longest].square {
				longest = j
			}
		}
		rest[0], rest[longest] = rest[longest], rest[0]
		// A second pass removes what the rounding of the first left behind.
		for j := range k {
			b.reduce(&rest[0], &b.combined[j])
		}
		b.measure(&rest[0])
		for j := 1; j < len(rest); j++ {
			b.reduce(&rest[j], &rest[0])
			rest[j].square = b.inner(rest[j].row, rest[j].row)
		}
	}
}

// reduce makes c orthogonal to pivot.
func (b *basis) reduce(c, pivot *combination) {
	if pivot.square > 0 {
		amount := -b.inner(c.row, pivot.row) / pivot.square
		floats.AddScaled(c.row, amount, pivot.row)
		floats.AddScaled(c.shares, amount, pivot.shares)
	}
}

// measure sets the square of c. If all that remains of c is rounding, it is
// dependent, and the entries that should have cancelled are cleared.
func (b *basis) measure(c *combination) {
	tol := 8 * noise(len(c.row))
	c.square = b.inner(c.row, c.row)
	if _, size := dot(c.shares, b.lengths); math.Sqrt(c.square) > tol*size {
		return
	}
	c.square = 0
	tol *= norm1(c.shares)
	for i, a := range c.row {
		if b.weights[i] > 0 || math.Abs(a) <= tol {
			c.row[i] = 0
		}
	}
}

func (b *basis) inner(x, y []float64) float64 {
	var total float64
	for i, w := range b.weights {
		total += w * x[i] * y[i]
	}
	return total
}
