package trustregion

import (
	"math"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// The merit function changes with each model, so a run of steps that each lower it may get
// nowhere. What is here does not change, and goes by evaluated values alone.

// A standing orders points as the result is chosen: by violation, and by F among equals.
type standing struct{ violation, merit float64 }

// beats reports whether a is better than b, in F by more than a margin.
func (a standing) beats(b standing, margin float64) bool {
	if a.violation > 0 || b.violation > 0 {
		return a.violation < b.violation*(1-minute)
	}
	return a.merit < b.merit-margin
}

func (g *ground) standing(x []float64, value float64, constraints []float64) standing {
	return standing{g.Limits.violation(constraints), value + g.domain.Penalty(x)}
}

// leader returns the entry of best standing among those that pass a test, if it beats the centre, or nil.
func (g *ground) leader(entries []view.Entry, margin float64, passes func(*view.Entry) bool) (best *view.Entry) {
	least := g.standing(g.Region.Centre, g.Value, g.Limits.Centre)
	for j := range entries {
		e := &entries[j]
		if own := (standing{g.Limits.violation(e.Constraints), e.Merit}); e.Allowed && !e.Failed() && own.beats(least, margin) && (passes == nil || passes(e)) {
			best, least, margin = e, own, 0
		}
	}
	return best
}

// standingAt is the best that a candidate's could be, if f and the constraints were so many
// standard deviations from their models.
func (m *model) standingAt(k *candidate, ofValue, ofConstraints float64) standing {
	g, l, o := m.ground, &m.ground.Limits, &m.outputs
	change := m.subproblem.model.change(k.u) - ofValue*m.fit.deviation(k.doubt.Variance)
	values := make([]float64, len(l.Centre))
	for c := range values {
		doubt := (ofConstraints*o.models[o.parts+c].Scale*math.Sqrt(k.doubt.Variance) + minute) * o.units[o.parts+c]
		values[c] = l.predicted(c) - vec.Clamp(l.excess(c, l.predicted(c)), -doubt, doubt)
	}
	return g.standing(k.x, g.Value+change*m.unit, values)
}

// A funnel bounds the violation of every centre, as in Gould and Toint's method. It narrows
// whenever a step has to give up F for feasibility. A step beyond it is a miss, so the region
// shrinks until its steps restore feasibility.
type funnel struct {
	// Scales are the constraints' changes over a reach, or 0 while unknown. In those, no
	// violation may pass the Width, unless that is 0.
	Scales []float64 `json:"scales,omitempty" check:"finite,count"`
	Width  float64   `json:"width,omitempty" check:"finite,count"`

	// Returns counts the times that the run has strayed, and gone back to its result.
	Returns int `json:"returns,omitempty" check:"count"`
}

func (f *funnel) violation(l *limits, values []float64) (worst float64) {
	for c, scale := range f.Scales[:min(len(f.Scales), len(values))] {
		if excess := math.Abs(l.excess(c, values[c])); scale > 0 && excess > l.Tolerances[c] {
			worst = max(worst, excess/scale)
		}
	}
	return worst
}

func (f *funnel) scale(c int) float64 {
	if c < len(f.Scales) {
		return f.Scales[c]
	}
	return 0
}

func (f *funnel) admits(l *limits, values []float64) bool {
	return f.Width == 0 || f.violation(l, values) <= f.Width
}

// walls reports whether an entry lies so far outside that it would swamp a model of the constraints.
func (f *funnel) walls(l *limits, e *view.Entry) bool {
	const towering = 1e3
	return f.Width > 0 && !e.Failed() && f.violation(l, e.Constraints) > towering*max(f.Width, 1)
}

// measure takes the scales from the first model. A later one may double a scale, if the centre all but keeps
// that constraint. The funnel always admits the centre.
func (f *funnel) measure(l *limits) {
	const firstWidth, room = 1, 1.25
	first := len(f.Scales) != len(l.Centre)
	if first {
		f.Scales, f.Width = make([]float64, len(l.Centre)), firstWidth
	}
	for c, v := range l.Centre {
		switch excess, change := math.Abs(l.excess(c, v)), l.Defaults[c]/defaultTolerance; {
		case f.Scales[c] == 0:
			f.Scales[c] = max(change, excess)
		case excess <= sliver*f.Scales[c]:
			f.Scales[c] = vec.Clamp(change, f.Scales[c], 2*f.Scales[c])
		}
		f.Scales[c] = min(f.Scales[c], math.MaxFloat64)
	}
	if violation := f.violation(l, l.Centre); first || violation > f.Width {
		f.Width = min(max(f.Width, room*violation), math.MaxFloat64)
	}
}

// narrow takes a step that has given up F, and brought the violation from one value to another.
func (f *funnel) narrow(before, after float64) {
	const pace = 0.9
	if after < before {
		f.Width = min(f.Width, max(pace*f.Width, before/2+after/2))
	}
}

// tighten takes an excursion that has failed, and reports whether the run may try again.
func (f *funnel) tighten() bool {
	const mostReturns = 4
	if f.Returns >= mostReturns {
		return false
	}
	f.Returns, f.Width = f.Returns+1, min(f.Width, 1)/visible
	return true
}

// filtered is the centre's standing, with its violation in the funnel's scales.
func (g *ground) filtered() standing {
	return standing{g.Limits.Funnel.violation(&g.Limits, g.Limits.Centre), g.Value + g.domain.Penalty(g.Region.Centre)}
}

// dominated reports whether the centre is no progress by Fletcher and Leyffer's filter: one of
// the entries has at most twice its violation, and as low an F. Until one is feasible, F does not
// count for a step that has not met the constraints.
func (g *ground) dominated(entries []view.Entry, margin float64, restoring bool) bool {
	l := &g.Limits
	own := g.filtered()
	return nil != view.Latest(entries, func(e *view.Entry) bool {
		return e.Allowed && !e.Failed() && (!g.Locked || g.onRung(e.X, g.Region.Centre)) && l.Funnel.violation(l, e.Constraints) <= 2*own.violation &&
			(restoring || e.Merit <= own.merit+margin)
	})
}
