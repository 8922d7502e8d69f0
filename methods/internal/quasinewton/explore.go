package quasinewton

import (
	"errors"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
)

// An exploration looks far from the iterate before a run ends. Each variable that has shown
// no effect goes far off on both sides, and if f differs there, bisection looks for the rim
// of the plateau, where f may dip. Random points move those variables together, and if the
// run has not converged, they cross the whole box too.
type exploration struct {
	// Silent lists the variables that showed no effect in the last audit, and Idle those
	// that have shown none far off either. Plateau says that some other one of them did.
	Silent  []int `json:"silent,omitempty" check:"count"`
	Idle    []int `json:"idle,omitempty" check:"count"`
	Plateau bool  `json:"plateau,omitempty"`

	// Each probe lies between Near, where f is as at the iterate, and Far, where it is not.
	Probes probes    `json:"probes"`
	Near   []float64 `json:"near,omitempty" check:"finite"`
	Far    []float64 `json:"far,omitempty" check:"finite"`
	Round  int       `json:"round,omitempty" check:"count"`

	// After the probes come Joint points that move the silent variables, and Wide ones.
	Joint int `json:"joint,omitempty" check:"count"`
	Wide  int `json:"wide,omitempty" check:"count"`

	Draws int  `json:"draws,omitempty" check:"count"` // explorations so far
	Done  bool `json:"done,omitempty"`
}

const (
	farOff     = 10 // scales, where there is no bound
	bisections = 10 // bring the rim within a hundredth of a scale

	// So many points miss a fifth of the box about once in 35 times.
	jointPoints, widePoints = 16, 16

	drawExploration = 4
)

func (e *exploration) check(n int, active bool) error {
	if err := e.Probes.check(n); err != nil {
		return codec.Under("probes", err)
	}
	switch outside := func(i int) bool { return i >= n }; {
	case slices.ContainsFunc(e.Silent, outside), slices.ContainsFunc(e.Idle, outside):
		return errors.New("silent: it and idle must name variables")
	case len(e.Near) != len(e.Probes.At) || len(e.Far) != len(e.Near):
		return errors.New("near: it and far need an entry for each probe")
	case e.Joint > jointPoints || e.Wide > widePoints:
		return errors.New("joint: it or wide is too large")
	case active && e.size() == 0:
		return errors.New("probes: there are none, and no joint or wide points")
	}
	return nil
}

func (e *exploration) size() int { return len(e.Probes.Index) + e.Joint + e.Wide }

// audited lists the variables that an audit found silent.
func (e *exploration) audited(d *differences) {
	e.Silent = e.Silent[:0]
	for i := range d.Gradient {
		if d.silent(i) {
			e.Silent = append(e.Silent, i)
		}
	}
	e.Idle = slices.DeleteFunc(e.Idle, func(i int) bool { return !d.silent(i) })
}

// renew calls for another exploration before the run ends.
func (e *exploration) renew() { e.Done, e.Plateau = false, false }

// reach returns how far variable i goes, on each side.
func reach(at *iterate, i int) (low, high float64) {
	low, high = at.lower[i], at.upper[i]
	far := farOff * max(at.scale[i], 1)
	if !vec.Finite(low) {
		low = at.X[i] - far
	}
	if !vec.Finite(high) {
		high = at.X[i] + far
	}
	return low, high
}

// begin reports whether there is anywhere to look.
func (e *exploration) begin(at *iterate, wide bool) bool {
	e.Probes.clear()
	e.Near, e.Far, e.Idle = e.Near[:0], e.Far[:0], e.Idle[:0]
	e.Round, e.Joint, e.Wide, e.Plateau, e.Done = 0, 0, 0, false, true
	e.Draws++
	for _, i := range e.Silent {
		low, high := reach(at, i)
		for _, to := range [...]float64{low, high} {
			if to != at.X[i] {
				e.Probes.add(i, to)
				e.Near, e.Far = append(e.Near, at.X[i]), append(e.Far, to)
			}
		}
	}
	if len(e.Silent) > 1 {
		e.Joint = jointPoints
	}
	for i := range at.X {
		if wide && at.boxed(i) {
			e.Wide = widePoints
		}
	}
	return e.size() > 0
}

// point stores the k-th point of the batch. The wide ones are a Latin hypercube, and
// in the second half of the joint ones, each is half as far as the one before.
func (e *exploration) point(dst []float64, k int, at *iterate, space *asktell.Space) {
	if k < len(e.Probes.Index) {
		e.Probes.point(dst, at.X, k)
		return
	}
	k -= len(e.Probes.Index)
	copy(dst, at.X)
	stream := draw.New(space.Seed(), drawExploration, e.Draws, k)
	if k < e.Joint {
		for _, i := range e.Silent {
			low, high := reach(at, i)
			dst[i] += math.Ldexp(between(low, high, stream.Float64())/2-at.X[i]/2, 1-max(k-e.Joint/2+1, 0))
		}
	}
	for i := range dst {
		if k >= e.Joint && at.boxed(i) {
			order := draw.New(space.Seed(), drawExploration, e.Draws, -1, i)
			stratum := float64(order.Shuffled(k-e.Joint, e.Wide))
			dst[i] = between(at.lower[i], at.upper[i], (stratum+stream.Float64())/float64(e.Wide))
		}
	}
	space.Prox(dst, dst, smallest)
}

func between(a, b, share float64) float64 { return a*(1-share) + b*share }

// read takes the batch's values, and leaves the next round's probes. A variable with a
// margin is held where it is by the penalty, so it is on no plateau of F.
func (e *exploration) read(at *iterate, values, margins []float64) {
	if e.Round == 0 {
		e.Idle = append(e.Idle, e.Silent...)
	}
	p, kept := &e.Probes, 0
	var affected []int
	for k, i := range p.Index {
		near, far := e.Near[k], e.Far[k]
		switch change := math.Abs(values[k] - at.Value); {
		case change <= margin(at, at.Value):
			near = p.At[k]
		case math.IsNaN(change):
			far = p.At[k]
		default:
			far, affected, e.Plateau = p.At[k], append(affected, i), e.Plateau || margins[i] == 0
		}
		if mid := between(near, far, 0.5); mid != near && mid != far && margins[i] == 0 && e.Round < bisections {
			p.Index[kept], p.At[kept], e.Near[kept], e.Far[kept] = i, mid, near, far
			kept++
		}
	}
	e.Idle = slices.DeleteFunc(e.Idle, func(i int) bool {
		_, found := slices.BinarySearch(affected, i)
		return found
	})
	p.Index, p.At, e.Near, e.Far = p.Index[:kept], p.At[:kept], e.Near[:kept], e.Far[:kept]
	e.Round, e.Joint, e.Wide = e.Round+1, 0, 0
}
