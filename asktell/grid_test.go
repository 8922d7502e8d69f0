package asktell_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/prox"
)

// A stepper claims to keep to steps and linear constraints, and asks for X whatever it is.
type stepper struct {
	unlearned
	X     []float64
	space *asktell.Space
}

type stepping struct{}

func (stepping) Name() string { return "stepping" }
func (stepping) Start(s *asktell.Space) (asktell.State, error) {
	return &stepper{X: s.Start(), space: s}, nil
}

func (*stepper) Phase() string                     { return "step" }
func (*stepper) Batch() asktell.Batch              { return asktell.Batch{Size: 1} }
func (s *stepper) Point(dst []float64, _ int) int  { copy(dst, s.X); return 0 }
func (*stepper) Advance([]float64) asktell.Outcome { return asktell.Outcome{} }
func (s *stepper) Recommend() []float64            { return s.X }
func (*stepper) Check() error                      { return nil }
func (*stepper) Serves() (_, _ bool)               { return false, false }
func (*stepper) Take([]books.Observation)          {}

func stepOn(t *testing.T, p asktell.Problem) (*asktell.Machine, *stepper) {
	t.Helper()
	m := start(t, p, stepping{}, asktell.Options{})
	_, state := m.Snapshot()
	must(t, m.Tell(asktell.Answer{ID: 1})) // a snapshot stores the open query
	return m, state.(*stepper)
}

// knobs turn in tenths, in whole numbers by the logarithm, in thirds, in unbounded fifties and freely.
func knobs() asktell.Problem {
	return asktell.Problem{
		X0: []float64{6.24, 7.6, 0.9, -20, 0.123}, Lower: []float64{5.1, 1, 0, -inf, 0}, Upper: []float64{9.05, 1e6, 1, inf, 1},
		Step: []float64{0.1, 1, 1.0 / 3, 50, 0}, Log: []bool{false, true, false, false, false}, Scale: []float64{0, 0, 0, 100, 0},
	}
}

func TestTheStartAndBoundsMoveOnToTheGrid(t *testing.T) {
	m, s := stepOn(t, knobs())
	equal(t, "the start", fmt.Sprint(m.Ask()[0].X), "[6.2 8 1 0 0.123]")
	_, upper := s.space.Bounds()
	equal(t, "the last tenth", upper[0], 9.0)
	grid := s.space.Structure().Grid
	for i, want := range []float64{40, 1e6, 4, inf, inf} {
		equal(t, "Count", grid.Count(i), want)
	}
	equal(t, "two steps up", grid.Move(1, math.Log(8), 2), math.Log(10))
	equal(t, "past the bound", grid.Move(0, 6.2, -99), 5.1)
	equal(t, "allocations", testing.AllocsPerRun(10, func() { grid.Snap(upper) }), 0.0)
}

func TestQueriesAreTheDecimalsThatSnapChose(t *testing.T) {
	m, s := stepOn(t, knobs())
	grid, rng := s.space.Structure().Grid, rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		for k := range s.X {
			s.X[k] = 20*rng.Float64() - 3
		}
		x := m.Ask()[0].X
		tenths, _ := strconv.ParseFloat(fmt.Sprintf("%.1f", x[0]), 64)
		if x[0] != tenths || x[1] != math.Round(x[1]) || math.Mod(x[3], 50) != 0 {
			t.Fatalf("%v is off the grid", x)
		}
		grid.Snap(s.X)
		equal(t, "the snapped point", s.X[:4], []float64{x[0], math.Log(x[1]), x[2], x[3] / 128})
		once := slices.Clone(s.X)
		grid.Snap(s.X)
		equal(t, "snapped twice", s.X, once)
		equal(t, "its query", m.Ask()[0].X, x)
	}
}

func TestRoundingKeepsLinearInequalities(t *testing.T) {
	p := asktell.Problem{
		X0: []float64{3.6, 3.6, 2.6, 0.2}, Lower: make([]float64, 4), Upper: []float64{9, 9, 9, 0.3}, Step: []float64{1, 1, 1, 0},
		Linear: []asktell.LinearConstraint{{Coefficients: []float64{3, 5, 7, 1}, Lower: new(46.1), Upper: new(47.2)}},
	}
	m, s := stepOn(t, p)
	rng := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		x := m.Ask()[0].X
		sum := 3*x[0] + 5*x[1] + 7*x[2]
		if sum != math.Round(sum) || sum+x[3] < 46.1-1e-12 || sum+x[3] > 47.2+1e-12 {
			t.Fatalf("%v is infeasible", x)
		}
		equal(t, "Round", s.space.Structure().Grid.Round(s.X), true)
		equal(t, "the penalty after it", s.space.Penalty(s.X), 0.0)
		for k := range s.X {
			s.X[k] = 9 * rng.Float64()
		}
	}
}

func TestStepsThatCannotBeServedAreRefused(t *testing.T) {
	block := func(i, j int) prox.Operator {
		return prox.Blocks{Parts: []prox.Block{{Indices: []int{i, j}, Operator: prox.L2Ball{Radius: 2}}}}
	}
	for _, c := range []struct {
		want   string // empty if it is served
		change func(*asktell.Problem)
	}{
		{"Step[0] is -1", func(p *asktell.Problem) { p.Step[0] = -1 }},
		{"Step has 1 entries", func(p *asktell.Problem) { p.Step = p.Step[:1] }},
		{"too fine", func(p *asktell.Problem) { p.X0[0] = 1e15 }},
		{"", func(p *asktell.Problem) { p.Linear = append(p.Linear, sumsTo(1, 1, 1, 0)) }},
		{"", func(p *asktell.Problem) { p.Linear = append(p.Linear, sumsTo(1, 0, 1, 1)) }},
		{"no point was found", func(p *asktell.Problem) {
			p.Linear = []asktell.LinearConstraint{{Coefficients: []float64{1, 0, 0}, Lower: new(0.2), Upper: new(0.8)}}
		}},
		{"confines or couples", func(p *asktell.Problem) { p.Regularizer = block(0, 1) }},
		{"", func(p *asktell.Problem) { p.Regularizer = block(1, 2) }},
		{"confines or couples", func(p *asktell.Problem) { p.Regularizer = prox.Box{Lower: []float64{-0.5}, Upper: []float64{0.5}} }},
		{"", func(p *asktell.Problem) { p.Regularizer = prox.L1{Weights: []float64{1, 2, 3}} }},
	} {
		p := asktell.Problem{X0: make([]float64, 3), Step: []float64{1, 0, 0}}
		c.change(&p)
		if _, err := asktell.New(p, stepping{}, asktell.Options{}); c.want == "" {
			must(t, err)
		} else {
			mentions(t, err, c.want)
		}
	}
	_, err := asktell.New(knobs(), compass{}, asktell.Options{})
	mentions(t, err, "auto does")
}
