package asktell

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/prox"
)

// maxSteps is the most steps from zero at which a trip through log and exp still
// tells one from the next.
const maxSteps = 1 << 44

func (p *Problem) checkStep(i int) error {
	step := entry(p.Step, i, 0)
	if step == 0 || p.choices(i).count() > 0 {
		return nil
	}
	if !(step >= minScale && step <= maxScale) {
		return fmt.Errorf("Problem.Step[%d] is %v; it must lie between %v and %v, or be 0", i, step, minScale, maxScale)
	}
	lower, _ := p.bounds(i)
	for _, x := range []float64{p.X0[i], lower} {
		if vec.Finite(x) && math.Abs(x) > maxSteps*step {
			return fmt.Errorf("Problem.Step[%d] = %v is too fine to count exactly at %v; drop it, or bring the start and the lower bound nearer to 0", i, step, x)
		}
	}
	return nil
}

// continuous is shared by all variables without a step, and is never changed.
var continuous books.Ladder

// onGrid returns the ladder of variable i, with its start and bounds moved on to it.
func (p *Problem) onGrid(i int) (l *books.Ladder, start, lower, upper float64) {
	l = &continuous
	lower, upper = p.bounds(i)
	switch c, step := p.choices(i), entry(p.Step, i, 0); {
	case c.unordered():
		l = new(books.NewLadder(lower, upper, 1))
	case c.count() > 0:
		l = new(books.NewList(c.Numbers))
	case step != 0:
		l = new(books.NewLadder(lower, upper, step))
	}
	return l, l.Move(p.X0[i], 0), l.Move(lower, 0), l.Move(upper, 0)
}

// layGrid describes the steps to methods, unless they cannot be served exactly.
func (s *Space) layGrid(p *Problem) error {
	if !s.stepped {
		return nil
	}
	axes := make([]books.GridAxis, s.Dim())
	for k, a := range s.axes {
		axes[k] = books.GridAxis{Ladder: *a.ladder, Unit: a.unit, Log: a.log}
		if !a.ladder.Stepped() {
			continue
		}
		if !s.leavesFree(p.Regularizer, a.index) {
			return fmt.Errorf("Problem.Regularizer: %s confines or couples variable %d, which has a step or choices; "+
				"use bounds, linear constraints or a separable penalty for it", p.Regularizer.Name(), a.index)
		}
	}
	s.structure.Grid.Axes = axes
	if s.linear != nil {
		s.structure.Grid.Repair = s.repair
	}
	return nil
}

// leavesFree reports whether rounding variable i keeps op finite, whatever the others are.
func (s *Space) leavesFree(op prox.Operator, i int) bool {
	if op == nil {
		return true
	}
	r, ok := termOf(op, len(s.origin), i)
	if !ok {
		return false
	}
	// The domain is an interval, so it is enough that the projection moves neither bound.
	const vanishing = 1e-200
	return !slices.ContainsFunc([]float64{s.floor[i], s.roof[i]}, func(bound float64) bool {
		bound = vec.Clamp(bound, -maxScale, maxScale)
		return math.Abs(r(bound, vanishing)-bound) > logRounding*math.Abs(bound)+minScale
	})
}

// termOf returns the prox of what op, over n variables, adds for the i-th alone. It
// reports false if op couples that variable to others.
func termOf(op prox.Operator, n, i int) (term func(v, step float64) float64, ok bool) {
	if r, err := op.Bind(n); err == nil {
		if r, ok := r.(prox.Separable); ok {
			return func(v, step float64) float64 {
				x := vec.Full(n, v)
				r.Prox(x, x, step)
				return x[i]
			}, true
		}
	}
	blocks, ok := op.(prox.Blocks)
	if !ok {
		return nil, false
	}
	for _, part := range blocks.Parts {
		if j := slices.Index(part.Indices, i); j >= 0 {
			return termOf(part.Operator, len(part.Indices), j)
		}
	}
	return func(v, _ float64) float64 { return v }, true
}

// snap puts x, which is in the caller's units, on the grid, with the variables that do not matter at their starts.
func (s *Space) snap(x []float64) {
	if !s.stepped {
		return
	}
	for k := range s.axes {
		a := &s.axes[k]
		x[a.index] = a.ladder.Move(x[a.index], 0)
	}
	s.rest(x)
}

func (s *Space) inward(z, x []float64) {
	for k, a := range s.axes {
		z[k] = a.inward(x[a.index])
	}
}
