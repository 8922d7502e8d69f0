package asktell

import (
	"errors"
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/zoprox/zoprox/internal/vec"
)

// A Constraint limits an output of the simulation. Queries may break it, and the
// result must not. If the output is random, or differs between samples, the limit is on its mean.
// A nil side is unbounded, and equal sides make an equality:
//
//	asktell.Constraint{Name: "stress", Upper: new(250.0)}
type Constraint struct {
	// Name labels the output in messages and files.
	Name string `json:"name,omitempty"`

	Lower *float64 `json:"lower,omitempty"`
	Upper *float64 `json:"upper,omitempty"`

	// Tolerance is how far outside its limits the output may end, in its own units.
	// With 0 the method chooses, from the output's scale or the standard error of its mean.
	Tolerance float64 `json:"tolerance,omitempty"`
}

// A LinearConstraint is Lower ≤ Σ Coefficientsᵢ·xᵢ ≤ Upper in the caller's units, with
// a coefficient for each variable. Every query keeps it, up to rounding. A nil side
// is unbounded.
type LinearConstraint struct {
	Coefficients []float64 `json:"coefficients"`
	Lower        *float64  `json:"lower,omitempty"`
	Upper        *float64  `json:"upper,omitempty"`
}

// maxResiduals keeps a mistaken count from taking all memory: one answer is then 80 MB.
const maxResiduals = 10_000_000

func (p *Problem) hasOutputs() bool { return p.Residuals+len(p.Constraints)+len(p.Objectives) > 0 }

func (p *Problem) checkOutputs() error {
	switch {
	case p.Residuals < 0 || p.Residuals > maxResiduals:
		return fmt.Errorf("Problem.Residuals is %d; it must lie between 0 and %d", p.Residuals, maxResiduals)
	case p.Residuals > 0 && p.Maximize:
		return errors.New("Problem.Residuals make f a sum of squares, which is minimised; drop Maximize, or tell the sum as a plain value")
	}
	named := map[string]bool{}
	for j, c := range p.Constraints {
		if err := c.check(); err != nil {
			return fmt.Errorf("Problem.Constraints[%d]: %w", j, err)
		}
		if named[c.Name] {
			return fmt.Errorf("Problem.Constraints[%d] repeats the name %q", j, c.Name)
		}
		named[c.Name] = c.Name != ""
	}
	for j, row := range p.Linear {
		if err := row.check(len(p.X0)); err != nil {
			return fmt.Errorf("Problem.Linear[%d]: %w", j, err)
		}
	}
	return nil
}

func (c Constraint) check() error {
	switch {
	case !utf8.ValidString(c.Name):
		return errors.New("its name is not valid UTF-8")
	case !(c.Tolerance >= 0 && vec.Finite(c.Tolerance)):
		return fmt.Errorf("its tolerance is %v; it must be finite and not negative", c.Tolerance)
	}
	return checkLimits(limits(c.Lower, c.Upper))
}

func (c LinearConstraint) check(n int) error {
	switch {
	case len(c.Coefficients) != n:
		return fmt.Errorf("it has %d coefficients for %d variables", len(c.Coefficients), n)
	case !vec.AllFinite(c.Coefficients):
		return errors.New("its coefficients must be finite")
	}
	return checkLimits(limits(c.Lower, c.Upper))
}

func checkLimits(lower, upper float64) error {
	switch {
	case !(lower <= upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1):
		return fmt.Errorf("no value lies between its lower limit %v and its upper limit %v", lower, upper)
	case !vec.Finite(lower) && !vec.Finite(upper):
		return errors.New("it has no limit; give a lower one, an upper one or both")
	}
	return nil
}

// limits returns two optional sides as numbers.
func limits(lower, upper *float64) (low, high float64) {
	low, high = math.Inf(-1), math.Inf(1)
	if lower != nil {
		low = *lower
	}
	if upper != nil {
		high = *upper
	}
	return low, high
}

// constraintLabel is a constraint's name, or else its position as a table's header gives it.
func (p *Problem) constraintLabel(j int) string {
	if name := p.Constraints[j].Name; name != "" {
		return name
	}
	return fmt.Sprint("constraint", j+1)
}
