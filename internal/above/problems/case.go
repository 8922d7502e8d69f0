// Package problems holds the standard benchmark problems, what other optimisers
// need to solve them, and the measure by which a method is compared with those.
package problems

import (
	"math/rand/v2"

	"github.com/zoprox/zoprox/asktell"
)

// A Case is a problem, with the test for having solved it.
type Case struct {
	Name    string
	Problem asktell.Problem

	// F is the true f, without the regulariser.
	F func(x []float64) float64

	// Observe, unless nil, is what the optimiser is told in place of F. On a
	// stream, the query's sample has seeded rng.
	Observe func(x []float64, rng *rand.Rand) float64

	// Terms, unless nil, are the values on each instance, of which F is the mean. The cost of such a
	// case is the share by which the result's mean exceeds the best, as a mean over seeds.
	Terms func(x []float64) []float64

	// Residuals, unless nil, are the terms whose squares sum to F.
	Residuals func(x []float64) []float64

	// Constraints, unless nil, returns the outputs that must be at most 0, and
	// those that must be 0.
	Constraints func(x []float64) (below, equal []float64)

	// Values, unless nil, are several objectives, of which F is the first. Front stands for their true
	// front, and the cost is the share of its hypervolume that the evaluations miss.
	Values func(x []float64) []float64
	Front  [][]float64

	// Certified and StandardErrors are NIST's, for the parameters of a fit.
	Certified, StandardErrors []float64

	// Optimum is the least known value of f + r, and a value up to Target solves the case.
	Optimum, Target float64

	// FixedBudget says that the case has no target. Its cost is not a count of
	// evaluations, but the true value of the result less the optimum.
	FixedBudget bool

	// Strict says that the result must solve the case even under noise, and that
	// the budget stands in for the best peer where none solves it.
	Strict bool

	// Global says that the whole box is to be searched, for which Auto has an option. As
	// such a run never stops by itself, it is given the target.
	Global bool

	// Middling says that each seed draws its own start, and that the cost is a geometric mean.
	Middling bool

	// Budget limits the evaluations of a run, and the cost is the median of Seeds runs.
	Budget, Seeds int

	Peers []Peer
}

// Unsolved is the cost of a run that never reaches the target.
func (c *Case) Unsolved() float64 { return 2 * float64(c.Budget) }

// leastSquares poses a sum of squares as one number, with a budget of 200
// simplex gradients.
func leastSquares(name string, residuals func([]float64) []float64, start []float64) Case {
	return Case{
		Name: name, Problem: asktell.Problem{X0: start}, Residuals: residuals,
		F:      func(x []float64) float64 { return sumOfSquares(residuals(x)) },
		Budget: 200 * (len(start) + 1), Seeds: 1,
	}
}

// closeGap sets Moré and Wild's target: all but tau of the start's gap is closed.
// Every regulariser here is 0 at the start.
func (c *Case) closeGap(tau float64) {
	c.Target = c.Optimum + tau*(c.F(c.Problem.X0)-c.Optimum)
}

func sumOfSquares(r []float64) (sum float64) {
	for _, v := range r {
		sum += v * v
	}
	return sum
}

func square(v float64) float64 { return v * v }
func cubed(v float64) float64  { return v * v * v }

// tabulate returns term(1), …, term(m), counting from one as the literature does.
func tabulate(m int, term func(i int) float64) []float64 {
	r := make([]float64, m)
	for i := range r {
		r[i] = term(i + 1)
	}
	return r
}

func filled(n int, v float64) []float64 { return tabulate(n, func(int) float64 { return v }) }
