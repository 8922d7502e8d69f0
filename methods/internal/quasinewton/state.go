// Package quasinewton is the state machine behind methods.QuasiNewton: a proximal
// quasi-Newton method on finite differences that sets its own scales, radii and
// sample sizes. docs/internals/quasinewton.md describes it.
//
// iteration.go is the algorithm, and remedies.go what it does when progress ends. Each
// other file is a part that owns its fields: the rest may read them, and change them
// only through its methods.
package quasinewton

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/methods/internal/noise"
	"github.com/zoprox/zoprox/methods/internal/sampling"
)

// A State is a run of the method.
type State struct {
	Stage phase `json:"phase"`

	Iterate     iterate          `json:"iterate"`
	Noise       noise.Meter      `json:"noise"`
	Differences differences      `json:"differences"`
	Working     workingSet       `json:"working_set"`
	Hessian     hessian          `json:"hessian"`
	Search      lineSearch       `json:"search"`
	Edge        edge             `json:"edge"`
	Tangent     tangent          `json:"tangent"`
	Stopping    stopping         `json:"stopping"`
	Best        incumbent        `json:"incumbent"`
	Curvature   curvatureTest    `json:"curvature_test"`
	Exploration exploration      `json:"exploration"`
	Replication replication      `json:"replication"`
	Forecast    forecast         `json:"forecast"`
	Memory      sampling.Memory  `json:"memory"`
	Sample      *sampling.Sample `json:"sample"`    // nil where f is one function
	NormTest    *normTest        `json:"norm_test"` // likewise

	space *asktell.Space `json:"-"`
	view  model          `json:"-"`
	sweep sweep          `json:"-"`
	z     []float64      `json:"-"`

	// Of the transition under way: F at each point, and the outcome, whose X is offered.
	totals  []float64       `json:"-"`
	out     asktell.Outcome `json:"-"`
	offered []float64       `json:"-"`
}

// New returns a run that fills its line searches up to width evaluations.
func New(space *asktell.Space, width int) *State {
	n := space.Dim()
	s := &State{
		Stage: phaseStart, Differences: newDifferences(n), Working: newWorkingSet(n), Hessian: newHessian(n),
		Search: newLineSearch(n, width), Edge: newEdge(n), Stopping: stopping{Remedy: none},
		Curvature: newCurvatureTest(n), space: space, z: make([]float64, n),
	}
	s.Iterate = newIterate(space, &s.Noise)
	s.view = newModel(space, &s.Iterate, &s.Hessian)
	s.view.tangent = &s.Tangent
	if space.Samples() != 0 {
		s.Sample, s.NormTest = sampling.New(space.Samples(), space.Seed()), newNormTest(n)
		s.Sample.Begin(1, false, false)
	}
	return s
}

// model returns the model at the iterate, with the present gradient and edge.
func (s *State) model() *model {
	s.view.g, s.view.r = s.Differences.Gradient, s.Edge.restrict(s.space, s.Iterate.X)
	return &s.view
}

// Phase implements [asktell.State].
func (s *State) Phase() string { return string(s.Stage) }

// Recommend implements [asktell.State].
func (s *State) Recommend() []float64 { return s.Iterate.X }

// Batch implements [asktell.State].
func (s *State) Batch() asktell.Batch {
	if s.Sample != nil {
		return asktell.Batch{Size: s.Memory.Size(s.Sample)}
	}
	return asktell.Batch{Size: s.points() * s.Replication.count()}
}

// points returns the number of points at which the phase needs f.
func (s *State) points() int {
	switch s.Stage {
	case phaseStart, phaseRepeat, phaseStopped:
		return 1
	case phaseNoise, phaseRipple:
		return s.Noise.Size()
	case phaseSearch:
		return len(s.Search.Pending)
	case phaseCurvature:
		return len(s.Curvature.Asked)
	case phaseExplore:
		return s.Exploration.size()
	case phaseTangent:
		return s.Tangent.size()
	case phaseEdge:
		return len(s.Edge.Probes.Index)
	}
	if s.Stage.differences() {
		return len(s.Differences.Probes.Index)
	}
	return 0
}

// Point implements [asktell.State].
func (s *State) Point(dst []float64, i int) (sample int) {
	if s.Sample != nil {
		i, sample = s.Memory.Query(s.Sample, i)
	} else {
		i >>= 2 * s.Replication.Level
	}
	s.point(dst, i)
	return sample
}

// point stores the phase's i-th point in dst.
func (s *State) point(dst []float64, i int) {
	switch at := &s.Iterate; {
	case i == sampling.Base, s.Stage == phaseRepeat:
		copy(dst, at.X)
	case s.Stage == phaseSearch:
		copy(dst, s.Search.point(i))
	case s.Stage.differences():
		s.Differences.Probes.point(dst, at.X, i)
	case s.Stage == phaseNoise, s.Stage == phaseRipple:
		s.Noise.Point(dst, i, noise.Site{Seed: s.space.Seed(), X: at.X, Lower: at.lower, Upper: at.upper, Scale: at.scale})
	case s.Stage == phaseEdge:
		s.Edge.Probes.point(dst, at.X, i)
	case s.Stage == phaseTangent:
		s.Tangent.point(dst, i, at)
	case s.Stage == phaseCurvature:
		s.Curvature.locate(dst, s.model(), s.Curvature.Asked[i])
	case s.Stage == phaseExplore:
		s.Exploration.point(dst, i, at, s.space)
	default:
		at.startPoint(dst, s.space)
	}
}

// Advance implements [asktell.State].
func (s *State) Advance(values []float64) asktell.Outcome {
	s.out = asktell.Outcome{}
	if s.Sample != nil {
		if !s.Memory.Add(s.Sample, values) {
			return s.out
		}
		values = s.means()
	} else {
		values = s.averages(values)
	}
	if s.Stage != phaseStart && s.Stage != phaseRepeat {
		s.Stopping.observe(values, s.Iterate.Value)
		s.review(values)
	}
	if next := s.transition(values); next != again {
		s.enter(next)
	}
	if s.Sample != nil {
		if s.space.Samples() == asktell.Stream && s.Iterate.noisy() { // it may ignore its seeds
			s.Memory.Forget()
		}
		s.Sample.Begin(s.points(), s.Stage.differences(), s.Stage == phaseGrow)
	}
	return s.out
}

// offer tells the machine of a feasible point and its value, if that is all of f, and
// the transition has offered no better one.
func (s *State) offer(x []float64, f float64) {
	f += s.sweep.bias
	if s.Sample != nil && !s.sweep.whole || s.out.X != nil && s.out.Value+s.space.Penalty(s.out.X) < f+s.space.Penalty(x) {
		return
	}
	s.offered = append(s.offered[:0], x...)
	s.out.X, s.out.Value = s.offered, f
}

// Check implements [asktell.State].
func (s *State) Check() error {
	n := s.space.Dim()
	err := cmp.Or(
		codec.Under("iterate", s.Iterate.check()), codec.Under("differences.probes", s.Differences.Probes.check(n)),
		codec.Under("hessian.matrix", s.Hessian.Matrix.Check()), codec.Under("search", s.Search.check(n)),
		codec.Under("edge.probes", s.Edge.Probes.check(n)), codec.Under("stopping", s.Stopping.check()),
		codec.Under("incumbent", s.Best.check(&s.Iterate)), codec.Under("exploration", s.Exploration.check(n, s.Stage == phaseExplore)), codec.Under("replication", s.Replication.check()),
		codec.Under("tangent", s.Tangent.check(n, s.Stage == phaseTangent)), codec.Under("memory", s.Memory.Check()),
	)
	if s.Stage == phaseNoise || s.Stage == phaseRipple {
		err = cmp.Or(err, codec.Under("noise", s.Noise.Check()))
	}
	if s.Stage == phaseCurvature {
		err = cmp.Or(err, codec.Under("curvature_test", s.Curvature.check(n)))
	}
	switch sampled := s.space.Samples() != 0; {
	case err != nil:
		return err
	case s.points() == 0:
		return fmt.Errorf("phase: %.40q is unknown, or has no points to ask for", s.Stage)
	case (s.Sample != nil) != sampled || (s.NormTest != nil) != sampled:
		return fmt.Errorf("sample: it does not fit a problem with %d samples", s.space.Samples())
	case sampled:
		return codec.Under("sample", s.Sample.Check(s.points()))
	case s.Stage == phaseGrow:
		return errors.New("phase: there is no sample to grow")
	}
	return nil
}
