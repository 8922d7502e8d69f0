package global

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/draw"
)

// full reports whether the batch fills the width.
func (s *State) full() bool {
	return s.pending()*s.Sampling.Replicates >= s.width || s.async && s.pending() > 0
}

// open reports whether x is worth asking for: it is not in the batch, nor known for certain.
func (s *State) open(x []float64) bool {
	if s.uncertain() {
		return true
	}
	for other := range slices.Chunk(s.Pending, s.box.n) {
		if slices.Equal(other, x) {
			return false
		}
	}
	return !s.View.tried(x) && !s.View.isOpen(x)
}

// clearance is the distance from the trial point to the nearest that is evaluated or in the batch.
func (s *State) clearance() float64 {
	least := math.Inf(1)
	for j := range s.View.Entries {
		least = min(least, s.box.Square(s.View.Entries[j].U, s.trial.u))
	}
	for x := range slices.Chunk(s.Pending, s.box.n) {
		least = min(least, s.box.squareDistance(x, s.trial.x))
	}
	for i := range s.View.open {
		least = min(least, s.box.squareDistance(s.View.open[i].X(), s.trial.x))
	}
	return math.Sqrt(least)
}

// consider keeps the trial point as best if it may be asked for and scores higher.
func (s *State) consider(best *candidate, score func() float64) bool {
	if !s.box.place(&s.trial) || !s.open(s.trial.x) {
		return false
	}
	s.trial.score = score()
	better := s.trial.score > best.score
	if better {
		best.set(&s.trial)
	}
	return better
}

// A proposer draws trial points in a box.
type proposer struct {
	box    *box
	random draw.Stream
	trial  candidate
}

// scatter draws the trial point from the whole box.
func (s *proposer) scatter() {
	for i := range s.trial.u {
		s.trial.u[i] = s.anywhere(i)
	}
}

func (s *proposer) anywhere(i int) float64 { return s.box.quantile(i, s.random.Float64()) }

// perturb draws the trial point around one that is both u and x. With many variables it moves only
// a few, since nearly every move of all is uphill, and a stepped one moves by at least about a
// step. A name changes seldom, to any other. What does not matter yet is drawn afresh, in case it comes to.
func (s *proposer) perturb(u, x []float64, radius float64) {
	const moved, renamed = 4, 1.5 // variables, on average
	n := s.box.n
	s.random.Normals(s.trial.u)
	for i, matters := range s.box.matter(x) {
		switch v := &s.trial.u[i]; {
		case !matters, s.box.Unordered(i) && s.random.Float64()*float64(n+1) < renamed:
			*v = s.anywhere(i)
		case s.box.Unordered(i), s.random.IntN(n) >= moved:
			*v = u[i]
		default:
			*v = u[i] + *v*max(radius, half/s.box.Grid.Count(i))
		}
	}
}

// spread fills the batch with points that lie far from all others. Each also keeps off the
// faces, where half of what it could reveal lies outside, as Shang and Apley propose.
func (s *State) spread() {
	const draws = 200
	aversion := 2 * math.Sqrt(2*float64(s.box.n))
	score := func() float64 {
		const tieBreak = 0.01 // for a grid that lies on the faces
		clearance := s.clearance()
		return min(clearance, aversion*s.box.margin(s.trial.u)) + tieBreak*min(clearance, 1)
	}
	for !s.full() {
		s.choice.score = math.Inf(-1)
		for range draws {
			s.scatter()
			s.consider(&s.choice, score)
		}
		if math.IsInf(s.choice.score, -1) && !s.findNode() {
			return
		}
		s.Pending = append(s.Pending, s.choice.x...)
	}
}

// findNode chooses any open point of a finite grid. It passes only those that have been
// tried, and those that break a linear constraint, of which it bears so many.
func (s *State) findNode() bool {
	const mostBroken = 1 << 20
	b, x := s.box, slices.Clone(s.box.Low)
	for more, broken := b.Discrete(), 0; more && broken < mostBroken; more = b.next(x) {
		copy(s.choice.x, x)
		if !b.Holds(x) {
			broken++
		} else if b.confine(s.choice.x) && s.open(s.choice.x) {
			b.inward(s.choice.u, s.choice.x)
			return true
		}
	}
	return false
}

// maximise chooses the point of greatest expected improvement, and reports whether there
// is any. It draws over the box and around the leaders, and climbs only from the latter: far
// from all values, a climb ends in a corner, which is the most uncertain and reveals least.
func (s *State) maximise(m *model) bool {
	const fixedDraws, drawsPerVariable = 60, 20
	n := s.box.n
	m.anchor()
	leaders := m.leaders()
	draws, weight := fixedDraws+drawsPerVariable*n, s.weight()
	score := func() float64 {
		if !s.uncertain() && !s.box.Grid.Any() && s.clearance() < resolution {
			return math.Inf(-1)
		}
		if m == &s.outside && s.Basins.cover(&s.model, s.trial.u) {
			return math.Inf(-1)
		}
		return m.gain(s.trial.u, weight)
	}
	s.choice.score = math.Inf(-1)
	for _, near := range []bool{false, true} {
		if near && m.lead < 0 {
			break
		}
		s.origin.score = math.Inf(-1)
		for k := range draws {
			if near {
				const widest, scales = 0.2, 5
				e := m.member(leaders[k%2*s.random.IntN(len(leaders))]) // every other one is the lead
				s.perturb(e.U, e.X, math.Ldexp(widest, -(k%scales)))
			} else {
				s.scatter()
			}
			s.consider(&s.origin, score)
		}
		if near {
			s.climb(draws/2, score)
		}
		if s.origin.score > s.choice.score {
			s.choice.set(&s.origin)
		}
	}
	return !math.IsInf(s.choice.score, -1)
}

// climb improves the origin by a (1+1) evolution strategy, with the rule of one success in five.
func (s *State) climb(steps int, score func() float64) {
	const first, grow, shrink = 0.05, 1.5, 0.9
	if math.IsInf(s.origin.score, -1) {
		return
	}
	radius := first
	for range steps {
		s.perturb(s.origin.u, s.origin.x, radius)
		if s.consider(&s.origin, score) {
			radius *= grow
		} else {
			radius *= shrink
		}
	}
}
