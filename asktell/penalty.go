package asktell

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell/internal/polytope"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/prox"
)

// regularizer is the part of a Space that carries r between the two units.
type regularizer struct {
	r         prox.Func // nil for none
	separable prox.Separable
	joint     prox.Joint
	linear    *polytope.Func // the linear constraints alone, which r includes; nil for none

	x, next, v, steps, near, far []float64 // scratch, one entry a variable
	uniform                      []float64 // scratch, one entry an axis
}

func (s *Space) bind(op prox.Operator, linear []LinearConstraint) error {
	var r prox.Func
	var err error
	n := len(s.origin)
	switch {
	case len(linear) > 0:
		r, err = s.bindLinear(op, linear)
	case op == nil || op == (prox.None{}):
		return nil
	default:
		r, err = op.Bind(n)
	}
	if err != nil {
		return err
	}
	s.r = r
	s.separable, _ = r.(prox.Separable)
	s.joint, _ = r.(prox.Joint)
	if !s.HasProxEach() && (s.bounded || slices.ContainsFunc(s.axes, func(a axis) bool { return a.unit != s.axes[0].unit })) {
		return fmt.Errorf("%s has no exact prox under bounds or unequal scales; drop those, or use an operator that is prox.Separable or prox.Joint", op.Name())
	}
	for _, buffer := range []*[]float64{&s.x, &s.next, &s.v, &s.steps, &s.near, &s.far} {
		*buffer = make([]float64, n)
	}
	s.uniform = make([]float64, s.Dim())
	return nil
}

// projectionStep is so short that a prox with it is the projection onto the domain of r.
const projectionStep = 1e-20

// enter moves the start to where r is finite.
func (s *Space) enter() error {
	if s.r == nil || vec.Finite(s.r.Value(s.origin)) {
		return nil
	}
	if s.linear != nil {
		if err := s.checkLinear(); err != nil {
			return err
		}
	}
	z := s.Start()
	s.Prox(z, z, projectionStep)
	s.relaxed(s.x, z)
	s.start = z
	copy(s.origin, s.x)
	if !vec.Finite(s.r.Value(s.origin)) {
		return errors.New("Problem.Regularizer: it is infinite at X0 and at the nearest point within Lower and Upper: the feasible set is empty")
	}
	if s.stepped {
		return s.roundStart()
	}
	return nil
}

// Penalty returns r at z, or +Inf if z breaks a linear constraint by more than rounding.
func (s *Space) Penalty(z []float64) float64 {
	switch {
	case s.r == nil:
		return 0
	case s.verbatim:
		return s.r.Value(z)
	}
	s.relaxed(s.x, z)
	return s.r.Value(s.x)
}

// penaltyAt returns r at x, which is in the caller's units.
func (s *Space) penaltyAt(x []float64) float64 {
	if s.r == nil {
		return 0
	}
	return s.r.Value(x)
}

// Separable reports whether the penalty is a sum over coordinates.
func (s *Space) Separable() bool { return s.r == nil || s.separable != nil }

// HasProxEach reports whether [Space.ProxEach] may be called. It may for every
// separable penalty, and for a [prox.Joint].
func (s *Space) HasProxEach() bool { return s.Separable() || s.joint != nil }

// Prox stores in dst the minimiser, within the bounds, of
// Penalty(z) + ‖z − v‖²/(2·step). dst may be v.
func (s *Space) Prox(dst, v []float64, step float64) {
	switch {
	case s.r == nil:
		copy(dst, v)
	case s.verbatim && (!s.bounded || s.separable != nil):
		s.r.Prox(dst, v, step)
	case s.HasProxEach():
		vec.Fill(s.uniform, step)
		s.ProxEach(dst, v, s.uniform)
		return
	default: // one scale for all, and no bounds
		unit := s.axes[0].unit
		s.relaxed(s.x, v)
		s.r.Prox(s.x, s.x, step*unit*unit)
		for k := range dst {
			dst[k] = s.x[k] / unit
		}
	}
	if s.bounded {
		vec.Clip(dst, s.lower, s.upper)
	}
}

// ProxEach is [Space.Prox] with a step of its own for each coordinate.
func (s *Space) ProxEach(dst, v, steps []float64) {
	switch {
	case s.r == nil:
		s.Prox(dst, v, 1)
		return
	case s.verbatim:
		s.proxWithin(dst, v, steps, s.lower, s.upper)
		return
	}
	copy(s.v, s.origin)
	vec.Fill(s.steps, 1)
	for k, a := range s.axes {
		s.v[a.index], s.steps[a.index] = v[k]*a.unit, steps[k]*a.unit*a.unit
	}
	if s.logs {
		s.proxLogs(v, steps)
	} else {
		s.proxWithin(s.x, s.v, s.steps, s.floor, s.roof)
	}
	for k, a := range s.axes {
		z := a.inward(s.x[a.index])
		if a.log && math.Abs(z-v[k]) <= logRounding*max(1, math.Abs(z)) {
			z = v[k]
		}
		dst[k] = vec.Clamp(z, s.lower[k], s.upper[k])
	}
}

func (s *Space) proxWithin(dst, v, steps, lower, upper []float64) {
	if s.separable == nil {
		s.joint.ProxWithin(dst, v, steps, lower, upper)
		return
	}
	// In one variable, the minimiser of a convex function over an interval is the
	// free minimiser, clamped.
	s.separable.ProxEach(dst, v, steps)
	if s.bounded {
		vec.Clip(dst, lower, upper)
	}
}

// logRounding bounds the error of a round trip through exp and log.
const logRounding = 0x1p-50

// proxLogs leaves in s.x the prox where some distances are (log x − v)²/2. That
// is no quadratic in x, so it takes proximal Newton steps on it, each within a
// factor of the last point. s.v and s.steps are ready for the other variables.
func (s *Space) proxLogs(v, steps []float64) {
	const reach, rounds = 4, 200
	s.relaxed(s.x, v)
	copy(s.near, s.floor)
	copy(s.far, s.roof)
	for round := range rounds {
		for k, a := range s.axes {
			if !a.log {
				continue
			}
			i, x := a.index, s.x[a.index]
			gap := v[k] - math.Log(x)
			curvature := max(1, 1+gap)
			s.v[i], s.steps[i] = x*(1+gap/curvature), steps[k]*x*x/curvature
			// A coupled constraint may have no point near the first guess.
			if round > 0 || s.separable != nil {
				s.near[i], s.far[i] = max(s.floor[i], x/reach), min(s.roof[i], x*reach)
			}
		}
		s.proxWithin(s.next, s.v, s.steps, s.near, s.far)
		s.x, s.next = s.next, s.x
		moved := slices.ContainsFunc(s.axes, func(a axis) bool {
			return a.log && math.Abs(s.x[a.index]/s.next[a.index]-1) > logRounding*max(1, math.Abs(math.Log(s.x[a.index])))
		})
		if !moved {
			return
		}
	}
}
