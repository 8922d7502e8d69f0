package asktell

import (
	"errors"
	"fmt"
	"math"

	"github.com/zoprox/zoprox/internal/clone"
	"github.com/zoprox/zoprox/internal/vec"
)

// Options seed and limit a run. With no limit, it lasts until the method stops,
// which a stochastic method may never do.
type Options struct {
	// Seed fixes every random draw.
	Seed uint64 `json:"seed"`

	// MaxEvaluations is the budget of queries, failed ones included; 0 is no limit.
	// A batch that would pass it is not begun.
	MaxEvaluations int `json:"max_evaluations"`

	// MaxIterations limits the method's steps; 0 is no limit.
	MaxIterations int `json:"max_iterations"`

	// Target, if set, ends the run once [Result.Value] is known and at least this good.
	// Where noise makes values uncertain, [Result.Estimate] must be.
	Target *float64 `json:"target"`

	// Tolerance, if positive, ends the run once F is expected to lie less than this
	// above a local minimum. The papers' methods cannot tell, and refuse it.
	Tolerance float64 `json:"tolerance,omitempty"`
}

func (o *Options) check(p *Problem) error {
	switch {
	case o.MaxEvaluations < 0:
		return fmt.Errorf("Options.MaxEvaluations is %d; it cannot be negative", o.MaxEvaluations)
	case o.MaxIterations < 0:
		return fmt.Errorf("Options.MaxIterations is %d; it cannot be negative", o.MaxIterations)
	case !(o.Tolerance >= 0 && vec.Finite(o.Tolerance)):
		return fmt.Errorf("Options.Tolerance is %v; it must be finite and not negative", o.Tolerance)
	case len(p.Objectives) > 0 && (o.Target != nil || o.Tolerance > 0):
		return errors.New("Options.Target and Options.Tolerance are for one objective; end the search for a front with Options.MaxEvaluations, and give an objective a worst value to narrow it")
	case o.Target == nil:
		return nil
	case !vec.Finite(*o.Target):
		return fmt.Errorf("Options.Target is %v; it must be finite", *o.Target)
	case p.Samples == Stream:
		return errors.New("Options.Target cannot be reached on a stream, where F is never known")
	}
	return nil
}

// checkLimits refuses a tolerance that the method cannot judge, and a search of the whole
// box that has no box, or nothing to end it.
func (m *Machine) checkLimits(o *Options) error {
	if o.Tolerance > 0 && m.appraiser == nil && m.space.Dim() > 0 {
		return fmt.Errorf("Options.Tolerance needs an estimate of what remains, which %s does not make; auto does", m.method.Name())
	}
	if _, global := m.serves(); !global {
		return nil
	}
	for k, a := range m.space.axes {
		if max(math.Abs(m.space.lower[k]), math.Abs(m.space.upper[k])) > farthest {
			return fmt.Errorf("a global search needs finite bounds on every variable, and %s has [%v, %v]; give it a range that is worth searching",
				m.problem.label(a.index), m.space.floor[a.index], m.space.roof[a.index])
		}
	}
	switch {
	case o.Tolerance > 0:
		return errors.New("Options.Tolerance cannot end a global search, which never knows what the rest of the box holds; use Options.MaxEvaluations or Options.Target")
	case o.MaxEvaluations == 0 && o.MaxIterations == 0 && len(m.problem.Objectives) > 0:
		return errors.New("the search for a front needs a limit, as it never converges; set Options.MaxEvaluations")
	case o.MaxEvaluations == 0 && o.MaxIterations == 0 && o.Target == nil:
		return errors.New("a global search needs a limit, as it never converges; set Options.MaxEvaluations, Options.MaxIterations or Options.Target")
	}
	return nil
}

// Options returns a copy of the run's options.
func (m *Machine) Options() Options { return clone.Of(m.options) }

// SetOptions changes the limits of a run. One that a limit had stopped goes on
// exactly as if it had been started with the new ones. The seed cannot change,
// and the budget cannot fall below the queries already offered.
func (m *Machine) SetOptions(o Options) error {
	if err := o.check(&m.problem); err != nil {
		return err
	}
	if err := m.checkLimits(&o); err != nil {
		return err
	}
	if o.Seed != m.options.Seed {
		return fmt.Errorf("Options.Seed is %d, but the run began with %d", o.Seed, m.options.Seed)
	}
	if err := o.covers(m.spent()); err != nil {
		return err
	}
	m.options = clone.Of(o)
	if !m.books.Begun {
		m.begin()
	}
	return nil
}

func (o *Options) covers(queries int) error {
	if o.MaxEvaluations != 0 && o.MaxEvaluations < queries {
		return fmt.Errorf("Options.MaxEvaluations is %d, but the run has offered %d queries already", o.MaxEvaluations, queries)
	}
	return nil
}
