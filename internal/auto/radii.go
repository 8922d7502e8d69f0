package auto

import (
	"math"

	"github.com/zoprox/zoprox/internal/vec"
)

// radii choose how far to probe. A radius h is set by the signal c·h² that the
// curvature c gives over it, as a multiple of the noise, so it is right whatever
// the units of x and f.
type radii struct {
	// Curvature is the size of each second derivative, as last measured, or 0.
	// Where it was too small to show, this is the most that it can be.
	Curvature []float64 `json:"curvature" check:"len,count"`

	// Bend is the second derivative itself where it showed, and 0 elsewhere. It
	// corrects forward differences, which lets them reach well above the noise.
	Bend []float64 `json:"bend" check:"len"`

	// Central says that forward differences have stopped being good enough.
	Central bool `json:"central"`

	// Blur is a least radius, as a fraction of the size, that smooths over kinks.
	Blur float64 `json:"blur" check:"count"`
}

func newRadii(n int) radii { return radii{Curvature: make([]float64, n), Bend: make([]float64, n)} }

// signal returns the multiple of the noise at which a central difference balances
// noise against the third derivative.
func (s *State) signal() float64 {
	return vec.Clamp(4*math.Cbrt(s.variation()/s.level()), 30, 1e6)
}

// radius returns how far to probe variable i, for a central difference with the
// given signal, or a forward one.
func (s *State) radius(i int, central bool, signal float64) float64 {
	switch {
	case central:
	case s.Radii.Bend[i] != 0 && s.noisy():
		signal = max(4, signal/4)
	default:
		signal = 4
	}
	reach, curvature := s.reach(i), s.Radii.Curvature[i]
	if curvature == 0 && s.Model.Ready {
		curvature = s.Model.Hessian.Base[i]
	}
	h := reach * math.Sqrt(signal*s.level()/s.variation())
	if curvature > 0 {
		h = math.Sqrt(signal * s.level() / curvature)
	}
	return min(max(h, s.Radii.Blur*reach), reach*0.25)
}

// widest is the farthest that a probe goes in search of any change.
func (s *State) widest(i int) float64 {
	return min(max(s.reach(i), 1), s.upper[i]/2-s.lower[i]/2) / 2
}
