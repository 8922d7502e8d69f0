package asktell

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/pareto"
	"github.com/zoprox/zoprox/internal/vec"
)

// A Criterion is one of several objectives.
type Criterion struct {
	// Name labels it in messages and files.
	Name     string `json:"name,omitempty"`
	Maximize bool   `json:"maximize,omitempty"`
	// Worst, if set, is the value past which no point is of interest.
	Worst *float64 `json:"worst,omitempty"`
}

func (p *Problem) checkObjectives() error {
	switch n := len(p.Objectives); {
	case n == 0:
		return nil
	case n == 1:
		return errors.New("Problem.Objectives has one entry; for one objective leave it out, and tell a plain value")
	case n > pareto.MostObjectives:
		return fmt.Errorf("Problem.Objectives has %d entries, and the limit is %d; make the others constraints", n, pareto.MostObjectives)
	case p.Maximize:
		return errors.New("Problem.Objectives each have a direction of their own; drop Maximize, and set it on those that it suits")
	case p.Residuals > 0:
		return errors.New("Problem.Objectives do not combine with Problem.Residuals; tell their sum of squares as one of the values")
	case p.Regularizer != nil:
		return errors.New("Problem.Regularizer would belong to none of Problem.Objectives; add it to one of the values, or make it an objective")
	}
	named := map[string]bool{}
	for j, c := range p.Constraints {
		if lower, upper := limits(c.Lower, c.Upper); lower == upper && c.Tolerance == 0 {
			return fmt.Errorf("Problem.Constraints[%d] is an equality, which no search for a front meets exactly; give it a tolerance", j)
		}
		named[c.Name] = c.Name != ""
	}
	for k, c := range p.Objectives {
		switch {
		case !utf8.ValidString(c.Name):
			return fmt.Errorf("Problem.Objectives[%d]: its name is not valid UTF-8", k)
		case named[c.Name]:
			return fmt.Errorf("Problem.Objectives[%d] repeats the name %q; to limit an objective, give it a worst value", k, c.Name)
		case c.Worst != nil && !vec.Finite(*c.Worst):
			return fmt.Errorf("Problem.Objectives[%d]: its worst value is %v; it must be finite", k, *c.Worst)
		}
		named[c.Name] = c.Name != ""
	}
	return nil
}

// objectiveLabel is an objective's name, or else its position as a table's header gives it.
func (p *Problem) objectiveLabel(k int) string {
	return cmp.Or(p.Objectives[k].Name, fmt.Sprint("objective", k+1))
}

func objectivesOf(p *Problem) (o books.Objectives) {
	for _, c := range p.Objectives {
		sign, worst := 1.0, math.Inf(1)
		if c.Maximize {
			sign = -1
		}
		if c.Worst != nil {
			worst = sign * *c.Worst
		}
		o.Signs, o.Worst = append(o.Signs, sign), append(o.Worst, worst)
	}
	return o
}

// outputNames lists the objectives, or else "" for the one value, and then the constraints.
func (p *Problem) outputNames() (names []string) {
	for k := range p.Objectives {
		names = append(names, p.objectiveLabel(k))
	}
	if len(names) == 0 {
		names = []string{""}
	}
	for j := range p.Constraints {
		names = append(names, p.constraintLabel(j))
	}
	return names
}

// recast returns a function that gives an evaluation of p the outputs of next, where one of the
// two has objectives. They are matched by name, and a plain value is the output that is left over.
func (p *Problem) recast(next *Problem) (func(*Evaluation), error) {
	old, names := p.outputNames(), next.outputNames()
	if len(p.Objectives)+len(next.Objectives) == 0 || len(p.Objectives) == len(next.Objectives) && slices.Equal(old, names) {
		return func(*Evaluation) {}, nil
	}
	spare := slices.IndexFunc(old, func(name string) bool { return !slices.Contains(names, name) })
	from := make([]int, len(names))
	for k, name := range names {
		from[k] = slices.Index(old, name)
		if from[k] < 0 && spare >= 0 && (name == "" || old[spare] == "") {
			from[k], spare = spare, -1
		}
	}
	if len(names) != len(old) || slices.Contains(from, -1) {
		return nil, errors.New("an objective may become a constraint of the same name, and the reverse, but no output can be added, dropped or renamed; start a new run from its evaluations")
	}
	return func(e *Evaluation) {
		row := slices.Concat(e.Values, e.Constraints)
		if len(p.Objectives) == 0 {
			row = slices.Insert(row, 0, e.Value)
		}
		if len(row) != len(old) || !vec.Finite(e.Value) || e.Censored {
			e.Value, e.Values, e.Constraints, e.Censored = math.NaN(), nil, nil, false
			return
		}
		row = pareto.Select(row, from)
		e.Value, e.Values, e.Constraints = row[0], row[:len(next.Objectives)], row[len(row)-len(next.Constraints):]
	}, nil
}
