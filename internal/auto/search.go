package auto

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
)

// A search follows the path of the model's minimisers as its Hessian is divided by
// t. Every trial is an output of the prox, so it has its exact zeros. A trial
// costs one value and a gradient many, so the search refines for as long as a
// trial promises more than a value spent on the next gradient.
type search struct {
	Pending []trial   `json:"pending"`
	Points  []float64 `json:"points" check:"finite"` // of the pending trials, end to end
	Tried   []trial   `json:"tried"`
	Rounds  int       `json:"rounds" check:"count"`

	// Best is the best trial that may be accepted, if its T is not 0, at Point.
	Best  trial     `json:"best"`
	Point []float64 `json:"point" check:"len,finite"`

	// Promise is what the model expected the search to gain.
	Promise float64 `json:"promise"`

	solver solver `json:"-"`
}

// A trial is one point of the path.
type trial struct {
	T float64 `json:"t" check:"count"`

	// Linear is the change in F that the gradient and r predict, and Penalty the change in r.
	Linear  float64 `json:"linear"`
	Penalty float64 `json:"penalty"`

	// Value is f there, and Change the change in F. Both are NaN for a failure.
	Value  float64 `json:"value"`
	Change float64 `json:"change"`
}

const (
	maxRefinements = 7
	maxBacktracks  = 20
)

func newSearch(n int) search {
	return search{
		Point:  make([]float64, n),
		solver: solver{g: make([]float64, n), r: scaled{steps: make([]float64, n)}},
	}
}

func (l *search) point(i int) []float64 { return l.Points[i*len(l.Point) : (i+1)*len(l.Point)] }

func (l *search) check(n int) error {
	if len(l.Points) != n*len(l.Pending) {
		return fmt.Errorf("points: %d entries are not %d points of %d", len(l.Points), len(l.Pending), n)
	}
	if !vec.Finite(l.Best.Value) {
		return fmt.Errorf("best.value: %v is not finite", l.Best.Value)
	}
	return nil
}

// plan begins the search from a new gradient, unless the sample must grow first.
func (s *State) plan() {
	l := &s.Search
	l.Pending, l.Points, l.Tried, l.Rounds, l.Best, l.Promise = l.Pending[:0], l.Points[:0], l.Tried[:0], 0, trial{}, 0
	if s.propose(1) {
		l.Promise = -l.Pending[0].Linear / 2
	}
	switch {
	case s.out.Stop != "":
	case s.undersampled():
	case len(l.Pending) == 0:
		s.conclude()
	default:
		s.Stage = searching
		s.fill(1, 0, math.Inf(1))
	}
}

// propose adds the trial at t, if it is new and promises a change that could show.
func (s *State) propose(t float64) bool {
	l, n := &s.Search, len(s.X)
	z := s.u
	s.minimise(z, s.Gradient, t)
	far, visible := false, false
	next := trial{T: t, Penalty: s.space.Penalty(z) - s.space.Penalty(s.X)}
	for i, x := range s.X {
		next.Linear += s.Gradient[i] * (z[i] - x)
		far = far || math.Abs(z[i]-s.start[i]) > 1e100*s.Size[i]
		visible = visible || math.Abs(z[i]-x) > 0x1p-50*math.Abs(x)
	}
	next.Linear += next.Penalty
	known := func(old trial) bool { return math.Abs(old.Linear/next.Linear-1) < 1e-3 }
	if far || !visible || !vec.Finite(next.Linear) || !(next.Linear < -s.level()/4) ||
		slices.ContainsFunc(l.Tried, known) || slices.ContainsFunc(l.Pending, known) {
		return false
	}
	l.Pending = append(l.Pending, next)
	l.Points = append(l.Points, z[:n]...)
	return true
}

// fill gives idle workers trials on either side of t, between low and high.
func (s *State) fill(t, low, high float64) {
	l, room := &s.Search, s.width
	if s.Sample != nil {
		room /= s.Sample.Count
	}
	room = min(room, 256, 1+(1<<20)/len(s.X))
	if room < 2 {
		return
	}
	// The more there are, the finer and the farther they reach.
	ratio := math.Pow(2, 1.5/math.Sqrt(float64(room)))
	if high < math.Inf(1) && low > 0 {
		ratio = min(ratio, math.Pow(high/low, 1/float64(room+1)))
	}
	up, down := t, t
	for range 2 * room {
		if down /= ratio; down > low && len(l.Pending) < room {
			s.propose(down)
		}
		if up *= ratio; up < high && len(l.Pending) < room {
			s.propose(up)
		}
	}
}

func (s *State) searched(values []float64) {
	l := &s.Search
	improved := false
	for i, t := range l.Pending {
		t.Value, t.Change = values[i], values[i]-s.Value+t.Penalty
		s.Ledger.Changed = s.Ledger.Changed || t.Value != s.Value && !math.IsNaN(t.Value)
		if t.Change < l.Best.Change || l.Best.T == 0 && t.Change < s.allowance(t) {
			l.Best, improved = t, true
			copy(l.Point, l.point(i))
		}
		if s.blocks(t) {
			s.Fence.note(t, l.point(i))
		}
		l.Tried = append(l.Tried, t)
	}
	if improved {
		s.offer(l.Point, l.Best.Value)
	}
	l.Pending, l.Points = l.Pending[:0], l.Points[:0]
	l.Rounds++
	switch {
	case math.IsInf(l.Best.Change, -1):
		s.stop(asktell.Diverged)
	case len(l.Tried) == 0:
	case l.Best.T == 0 && l.Rounds < maxBacktracks:
		s.backtrack()
	case l.Best.T != 0 && l.Rounds < maxRefinements:
		s.refine()
	}
	if len(l.Pending) == 0 && s.out.Stop == "" {
		s.conclude()
	}
}

// allowance is by how much a trial may seem to raise F and still be accepted. Where
// noise would hide the gain, a gradient from wide probes knows better than two values.
func (s *State) allowance(t trial) float64 {
	if s.noisy() && -t.Linear < 8*s.level() {
		return 2 * s.level()
	}
	return 0
}

// blocks reports whether a trial failed, or rose as no smooth f would.
func (s *State) blocks(t trial) bool { return !(t.Change < 1e4*(s.level()-t.Linear)) }

// backtrack tries a shorter step than any so far.
func (s *State) backtrack() {
	l := &s.Search
	shortest := slices.MaxFunc(l.Tried, func(a, b trial) int { return cmp.Compare(a.Linear, b.Linear) })
	// A parabola gives the fraction to keep. The first failure may be bad luck.
	keep := vec.Clamp(shortest.Linear/(shortest.Linear-shortest.Change)/2, 0.1, 0.5)
	switch {
	case math.IsNaN(keep) && l.Rounds == 1:
		keep = 0.8
	case math.IsNaN(keep):
		keep = 0.25
	case l.Rounds > 2:
		keep = min(keep*keep*3, 0.25)
	}
	if -shortest.Linear < 4*s.level() && !math.IsNaN(shortest.Change) {
		return
	}
	// Bounds may hold the point still while t falls.
	t := shortest.T
	for range 20 {
		t *= keep
		if s.propose(t) {
			if l.Pending[0].Linear >= shortest.Linear*(1+keep)/2 {
				s.fill(t, 0, shortest.T)
				return
			}
			l.Pending, l.Points = l.Pending[:0], l.Points[:0]
		}
		keep = min(keep, 0.5)
	}
}

// refine tries for a better point than the best, if that is worth a value.
func (s *State) refine() {
	l, best := &s.Search, s.Search.Best
	// Distances along the path are measured by Linear, with the best trial at 1.
	below, above := trial{}, trial{T: math.Inf(1), Linear: math.Inf(-1)}
	for _, t := range l.Tried {
		if t.Linear > best.Linear && t.Linear < below.Linear && !math.IsNaN(t.Change) {
			below = t
		}
		if t.Linear < best.Linear && t.Linear > above.Linear {
			above = t
		}
	}
	low, high := below.Linear/best.Linear, above.Linear/best.Linear

	// F changes by u·Linear + a·u² + b·u³, through the best trial and a neighbour.
	a, b := best.Change-best.Linear, 0.0
	other := below
	if !s.blocks(above) && high < 5 && (low == 0 || high*low < 1) {
		other = above
	}
	if u := other.Linear / best.Linear; u > 0 && -best.Linear > 100*s.level() {
		b = ((other.Change-other.Linear)/(u*u) - a) / (u - 1)
		a -= b
	}
	u := math.Inf(1)
	if root := -a/best.Linear + math.Sqrt(a/best.Linear*a/best.Linear-3*b/best.Linear); root > 0 {
		u = 1 / root
	}
	farthest := 4.0
	if u > 100 { // no curvature shows
		farthest = math.Pow(farthest, float64(l.Rounds))
	}
	u = vec.Clamp(u, (1+9*low)/10, min(farthest, 1+0.9*(high-1)))
	if high < math.Inf(1) && s.blocks(above) {
		u = min(u, (1+high)/2)
	}

	gain := best.Change - u*(best.Linear+u*(a+u*b))
	if !(gain > max(-0.2*best.Change/float64(s.surveyCost()), 3*s.level())) {
		return
	}
	if s.propose(best.T * u) {
		s.fill(best.T*u, below.T, above.T)
	}
}

// surveyCost is the price of the next gradient, in rounds of one trial.
func (s *State) surveyCost() int {
	probes := 0
	for _, state := range s.Working.State {
		if state == moving {
			probes++
		}
	}
	return 1 + (probes+s.width-1)/s.width
}

// accept moves to the best trial, and predicts the gradient there.
func (s *State) accept() {
	l, m := &s.Search, &s.Model
	floats.SubTo(m.Step, l.Point, s.X)
	copy(m.Slope, s.Gradient)
	copy(m.Error, s.Survey.Error)
	m.Pending, m.Rise, m.Expected = true, l.Best.Value-s.Value, -l.Best.Linear
	copy(s.X, l.Point)
	s.Value = l.Best.Value
	if slices.Contains(m.Step, 0) {
		m.Hessian.Mul(s.u, m.Step)
		if floats.AddScaledTo(s.u, s.Gradient, min(1, 1/l.Best.T), s.u); vec.Within(s.u, 1e300) {
			copy(s.Gradient, s.u)
		}
	}
	s.out.Stepped = true
}
