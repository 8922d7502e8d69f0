package program

import (
	"fmt"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/prox"
)

// A format with few digits moves the point. The value belongs to the point that the program read,
// so a variable is rounded only for a run that can book it there, and goes on as it was.

type interval struct{ lower, upper float64 }

// Leeway holds the bounds of the variables that a format may round. With nil, none may be.
type Leeway map[int]interval

// LeewayOf returns that of a run. Only a model can take a value at another point than it asked,
// and only if that keeps the steps and constraints, and is not part of a mean. With workers it
// would take the rounding for noise.
func LeewayOf(m *asktell.Machine) Leeway {
	snapshot, state := m.Snapshot()
	if chooser, ok := state.(interface{ Chosen() asktell.State }); ok {
		state = chooser.Chosen()
	}
	p := &snapshot.Problem
	if _, models := state.(books.Modeller); !models || p.Samples != 0 || m.Workers() > 0 || !separable(p.Regularizer, len(p.X0)) {
		return nil
	}
	leeway := Leeway{}
	for i, v := range Variables(*p) {
		if !v.Discrete && !slices.ContainsFunc(p.Linear, func(c asktell.LinearConstraint) bool { return c.Coefficients[i] != 0 }) {
			lower, upper := bounds(p, i)
			leeway[i] = interval{lower, upper}
		}
	}
	return leeway
}

func separable(op prox.Operator, n int) bool {
	if op == nil {
		return true
	}
	r, _ := op.Bind(n) // the run has bound it before
	_, ok := r.(prox.Separable)
	return ok
}

// checkFormats refuses, before anything is spent, a format that is sure to round what it may not.
func (p *Program) checkFormats() error {
	for _, f := range p.formatted {
		_, movable := p.config.Leeway[int(f.slot)]
		if !movable && !f.lossless() && !p.config.variable(f.slot).Discrete {
			return f.mayNotRound()
		}
	}
	return nil
}

func (f field) mayNotRound() error {
	return fmt.Errorf(`%v rounds %s, and the value cannot be booked at the rounded point; give the variable a "step" that the format can write, `+
		"or write every digit, as {%[2]s:24.16e} does", f, f.name)
}

// Written returns the query as the program will read it. If it is moved, the value must be booked there.
func (p *Program) Written(q asktell.Query) (written asktell.Query, moved bool, err error) {
	if len(q.X) != p.config.Dim {
		return q, false, fmt.Errorf("the query has %d variables, not %d", len(q.X), p.config.Dim)
	}
	written = asktell.Query{ID: q.ID, X: slices.Clone(q.X), Sample: q.Sample}
	for _, f := range p.formatted {
		if within, movable := p.config.Leeway[int(f.slot)]; movable {
			x, ok := f.roundWithin(written.X[f.slot], within)
			if !ok {
				return q, false, fmt.Errorf("%v can write no number between the bounds %v and %v; give it more digits", f, within.lower, within.upper)
			}
			written.X[f.slot] = x
		}
	}
	for _, f := range p.formatted {
		if x := written.X[f.slot]; f.round(x) != x {
			return q, false, fmt.Errorf("%s is %v: %w", f.name, x, f.mayNotRound())
		}
	}
	return written, !slices.Equal(written.X, q.X), nil
}
