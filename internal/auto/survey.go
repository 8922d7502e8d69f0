package auto

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/stencil"
	"github.com/zoprox/zoprox/internal/vec"
)

// A survey measures the gradient one coordinate at a time. Its first round
// probes every chosen coordinate at once; later rounds mend those whose probes
// failed, hit a jump, or were at the wrong distance.
type survey struct {
	// The probes of this round set coordinate Index to At. The two of a central
	// difference stand together.
	Index []int     `json:"index" check:"count"`
	At    []float64 `json:"at" check:"finite"`
	Round int       `json:"round" check:"count"`

	// Audit says that no earlier radius is trusted.
	Audit bool `json:"audit"`

	// Central says that variables that move are probed on both sides.
	Central bool `json:"central"`

	// Growing says that the probes are on new samples alone.
	Growing bool `json:"growing"`

	// Error is the likely error of each entry of the gradient that this survey has
	// measured, and 0 for the others.
	Error []float64 `json:"error" check:"len,count"`

	// Misjudged says that some variable's size was found to be far from its guess.
	Misjudged bool `json:"misjudged"`

	index  []int     `json:"-"` // the round that is being read
	at     []float64 `json:"-"`
	signal float64   `json:"-"`
	hold   []float64 `json:"-"`
}

const (
	maxRounds  = 10
	maxRetries = 4 // rounds in which a failed probe is tried elsewhere
)

func newSurvey(n int) survey { return survey{Error: make([]float64, n), hold: make([]float64, n)} }

func (v *survey) check(n int) error {
	if len(v.At) != len(v.Index) || len(v.Index) > 2*n {
		return fmt.Errorf("at: %d entries for %d of index, in %d variables", len(v.At), len(v.Index), n)
	}
	if i := slices.IndexFunc(v.Index, func(i int) bool { return i >= n }); i >= 0 {
		return fmt.Errorf("index[%d]: there are only %d variables", i, n)
	}
	return nil
}

func (v *survey) clear() { v.Index, v.At, v.Round = v.Index[:0], v.At[:0], 0 }

func (v *survey) probe(i int, at float64) { v.Index, v.At = append(v.Index, i), append(v.At, at) }

// survey begins to measure the gradient in the working set.
func (s *State) survey(audit bool) {
	v := &s.Survey
	v.clear()
	s.Stage, v.Audit = surveying, audit
	v.Central = s.Radii.Central || s.Radii.Blur > 0 || audit && (s.Model.Ready || v.Misjudged || s.noisy())
	signal := s.signal()
	for i, state := range s.Working.State {
		if v.Error[i] = 0; state != resting {
			two := v.Central && state == moving
			s.probe(i, two, s.radius(i, two, signal))
		}
	}
	if len(v.Index) == 0 {
		s.Working.wake()
		s.survey(audit)
	}
}

// probe adds to the round a central difference, or a forward one with a signed radius.
func (s *State) probe(i int, central bool, h float64) {
	if !central {
		s.Survey.probe(i, s.line(i).One(h))
		return
	}
	a, b := s.line(i).Two(h)
	s.Survey.probe(i, a)
	s.Survey.probe(i, b)
}

func (s *State) surveyed(values []float64) {
	v := &s.Survey
	v.index, v.Index, v.at, v.At = v.Index, v.index[:0], v.At, v.at[:0]
	if v.signal = s.signal(); v.Audit {
		s.hold(v.hold)
	}
	for k := 0; k < len(v.index); k++ {
		i := v.index[k]
		if k+1 < len(v.index) && v.index[k+1] == i {
			s.readCentral(i, v.at[k], s.tame(i, v.at[k], values[k]), v.at[k+1], s.tame(i, v.at[k+1], values[k+1]))
			s.Sample.differ(i, k, k+1, v.at[k]-v.at[k+1])
			k++
		} else {
			s.readForward(i, v.at[k], s.tame(i, v.at[k], values[k]))
			s.Sample.differ(i, k, basePoint, v.at[k]-s.X[i])
		}
	}
	switch v.Round++; {
	case s.out.Stop != "":
	case len(v.Index) > 0:
	case v.Growing:
		s.grown()
	case !s.Model.Ready && !v.Central && s.uneven():
		v.Misjudged = true
		s.settle()
		s.survey(true)
	default:
		s.learn()
		s.plan()
	}
}

// tame returns NaN for a value that lies far outside what the smooth part of f
// could give: the probe has crossed a jump.
func (s *State) tame(i int, at, f float64) float64 {
	if f != s.Value && !math.IsNaN(f) {
		s.Ledger.Changed = true
	}
	h := math.Abs(at - s.X[i])
	expected := s.level() + math.Abs(s.Gradient[i])*h + s.variation()*h/s.reach(i)
	if f-s.Value > 1e6*expected && s.Survey.Round < maxRetries {
		return math.NaN()
	}
	return f
}

func (s *State) readForward(i int, at, f float64) {
	v, h := &s.Survey, at-s.X[i]
	if math.IsNaN(f) {
		s.retry(i, h)
		return
	}
	change, level := f-s.Value, s.level()
	slope, err := change/h-s.Radii.Bend[i]*h/2, 2*level/math.Abs(h)
	if v.Audit && v.Round < maxRounds && math.Abs(h) < 0.9*s.widest(i) && !v.Growing {
		// A radius that shows next to nothing is too small, unless the penalty
		// would hold the variable whatever the slope is.
		if math.Abs(change) <= min(1e3, s.Survey.signal/30)*level && math.Abs(slope)+5*err >= v.hold[i] {
			s.probe(i, false, math.Copysign(min(1e4*math.Abs(h), s.widest(i)), h))
			return
		}
	}
	if v.Audit && math.Abs(h) > 100*s.radius(i, false, v.signal) && change != 0 {
		v.Misjudged = true
	}
	s.record(i, slope, err)
}

// retry probes the other side, and then nearer. In the end the variable keeps
// its predicted slope.
func (s *State) retry(i int, h float64) {
	if v := &s.Survey; v.Round < maxRetries {
		if v.Round%2 == 1 || s.line(i).One(-h) == s.X[i]+h {
			h /= 3
		}
		s.probe(i, false, -h)
	}
}

func (s *State) readCentral(i int, a, fa, b, fb float64) {
	v, x, level := &s.Survey, s.X[i], s.level()
	switch {
	case math.IsNaN(fa) && math.IsNaN(fb) && v.Round < maxRetries:
		s.probe(i, true, math.Abs(a-x)/8)
		return
	case math.IsNaN(fa) || a == x:
		s.readForward(i, b, fb)
		return
	case math.IsNaN(fb):
		s.readForward(i, a, fa)
		return
	}
	slope, bend := stencil.Parabola(x, s.Value, a, fa, b, fb)
	h := math.Abs(a - x)
	seen := math.Abs(bend) * h * h / level
	if v.Audit && v.Round < maxRounds && s.Radii.Blur == 0 && !v.Growing {
		better := min(h*math.Sqrt(v.signal/max(seen, 3)), s.widest(i))
		if seen < 10 {
			better = min(better*3, s.widest(i))
		}
		tooNear := seen < 10 && better > 2*h && (!s.noisy() || math.Abs(slope)*h < v.signal*level)
		tooFar := seen > 100*v.signal && v.Round < 3 && stencil.Resolve(better, x) < h/2
		if tooNear || tooFar {
			s.probe(i, true, better)
			return
		}
	}
	if !vec.Finite(bend) {
		s.stop(asktell.Diverged)
		return
	}
	s.Radii.Curvature[i], s.Radii.Bend[i] = max(math.Abs(bend), 5*level/h/h), 0
	s.Size[i] = max(s.Size[i], h)
	if seen > 5 {
		s.Radii.Bend[i] = bend
	}
	// On a crest the slope vanishes, but either side leads down.
	if seen > 30 && bend < 0 && math.Abs(slope) < -bend*h/2 {
		if slope = (fa - s.Value) / (a - x); fb < fa {
			slope = (fb - s.Value) / (b - x)
		}
	}
	s.record(i, slope, level/h)
}

func (s *State) record(i int, slope, err float64) {
	if !(math.Abs(slope) < 1e300) {
		s.stop(asktell.Diverged)
		return
	}
	if s.Survey.Growing && s.Working.State[i] == moving {
		slope = s.Sample.blend(s.Gradient[i], slope)
	}
	s.Gradient[i], s.Survey.Error[i] = slope, max(err, math.SmallestNonzeroFloat64)
}

// uneven reports whether the first gradient suggests that the sizes are wrong,
// so that measuring each variable's curvature will pay.
func (s *State) uneven() bool {
	s.pull(s.w)
	pulls := s.u[:0]
	for i, p := range s.w {
		if p != 0 && s.Gradient[i] != 0 {
			pulls = append(pulls, math.Abs(s.Gradient[i])*s.Size[i])
		}
	}
	if len(pulls) == 0 {
		return false
	}
	slices.Sort(pulls)
	return s.Survey.Misjudged || pulls[len(pulls)-1] > 100*pulls[len(pulls)/4]
}
