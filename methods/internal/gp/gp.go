// Package gp is the core of a Gaussian process, whatever its kernel: the Cholesky factor L of
// the covariance of its values, which grows by one value at a time.
package gp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
)

// A Factor is L. The zero Factor is empty.
type Factor struct {
	// LogDet is the logarithm of the covariance's determinant.
	LogDet float64
	size   int
	lower  []float64 // packed by rows, with the diagonal inverted
}

// Reset empties the factor.
func (f *Factor) Reset() { f.LogDet, f.size = 0, 0 }

func (f *Factor) row(i int) []float64 { return f.lower[i*(i+1)/2:][:i+1] }

// Next returns a row for the next value's covariances with the others, and last with itself.
// Fill it, and call Extend.
func (f *Factor) Next() []float64 {
	f.lower = vec.Resize(f.lower, (f.size+1)*(f.size+2)/2)
	return f.row(f.size)
}

// Extend adds that value. It has a further variance of its own, which must be large enough
// that the pivot is no rounding error.
func (f *Factor) Extend(own float64) {
	i, row := f.size, f.row(f.size)
	pivot := own + max(row[i]-f.Whiten(row[:i]), 0)
	row[i] = 1 / math.Sqrt(pivot)
	f.LogDet, f.size = f.LogDet+math.Log(pivot), i+1
}

// Whiten replaces v by L⁻¹v, for the leading rows of L, and returns its squared length. For
// covariances with the values, that is the variance which the values explain.
func (f *Factor) Whiten(v []float64) float64 {
	rest := f.lower
	for i := range v {
		v[i] = (v[i] - floats.Dot(rest[:i], v[:i])) * rest[i]
		rest = rest[i+1:]
	}
	return floats.Dot(v, v)
}

// Unwhiten replaces v by L⁻ᵀv. Whitened values become the weights of the posterior mean.
func (f *Factor) Unwhiten(v []float64) {
	for i := len(v) - 1; i >= 0; i-- {
		row := f.row(i)
		v[i] *= row[i]
		floats.AddScaled(v[:i], -v[i], row[:i])
	}
}

// Column stores column j of L⁻¹ in dst, from the diagonal down, and returns that part.
func (f *Factor) Column(dst []float64, j int) []float64 {
	dst[j] = f.row(j)[j]
	for i := j + 1; i < len(dst); i++ {
		row := f.row(i)
		dst[i] = -floats.Dot(row[j:i], dst[j:i]) * row[i]
	}
	return dst[j:]
}

// Len returns the number of values.
func (f *Factor) Len() int { return f.size }
