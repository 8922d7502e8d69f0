package books

import (
	"fmt"
	"math"

	"github.com/zoprox/zoprox/internal/vec"
)

// Objective returns f for one evaluation: the loss of its residuals if it has any, and otherwise
// its value. A nil loss is the sum of squares. It is NaN unless every part and that sum are finite.
func Objective(loss func([]float64) float64, value float64, residuals, constraints []float64) float64 {
	f := value
	if len(residuals) > 0 {
		f = sumOfSquares(residuals)
	}
	if len(residuals) > 0 && loss != nil && vec.Finite(f) {
		f = loss(residuals)
	}
	if !vec.Finite(value) || !vec.Finite(f) || !vec.AllFinite(constraints) {
		return math.NaN()
	}
	return f
}

// sumOfSquares is compensated, because methods difference these sums.
func sumOfSquares(x []float64) float64 {
	var sum, carry float64
	for _, v := range x {
		term := v*v - carry
		next := sum + term
		sum, carry = next, (next-sum)-term
	}
	return sum
}

// CheckLengths compares the lists of an answer with those that its problem wants.
// A failed value needs none.
func CheckLengths(value float64, residuals, constraints, wantResiduals, wantConstraints int) error {
	switch failed := !vec.Finite(value); {
	case residuals != wantResiduals && (residuals > 0 || !failed):
		return fmt.Errorf("the answer has %d residuals, but the problem has %d", residuals, wantResiduals)
	case constraints != wantConstraints && (constraints > 0 || !failed):
		return fmt.Errorf("the answer has %d constraints, but the problem has %d", constraints, wantConstraints)
	}
	return nil
}
