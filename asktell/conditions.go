package asktell

import (
	"fmt"
	"slices"
	"strings"

	"github.com/zoprox/zoprox/internal/books"
)

// A Condition holds while another variable matters and has one of some choices.
type Condition struct {
	// Variable is its position, from 0.
	Variable int `json:"variable"`
	// Among lists the choices as x holds them.
	Among []float64 `json:"among"`
}

// Matters reports for each variable whether it matters at x, which it does if all of
// its conditions in [Problem.When] hold.
func (p Problem) Matters(x []float64) []bool {
	matters := slices.Repeat([]bool{true}, len(x))
	if len(p.When) == len(x) {
		order, _ := p.dependencies()
		p.judge(matters, x, order)
	}
	return matters
}

// judge sets matters for the variables in order, which has each after those that it depends on.
func (p *Problem) judge(matters []bool, x []float64, order []int) {
	for _, i := range order {
		matters[i] = !slices.ContainsFunc(p.When[i], func(c Condition) bool {
			return c.Variable < 0 || c.Variable >= len(x) || !matters[c.Variable] || !slices.Contains(c.Among, x[c.Variable])
		})
	}
}

// dependencies sorts the variables so that each comes after those in its conditions. If
// there is a cycle, it returns one too, with its first variable again at the end.
func (p *Problem) dependencies() (order, cycle []int) {
	const visiting, visited = 1, 2
	marks, path := make([]byte, len(p.When)), []int{}
	var visit func(i int)
	visit = func(i int) {
		switch {
		case i < 0 || i >= len(marks) || marks[i] == visited:
			return
		case marks[i] == visiting:
			if cycle == nil {
				cycle = append(slices.Clone(path[slices.Index(path, i):]), i)
			}
			return
		}
		marks[i], path = visiting, append(path, i)
		for _, c := range p.When[i] {
			visit(c.Variable)
		}
		marks[i], path, order = visited, path[:len(path)-1], append(order, i)
	}
	for i := range marks {
		visit(i)
	}
	return order, cycle
}

func (p *Problem) checkConditions() error {
	for i, conditions := range p.When {
		for _, c := range conditions {
			if err := p.checkCondition(c); err != nil {
				return fmt.Errorf("variable %q: Problem.When[%d]: %w", p.label(i), i, err)
			}
		}
	}
	_, cycle := p.dependencies()
	if cycle == nil {
		return nil
	}
	var names []string
	for _, i := range cycle {
		names = append(names, p.label(i))
	}
	return fmt.Errorf("Problem.When[%d]: the conditions form a cycle, in which each depends on the next: %.300s; drop one", cycle[0], strings.Join(names, ", "))
}

func (p *Problem) checkCondition(c Condition) error {
	switch {
	case c.Variable < 0 || c.Variable >= len(p.X0):
		return fmt.Errorf("there is no variable %d", c.Variable)
	case p.choices(c.Variable).count() == 0:
		return fmt.Errorf("%s has no choices to depend on; list its values as choices", p.label(c.Variable))
	case len(c.Among) == 0:
		return fmt.Errorf("it lists no choice of %s, so it would never hold", p.label(c.Variable))
	}
	for _, x := range c.Among {
		if err := p.choices(c.Variable).checkHas(x); err != nil {
			return fmt.Errorf("%s: %w", p.label(c.Variable), err)
		}
	}
	return nil
}

// conditions is the part of a Space that knows which variables matter.
type conditions struct {
	problem *Problem
	order   []int // of the variables, or nil without conditions

	matters []bool // scratch, one entry a variable
	setting []float64
}

// layConditions describes the choices and conditions to methods.
func (s *Space) layConditions(p *Problem) error {
	if len(p.Choices) == 0 {
		return nil
	}
	deciding := make([]bool, len(p.X0))
	for _, conditions := range p.When {
		for _, c := range conditions {
			deciding[c.Variable] = true
		}
	}
	s.problem, s.matters, s.setting = p, slices.Repeat([]bool{true}, len(p.X0)), make([]float64, len(p.X0))
	if slices.Contains(deciding, true) {
		s.order, _ = p.dependencies()
	}
	t, places := books.Tree{Rest: s.restAxes, Section: s.section}, map[int]int{}
	for k, a := range s.axes {
		if err := s.checkArithmetic(p, a.index); err != nil {
			return err
		}
		t.Unordered = append(t.Unordered, p.choices(a.index).unordered())
		t.Branches = append(t.Branches, t.Unordered[k] || deciding[a.index])
		places[a.index] = k
		if s.order == nil {
			t.Order = append(t.Order, k)
		}
	}
	for _, i := range s.order {
		if k, free := places[i]; free {
			t.Order = append(t.Order, k)
		}
	}
	if t.Any() {
		s.structure.Tree = t
	}
	return nil
}

// rest returns the variables that do not matter at x to their starts.
func (s *Space) rest(x []float64) {
	if s.order == nil {
		return
	}
	s.problem.judge(s.matters, x, s.order)
	for i, matters := range s.matters {
		if !matters {
			x[i] = s.origin[i]
		}
	}
}

// rested is rest that leaves x as it is. The result lasts until the next call.
func (s *Space) rested(x []float64) []float64 {
	if s.order == nil {
		return x
	}
	copy(s.setting, x)
	s.rest(s.setting)
	return s.setting
}

// restAxes is [books.Tree.Rest].
func (s *Space) restAxes(z []float64, matters []bool) {
	if s.order != nil {
		s.outward(s.setting, z)
	}
	for k, a := range s.axes {
		matters[k] = s.matters[a.index]
		if !matters[k] {
			z[k] = s.start[k]
		}
	}
}

// section is [books.Tree.Section].
func (s *Space) section(z []float64, free []bool) books.Space {
	x := make([]float64, len(s.origin))
	s.outward(x, z)
	p := *s.problem
	p.X0, p.Lower, p.Upper, p.When = slices.Clone(s.origin), slices.Clone(s.floor), slices.Clone(s.roof), nil
	p.Choices, p.Step = slices.Clone(p.Choices), slices.Clone(p.Step)
	if len(p.Linear) > 0 { // the start may break them with these choices
		p.X0 = x
	}
	held := slices.Repeat([]bool{true}, len(x))
	for k, a := range s.axes {
		held[a.index] = !free[k]
	}
	for i := range x {
		if !held[i] {
			p.Lower[i], p.Upper[i] = s.problem.bounds(i) // a ladder counts from these
			continue
		}
		p.X0[i], p.Lower[i], p.Upper[i], p.Choices[i] = x[i], x[i], x[i], Choices{}
		if len(p.Step) > 0 {
			p.Step[i] = 0
		}
	}
	section, err := newSpace(&p, s.seed)
	if err != nil {
		return nil
	}
	section.structure.Read = func(key int, z []float64) (books.Observation, bool) { return s.readFor(section, key, z) }
	return section
}
