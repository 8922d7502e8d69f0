package prox_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/prox"
)

type vector = []float64

func TestValues(t *testing.T) {
	x := vector{3, -4, 0}
	for _, c := range []struct {
		op   prox.Operator
		want float64
	}{
		{prox.None{}, 0},
		{prox.L1{Weight: 2}, 14},
		{prox.L1{Weights: vector{1, 2, 3}}, 11},
		{prox.SquaredL2{Weight: 2}, 25},
		{prox.ElasticNet{L1: 1, L2: 4}, 57},
		{prox.Huber{Weight: 2, Delta: 3.5}, 9 + 15.75},
		{prox.Hinge{Weight: 2}, 12},
		{prox.Hinge{Weight: 2, Labels: vector{-1}}, 10},
		{prox.L2Norm{Weight: 2}, 10},
		{prox.LInfNorm{Weight: 2}, 8},
		{prox.TotalVariation{Weight: 2}, 22},
		{prox.GroupLasso{Groups: [][]int{{0, 2}, {1}}, Weights: vector{1, 2}}, 11},
		{prox.Shift{Center: vector{3, 0, 3}, Operator: prox.L2Norm{Weight: 1}}, 5},
		{prox.Blocks{Parts: []prox.Block{{Indices: []int{1, 0}, Operator: prox.L1{Weights: vector{1, 10}}}}}, 34},
	} {
		if got := bind(t, c.op, 3).Value(x); got != c.want {
			t.Errorf("%#v: got %v, want %v", c.op, got, c.want)
		}
	}
}

func TestZerosAndBoundsAreExact(t *testing.T) {
	v, center := vector{0.1, 7.3, -0.2}, vector{0.3, 0.1, -1.0 / 3}
	for _, c := range []struct {
		op   prox.Operator
		want vector
	}{
		{prox.Simplex{}, vector{0, 1, 0}},
		{prox.L1Ball{Radius: 0.3}, vector{0, 0.3, 0}},
		{prox.L2Norm{Weight: 8}, vector{0, 0, 0}},
		{prox.LInfNorm{Weight: 8}, vector{0, 0, 0}},
		{prox.GroupLasso{Groups: [][]int{{0, 2}}, Weight: 1}, vector{0, 7.3, 0}},
		{prox.Hinge{Weight: 2}, vector{1, 7.3, 1}},
		{prox.Shift{Center: center, Operator: prox.L1{Weight: 8}}, center},
		{prox.Shift{Center: center, Operator: prox.L2Norm{Weight: 8}}, center},
		{prox.Shift{Center: vector{1e9}, Operator: prox.None{}}, v},
	} {
		f := bind(t, c.op, 3)
		for _, got := range []vector{proxOf(t, f, v, 1), unbounded(v, 1).on(t, f)} {
			if diff := cmp.Diff(c.want, got); diff != "" {
				t.Errorf("%#v:\n%s", c.op, diff)
			}
		}
	}
	c := call{vector{9, -9, 9}, vec.Full(3, 1), vector{0, 0.1, 0}, vector{0.7, 1, 0.3}}
	for _, op := range []prox.Operator{prox.L2Norm{Weight: 1}, prox.LInfNorm{Weight: 1}, prox.TotalVariation{Weight: 1}} {
		got := c.on(t, bind(t, prox.Shift{Center: vector{100.0 / 3}, Operator: op}, 3))
		if diff := cmp.Diff(vector{0.7, 0.1, 0.3}, got); diff != "" {
			t.Errorf("%#v:\n%s", op, diff)
		}
	}
}

func TestBoxForgivesALogarithm(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 10000 {
		edge := math.Exp(rng.NormFloat64() * 20)
		f := bind(t, prox.Box{Lower: vector{edge}, Upper: vector{edge}}, 1)
		if f.Value(vector{math.Exp(math.Log(edge))}) != 0 || f.Value(vector{edge * (1 + 1e-13)}) != inf {
			t.Fatalf("wrong allowance at %v", edge)
		}
	}
}

func TestAFarCentreKeepsProjectionsFeasible(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, _ prox.Func) {
		if s.violation == nil {
			return
		}
		rng := rand.New(rand.NewPCG(1, 2))
		for range 5 * *trials {
			center := floats.MulTo(make(vector, 3), normal(rng, 3, 1), wideSteps(rng, 3))
			f := bind(t, prox.Shift{Center: center, Operator: s.op}, 3)
			near := func() vector { return floats.AddTo(make(vector, 3), center, normal(rng, 3, 3)) }
			v := near()
			x := proxOf(t, f, v, 1)
			if f.Value(x) == inf {
				t.Fatalf("centre %v: %v is not feasible", center, x)
			}
			if s.violation(floats.SubTo(make(vector, 3), v, center)) > 1e-4 && f.Value(v) != inf {
				t.Fatalf("centre %v: %v counts as feasible", center, v)
			}
			if s.kind != "plain" {
				c := unbounded(near(), 1)
				c.steps = wideSteps(rng, 3)
				c.boxAround(rng, x, 1)
				for i := range x { // x itself is only within rounding of the set
					c.lower[i], c.upper[i] = c.lower[i]-1e-7, c.upper[i]+1e-7
				}
				if x := c.on(t, f); f.Value(x) == inf {
					t.Fatalf("centre %v, %+v: %v is not feasible", center, c, x)
				}
			}
		}
	})
}

// scribble zeroes every number in the slices that v holds.
func scribble(v reflect.Value) {
	switch v.Kind() {
	case reflect.Interface:
		scribble(v.Elem())
	case reflect.Struct:
		for i := range v.NumField() {
			scribble(v.Field(i))
		}
	case reflect.Slice:
		for i := range v.Len() {
			scribble(v.Index(i))
		}
		v.Clear()
	}
}

func TestAFuncOwnsItsData(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen, f prox.Func) {
		v := vector{3, -4, 2}
		want := proxOf(t, f, v, 1)
		scribble(reflect.ValueOf(s.op))
		if diff := cmp.Diff(want, proxOf(t, f, v, 1)); diff != "" {
			t.Error(diff)
		}
	})
}

func TestBindNamesTheFault(t *testing.T) {
	nan := math.NaN()
	part := func(op prox.Operator, indices ...int) prox.Block { return prox.Block{Indices: indices, Operator: op} }
	blocks := func(parts ...prox.Block) prox.Blocks { return prox.Blocks{Parts: parts} }
	for _, c := range []struct {
		op   prox.Operator
		want string
	}{
		{prox.L1{Weight: -1}, "Weight is -1"},
		{prox.L1{Weights: vector{1}}, "Weights has 1 entries for 2 variables"},
		{prox.L1{Weights: vector{1, nan}}, "Weights[1] is NaN"},
		{prox.L1{Weight: 1, Weights: vector{1, 1}}, "both Weight and Weights"},
		{prox.SquaredL2{Weight: inf}, "Weight is +Inf"},
		{prox.ElasticNet{L1: -1}, "L1 is -1"},
		{prox.ElasticNet{L2: nan}, "L2 is NaN"},
		{prox.Huber{Weight: 1}, "Delta is 0"},
		{prox.Hinge{Labels: vector{1, 1, 1}}, "Labels has 3 entries"},
		{prox.Hinge{Labels: vector{inf}}, "Labels[0] is +Inf"},
		{prox.L2Norm{Weight: -1}, "Weight is -1"},
		{prox.LInfNorm{Weight: -1}, "Weight is -1"},
		{prox.TotalVariation{Weight: nan}, "Weight is NaN"},
		{prox.GroupLasso{}, "no Groups"},
		{prox.GroupLasso{Groups: [][]int{{0}, {}}}, "Groups[1] is empty"},
		{prox.GroupLasso{Groups: [][]int{{0, 1}, {1}}}, "Groups[0] and Groups[1] overlap"},
		{prox.GroupLasso{Groups: [][]int{{1, 1}}}, "Groups[0] holds 1 twice"},
		{prox.GroupLasso{Groups: [][]int{{2}}}, "Groups[0] holds 2, but"},
		{prox.GroupLasso{Groups: [][]int{{0, 1}}, Weights: vector{1, 1}}, "Weights has 2 entries for 1 groups"},
		{prox.Box{Lower: vector{0, 0, 0}}, "Lower has 3 entries"},
		{prox.Box{Upper: vector{0, 0, 0}}, "Upper has 3 entries"},
		{prox.Box{Lower: vector{0, 2}, Upper: vector{1}}, "variable 1 lies between Lower 2 and Upper 1"},
		{prox.Box{Lower: vector{inf}}, "Lower +Inf"},
		{prox.Box{Upper: vector{nan}}, "Upper NaN"},
		{prox.L1Ball{}, "Radius is 0"},
		{prox.L2Ball{Radius: -1}, "Radius is -1"},
		{prox.Simplex{Total: -1}, "Total is -1"},
		{prox.HalfSpace{A: vector{1}}, "A has 1 entries"},
		{prox.HalfSpace{A: vector{0, 0}, B: -1}, "every entry of A is zero"},
		{prox.HalfSpace{A: vector{1, 0}, B: nan}, "B is NaN"},
		{prox.Affine{}, "no rows in A"},
		{prox.Affine{A: [][]float64{{1, 1}}, B: vector{1, 2}}, "B has 2 entries"},
		{prox.Affine{A: [][]float64{{1, 1}, {1}}}, "A[1] has 1 entries"},
		{prox.Affine{A: [][]float64{{1, nan}}}, "A[0][1] is NaN"},
		{prox.Affine{A: [][]float64{{1, 1}, {2, 2}}, B: vector{1, 2 + 1e-10}}, "the set is empty"},
		{prox.Affine{A: [][]float64{{0, 0}}, B: vector{1}}, "the set is empty"},
		{prox.Shift{Operator: prox.None{}}, "no Center"},
		{prox.Shift{Center: vector{nan}, Operator: prox.None{}}, "Center[0] is NaN"},
		{prox.Shift{Center: vector{1}}, "Operator is missing"},
		{prox.Shift{Center: vector{1}, Operator: (*prox.L1)(nil)}, "Operator is missing"},
		{blocks(), "no Parts"},
		{blocks(part(nil, 0)), "Parts[0].Operator is missing"},
		{blocks(part(prox.None{}, -1)), "Parts[0].Indices holds -1"},
		{blocks(part(prox.None{}, 0), part(prox.None{}, 0)), "Parts[0].Indices and Parts[1].Indices overlap"},
		{blocks(part(prox.None{}, 0), part(prox.L2Ball{}, 1)), "Parts[1].Operator: l2_ball: Radius is 0"},
	} {
		f, err := c.op.Bind(2)
		if f != nil || err == nil || !strings.HasPrefix(err.Error(), c.op.Name()+": ") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%#v: got error %v, want %q", c.op, err, c.want)
		}
	}
}
