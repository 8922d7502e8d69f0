package asktell

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/prox"
)

// Stream is the [Problem.Samples] of an f that is an expectation, with an endless
// supply of samples.
const Stream = -1

// A Problem is to minimise F(x) = f(x) + r(x), or to maximise f(x) − r(x). Only
// X0 is required; Lower to When are empty or have an entry for each variable.
type Problem struct {
	// X0 is the start. It must lie within the bounds. If the regulariser is a
	// constraint that X0 violates, the run starts from its projection.
	X0 []float64 `json:"x0"`

	// Lower and Upper are hard bounds: no query leaves them. An infinite entry is
	// no bound, and equal bounds fix a variable.
	Lower []float64 `json:"lower"`
	Upper []float64 `json:"upper"`

	// Regularizer is r, in the caller's units whatever Scale and Log say. Nil is none.
	Regularizer prox.Operator `json:"regularizer"`

	// Names label the variables in messages and files.
	Names []string `json:"names"`

	// Scale gives typical sizes, and 0 leaves one unstated. A method's steps and
	// radii are in these units, rounded to a power of two so that converting is exact.
	Scale []float64 `json:"scale"`

	// Log marks variables that are searched by their natural logarithm. Each needs
	// a positive lower bound, and its Scale is not used.
	Log []bool `json:"log"`

	// Step, where positive, lets a variable take only Lower + k·Step, or k·Step if it has
	// no lower bound. A start between two is rounded. Such a variable may be in linear
	// constraints and a separable penalty, but in no constraint set.
	Step []float64 `json:"step,omitempty"`

	// Choices list the values of the variables that have any. X0 must hold one of them.
	Choices []Choices `json:"choices,omitempty"`

	// When lists the conditions under which each variable matters. While one fails, x holds
	// the variable's start, and evaluations that differ only in it count as one setting.
	When [][]Condition `json:"when,omitempty"`

	// Maximize turns the problem into maximising f − r.
	Maximize bool `json:"maximize"`

	// Samples says what f is: one function (0), the mean of N terms (N > 0), or an
	// expectation ([Stream]). See [Query.Sample].
	Samples int `json:"samples"`

	// Residuals, if positive, makes f the sum of the squares of that many [Outputs].
	// Every method serves it. It cannot be maximised, and with Samples a method sees
	// only the sum for each sample.
	Residuals int `json:"residuals,omitempty"`
	// Loss, if set, makes f its value on the residuals, in place of their sum of squares: prox.L1 for
	// absolute errors, LInfNorm or Largest for a worst case, Huber for a robust fit. It is no constraint set.
	Loss prox.Operator `json:"loss,omitempty"`

	// Objectives, two to four of them, take the place of f. The run searches the box for their
	// trade-off, [Result.Front], and is told [Evaluation.Values].
	Objectives []Criterion `json:"objectives,omitempty"`
	// Constraints are further [Outputs], which must end within their limits. They do
	// not combine with Samples.
	Constraints []Constraint `json:"constraints,omitempty"`

	// Linear constraints are known, and every query keeps them. A start that breaks
	// them is projected. A Regularizer must then be separable, and from package prox.
	Linear []LinearConstraint `json:"linear,omitempty"`
}

// Scales outside this range would overflow when squared in a proximal step.
const minScale, maxScale = 1e-100, 1e100

func (p *Problem) check() error {
	n := len(p.X0)
	if n == 0 {
		return errors.New("Problem.X0 is empty; give each variable a start")
	}
	for _, field := range []struct {
		name string
		len  int
	}{
		{"Lower", len(p.Lower)}, {"Upper", len(p.Upper)}, {"Names", len(p.Names)},
		{"Scale", len(p.Scale)}, {"Log", len(p.Log)}, {"Step", len(p.Step)},
		{"Choices", len(p.Choices)}, {"When", len(p.When)},
	} {
		if field.len != 0 && field.len != n {
			return fmt.Errorf("Problem.%s has %d entries, but X0 has %d", field.name, field.len, n) //nolint:staticcheck // the capital is the field's
		}
	}
	if p.Samples < Stream || p.Samples > math.MaxInt32 {
		return fmt.Errorf("Problem.Samples is %d; it must be 0, a number of terms below 2³¹, or Stream", p.Samples)
	}
	named := make(map[string]bool, len(p.Names))
	for i, name := range p.Names {
		if named[name] {
			return fmt.Errorf("Problem.Names[%d] repeats the name %q", i, name)
		}
		if !utf8.ValidString(name) {
			return fmt.Errorf("Problem.Names[%d] is not valid UTF-8", i)
		}
		named[name] = name != ""
	}
	for i := range n {
		if err := p.checkVariable(i); err != nil {
			if name := entry(p.Names, i, ""); name != "" {
				return fmt.Errorf("variable %q: %w", name, err)
			}
			return err
		}
	}
	if err := p.checkConditions(); err != nil {
		return err
	}
	return cmp.Or(p.checkOutputs(), p.checkObjectives())
}

func (p *Problem) checkVariable(i int) error {
	if err := p.checkChoices(i); err != nil {
		return err
	}
	x, scale := p.X0[i], entry(p.Scale, i, 0)
	lower, upper := p.bounds(i)
	switch {
	case !vec.Finite(x):
		return fmt.Errorf("Problem.X0[%d] is %v; a start must be finite", i, x)
	case math.IsNaN(lower):
		return fmt.Errorf("Problem.Lower[%d] is NaN; use -Inf for no bound", i)
	case math.IsNaN(upper):
		return fmt.Errorf("Problem.Upper[%d] is NaN; use +Inf for no bound", i)
	case lower > upper:
		return fmt.Errorf("Problem.Lower[%d] = %v is above Upper[%d] = %v", i, lower, i, upper)
	case x < lower || x > upper:
		return fmt.Errorf("Problem.X0[%d] = %v starts outside Lower and Upper, [%v, %v]", i, x, lower, upper)
	case scale != 0 && !(scale >= minScale && scale <= maxScale):
		return fmt.Errorf("Problem.Scale[%d] is %v; it must lie between %v and %v, or be 0", i, scale, minScale, maxScale)
	case entry(p.Log, i, false) && lower <= 0:
		return fmt.Errorf("Problem.Log[%d] is set, so Lower[%d] must be positive, not %v", i, i, lower)
	}
	return p.checkStep(i)
}

func (p *Problem) bounds(i int) (lower, upper float64) {
	switch c := p.choices(i); {
	case c.unordered():
		return 0, float64(c.count() - 1)
	case c.count() > 0:
		return slices.Min(c.Numbers), slices.Max(c.Numbers)
	}
	return entry(p.Lower, i, math.Inf(-1)), entry(p.Upper, i, math.Inf(1))
}

// signed converts a value between the caller's sign and that of minimising.
func (p *Problem) signed(v float64) float64 {
	if p.Maximize {
		return 0 - v // unlike -v, this keeps a zero positive
	}
	return v
}

// entry returns s[i] of an optional slice.
func entry[T any](s []T, i int, absent T) T {
	if len(s) == 0 {
		return absent
	}
	return s[i]
}
