// Package trustregion is the state machine behind methods.TrustRegion: a trust-region
// method on a probabilistic model of the evaluations nearby. A State only makes the
// transitions between phases, and each part owns its data and decisions. iterate.go shows
// an iteration, stopping.go has the stopping test, and docs/internals/trustregion.md describes the whole.
package trustregion

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// The phases.
const (
	starting  = "start"   // find a point at which f has a value
	designing = "design"  // probe each variable, for a first model
	stepping  = "step"    // try the model's minimiser
	exploring = "explore" // evaluate where that tells most about the minimiser
	verifying = "verify"  // evaluate where F could still be lower
	measuring = "noise"   // evaluate along a line, to see whether f is rough
	repeating = "repeat"  // evaluate beside the centre, to see whether f is random
	bending   = "kink"    // evaluate along a step that has missed, to see whether f has a kink
	auditing  = "audit"   // take the Jacobian of a fit by differences
	sloping   = "slopes"  // take differences for a bundle of tangent planes
	cutting   = "cut"     // try that bundle's minimiser
	polling   = "poll"    // try the neighbours on the grid
	looking   = "look"    // look far off before giving up
	stopped   = "stopped"
)

var phases = []string{starting, designing, stepping, exploring, verifying, measuring, repeating, bending, auditing, sloping, cutting, polling, looking, stopped}

// A State is a run of the method.
type State struct {
	Stage string `json:"phase"`
	ground
	dealing
	// Noted counts the entries, first in the view, that have come since the batch began.
	Noted int `json:"noted,omitempty" check:"count"`

	Model    model      `json:"model"`
	Design   design     `json:"design"`
	Trial    trial      `json:"trial"`
	Noise    noiseState `json:"noise"`
	Progress progress   `json:"progress"`
	Kink     kinkTest   `json:"kink,omitempty"`
	Bundle   bundle     `json:"bundle,omitempty"`
	Poll     poll       `json:"poll"`
	Look     look       `json:"look"`
	Report   report     `json:"report"`

	candidates     candidates      `json:"-"`
	out            asktell.Outcome `json:"-"` // of the transition under way
	offered, batch []float64       `json:"-"`
}

// New returns a run that fills its batches up to width evaluations.
func New(space *asktell.Space, width int) *State {
	n := space.Dim()
	s := &State{
		Stage: starting, ground: newGround(space, width), Design: newDesign(n), Progress: newProgress(),
		Noise: noiseState{Line: make([]float64, n), Smoothed: math.Inf(1)}, Poll: poll{Polled: math.Inf(1)},
		Look: look{Rays: make([]ray, 2*n)}, offered: make([]float64, n),
	}
	s.Report = newReport(&s.ground)
	s.Model.init(&s.ground, &s.Noise)
	s.candidates = newCandidates(&s.Model, &s.Trial)
	return s
}

// Phase implements [asktell.State].
func (s *State) Phase() string { return s.Stage }

// Recommend implements [asktell.State].
func (s *State) Recommend() []float64 { return s.Region.Centre }

// Appraise implements [books.Appraiser].
func (s *State) Appraise() books.Appraisal {
	a := s.Report.appraisal(s.Limits.Tolerances)
	// What remains by the model leaves out other rungs, directions that are wrongly held, and kinks.
	p := &s.Progress
	a.Provisional = (s.domain.Grid.Any() || p.Verified < p.Held || p.Sharp || s.Trial.Misses >= suspectMisses) && s.Noise.Kind == "" && !s.Sampling.Stream()
	return a
}

// Advance implements [asktell.State].
func (s *State) Advance(values []float64) asktell.Outcome {
	s.out = asktell.Outcome{}
	noted := min(s.Noted, len(s.View.Entries))
	batch := s.enter(values)
	s.book(batch, s.Stage == stepping && s.Trial.Proximal || s.Stage == cutting, s.Sampling.Exact())
	s.Noted = 0
	if s.Stage == starting || s.Limits.any() || s.Model.noisy() || !s.restartIfBetter(s.View.Entries[:noted], s.Trial.Margin) {
		s.proceed(batch)
	}
	if s.Limits.any() && !s.Model.noisy() {
		s.Report.keepFeasible(&s.ground)
	}
	s.trim()
	return s.out
}

// proceed gives the phase its batch.
func (s *State) proceed(batch []view.Entry) {
	switch s.Stage {
	case starting:
		s.started(&batch[0])
	case designing:
		s.Design.read(&s.ground, batch)
		s.design()
	case repeating:
		s.repeated(&batch[0])
	case measuring:
		s.measured(batch)
	case bending:
		s.bent(batch)
	case auditing:
		s.audited(batch)
	case sloping:
		s.sloped(batch)
	case cutting:
		s.stepped(&batch[0])
	case polling:
		s.polled(batch)
	case looking:
		s.looked(batch)
	case stopped:
		s.stop(asktell.Stalled)
	default:
		s.assess(batch)
	}
}

// book counts a batch, whose first point may be an output of the prox. If its values are
// exact, it tells the machine of any that is the best yet.
func (s *State) book(batch []view.Entry, proximal, exact bool) {
	p := &s.Progress
	for i := range batch {
		e := &batch[i]
		p.observe(e.Value)
		p.Changed = p.Changed || p.Successes > 1 && !math.IsNaN(e.Value) && !slices.Equal(e.Constraints, s.Limits.Centre)
		if exact && !s.Limits.any() && p.improve(s.meritOf(e), s.rounding(), proximal && i == 0) {
			copy(s.offered, e.X)
			s.out.X, s.out.Value = s.offered, e.Value
		}
	}
	if s.Limits.any() && !s.Model.noisy() {
		s.Report.keepFeasible(&s.ground)
	}
}

func (s *State) stop(status asktell.Status) {
	s.Stage, s.out.Stop = stopped, status
	s.Pending = append(s.Pending[:0], s.Region.Centre...)
}

// Check implements [asktell.State].
func (s *State) Check() error {
	if !slices.Contains(phases, s.Stage) {
		return fmt.Errorf("phase: %.40q is unknown", s.Stage)
	}
	return cmp.Or(s.check(), codec.Under("design", s.Design.check()), codec.Under("look", s.Look.check()),
		codec.Under("bundle", s.Bundle.check(s.n, len(s.Limits.Centre))), codec.Under("poll", s.Poll.check(&s.ground)),
		codec.Under("report", s.Report.check(s.n, len(s.Limits.Centre))))
}
