package trustregion

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// Each part is tested here on a ground of its own, with no run around it.

type spaceOf struct{ space **asktell.Space }

func (spaceOf) Name() string { return "space" }

func (m spaceOf) Start(s *asktell.Space) (asktell.State, error) {
	*m.space = s
	return nil, errors.ErrUnsupported
}

// modelOn returns a model on the ground of a problem, where f is 1 at the start.
func modelOn(t *testing.T, p asktell.Problem) (*model, *ground) {
	var space *asktell.Space
	if _, err := asktell.New(p, spaceOf{&space}, asktell.Options{}); space == nil {
		t.Fatal(err)
	}
	g, m := new(newGround(space, 1)), new(model)
	m.init(g, &noiseState{Line: make([]float64, g.n), Smoothed: math.Inf(1)})
	g.Pending = g.Pending[:0]
	g.moveToEntry(know(g, g.Region.Centre, 1, make([]float64, len(p.Constraints))...))
	return m, g
}

func know(g *ground, x []float64, value float64, constraints ...float64) *view.Entry {
	return g.View.Add(books.Observation{X: x, Value: value, Outputs: constraints}, 1, 0)
}

// tell answers the pending points.
func tell(g *ground, f func(x []float64) float64) []view.Entry {
	var values []float64
	for x := range slices.Chunk(g.Pending, g.n) {
		values = append(values, f(x))
	}
	return g.enter(values)
}

var origin = asktell.Problem{X0: []float64{0, 0}}

func TestTheRegionFollowsTheRatio(t *testing.T) {
	m, _ := modelOn(t, origin)
	for _, c := range []struct {
		gained, length, low, high float64
		misses                    int
	}{
		{1, 1, 2, 2, 0}, {0.3, 1, 1, 1, 0}, {1, 0.1, 0.6, 0.6, 0}, {0.01, 1, 0.6, 0.7, 3}, {-1, 1, 0.6, 0.7, 3}, {math.NaN(), 1, 0.6, 0.7, 3},
	} {
		tr := trial{Signal: 1, Misses: 2}
		if factor := tr.resize(m, outcome{phase: stepping, gained: c.gained, promised: 1, length: c.length}); factor < c.low || factor > c.high || tr.Misses != c.misses {
			t.Errorf("%+v gives %v and %d misses", c, factor, tr.Misses)
		}
	}
	if lost := (&trial{Signal: 1, Noise: 1}).resize(m, outcome{phase: stepping, gained: -3, promised: 1, length: 1}); lost <= 1 {
		t.Errorf("a region that is lost in the noise changes by %v", lost)
	}
}

func TestUnderNoiseLuckDoesNotMoveTheCentre(t *testing.T) {
	for value, moves := range map[float64]bool{0.9: false, 0.5: true} {
		m, g := modelOn(t, origin)
		m.measured.Dominant = true
		know(g, []float64{0.1, 0}, value)
		(&trial{Base: 1, Noise: 0.1, Signal: 9, Hidden: true, Cliff: 9, Promises: []float64{0.01}, Lengths: []float64{1}}).judge(m, g.View.Entries[1:], stepping, 0)
		if moved := g.Region.Centre[0] != 0; moved != moves {
			t.Errorf("to a value of %v: %t", value, moved)
		}
	}
}

func TestTheRegionMapsItsBallAndKeepsToTheBox(t *testing.T) {
	_, g := modelOn(t, asktell.Problem{X0: []float64{1, 100}, Lower: []float64{0, 0}, Upper: []float64{2, 400}})
	r, s := &g.Region, math.Sqrt(0.5)
	r.reshape([]float64{s, s, -s, s}, []float64{1e9, 0.1})
	r.outward(g.x, []float64{0.3, -0.4})
	r.inward(g.u, g.x)
	if !floats.EqualApprox(g.u, []float64{0.3, -0.4}, 1e-12) || r.extent[0] > 2.01 || r.extent[1] > 402 {
		t.Errorf("the point is %v again, and the extents are %v", g.u, r.extent)
	}
}

func TestTheModelOfAQuadraticSeesItsMinimum(t *testing.T) {
	for curvature, curved := range map[float64]int{3: 2, -3: 1} {
		m, g := modelOn(t, origin)
		for k := range 24 {
			x := []float64{0.5 * math.Sin(1.7*float64(k+1)), 0.5 * math.Cos(2.9*float64(k))}
			know(g, x, 1-0.2*x[0]+x[0]*x[0]+curvature*x[1]*x[1])
		}
		for range 12 { // the likelihood is climbed a little at a time
			m.refit(1)
			g.Rounds++
		}
		m.analyse()
		found := floats.EqualApprox(m.subproblem.x, []float64{0.1, 0}, 1e-3) && math.Abs(m.gain*m.unit-0.01) < 1e-4
		if m.curved != curved || m.undecided != 2-curved || found != (curvature > 0) {
			t.Errorf("the step is %v, with the outlook %+v", m.subproblem.x, m.outlook)
		}
	}
}

func TestRepeatsTellNoiseFromAFluke(t *testing.T) {
	for _, c := range []struct {
		values []float64
		want   finding
		level  float64
		left   []float64 // in the view
	}{
		{[]float64{1 + 1e-9}, quiet, 0, []float64{1}},
		{[]float64{1.01}, scattered, 0.01, []float64{1, 1.01}},
		{[]float64{2, 3}, scattered, 1, []float64{1, 2, 3}},
		{[]float64{2, 2}, fluke, 0, []float64{2, 2}},
		{[]float64{2, 1}, fluke, 0, []float64{1, 1}},
	} {
		m, g := modelOn(t, origin)
		var got finding
		for k, v := range c.values {
			m.measured.askRepeat(g, k == 0)
			got = m.measured.readRepeat(g, &tell(g, func([]float64) float64 { return v })[0], &trial{Signal: 1, Cliff: 9})
		}
		var left []float64
		for _, e := range g.View.Entries {
			left = append(left, e.Value)
		}
		if got != c.want || math.Abs(m.measured.Level-c.level) > 1e-12 || !slices.Equal(left, c.left) {
			t.Errorf("%+v gives %v at %v, and leaves %v", c, got, m.measured.Level, left)
		}
	}
}

func TestNoiseDominatesWithoutWavering(t *testing.T) {
	c := noiseState{Kind: random, Level: 1}
	for k, signal := range []float64{100, 10, 100, 1e4} {
		if c.review(0, signal, 1, false); c.Dominant != (k == 1 || k == 2) {
			t.Errorf("at step %d it is %t", k, c.Dominant)
		}
	}
}

func TestTheBestPointIsFeasibleAndOnItsStep(t *testing.T) {
	limit := asktell.Constraint{Lower: new(1.0), Upper: new(2.0), Tolerance: 0.1}
	_, g := modelOn(t, asktell.Problem{X0: []float64{0, 0}, Step: []float64{1, 0}, Constraints: []asktell.Constraint{limit}})
	r := newReport(g)
	for _, c := range []struct{ x, value, constraint, want float64 }{
		{1, 9, 0.5, 1}, // the less violating
		{2, 12, 2.05, 2}, {3, 0, 2.2, 2}, {3.5, 0, 1.5, 2}, {4, 11, 1, 4}, {5, math.NaN(), 1, 4},
	} {
		know(g, []float64{c.x, 0}, c.value, c.constraint)
		if r.keepFeasible(g); r.X[0] != c.want {
			t.Errorf("after %+v it is %v", c, r.X)
		}
	}
}

func TestTheDesignProbesEachVariableTwiceAndDescends(t *testing.T) {
	_, g := modelOn(t, origin)
	d := newDesign(2)
	for d.begin(g); d.ask(g); {
		d.read(g, tell(g, func(x []float64) float64 { return 1 - x[0] + x[1]*x[1] }))
	}
	if len(g.View.Entries) != 5 || !slices.Equal(g.Region.Centre, []float64{1, 0}) {
		t.Errorf("after %d points it is at %v", len(g.View.Entries), g.Region.Centre)
	}
}

func TestAPollTriesEverySingleStep(t *testing.T) {
	m, g := modelOn(t, asktell.Problem{X0: []float64{0, 0}, Step: []float64{1, 1}})
	f := func(x []float64) float64 { return 1 + x[0]*x[0] + x[1]*x[1] }
	for k := range 24 { // so the model is sure of them
		x := []float64{float64(k%5 - 2), float64(k/5 - 2)}
		if f(x) > 2 {
			know(g, x, f(x))
		}
	}
	p := poll{Verdict: string(asktell.Converged)}
	c := newCandidates(m, new(trial))
	for p.begin(m); ; p.Tried += len(tell(g, f)) {
		m.refit(1)
		m.analyse()
		if c.trial.begin(m); !p.ask(&c) {
			break
		}
	}
	if verdict, level := p.end(g); verdict != asktell.Converged || level || p.Tried != 4 {
		t.Errorf("it ends as %s after %d", verdict, p.Tried)
	}
}

func TestALookTellsAPlateauFromAnIdleVariable(t *testing.T) {
	m, g := modelOn(t, origin)
	l, r := look{Rays: make([]ray, 4)}, newReport(g)
	for l.begin(m, asktell.Converged, 0); l.ask(g, false); {
		l.read(g, tell(g, func(x []float64) float64 { return max(1, math.Abs(x[0])/0.7) }), false)
	}
	status := l.end(m, &progress{Successes: 9, Changed: true}, false, &r)
	if status != asktell.Stalled || !slices.Equal(r.Level, []int{0}) || !slices.Equal(r.Idle, []int{1}) || math.Abs(l.Rays[0].Level-0.7) > 0.01 {
		t.Errorf("it is %s, with %v level, %v idle and the rays %v", status, r.Level, r.Idle, l.Rays)
	}
}

func TestNoGainTakesTheCentreOutOfTheFunnel(t *testing.T) {
	_, g := modelOn(t, asktell.Problem{X0: []float64{0}, Constraints: []asktell.Constraint{{Upper: new(0.0)}}})
	g.Limits.Funnel = funnel{Scales: []float64{10}, Width: 1}
	know(g, []float64{1}, -5, 9)
	know(g, []float64{2}, -1000, 11)
	if g.moveToBest(g.View.Entries, 0); g.Region.Centre[0] != 1 {
		t.Errorf("the centre is %v", g.Region.Centre)
	}
}
