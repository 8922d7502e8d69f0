package trustregion

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A look searches far off before a run ends on a plateau, a step or an obstacle. Rays
// go out along each variable, both ways, until f changes; then points are spread over
// the box. Any that is better begins the run anew.
type look struct {
	// Verdict is the status with which the run ends if nothing better is found.
	Verdict string `json:"verdict"`

	// Rays has two for each variable, up and then down.
	Rays []ray `json:"rays" check:"len"`

	// Asked lists the rays that the batch is on. Spread says that the box has been sampled.
	Asked  []int `json:"asked" check:"count"`
	Spread bool  `json:"spread"`

	// Retried says that the run has begun anew once, for want of a feasible point.
	Retried bool `json:"retried,omitempty"`

	// Margin is the least change in f that counts.
	Margin float64 `json:"margin"`
}

// A ray finds how far a variable can move, one way, before f changes.
type ray struct {
	// Level is the longest move that has left f as it was, and Changed the shortest
	// that has not, or 0. Next is the one to try, or 0 once the ray has ended.
	Level   float64 `json:"level" check:"finite,count"`
	Changed float64 `json:"changed" check:"finite,count"`
	Next    float64 `json:"next" check:"finite,count"`
}

const (
	// A ray ends at so many reaches, or units if those are more.
	farthest = 1000

	// f is on a plateau if it stays level for this share of a reach, and then changes.
	plateau = 0.1
	// A ray begins at a reach over firstMove, and up to finer times less where the region is that small.
	firstMove, finer = 64, 16
	// A long stride multiplies a move so much, and the rim of a plateau is found to this share.
	stride, rim = 8, 0.01
	// A change counts from so many times the rounding, and the noise.
	roundings, deviations = 4, 5
)

func (l *look) check() error {
	if i := slices.IndexFunc(l.Asked, func(k int) bool { return k >= len(l.Rays) }); i >= 0 {
		return fmt.Errorf("asked[%d]: there are only %d rays", i, len(l.Rays))
	}
	return nil
}

// note takes the outcome of a move. Doubling cannot leap over the next step of a staircase;
// beyond a reach, or while f has never changed, the strides are longer. The rim of
// a plateau is then bisected, since a stride may have leapt over a dip.
func (r *ray) note(move, reach, room float64, changed, bold bool) {
	if changed {
		r.Changed = move
	} else {
		r.Level = move
	}
	switch {
	case r.Changed > 0 && r.Level > plateau*reach && r.Changed > (1+rim)*r.Level:
		r.Next = r.Level/2 + r.Changed/2
	case r.Changed > 0 || move >= min(room, farthest*max(reach, 1)):
		r.Next = 0
	case bold || move >= reach:
		r.Next = stride * move
	default:
		r.Next = 2 * move
	}
}

func (l *look) begin(m *model, verdict asktell.Status, noise float64) {
	g, r := m.ground, &m.ground.Region
	l.Verdict, l.Spread, l.Margin = string(verdict), verdict == asktell.Converged, roundings*g.rounding()
	if m.noisy() {
		l.Margin = max(l.Margin, deviations*noise)
	}
	for k := range l.Rays {
		next := r.reach(k/2) / firstMove
		if extent := r.extent[k/2]; !m.noisy() && extent < next {
			next = max(next/finer, extent)
		}
		l.Rays[k] = ray{Next: max(next, g.domain.Spacing(k/2, r.Centre[k/2]))}
	}
}

// ask proposes the next points, and reports whether there are any. It is bold while f has never changed.
func (l *look) ask(g *ground, bold bool) bool {
	l.Asked = l.Asked[:0]
	for k := range l.Rays {
		for ray := &l.Rays[k]; ray.Next > 0; {
			copy(g.x, g.Region.Centre)
			g.x[k/2] += ray.Next * float64(1-k%2*2)
			if g.propose(g.x) {
				l.Asked = append(l.Asked, k)
				break
			}
			l.note(g, k, g.View.Find(g.x, g.Sampling.Group), bold)
		}
	}
	if g.pending() == 0 && !l.Spread {
		l.Spread = true
		l.spread(g)
	}
	return g.pending() > 0
}

func (l *look) read(g *ground, batch []view.Entry, bold bool) {
	for j, k := range l.Asked[:min(len(l.Asked), len(batch))] {
		l.note(g, k, &batch[j], bold)
	}
}

// note takes the entry, if any, at the end of ray k. A failure is a change, and so is
// a move that the linear constraints have barred.
func (l *look) note(g *ground, k int, e *view.Entry, bold bool) {
	r, ray, i := &g.Region, &l.Rays[k], k/2
	room := r.upper[i] - r.Centre[i]
	if k%2 == 1 {
		room = r.Centre[i] - r.lower[i]
	}
	barred := g.domain.Linear && (e == nil || e.X[i] == r.Centre[i])
	changed := barred || e != nil && !(math.Abs(g.probe(e.Value, e.Constraints)-g.probe(g.Value, g.Limits.Centre)) <= l.Margin)
	ray.note(min(ray.Next, room), r.reach(i), room, changed, bold)
}

// spread proposes a Latin hypercube over the box. A variable with no box spans its
// reach, and if none has one, that is worth it only where some have shown no effect.
func (l *look) spread(g *ground) {
	const each, more = 4, 12 // points, for each variable and in all
	r, count, worthwhile := &g.Region, each*g.n+more, false
	for i := range g.n {
		worthwhile = worthwhile || vec.Finite(r.upper[i]-r.lower[i]) || l.idle(i)
	}
	offsets := g.stream(drawBox)
	for k := 0; k < count && worthwhile; k++ {
		orders := g.stream(drawCandidates)
		for i, x := range r.Centre {
			low, high := r.lower[i], r.upper[i]
			if !vec.Finite(high - low) {
				low, high = max(low, x-r.reach(i)), min(high, x+r.reach(i))
			}
			orders.Uint64()
			g.x[i] = low + (high-low)*((float64(orders.Shuffled(k, count))+offsets.Float64())/float64(count))
		}
		g.propose(g.x)
	}
}

func (l *look) idle(i int) bool { return l.Rays[2*i].Changed == 0 && l.Rays[2*i+1].Changed == 0 }

// end returns the status of a run whose look has found nothing, and reports what is in its way.
func (l *look) end(m *model, p *progress, atEdge bool, r *report) asktell.Status {
	g := m.ground
	r.Idle, r.Level = r.Idle[:0], r.Level[:0]
	for i, z := range g.Region.Centre {
		if l.idle(i) {
			r.Idle = append(r.Idle, i)
		} else if max(l.Rays[2*i].Level, l.Rays[2*i+1].Level) > max(plateau*g.Region.reach(i), (1-rim)*g.domain.Spacing(i, z)) && !m.noisy() {
			r.Level = append(r.Level, i)
		}
	}
	switch {
	case p.alone():
		r.Idle = r.Idle[:0]
		return asktell.Converged
	case p.Successes <= 1 || p.failing(g.width):
		r.Idle = r.Idle[:0]
		return asktell.Failed
	case !p.Changed:
		return asktell.Flat
	case len(r.Level) > 0 && !p.Audit.Passed && r.feasible(g):
		r.Obstacle = "f is level around the result, so no slope leads on, and no point farther off was better; start elsewhere."
	case l.Verdict == string(asktell.Converged):
		return asktell.Converged
	case atEdge:
		r.Obstacle = "The result lies at the edge of a region where evaluations fail; mend their cause, or bound the variables there."
	case m.noisy():
		r.Obstacle = "Averaging has stopped helping against the noise in f; make one evaluation more precise to get closer."
	}
	return asktell.Stalled
}
