// Package global is the state machine behind Auto's option Global: expected improvement
// on a Gaussian process over the whole box, which hands each promising basin to the
// trust-region method and then sets it aside. It also holds the local search over choices,
// which refines in the same way. iterate.go and descent.go show an iteration of each, and
// docs/internals/global.md describes the whole.
package global

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
	"github.com/zoprox/zoprox/methods/internal/sampling"
	"github.com/zoprox/zoprox/methods/internal/trustregion"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// The phases.
const (
	designing = "design"  // fill the box evenly, while there is too little to model
	searching = "search"  // evaluate where the expected improvement is greatest
	exploring = "explore" // the same, outside the basins that are known
	repeating = "repeat"  // evaluate the best point again, to see whether f is random
	refining  = "refine"  // let the local model descend a basin
	starting  = "start"   // of a descent: evaluate the start
	polling   = "poll"    // of a descent: try other choices
	stopped   = "stopped"
)

var phases = []string{designing, searching, exploring, repeating, refining, starting, polling, stopped}

// Purposes of random draws.
const (
	drawCandidates = iota + 100 // apart from those of the local model
	drawSamples
	drawExplanation
	drawWalk
)

// maxWidth is the most points in a batch. More would leave the view as they came.
const maxWidth = 4 * capacity

// A State is a run of the search.
type State struct {
	Stage string `json:"phase"`

	// Rounds counts the batches so far, and keys the random draws. Seen counts their points.
	Rounds int `json:"rounds" check:"count"`
	Seen   int `json:"seen" check:"count"`

	// Pending holds the points of the batch, end to end, unless they are the local model's.
	Pending []float64 `json:"pending" check:"finite"`
	// Dealt counts those that have been handed to workers.
	Dealt int `json:"dealt,omitempty" check:"count"`

	View       known         `json:"view"`
	Hyper      hyper         `json:"hyper"`
	Sampling   sampling.Plan `json:"sampling"`
	Repeats    repeats       `json:"repeats"`
	Basins     basins        `json:"basins"`
	Refinement refinement    `json:"refinement"`
	Descent    descent       `json:"descent,omitempty"`
	Front      front         `json:"front,omitempty"`
	Report     report        `json:"report"`

	// Local is the run that refines a basin, or a fresh one between two.
	Local *trustregion.State `json:"local"`

	proposer `json:"-"`
	async    bool            `json:"-"` // the transition under way is for workers
	local    bool            `json:"-"` // the run is a descent
	section  section         `json:"-"` // of the local model
	width    int             `json:"-"`
	out      asktell.Outcome `json:"-"` // of the transition under way

	// These are worked out afresh in each iteration.
	model   model `json:"-"` // of all evaluations
	outside model `json:"-"` // of those outside the basins
	odds    odds  `json:"-"`

	choice, origin candidate `json:"-"` // scratch
	offered        []float64 `json:"-"`
}

// New returns a run that fills its batches up to width evaluations. It needs finite
// bounds, which is the machine's to check.
func New(space *asktell.Space, width int) *State {
	s := newState(space, width)
	s.spread()
	return s
}

func newState(space *asktell.Space, width int) *State {
	b := newBox(space)
	s := &State{
		Stage: designing, Pending: space.Start(), Sampling: newPlan(space),
		View:   known{View: view.New(b.Domain, len(b.Objectives.Signs), capacity), Tolerances: slices.Clone(b.Tolerances), box: b},
		Hyper:  hyper{kriging.NewHyper(b.n), kriging.NewHyper(b.n), kriging.NewHyper(b.n), kriging.NewHyper(b.n)},
		Basins: basins{Lead: math.Inf(1)}, Refinement: refinement{Remaining: math.Inf(1)},
		Report:   report{Best: space.Start(), Value: math.NaN()},
		proposer: proposer{box: b, trial: newCandidate(b.n)}, width: min(width, maxWidth),
		choice: newCandidate(b.n), origin: newCandidate(b.n), offered: make([]float64, b.n),
	}
	s.model = model{known: &s.View, odds: &s.odds}
	s.outside, s.Front = s.model, newFront(&s.View, &s.odds)
	s.random = draw.New(space.Seed(), drawCandidates, s.Rounds)
	s.dropLocal()
	return s
}

// Phase implements [asktell.State].
func (s *State) Phase() string { return s.Stage }

// Recommend implements [asktell.State].
func (s *State) Recommend() []float64 { return s.Report.Best }

// Serves implements [books.Modeller]. Residuals are for the local model alone.
func (s *State) Serves() (residuals, global bool) {
	residuals, _ = s.Local.Serves()
	return residuals, !s.local
}

// Take implements [books.Modeller].
func (s *State) Take(batch []books.Observation) { s.Sampling.Taken = batch }

// AppendCited implements [books.Modeller].
func (s *State) AppendCited(keys []int) []int { return s.Local.AppendCited(s.View.AppendCited(keys)) }

func (s *State) pending() int { return len(s.Pending) / s.box.n }

// Batch implements [asktell.State].
func (s *State) Batch() asktell.Batch {
	if s.Stage == refining {
		return s.Local.Batch()
	}
	return asktell.Batch{Size: s.pending() * s.Sampling.Replicates, Whole: s.Sampling.Whole}
}

// Point implements [asktell.State].
func (s *State) Point(dst []float64, i int) (sample int) {
	if s.Stage == refining {
		return s.localPoint(dst, i)
	}
	copy(dst, vec.Row(s.Pending, i/s.Sampling.Replicates, s.box.n))
	return s.Sampling.Sample(i % s.Sampling.Replicates)
}

// Advance implements [asktell.State].
func (s *State) Advance(values []float64) asktell.Outcome {
	s.out = asktell.Outcome{Stepped: true}
	s.Rounds++
	s.record(values)
	s.Local.Take(s.Sampling.Taken)
	if s.Stage != refining || !s.refine(s.Local.Advance(values), len(values)) {
		s.iterate()
	}
	s.Sampling.Taken = nil
	return s.out
}

// record moves a batch to the view.
func (s *State) record(values []float64) {
	replicates := s.Sampling.Replicates
	if s.Stage == refining {
		replicates = 1
	}
	for i := 0; i < len(values); i += replicates {
		s.Point(s.trial.x, i)
		s.observe(s.Sampling.Average(s.trial.x, values, i, replicates, s.View.Outputs()), s.site(replicates), s.Sampling.Exact())
		s.Sampling.Members++
	}
}

// observe enters one point. If its value is exact, it tells the machine of the transition's best.
func (s *State) observe(o books.Observation, site kriging.Site, exact bool) {
	e := s.enter(o, site)
	if e != nil && !e.Failed() && exact && s.View.Outputs() == 0 && (s.out.X == nil || e.Merit < s.out.Value+s.box.Penalty(s.out.X)) {
		copy(s.offered, e.X)
		s.out.X, s.out.Value = s.offered, e.Value
	}
	s.View.trim()
	s.Seen++
}

// enter is [known.add], which measures the noise where a point has been evaluated before.
func (s *State) enter(o books.Observation, site kriging.Site) *view.Entry {
	e := s.View.add(o, site)
	if e == nil || site != s.single() {
		return e
	}
	if before := at(s.View.Entries[:len(s.View.Entries)-1], e.X); before != nil && siteOf(before) == site {
		s.Repeats.Add(e.Value, before.Value)
		s.Repeats.InLimits = s.Repeats.InLimits || !e.Failed() && !before.Failed() && s.View.Scatters(e.Constraints, before.Constraints)
		s.Front.Noisy = s.Front.Noisy || !e.Failed() && !before.Failed() && !slices.Equal(e.Residuals, before.Residuals)
	}
	return e
}

// Note implements [books.Modeller]. A mean of some samples has a group that is none of the run's own.
func (s *State) Note(o books.Observation) {
	site := s.single()
	if o.Count < s.box.Samples() || s.Sampling.Stream() {
		site = kriging.Site{Weight: float64(o.Count), Group: -o.Set}
	}
	if s.local && site != s.single() {
		return
	}
	s.enter(o, site)
	s.View.trim()
	if s.Stage == refining && s.section.holds(o.X) {
		o.X = s.section.narrow(o.X)
		s.Local.Note(o)
	}
}

// Learn implements [books.Modeller]. It goes on with as many samples at a point as the latest have.
func (s *State) Learn(observations []books.Observation) bool {
	p, counts := &s.Sampling, make([]float64, 0, len(observations))
	for _, o := range observations {
		s.Note(o)
		counts = append(counts, float64(o.Count))
	}
	for usual := vec.Median(counts[max(0, len(counts)-s.box.n-1):]); !p.Whole && float64(2*p.Replicates) <= usual && p.Replicates < p.Most; {
		p.Averaged = p.Spell
		p.Deepen()
	}
	s.Seen = len(s.View.Entries)
	if s.Seen > 0 {
		s.iterate()
	}
	if s.local && s.Stage == stopped { // only a transition can end the run
		s.Stage = polling
	}
	return true
}

// Check implements [asktell.State].
func (s *State) Check() error {
	switch n := s.box.n; {
	case !slices.Contains(phases, s.Stage):
		return fmt.Errorf("phase: %.40q is unknown", s.Stage)
	case len(s.Pending) == 0 && s.Stage != refining, len(s.Pending)%n != 0, s.pending() > maxWidth:
		return fmt.Errorf("pending: %d entries are no batch of points of %d", len(s.Pending), n)
	case s.Local == nil:
		return fmt.Errorf("local: it is missing")
	case s.Stage == refining && !s.Sampling.Whole:
		return fmt.Errorf("phase: %q needs whole evaluations", s.Stage)
	}
	return cmp.Or(
		codec.Under("view", s.View.check()), codec.Under("sampling", s.Sampling.Check()), codec.Under("basins", s.Basins.check(s.box.n)),
		codec.Under("report", s.Report.check(s.box)), codec.Under("local", s.Local.Check()),
		codec.Under("hyper", s.Hyper.check(s.box.n)), codec.Under("descent", s.Descent.check(s.box.n)), codec.Under("front", s.Front.check(s.box)),
	)
}
