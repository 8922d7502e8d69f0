package prox_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/prox"
)

var inf = math.Inf(1)

// plain hides what a function knows beyond Value and Prox, as a user's own may.
type plain struct{ prox.Operator }

func (p plain) Bind(n int) (prox.Func, error) {
	f, err := p.Operator.Bind(n)
	return struct{ prox.Func }{f}, err
}

type specimen struct {
	op   prox.Operator
	kind string

	// violation is zero inside the domain and grows linearly outside. It is nil
	// where the domain is everything.
	violation func(x []float64) float64
	// penalty is the rest of r, for an operator with a domain.
	penalty func(x []float64) float64
}

// specimens returns every operator, for three variables.
func specimens() []specimen {
	pos := func(v float64) float64 { return max(v, 0) }
	ball := func(c ...float64) func([]float64) float64 {
		return func(x []float64) float64 {
			return pos(math.Sqrt((x[0]-c[0])*(x[0]-c[0])+(x[1]-c[1])*(x[1]-c[1])+(x[2]-c[2])*(x[2]-c[2])) - 1.5)
		}
	}
	parts := func(a, b prox.Operator) prox.Blocks {
		return prox.Blocks{Parts: []prox.Block{{Indices: []int{2, 0}, Operator: a}, {Indices: []int{1}, Operator: b}}}
	}
	return []specimen{
		{op: prox.None{}, kind: "separable"},
		{op: prox.L1{Weight: 0.7}, kind: "separable"},
		{op: prox.L1{Weights: []float64{0.3, 0, 2}}, kind: "separable"},
		{op: prox.SquaredL2{Weight: 0.7}, kind: "separable"},
		{op: prox.ElasticNet{L1: 0.4, L2: 1.3}, kind: "separable"},
		{op: prox.Huber{Weight: 0.7, Delta: 0.8}, kind: "separable"},
		{op: prox.Hinge{Weight: 0.7, Labels: []float64{1, -2, 0}}, kind: "separable"},
		{op: prox.L2Norm{Weight: 0.7}, kind: "joint"},
		{op: prox.LInfNorm{Weight: 0.7}, kind: "joint"},
		{op: prox.Largest{Weight: 0.7}, kind: "joint"},
		{op: prox.TotalVariation{Weight: 0.7}, kind: "joint"},
		{op: prox.GroupLasso{Groups: [][]int{{2, 0}}, Weight: 0.7}, kind: "joint"},
		{op: prox.GroupLasso{Groups: [][]int{{1}, {0, 2}}, Weights: []float64{0.2, 1}}, kind: "joint"},
		{op: prox.Shift{Center: []float64{0.3}, Operator: prox.L1{Weight: 0.7}}, kind: "separable"},
		{op: prox.Shift{Center: []float64{1, -2, 0.1}, Operator: prox.LInfNorm{Weight: 0.7}}, kind: "joint"},
		{op: parts(prox.L1{Weights: []float64{1, 0.1}}, prox.SquaredL2{Weight: 2}), kind: "separable"},
		{op: parts(plain{prox.L2Norm{Weight: 1}}, prox.L1{Weight: 1}), kind: "plain"},
		{op: prox.Box{Lower: []float64{-0.5}, Upper: []float64{1, inf, 0.25}}, kind: "separable", violation: func(x []float64) float64 {
			return pos(-0.5-x[0]) + pos(-0.5-x[1]) + pos(-0.5-x[2]) + pos(x[0]-1) + pos(x[2]-0.25)
		}},
		{op: prox.NonNegative{}, kind: "separable", violation: func(x []float64) float64 {
			return pos(-x[0]) + pos(-x[1]) + pos(-x[2])
		}},
		{op: prox.L1Ball{Radius: 1.5}, kind: "joint", violation: func(x []float64) float64 {
			return pos(floats.Norm(x, 1) - 1.5)
		}},
		{op: prox.L2Ball{Radius: 1.5}, kind: "joint", violation: ball(0, 0, 0)},
		{op: prox.Simplex{}, kind: "joint", violation: func(x []float64) float64 {
			return pos(-x[0]) + pos(-x[1]) + pos(-x[2]) + math.Abs(x[0]+x[1]+x[2]-1)
		}},
		{op: prox.HalfSpace{A: []float64{1, -2, 0.3}, B: -0.4}, kind: "joint", violation: func(x []float64) float64 {
			return pos(x[0] - 2*x[1] + 0.3*x[2] + 0.4)
		}},
		{op: prox.Affine{A: [][]float64{{1, 1, 0.3}, {0, 1, -1}, {1, 2, -0.7}}, B: []float64{0.1, 0.2, 0.3}}, kind: "joint", violation: func(x []float64) float64 {
			return math.Abs(x[0]+x[1]+0.3*x[2]-0.1) + math.Abs(x[1]-x[2]-0.2)
		}},
		{op: prox.Shift{Center: []float64{1, -2, 0.1}, Operator: prox.L2Ball{Radius: 1.5}}, kind: "joint", violation: ball(1, -2, 0.1)},
		{op: prox.Shift{Center: []float64{1, -2, 0.1}, Operator: plain{prox.L2Ball{Radius: 1.5}}}, kind: "plain", violation: ball(1, -2, 0.1)},
		{
			op: parts(prox.Simplex{Total: 2}, prox.L1{Weight: 0.5}), kind: "joint",
			violation: func(x []float64) float64 { return pos(-x[0]) + pos(-x[2]) + math.Abs(x[0]+x[2]-2) },
			penalty:   func(x []float64) float64 { return 0.5 * math.Abs(x[1]) },
		},
	}
}

func eachSpecimen(t *testing.T, test func(t *testing.T, s specimen, f prox.Func)) {
	for _, s := range specimens() {
		t.Run(s.op.Name(), func(t *testing.T) { test(t, s, bind(t, s.op, 3)) })
	}
}

func bind(t rapid.TB, op prox.Operator, n int) prox.Func {
	t.Helper()
	f, err := op.Bind(n)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func kindOf(f prox.Func) string {
	switch f.(type) {
	case prox.Separable:
		return "separable"
	case prox.Joint:
		return "joint"
	}
	return "plain"
}

// A call holds the arguments of ProxWithin.
type call struct{ v, steps, lower, upper []float64 }

func unbounded(v []float64, step float64) call {
	n := len(v)
	return call{v, vec.Full(n, step), vec.Full(n, -inf), vec.Full(n, inf)}
}

func (c call) into(dst []float64, f prox.Func) {
	if s, ok := f.(prox.Separable); ok {
		s.ProxEach(dst, c.v, c.steps)
		vec.Clip(dst, c.lower, c.upper)
		return
	}
	f.(prox.Joint).ProxWithin(dst, c.v, c.steps, c.lower, c.upper)
}

// on returns the answer of f, having checked that it lies in the box, and is the
// same in place.
func (c call) on(t rapid.TB, f prox.Func) []float64 {
	t.Helper()
	x, same := vec.Full(len(c.v), math.NaN()), c
	same.v = slices.Clone(c.v)
	c.into(x, f)
	same.into(same.v, f)
	if !slices.Equal(x, same.v) {
		t.Fatalf("%+v: got %v, but %v in place", c, x, same.v)
	}
	for i, xi := range x {
		if !(c.lower[i] <= xi && xi <= c.upper[i]) {
			t.Fatalf("%+v: %v leaves the box", c, x)
		}
	}
	return x
}

func proxOf(t rapid.TB, f prox.Func, v []float64, step float64) []float64 {
	t.Helper()
	x, same := vec.Full(len(v), math.NaN()), slices.Clone(v)
	f.Prox(x, v, step)
	f.Prox(same, same, step)
	if !slices.Equal(x, same) {
		t.Fatalf("Prox(%v, %v) = %v, but %v in place", v, step, x, same)
	}
	return x
}

func normal(rng *rand.Rand, n int, scale float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = scale * rng.NormFloat64()
	}
	return x
}

// boxAround gives c random bounds that hold x. Some are infinite, and some at x.
func (c call) boxAround(rng *rand.Rand, x []float64, width float64) {
	for i, xi := range x {
		gaps := []float64{0, width / 4, width, inf}
		c.lower[i], c.upper[i] = xi-gaps[rng.IntN(4)], xi+gaps[rng.IntN(4)]
	}
}

var trials = flag.Int("trials", 60, "random problems for each test")

// wideSteps returns the steps of variables with scales from 1e-3 to 1e4.
func wideSteps(rng *rand.Rand, n int) []float64 {
	steps := make([]float64, n)
	for i := range steps {
		steps[i] = []float64{1e-6, 1e-6, 0.01, 1, 1e3, 1e8, 1e8}[rng.IntN(7)] * (1 + rng.Float64())
	}
	return steps
}

// halves returns small multiples of 1/2, among which ties and degenerate corners
// are common, and whose sums and products are exact.
func halves(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = float64(rng.IntN(9)-4) / 2
	}
	return x
}

// hardCall returns a call whose box holds the given point.
func hardCall(rng *rand.Rand, inside []float64) call {
	n := len(inside)
	c := unbounded(normal(rng, n, 3), 1)
	if rng.IntN(3) == 0 {
		c.v = halves(rng, n)
	}
	if rng.IntN(4) > 0 {
		c.steps = wideSteps(rng, n)
	}
	if rng.IntN(6) > 0 {
		c.boxAround(rng, inside, 2)
	}
	return c
}

func eachTrial(test func(rng *rand.Rand)) {
	for trial := range *trials {
		test(rand.New(rand.NewPCG(uint64(trial), 1)))
	}
}
