package problems

import (
	"slices"
	"strings"

	"github.com/zoprox/zoprox/prox"
)

// kinked has Moré and Wild's residuals from their near starts, under the l1 norm and the
// largest size in turn. With declared, the run is told the residuals and their loss.
func kinked(family, folder string, declared bool, tau float64) ([]Case, error) {
	cases, err := moreWild(folder)
	if err != nil {
		return nil, err
	}
	cases = slices.DeleteFunc(cases, func(c Case) bool { return strings.HasSuffix(c.Name, "-far") })
	for i := range cases {
		c, loss := &cases[i], []prox.Operator{prox.L1{Weight: 1}, prox.LInfNorm{Weight: 1}}[i%2]
		residuals := c.Residuals
		count := len(residuals(c.Problem.X0))
		bound, err := loss.Bind(count)
		if err != nil {
			return nil, err
		}
		c.Name, c.F = c.Name+"-"+loss.Name(), func(x []float64) float64 { return bound.Value(residuals(x)) }
		if declared {
			c.Problem.Residuals, c.Problem.Loss = count, loss
		}
	}
	return closingGaps(family, cases, tau)
}
