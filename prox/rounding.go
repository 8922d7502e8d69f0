package prox

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
)

const (
	eps  = 0x1p-52   // the gap between 1 and the next float64
	tiny = 0x1p-1000 // below this, underflow spoils relative error bounds
)

// blur bounds how far x moves on its way through a change of units and back.
// The worst such trip is exp(log(x)), whose relative error grows with |log x|.
func blur(x float64) float64 {
	_, exp := math.Frexp(x)
	return (4 + 0.75*math.Abs(float64(exp))) * eps * math.Abs(x)
}

// slack is the relative error that a set's Value forgives in a sum of n terms.
// The constant covers the blur of any variable between 1e-16 and 1e16.
func slack(n int) float64 { return float64(n+48) * eps }

// noise is the relative error to expect in a sum of n terms. Solvers stop there.
func noise(n int) float64 { return (1 + math.Sqrt(float64(n))/2) * eps }

// indicator is the Value of a set whose constraint is passed by excess, of which
// rounding explains up to allowed.
func indicator(excess, allowed float64) float64 {
	if excess <= 0 || excess <= allowed+tiny && vec.Finite(excess) {
		return 0
	}
	return math.Inf(1)
}

// dot returns Σ aᵢxᵢ, and Σ |aᵢxᵢ|, to which its rounding error is proportional.
func dot(a, x []float64) (sum, size float64) {
	for i, ai := range a {
		term := ai * x[i]
		sum += term
		size += math.Abs(term)
	}
	return sum, size
}

func norm1(x []float64) float64 { return floats.Norm(x, 1) }

func normInf(x []float64) float64 { return floats.Norm(x, math.Inf(1)) }

// norm2 pays for guarding against overflow and underflow only when they occur.
func norm2(x []float64) float64 {
	var sum float64
	for _, v := range x {
		sum += v * v
	}
	if sum > tiny && vec.Finite(sum) {
		return math.Sqrt(sum)
	}
	return floats.Norm(x, 2)
}

// rank numbers the float64 values in order, so that neighbours differ by one.
// Halving a range of ranks finds any value in 64 steps, whatever its magnitude.
func rank(x float64) uint64 {
	if x < 0 {
		return 1<<63 - math.Float64bits(-x)
	}
	return 1<<63 + math.Float64bits(math.Abs(x))
}

// unrank is the inverse of rank.
func unrank(r uint64) float64 {
	if r < 1<<63 {
		return -math.Float64frombits(1<<63 - r)
	}
	return math.Float64frombits(r - 1<<63)
}
