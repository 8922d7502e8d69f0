package prox_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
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
	if same.into(same.v, f); !slices.Equal(x, same.v) {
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
	if f.Prox(same, same, step); !slices.Equal(x, same) {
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

// golden minimises a convex function over x[i:] in a box, by one golden-section
// search inside another. It leaves the minimiser in x.
func golden(f func([]float64) float64, x, lower, upper []float64, i int) float64 {
	if i == len(x) {
		return f(x)
	}
	at := func(xi float64) float64 {
		x[i] = xi
		return golden(f, x, lower, upper, i+1)
	}
	a, b := max(lower[i], -10), min(upper[i], 10)
	p, q := b-(b-a)/math.Phi, a+(b-a)/math.Phi
	fp, fq := at(p), at(q)
	for b-a > 1e-5*math.Pow(0.01, float64(i)) {
		if fp < fq {
			b, q, fq = q, p, fp
			p = b - (b-a)/math.Phi
			fp = at(p)
		} else {
			a, p, fp = p, q, fq
			q = a + (b-a)/math.Phi
			fq = at(q)
		}
	}
	return at((a + b) / 2)
}

// checkMinimiser compares x with a search that knows only values. A search cannot
// follow a set by its infinite Value, so it takes a steep penalty instead.
func checkMinimiser(t *testing.T, s specimen, f prox.Func, c call, x []float64) {
	t.Helper()
	objective := func(x []float64) (value float64) {
		switch {
		case s.violation == nil:
			value = f.Value(x)
		case s.penalty != nil:
			value = s.penalty(x)
			fallthrough
		default:
			value += 200 * s.violation(x)
		}
		for i, xi := range x {
			value += (xi - c.v[i]) * (xi - c.v[i]) / (2 * c.steps[i])
		}
		return value
	}
	want := make([]float64, len(x))
	least := golden(objective, want, c.lower, c.upper, 0)
	if objective(x) > least+1e-11 || !floats.EqualApprox(x, want, 5e-3) || !vec.Finite(f.Value(x)) {
		t.Errorf("%+v:\ngot %v at %v, with Value %v\nthe search found %v at %v", c, objective(x), x, f.Value(x), least, want)
	}
}

func TestProxMatchesASlowSearch(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		rng := rand.New(rand.NewPCG(1, 2))
		for _, step := range []float64{0.1, 1, 10} {
			v := normal(rng, 3, 2)
			checkMinimiser(t, s, f, unbounded(v, step), proxOf(t, f, v, step))
		}
	})
}

func TestUnequalStepsInABoxMatchASlowSearch(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		if got := kindOf(f); got != s.kind {
			t.Fatalf("the function is %s, want %s", got, s.kind)
		}
		if s.kind == "plain" {
			return
		}
		rng := rand.New(rand.NewPCG(3, 4))
		for try := range 4 {
			c := unbounded(normal(rng, 3, 2), 1)
			for i, k := range rng.Perm(3) {
				c.steps[i] = []float64{0.1, 1, 10}[k]
			}
			if try > 0 {
				c.boxAround(rng, proxOf(t, f, normal(rng, 3, 1), 1), 1)
			}
			checkMinimiser(t, s, f, c, c.on(t, f))
		}
	})
}

func TestProxIsFirmlyNonExpansive(t *testing.T) {
	point := rapid.SliceOfN(rapid.Float64Range(-100, 100), 3, 3)
	eachSpecimen(t, func(t *testing.T, _ specimen, f prox.Func) {
		rapid.Check(t, func(t *rapid.T) {
			u, v := point.Draw(t, "u"), point.Draw(t, "v")
			step := rapid.SampledFrom([]float64{0.1, 1, 10}).Draw(t, "step")
			x, y := proxOf(t, f, u, step), proxOf(t, f, v, step)
			if !vec.Finite(f.Value(x)) {
				t.Fatalf("Value(%v) = %v", x, f.Value(x))
			}
			floats.Sub(x, y)
			floats.Sub(u, v)
			if floats.Dot(x, x) > floats.Dot(x, u)+1e-10 {
				t.Fatalf("inputs differ by %v, outputs by %v", u, x)
			}
		})
	})
}

func TestValueIsInfiniteJustOutsideTheDomain(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		if s.violation == nil {
			return
		}
		rng := rand.New(rand.NewPCG(5, 6))
		var outside int
		for range 200 {
			x := proxOf(t, f, normal(rng, 3, 2), 1)
			floats.Add(x, normal(rng, 3, 1e-11))
			value, violation := f.Value(x), s.violation(x)
			if violation > 2e-12 {
				outside++
			}
			if violation > 2e-12 && value != inf || violation == 0 && value == inf {
				t.Fatalf("Value(%v) = %v at a violation of %v", x, value, violation)
			}
		}
		if outside == 0 {
			t.Error("no point fell outside")
		}
		if got := f.Value(vec.Full(3, math.NaN())); vec.Finite(got) {
			t.Errorf("Value(NaN) = %v", got)
		}
	})
}

func TestProjectionsFromAfarAreFeasible(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		rng := rand.New(rand.NewPCG(7, 8))
		for _, scale := range []float64{1e-300, 1e-9, 1e4, 1e9, 1e17, 1e100, 1e290} {
			for range 30 {
				c := unbounded(normal(rng, 3, scale), 1)
				if rng.IntN(3) == 0 {
					vec.Fill(c.v, c.v[0])
				}
				if x := proxOf(t, f, c.v, 1); !vec.AllFinite(x) || s.violation != nil && f.Value(x) == inf {
					t.Fatalf("Prox(%v) = %v is not feasible", c.v, x)
				}
				if s.kind == "plain" {
					continue
				}
				c.steps = wideSteps(rng, 3)
				c.boxAround(rng, proxOf(t, f, normal(rng, 3, 1), 1), 1)
				if x := c.on(t, f); s.violation != nil && f.Value(x) == inf {
					t.Fatalf("%+v: %v is not feasible", c, x)
				}
			}
		}
	})
}

func TestHostileInputEnds(t *testing.T) {
	values := []float64{math.NaN(), inf, -inf, math.MaxFloat64, -math.MaxFloat64, 5e-324, 0, 1, -3}
	steps := []float64{5e-324, 1e-300, 1, 1e300, math.MaxFloat64}
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		rng := rand.New(rand.NewPCG(9, 10))
		for range 300 {
			c, x := unbounded(make([]float64, 3), 1), make([]float64, 3)
			for i := range c.v {
				c.v[i], c.steps[i] = values[rng.IntN(len(values))], steps[rng.IntN(len(steps))]
			}
			f.Value(c.v)
			f.Prox(x, c.v, c.steps[0])
			if s.kind == "plain" {
				continue
			}
			c.boxAround(rng, normal(rng, 3, 3), 1) // which may miss the domain
			c.into(x, f)
			for i, xi := range x {
				if xi < c.lower[i] || xi > c.upper[i] {
					t.Fatalf("%+v: %v leaves the box", c, x)
				}
			}
		}
		// Nothing of that may linger in the function's storage.
		v := []float64{3, -1, 0.5}
		if diff := cmp.Diff(proxOf(t, bind(t, s.op, 3), v, 1), proxOf(t, f, v, 1)); diff != "" {
			t.Error(diff)
		}
	})
}

func TestABoxThatMissesTheSetGivesAPointOfTheBox(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		rng := rand.New(rand.NewPCG(11, 12))
		for try := 0; try < 100 && s.kind != "plain"; try++ {
			c := call{v: normal(rng, 3, 3), steps: wideSteps(rng, 3), lower: make([]float64, 3), upper: make([]float64, 3)}
			c.boxAround(rng, normal(rng, 3, 10), 1)
			if x := c.on(t, f); !vec.AllFinite(x) {
				t.Fatalf("%+v: got %v", c, x)
			}
		}
	})
}

func TestNoAllocation(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		c := call{[]float64{3, -4, 2}, []float64{0.1, 1, 10}, []float64{0, -1, -inf}, []float64{1, 1, inf}}
		x := make([]float64, 3)
		allocs := testing.AllocsPerRun(10, func() {
			f.Value(c.v)
			f.Prox(x, c.v, 1)
			if s.kind != "plain" {
				c.into(x, f)
			}
		})
		if allocs != 0 {
			t.Errorf("%v allocations", allocs)
		}
	})
}

func TestShrinkingThenClippingIsNotTheJointProx(t *testing.T) {
	c := call{[]float64{3, 4}, []float64{1, 1}, []float64{0, 0}, []float64{1, 10}}
	x := c.on(t, bind(t, prox.L2Norm{Weight: 1}, 2))
	if diff := cmp.Diff([]float64{1, 3.0498}, x, cmpopts.EquateApprox(0, 5e-5)); diff != "" || x[0] != 1 {
		t.Errorf("got %v\n%s", x, diff)
	}
}

func BenchmarkProx(b *testing.B) {
	for _, n := range []int{10, 1000, 100000} {
		rng := rand.New(rand.NewPCG(1, 2))
		c, x := unbounded(normal(rng, n, 1), 1), make([]float64, n)
		c.boxAround(rng, make([]float64, n), 1)
		c.steps = wideSteps(rng, n)
		size := float64(n)
		for _, op := range []prox.Operator{
			prox.L1{Weight: 0.5}, prox.Box{Lower: []float64{-1}, Upper: []float64{1}}, prox.ElasticNet{L1: 0.5, L2: 1},
			prox.L2Norm{Weight: 1}, prox.L2Ball{Radius: math.Sqrt(size) / 10}, prox.LInfNorm{Weight: size / 10},
			prox.L1Ball{Radius: size / 10}, prox.Simplex{Total: size / 10}, prox.HalfSpace{A: c.v},
			prox.TotalVariation{Weight: 1}, prox.Affine{A: [][]float64{c.v, normal(rng, n, 1), normal(rng, n, 1)}},
		} {
			f := bind(b, op, n)
			run := func(name string, once func()) {
				b.Run(fmt.Sprintf("%s/n=%d/%s", op.Name(), n, name), func(b *testing.B) {
					for b.Loop() {
						once()
					}
					b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/size, "ns/variable")
				})
			}
			run("plain", func() { f.Prox(x, c.v, 1) })
			run("within", func() { c.into(x, f) })
		}
	}
}
