package trustregion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/noise"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// The kinds of noise.
const (
	random = "random" // f differs from one evaluation to the next
	rough  = "rough"  // it is repeatable, but has ripples or steps
)

// Noise dominates from this share of what F does over the region, until it has become negligible.
const dominates, negligible = 0.03, 0.001

// noiseState is what is known of the noise. It is measured, and not left to the
// likelihood, which has a false peak at no noise and another at all noise. When steps
// keep missing, a repeat a hair from the centre shows whether f is random. Before a
// run ends, a line of points shows whether it is rough.
type noiseState struct {
	// Kind is empty until noise has shown. Level is its standard deviation.
	Kind  string  `json:"kind"`
	Level float64 `json:"level" check:"finite,count"`

	// Dominant says that it is no longer small beside what f does over the region.
	Dominant bool `json:"dominant"`

	// InLimits says that the constraints have a share in it that matters.
	InLimits bool `json:"in_limits,omitempty"`

	// Wild says that a value has been found to be a fluke, and dropped.
	Wild bool `json:"wild"`

	// Values are those of the repeats or the line under way, from the centre's on.
	Values []float64 `json:"values"`

	// Extent is the region's at the last repeat, or 0.
	Extent float64 `json:"extent" check:"count"`

	// Repeats counts those that were of the centre itself.
	Repeats int `json:"repeats" check:"count"`
	// Repeated is the centre of the last. Last says that a Verdict waits for it.
	Repeated []float64 `json:"repeated,omitempty" check:"finite"`
	Last     bool      `json:"last,omitempty"`

	// Line is the move to the line's far end, and Rise what the model expects there.
	// Verdict is the status that the run is heading for, if any, and Flat says that a direction was.
	Line    []float64 `json:"line" check:"len,finite"`
	Rise    float64   `json:"rise"`
	Verdict string    `json:"verdict"`
	Flat    bool      `json:"flat"`

	// Smoothed is F where roughness was last found, or +Inf.
	Smoothed float64 `json:"smoothed"`
}

// review follows the level while the model estimates it, and decides whether it dominates.
// The two thresholds lie apart, so that the run does not waver between them.
func (c *noiseState) review(noise, signal float64, replicates int, estimated bool) {
	if estimated && vec.Finite(noise*float64(replicates)) {
		c.Level = noise * math.Sqrt(float64(replicates))
	}
	switch {
	case c.Kind != random:
	case c.Level > dominates*signal:
		c.Dominant = true
	case c.Level < negligible*signal && replicates == 1:
		c.Dominant = false
	}
}

// A finding is what a check for noise has shown.
type finding int

const (
	quiet     finding = iota
	undecided         // it needs more values
	scattered         // Kind and Level say how
	fluke             // a wild value has been dropped from the view
)

// suspectMisses is the number of misses in a row that noise may be to blame for.
const suspectMisses = 3

// suspected reports whether it is time for a repeat: after the first run of misses,
// and again if the region has since collapsed, as it does around a wild value.
func (c *noiseState) suspected(t *trial, r *region) bool {
	const collapse = 30
	if c.Dominant || c.Kind == rough || t.Misses < suspectMisses || t.AtEdge || t.Settled {
		return false
	}
	return c.Extent == 0 || slices.Max(r.extent) < c.Extent/collapse && t.Misses > len(r.extent)+suspectMisses
}

// askRepeat proposes a point a hair from the centre, and reports whether it could. It is not
// the centre itself, so that noise which depends on x alone shows too.
func (c *noiseState) askRepeat(g *ground, first bool) bool {
	const directions = 8 // are tried
	if first {
		c.Values, c.Extent = append(c.Values[:0], g.probe(g.Value, g.Limits.Centre)), slices.Max(g.Region.extent)
		c.Repeated = append(c.Repeated[:0], g.Region.Centre...)
	}
	for key := range directions {
		copy(g.x, g.Region.Centre)
		g.jitter(g.x, key)
		if g.propose(g.x) {
			return true
		}
	}
	if !g.domain.Discrete() || c.Repeats > 0 && len(c.Values) <= 1 {
		return false
	}
	c.Repeats++ // nothing is a hair away
	return g.include(g.Region.Centre)
}

// readRepeat compares a repeat, the view's latest entry, with the centre. If they differ, a
// second repeat tells noise from one wild value.
func (c *noiseState) readRepeat(g *ground, e *view.Entry, t *trial) finding {
	const (
		leeway = 100  // times what the slope and rounding explain is still no noise
		closer = 1000 // two values agree if they are so much closer than the first two
	)
	if len(c.Values) == 0 || !(e.Value < t.Cliff) {
		return quiet
	}
	c.Values = append(c.Values, g.probe(e.Value, e.Constraints))
	v, earlier := c.Values, g.View.Entries[:len(g.View.Entries)-1]
	smooth := leeway * (hair*max(t.Signal, math.Abs(g.domain.Penalty(g.Region.Centre))) + g.rounding() + hair*g.Limits.Unit)
	level := math.Abs(v[1] - v[0])
	c.InLimits = c.InLimits || level > smooth && g.View.Scatters(e.Constraints, g.Limits.Centre)
	switch agree := min(smooth, level/closer); {
	case level <= smooth:
		g.View.Remove(e)
		return quiet
	case len(v) == 2 && level < dominates*t.Signal: // too small to be wild
	case len(v) == 2:
		return undecided
	case math.Abs(v[2]-v[1]) <= agree:
		return c.drop(g, view.Latest(earlier, func(e *view.Entry) bool {
			return g.probe(e.Value, e.Constraints) == v[0] && slices.Equal(e.X, g.Region.Centre)
		}))
	case math.Abs(v[2]-v[0]) <= agree:
		return c.drop(g, view.Latest(earlier, func(e *view.Entry) bool { return g.probe(e.Value, e.Constraints) == v[1] }))
	default:
		var pool noise.Pool
		pool.Add(0, (v[1]-v[0])/level, (v[2]-v[0])/level) // in a unit whose square cannot overflow
		level *= pool.Error(1)
	}
	c.Kind, c.Level = random, math.MaxFloat64
	if vec.Finite(level) {
		c.Level = level
	}
	c.review(0, t.Signal, 1, false)
	return scattered
}

// owed reports whether a run with constraints is to repeat its result before it ends, which only a smooth minimum spares.
// A share or a count can be steady where an earlier repeat was made, or agree by chance, and yet be random.
func (c *noiseState) owed(g *ground, verdict asktell.Status) bool {
	return g.Limits.any() && c.Kind == "" && (g.domain.Discrete() || verdict != asktell.Converged) && !slices.Equal(c.Repeated, g.Region.Centre)
}

func (c *noiseState) drop(g *ground, wild *view.Entry) finding {
	if wild == nil {
		return quiet
	}
	g.View.Remove(wild)
	c.Wild, c.Extent = true, 0
	return fluke
}

// lineReach is the length of a line, in reaches. Ripples are narrower, and minima wider.
const lineReach = 0.15

// askLine proposes the far end of a line along the softest direction, and reports true, where
// roughness could be at fault. If F rises there as the model expects, a minimum is no ripple's trough.
func (c *noiseState) askLine(m *model, verdict asktell.Status) bool {
	g := m.ground
	if !c.mayBeRough(g) {
		return false
	}
	c.Verdict, c.Flat = string(verdict), m.flat > 0
	v := m.subproblem.eigen.vector(min(m.softest, g.n-1))
	reaches, _, _ := g.Region.measure(v)
	mul(c.Line, g.Region.Axes, v)
	c.Rise, c.Values = m.stiffness*m.unit*lineReach*lineReach/2, c.Values[:0]
	if verdict != asktell.Converged {
		c.Rise = math.Inf(1)
	}
	return c.askEnd(g, reaches)
}

func (c *noiseState) mayBeRough(g *ground) bool {
	return !g.Sampling.Stream() && c.Kind != random && !g.Limits.any() && !g.domain.Grid.Any() && g.merit() < c.Smoothed-c.Level
}

// askAlong is askLine in the midst of a run, in the direction from one point to another.
func (c *noiseState) askAlong(g *ground, from, to []float64) bool {
	if !c.mayBeRough(g) {
		return false
	}
	var reaches float64
	for i, move := range floats.SubTo(g.u, to, from) {
		reaches = max(reaches, math.Abs(move)/g.Region.reach(i))
	}
	if !(reaches > tiny && reaches < 1) {
		return false
	}
	copy(c.Line, g.u)
	c.Verdict, c.Flat, c.Rise, c.Values = "", false, math.Inf(1), c.Values[:0]
	return c.askEnd(g, reaches)
}

// askEnd brings the line from so many reaches to its length, and proposes whichever end it may.
func (c *noiseState) askEnd(g *ground, reaches float64) bool {
	for _, sense := range [...]float64{lineReach / reaches, -1} {
		floats.Scale(sense, c.Line)
		if g.domain.Holds(floats.AddTo(g.x, g.Region.Centre, c.Line)) && g.propose(g.x) {
			return true
		}
	}
	return false
}

// readLine takes values along the line, and proposes the rest of it if its end is too low.
// Roughness counts only below the fall in f so far.
func (c *noiseState) readLine(g *ground, batch []view.Entry, fall float64) finding {
	const shallow, ripple = 0.7, 1e-3 // of the rise that was expected, and of that seen
	stations := noise.Stations()
	for j := range batch {
		c.Values = append(c.Values, g.meritOf(&batch[j]))
	}
	if len(c.Values) == 1 && c.Values[0]-g.merit() < shallow*c.Rise {
		for _, station := range stations[1 : len(stations)-1] {
			for i, move := range c.Line {
				g.x[i] = g.Region.Centre[i] + move*station/stations[len(stations)-1]
			}
			g.propose(g.x)
		}
		if g.pending() > 0 {
			return undecided
		}
	}
	if len(c.Values) != len(stations)-1 {
		return quiet
	}
	table := [len(stations)]float64{g.merit()}
	copy(table[1:], c.Values[1:])
	table[len(table)-1] = c.Values[0]
	e := noise.Of(table[:], true)
	if !(e.Level < fall && e.Level > max(ripple*e.Rise, visible*g.rounding())) || c.Verdict == "" && !wavers(stations[:], table[:]) {
		return quiet
	}
	c.Kind, c.Level, c.Smoothed = rough, e.Level, g.merit()
	return scattered
}

// wavers reports whether the bend of values along a line changes its sign again and again. At
// the kinks of a largest value or of a sum of absolute ones, it has one sign.
func wavers(stations, values []float64) bool {
	const notable, often = 0.1, 2 // a share of the greatest bend, and a count of changes
	var bends []float64
	for k := range len(values) - 2 {
		bends = append(bends, (values[k+2]-values[k+1])/(stations[k+2]-stations[k+1])-(values[k+1]-values[k])/(stations[k+1]-stations[k]))
	}
	least, last, changes := notable*floats.Norm(bends, math.Inf(1)), 0.0, 0
	for _, bend := range bends {
		if math.Abs(bend) > least {
			if bend*last < 0 {
				changes++
			}
			last = bend
		}
	}
	return changes >= often
}
