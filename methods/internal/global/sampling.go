package global

import (
	"math"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/methods/internal/kriging"
	"github.com/zoprox/zoprox/methods/internal/noise"
	"github.com/zoprox/zoprox/methods/internal/sampling"
)

// The model learns what a sample adds, so one term at a point is enough to begin with.
const (
	// fewTerms are evaluated whole from the start, as a sample of them would save little.
	fewTerms = 8
	// maxReplicates keeps a batch to a size that a budget can be expected to hold.
	maxReplicates = 256
)

func newPlan(space *asktell.Space) sampling.Plan {
	order := sampling.NewOrder(space.Samples(), draw.New(space.Seed(), drawSamples))
	p := sampling.Plan{Order: order, Whole: !order.Stream() && space.Samples() <= fewTerms, Replicates: 1, Group: 1, Most: maxReplicates, Spell: capacity / 2}
	if space.Samples() > 0 && len(space.Structure().Objectives.Signs) > 0 {
		// The machine averages only one value over a whole sum, so the plan must never come to that.
		p.Whole, p.Most = false, min(p.Most, max(1, space.Samples()/4))
	}
	return p
}

// site describes a mean of so many evaluations in the present group.
func (s *State) site(replicates int) kriging.Site {
	if !s.Sampling.Whole {
		return kriging.Site{Weight: float64(replicates), Group: s.Sampling.Group}
	}
	return kriging.Site{Weight: float64(replicates) * s.single().Weight}
}

// single describes one whole evaluation. Beside sampled values, it weighs as much as its terms.
func (s *State) single() kriging.Site {
	if terms := s.box.Samples(); terms > fewTerms {
		return kriging.Site{Weight: float64(terms)}
	}
	return kriging.Site{Weight: 1}
}

// resample begins a new group once the present one has shown the slope of its sample, and
// something of the curvature. It reports whether evaluations have just become whole.
func (s *State) resample() (becameWhole bool) {
	const more = 4
	p := &s.Sampling
	if p.Members < s.box.n+more {
		return false
	}
	if s.uncertain() {
		p.Averaged += p.Members
	}
	p.Regroup()
	return p.Deepen()
}

// repeats is what points that were evaluated again have shown. A model cannot tell noise
// from roughness, and only under noise is the best value not to be believed.
type repeats struct {
	noise.Pool
	// Suspected says that the local model has met noise, which may be too fine for the box's.
	Suspected bool `json:"suspected"`

	// InLimits says that the constraints have been seen to be random.
	InLimits bool `json:"in_limits,omitempty"`

	// Last is the number of points that had been seen when one was last asked for again.
	Last int `json:"last" check:"count"`
}

// Swamped reports whether the run has come to need means over many evaluations: those of random
// constraints, or those of a stream once a few seeds have shown the lie of the land.
func (s *State) Swamped(bool) bool {
	return !s.box.several() && (s.Repeats.InLimits || s.Sampling.Stream() && s.Seen >= survey(s.box.n))
}

// survey is the number of sampled evaluations that show that, for n variables.
func survey(n int) int { return 16 * (n + 1) }

// noise is the standard deviation of one evaluation.
func (r *repeats) noise() float64 { return min(r.Error(1), math.MaxFloat64) }

// due reports whether to repeat a point, of n variables. Rounded values can agree by
// chance, so the question is put again each time the run has grown fourfold.
func (r *repeats) due(seen, n int) bool {
	const (
		growth   = 4
		pairs    = 3 // give the noise's order of magnitude
		perPoint = 7 // times n + 1 points come first, so a repeat is a small share of the run
	)
	if r.noise() > 0 {
		return r.Freedom < pairs && seen > r.Last+1
	}
	return seen >= max(perPoint*(n+1), growth*r.Last)
}
