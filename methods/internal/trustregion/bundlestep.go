package trustregion

import (
	"math"

	"github.com/zoprox/zoprox/internal/vec"
)

// How a bundle chooses its step, and when it has none to take.

// tolerance is the least gain that a bundle goes on for, in its units.
func (b *bundle) tolerance(g *ground) float64 {
	const fine, coarse, ofValue, ofSlope = 1e-5, 3e-4, 1e-9, 1e-10
	if b.Restoring { // a small violation could be mended by a slope as small
		violation := b.violation(&g.Limits, g.Limits.Centre)
		return violation * vec.Clamp(violation/visible, fine, coarse)
	}
	least := max(ofValue*math.Abs(g.Value+g.domain.Penalty(g.Region.Centre))/b.Unit, ofSlope)
	for c, weight := range b.Weights { // so much could be had from the tolerances
		least = max(least, b.Price*weight*min(g.Limits.Tolerances[c], g.Limits.Defaults[c])/visible)
	}
	return least
}

// next proposes a step. A gain is of interest only if it could bring F down to a goal.
func (b *bundle) next(g *ground, goal float64) advice {
	const (
		worthwhile      = 100 // tolerances
		each, more, few = 6, 30, 4
		same, shorter   = 0.99, 3
		ofGap           = 0.2
	)
	l, tolerance := &g.Limits, b.tolerance(g)
	feasible := l.violation(l.Centre) == 0
	b.Idle++
	if b.Gained > worthwhile*tolerance {
		b.Idle, b.Gained = 0, 0
	}
	switch {
	case b.Restoring && feasible:
		return restored
	case b.Idle > each*g.n+more || b.Idle > 2*g.n+few && !b.Kinked && !b.Restoring:
		return baffled
	case b.Leaps > 0 && b.leap(g):
		return tryStep
	}
	b.Leaps = 0
	gap := (g.Value + g.domain.Penalty(g.Region.Centre) - goal) / b.Unit
	if gap > 0 && !b.Restoring {
		tolerance = max(tolerance, ofGap*gap)
	}
	b.load(g)
	for last := b.Promise; b.Stride > 0 && b.solve(g); {
		repeats := b.Null && b.Promise > same*last
		b.Null = false
		switch {
		case repeats: // f is not convex so far out, and the new cut has left the step where it was
			b.Stride /= shorter
			continue
		case b.Promise > tolerance || !feasible && !b.Restoring && !(gap > 0) && b.Promise > 0:
			return b.propose(g)
		case b.Stride >= wideStride && b.Restoring && b.venture(g):
			return tryStep
		case b.Stride >= wideStride && b.level(g) && (b.Restoring || feasible && b.Promise <= b.tolerance(g)):
			return stationary
		case b.Stride >= wideStride:
			return baffled
		}
		b.Stride *= visible
	}
	return baffled
}

// propose asks for the end of the step. If its value is known, a cut there is what is missing.
func (b *bundle) propose(g *ground) advice {
	p := &g.programme
	b.Length = norm(p.d)
	switch {
	case !g.confineOnRung(p.x) || !vec.Finite(b.Length+b.Promise):
		b.Length, b.Promise = 0, 0
		return baffled
	case g.View.Find(p.x, g.Sampling.Group) != nil:
		b.Leaps = 0
		return b.askSlopes(g, p.x)
	}
	g.include(p.x)
	return tryStep
}

// load gives the programme its planes. Each lies below the output's value at the centre by as
// much as it misses that value, either way, and by more the farther off it was taken. So a
// function that is not convex cannot be held by planes from afar.
func (b *bundle) load(g *ground) {
	const leastBend = 1e-4 // for each reach, squared
	p, r, l := &g.programme, &g.Region, &g.Limits
	unit, term, level := b.Unit, violationTerm, 0.0
	if b.Restoring {
		unit, term, level = 0, objectiveTerm, b.violation(l, l.Centre)
	}
	p.begin(g, unit, nil, nil)
	p.holdRung()
	for k := range 1 + len(l.Centre) {
		value, weight := output(k, g.Value, l.Centre), b.weight(k)
		bend := max(leastBend, b.concavity(g, k))
		for j := range b.Cuts {
			plane, distance := b.Cuts[j].at(r, k, r.Centre)
			drop := max(math.Abs(value-plane)*weight, bend*distance)
			slope := b.Cuts[j].slope(g.u, r, k)
			if k > 0 {
				p.addLimits(term, k-1, value, slope, weight, drop+level)
			} else if !b.Restoring {
				for i := range slope {
					slope[i] *= weight
				}
				p.add(objectiveTerm, -drop, slope)
			}
		}
	}
	if b.Restoring { // to end just inside the limits is enough
		clear(g.u)
		p.add(objectiveTerm, -level*(1+sliver), g.u)
	}
}

// concavity is the most by which another cut's plane overstates how bad output k is at the
// latest, for their distance squared.
func (b *bundle) concavity(g *ground, k int) (most float64) {
	const apart = 1e-8 // squared: nearer than this, the errors of the slopes would pass for it
	last := &b.Cuts[len(b.Cuts)-1]
	for j := range b.Cuts[1:] {
		plane, distance := b.Cuts[j].at(&g.Region, k, last.X)
		bend := (plane - last.Values[k]) * b.weight(k) / (distance + apart)
		if k == 0 || vec.Finite(g.Limits.upper[k-1]) {
			most = max(most, bend)
		}
		if k > 0 && vec.Finite(g.Limits.lower[k-1]) {
			most = max(most, -bend)
		}
	}
	return most
}

// level reports whether the slope that the planes leave could not change F much over a reach. In
// a narrow valley, one that is nothing beside the walls still can.
func (b *bundle) level(g *ground) bool {
	const ofValue, ofWalls = 1e-3, 1e-9
	return b.Restoring || norm(g.programme.d)/b.Stride <= max(ofValue*math.Abs(g.Value+g.domain.Penalty(g.Region.Centre))/b.Unit, ofWalls)
}

// solve finds the step and its promise. The step keeps the constraints' planes if it can, and
// the price of violation stays above what that takes.
func (b *bundle) solve(g *ground) bool {
	const memory, leastPrice = 0.8, 1
	p := &g.programme
	if !p.solve(b.Stride, decisive) || !vec.Finite(p.value+p.force) {
		return false
	}
	b.Promise = -p.value
	if !b.Restoring {
		if 2*p.force > decisive && g.Limits.violation(g.Limits.Centre) == 0 { // only the tolerances leave room here
			return false
		}
		b.Price = max(2*p.force, memory*b.Price, leastPrice)
		b.Promise += b.Price * (b.violation(&g.Limits, g.Limits.Centre) - p.violation)
	}
	if !vec.Finite(b.Promise) {
		b.Promise, b.Price = 0, 0
		return false
	}
	return true
}

// venture proposes a step so long that the faint slope which is left would mend a share of the
// violation, and reports whether there is one. A variable that has to grow a hundredfold shows no more than that.
func (b *bundle) venture(g *ground) bool {
	const share = 0.01
	p, stride := &g.programme, b.Stride
	wanted := share * b.violation(&g.Limits, g.Limits.Centre)
	if !(b.Promise*farthest > wanted*norm(p.d)) {
		return false
	}
	b.Stride *= wanted / b.Promise
	b.Venturing = b.solve(g) && b.Promise > b.tolerance(g) && g.confineOnRung(p.x) && g.propose(p.x)
	b.Stride, b.Length = stride, shortMove
	return b.Venturing
}

// leap proposes Newton's step from the latest cut to where its planes keep the constraints, and
// reports whether there is one. It gets out of a narrow valley of the violation, in which any
// step that must pay is very short.
func (b *bundle) leap(g *ground) bool {
	p, r, last := &g.programme, &g.Region, &b.Cuts[len(b.Cuts)-1]
	p.begin(g, 0, nil, nil)
	p.holdRung()
	clear(g.u)
	p.add(objectiveTerm, 0, g.u)
	for c, weight := range b.Weights {
		value, _ := last.at(r, c+1, r.Centre)
		p.addLimits(noTerm, c, value, last.slope(g.u, r, c+1), weight, 0)
	}
	if !p.solve(1, 0) || norm(p.d) > visible*mostReaches || !g.confineOnRung(p.x) || !g.propose(p.x) {
		return false
	}
	b.Length = 0 // the next cut is to be close to the leap's end
	return true
}
