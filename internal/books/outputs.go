package books

import (
	"errors"
	"fmt"
	"math"

	"github.com/zoprox/zoprox/internal/vec"
)

// Objective returns f for one evaluation: the loss of its residuals, the first of several values, or
// else its value. A nil loss is the sum of squares. It is NaN unless every part and that sum are finite.
func Objective(loss func([]float64) float64, value float64, residuals, values, constraints []float64) float64 {
	f := value
	if len(values) > 0 {
		f = values[0]
	}
	if len(residuals) > 0 {
		f = sumOfSquares(residuals)
	}
	if len(residuals) > 0 && loss != nil && vec.Finite(f) {
		f = loss(residuals)
	}
	if !vec.Finite(value) || !vec.Finite(f) || !vec.AllFinite(values) || !vec.AllFinite(constraints) {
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

// A Shape is how many outputs of each kind an answer has. The zero shape is a plain value.
type Shape struct {
	Residuals   int `json:"residuals,omitempty"`
	Constraints int `json:"constraints,omitempty"`
	Objectives  int `json:"objectives,omitempty"`
}

// Check compares the lists of an answer with those that its problem wants. A failed value needs none.
func (s Shape) Check(answer Shape, value float64, censored bool) error {
	wrong := func(got, want int) bool { return got != want && (got > 0 || vec.Finite(value)) }
	switch {
	case wrong(answer.Objectives, s.Objectives):
		return fmt.Errorf("the answer has a list of %d values, but the problem has %d objectives", answer.Objectives, s.Objectives)
	case wrong(answer.Residuals, s.Residuals):
		return fmt.Errorf("the answer has %d residuals, but the problem has %d", answer.Residuals, s.Residuals)
	case wrong(answer.Constraints, s.Constraints):
		return fmt.Errorf("the answer has %d constraints, but the problem has %d", answer.Constraints, s.Constraints)
	case censored && s.Residuals+s.Objectives > 0 && vec.Finite(value):
		return errors.New("only a single value can be censored, and the problem has residuals or several objectives; tell a failure instead")
	}
	return nil
}

// Objectives describe several of them. The zero value is for one.
type Objectives struct {
	// Signs turn their values into costs, which are minimised. Past Worst, which may be +Inf, a cost is of no interest.
	Signs, Worst []float64
}

// Costs returns those of the values with which a row's outputs begin.
func (o Objectives) Costs(outputs []float64) []float64 {
	costs := make([]float64, len(o.Signs))
	for k, sign := range o.Signs {
		costs[k] = sign * outputs[k]
	}
	return costs
}
