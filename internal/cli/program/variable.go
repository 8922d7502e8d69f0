package program

import (
	"bytes"
	"math"
	"slices"
	"strconv"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/vec"
)

// A Variable says how one is written. The zero Variable is continuous. A cluster's workers get it as JSON.
type Variable struct {
	// Discrete says that it has a step or choices, or is fixed, and Whole that its every value is a whole number.
	Discrete bool `json:"discrete,omitempty"`
	Whole    bool `json:"whole,omitempty"`
}

// Variables describes those of a problem.
func Variables(p asktell.Problem) []Variable {
	variables := make([]Variable, len(p.X0))
	for i := range variables {
		switch lower, upper := bounds(&p, i); {
		case i < len(p.Choices) && len(p.Choices[i].Names)+len(p.Choices[i].Booleans)+len(p.Choices[i].Numbers) > 0:
			variables[i] = Variable{Discrete: true, Whole: !slices.ContainsFunc(p.Choices[i].Numbers, func(x float64) bool { return !whole(x) })}
		case lower == upper:
			variables[i] = Variable{Discrete: true, Whole: whole(lower)}
		case i < len(p.Step) && p.Step[i] != 0:
			variables[i] = Variable{Discrete: true, Whole: whole(p.Step[i]) && (whole(lower) || !vec.Finite(lower))}
		}
	}
	return variables
}

func whole(x float64) bool { return x == math.Trunc(x) && vec.Finite(x) }

func bounds(p *asktell.Problem, i int) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if i < len(p.Lower) {
		lower = p.Lower[i]
	}
	if i < len(p.Upper) {
		upper = p.Upper[i]
	}
	return lower, upper
}

// A spelling writes a value with every digit, as the readers of one kind of text need it.
type spelling func(v Variable, dst []byte, x float64) []byte

// inArgument gives a negative number no exponent: Python's argparse takes -1e-07 for a flag.
func inArgument(v Variable, dst []byte, x float64) []byte {
	if v.Whole || x < 0 {
		return strconv.AppendFloat(dst, x+0, 'f', -1, 64) // −0 + 0 is 0
	}
	return text.AppendFloat(dst, x)
}

// inInput gives a decimal point to all but whole variables. Without one, Fortran's F10.3 reads 5
// as 0.005, C divides it as an integer, and PyYAML reads 1e-07 as a string.
func inInput(v Variable, dst []byte, x float64) []byte {
	if v.Whole {
		return inArgument(v, dst, x)
	}
	number := text.AppendFloat(nil, x)
	if bytes.IndexByte(number, '.') >= 0 {
		return append(dst, number...)
	}
	digits, _, _ := bytes.Cut(number, []byte("e"))
	return append(append(append(dst, digits...), ".0"...), number[len(digits):]...)
}
