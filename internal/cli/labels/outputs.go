package labels

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/zoprox/zoprox/asktell"
)

// These, with a number from 1, label outputs that have no name.
const (
	Residual   = "residual"
	Constraint = "constraint"
	Objective  = "objective"
)

// Feasible is the column of a history that says whether a point kept the constraints.
const Feasible = "feasible"

// Censored is the field or column that says whether a value is only a bound.
const Censored = "censored"

// Key is [Fold] for a cell that may have the guard of [Header], or have lost it in a spreadsheet.
func Key(cell string) string {
	key := Fold(cell)
	for strings.HasPrefix(key, "'") && guarded(key[1:]) {
		key = Fold(key[1:])
	}
	return key
}

// Outputs returns a label for each residual or objective, and for each constraint. One that another
// column has taken, in any letter case, gets "out." before it.
func Outputs(p asktell.Problem) (leading, constraints []string) {
	taken := map[string]bool{Feasible: true}
	for _, label := range Of(p.Names, len(p.X0)) {
		taken[Key(label)] = true
	}
	claim := func(label string) string {
		for taken[Key(label)] || reserved(label) || Key(label) == "" {
			label = "out." + label
		}
		taken[Key(label)] = true
		return label
	}
	for i := range p.Residuals {
		leading = append(leading, claim(Residual+strconv.Itoa(i+1)))
	}
	for k, c := range p.Objectives {
		leading = append(leading, claim(cmp.Or(c.Name, Objective+strconv.Itoa(k+1))))
	}
	for j, c := range p.Constraints {
		constraints = append(constraints, claim(cmp.Or(c.Name, Constraint+strconv.Itoa(j+1))))
	}
	return leading, constraints
}
