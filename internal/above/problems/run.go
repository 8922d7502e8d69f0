package problems

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// Options say how a case is run.
type Options struct {
	// Seed fixes the method's draws, the noise, and the changes below.
	Seed uint64

	// FirstHit ends the run at the query that solves the case. The cost is the same
	// and comes sooner, but the stop and the result are not judged.
	FirstHit bool

	// Tolerance tells the method how near the optimum the target lies, as
	// [asktell.Options.Tolerance]. A case with a fixed budget has no target.
	Tolerance bool

	// Perturb and Rotate run the case as [Case.Perturbed] and [Case.Rotated] pose
	// it, to show whether a method has been fitted to the original.
	Perturb, Rotate bool
}

// A Fault is a promise that a run broke, whatever its cost.
type Fault string

// The faults. A sound run has the empty one.
const (
	OutOfBounds      Fault = "a query out of bounds"
	FalselyConverged Fault = "falsely converged"
	BetterPointSeen  Fault = "a better point was seen"
)

// A Trial is the outcome of one run.
type Trial struct {
	// Cost is the count at the first query whose true value reaches the target, or
	// else [Case.Unsolved]. See also [Case.FixedBudget].
	Cost float64

	// Evaluations is the count at the stop.
	Evaluations int

	// Result is in the variables that were posed, and Gap is its true value less the optimum.
	Result asktell.Result
	Gap    float64

	Fault Fault
}

// Each use of a seed has a stream of its own.
const (
	noiseStream = iota + 1
	sampleStream
	truthStream
	startStream
	unitStream
	clockStream
)

func generator(seed, stream uint64) *rand.Rand {
	const spread = 0x9e3779b97f4a7c15 // odd, so that it parts neighbouring seeds and loses none
	return rand.New(rand.NewPCG(seed*spread, stream*spread))
}

var errFirstHit = errors.New("the case is solved")

// Run gives the case to the method once.
func (c Case) Run(method asktell.Method, o Options) (Trial, error) {
	if c.Middling { // a choice can be neither moved by a tenth nor rotated
		c, o.Perturb, o.Rotate = c.middling(o.Seed), false, false
	}
	if o.Perturb {
		c = c.Perturbed(o.Seed)
	}
	if o.Rotate {
		c = c.Rotated(o.Seed)
	}
	limits := asktell.Options{Seed: o.Seed, MaxEvaluations: c.Budget}
	if o.Tolerance && !c.FixedBudget {
		limits.Tolerance = c.Target - c.Optimum
	}
	if auto, ok := method.(methods.Auto); ok && c.Global {
		auto.Global = true
		method, limits.Tolerance = auto, 0
		if !c.FixedBudget {
			limits.Target = &c.Target
		}
	}
	machine, err := asktell.New(c.Problem, method, limits)
	if err != nil {
		return Trial{}, fmt.Errorf("%s: %w", c.Name, err)
	}
	if c.Values != nil {
		return c.trade(machine)
	}
	m := meter{Case: &c, noise: generator(o.Seed, noiseStream)}
	if c.Problem.Regularizer != nil {
		if m.r, err = c.Problem.Regularizer.Bind(len(c.Problem.X0)); err != nil {
			return Trial{}, fmt.Errorf("%s: %w", c.Name, err)
		}
	}
	result, err := asktell.RunOutputs(context.Background(), machine, func(_ context.Context, q asktell.Query) (asktell.Outputs, error) {
		outputs := m.answer(q)
		if o.FirstHit && m.firstHit > 0 {
			return outputs, errFirstHit
		}
		return outputs, nil
	}, asktell.RunOptions{})
	if err != nil && !errors.Is(err, errFirstHit) {
		return Trial{}, fmt.Errorf("%s: %w", c.Name, err)
	}
	return m.judge(result), nil
}

// A meter answers the queries of a run, and keeps its score.
type meter struct {
	*Case
	r               prox.Func // nil without a regulariser
	noise           *rand.Rand
	count, firstHit int
	strayed         bool
}

func (m *meter) penalty(x []float64) float64 {
	if m.r == nil {
		return 0
	}
	return m.r.Value(x)
}

func (m *meter) answer(q asktell.Query) asktell.Outputs {
	outputs := asktell.Outputs{ID: q.ID, Value: m.observe(q)}
	if m.Problem.Residuals > 0 {
		outputs.Residuals = m.Residuals(q.X)
	}
	if m.Constraints != nil {
		outputs.Constraints = slices.Concat(m.Constraints(q.X))
	}
	return outputs
}

func (m *meter) observe(q asktell.Query) float64 {
	m.count++
	inside := m.inside(q.X)
	m.strayed = m.strayed || !inside
	if m.Terms != nil {
		return m.Terms(q.X)[q.Sample]
	}
	scoring := inside && !m.FixedBudget && m.firstHit == 0
	var f float64
	if scoring || m.Observe == nil {
		f = m.F(q.X)
	}
	if scoring && f+m.penalty(q.X) <= m.Target && m.Feasible(q.X) {
		m.firstHit = m.count
	}
	switch {
	case m.Observe == nil:
		return f
	case m.Problem.Samples == asktell.Stream:
		return m.Observe(q.X, generator(uint64(q.Sample), sampleStream))
	}
	return m.Observe(q.X, m.noise)
}

func (m *meter) judge(r asktell.Result) Trial {
	value := m.F(r.X) + m.penalty(r.X)
	t := Trial{Cost: m.Unsolved(), Evaluations: m.count, Result: r, Gap: value - m.Optimum}
	switch {
	case m.Terms != nil:
		t.Cost = t.Gap / m.Optimum
	case m.FixedBudget:
		t.Cost = t.Gap
	case m.firstHit > 0:
		t.Cost = float64(m.firstHit)
	}
	switch {
	case m.strayed:
		t.Fault = OutOfBounds
	case m.FixedBudget || value <= m.Target && m.Feasible(r.X) || r.Status == asktell.Running: // there is no miss to explain
	case r.Status == asktell.Converged && (m.Constraints != nil || m.descend(r.X) < value-falseShare*t.Gap):
		t.Fault = FalselyConverged
	case m.firstHit > 0 && (m.Observe == nil || m.Strict): // noise may hide which point was best
		t.Fault = BetterPointSeen
	}
	return t
}

// A result is no local minimum if small steps from it close this share of its gap.
const falseShare = 0.1

// descend returns the least true value that Nelder and Mead's method finds from
// a small simplex at x.
func (m *meter) descend(x []float64) float64 {
	const edge, leastSize, budget = 1e-3, 1e-6, 3000
	least := math.Inf(1)
	f := func(x []float64) float64 {
		v := m.F(x) + m.penalty(x)
		if math.IsNaN(v) || !m.inside(x) {
			return math.Inf(1)
		}
		least = min(least, v)
		return v
	}
	method := optimize.NelderMead{
		InitialVertices: [][]float64{slices.Clone(x)}, InitialValues: []float64{f(x)},
		Reflection: 1, Expansion: 2, Contraction: 0.5, Shrink: 0.5,
	}
	for i := range x {
		vertex := slices.Clone(x)
		vertex[i] += edge * max(math.Abs(x[i]), leastSize)
		method.InitialVertices = append(method.InitialVertices, vertex)
		method.InitialValues = append(method.InitialValues, f(vertex))
	}
	settings := optimize.Settings{FuncEvaluations: budget, Converger: optimize.NeverTerminate{}}
	_, _ = optimize.Minimize(optimize.Problem{Func: f}, x, &settings, &method) // however it ends, least stands
	return least
}

func (c *Case) inside(x []float64) bool {
	for i, lower := range c.Problem.Lower {
		if !(x[i] >= lower && x[i] <= c.Problem.Upper[i]) {
			return false
		}
	}
	return true
}
