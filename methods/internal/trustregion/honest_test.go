package trustregion_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/prox"
)

// Each case is one on which a simpler method ends in the wrong place, or claims too much.
func TestTheResultIsHonest(t *testing.T) {
	const converged, stalled = asktell.Converged, asktell.Stalled
	sum := func(x vector) float64 { return x[0] + x[1] + x[2] }
	for _, c := range []struct {
		name       string
		p          asktell.Problem
		f          func(vector) float64
		least, gap float64
		status     asktell.Status
		words      string
		most       int // evaluations
	}{
		{"a narrow oblique valley", from(0, 0), func(x vector) float64 { return 1e8*square(x[0]+x[1]-1) + square(x[0]-x[1]-1) }, 0, 1e-9, converged, "", 80},
		{"a saddle", boxed(vector{0, 0}, -1, 1), func(x vector) float64 { return x[0] * x[1] }, -1, 0, converged, "On the upper bound", 80},
		{"a maximum", from(0, 0, 0), func(x vector) float64 { return square(floats.Dot(x, x)-1) + square(x[0]-x[1]) + x[2]*x[2]/2 }, 0, 1e-10, converged, "", 200},
		{"a fit started at zeros", from(0, 0), func(x vector) float64 { return square(x[0]*x[1] - 1) }, 0, 1e-10, "", "", 400},
		{"a saddle along a constraint", asktell.Problem{X0: vector{0.5, 0.5, 0}, Regularizer: prox.Simplex{}},
			func(x vector) float64 { return x[0]*x[1] + x[2] }, 0, 1e-12, converged, "", 100},
		{"a start 1e26 high", from(12, -3), func(x vector) float64 { return math.Expm1(5*x[0]) - 5*x[0] + math.Expm1(x[1]) - x[1] }, 0, 1e-10, converged, "", 200},
		{"an offset of 1e6", from(0, 0, 0, 0), func(x vector) float64 { return 1e6 + bowl(x) }, 1e6, 1e-7, "", "", 200},
		{"a tiny start in a loose box", boxed(vector{1e-8}, 0, 1), func(x vector) float64 { return square(math.Tanh(x[0]/1e-8) - 0.3) }, 0, 1e-10, converged, "", 40},
		{"a start that is merely near 0", from(1e-9, 1e-6, 1e-20, 1), bowl, 0, 1e-10, converged, "", 90},
		{"sizes from 1e-9 to 1e9", from(2e-9, 1e-3, 3e3, 1e9), func(x vector) float64 { return bowl(floats.DivTo(make(vector, 4), x, vector{1e-9, 1e-3, 1e3, 1e9})) },
			0, 1e-10, converged, "", 70},
		{"a variable with no effect", from(0, 3), func(x vector) float64 { return square(x[0] - 1) }, 0, 1e-10, converged, "No effect on f, even far off: x2.", 120},
		{"one with none near the start", from(1, 0), func(x vector) float64 { return square(x[1]-1) - max(0, min(x[0]-40, 1)) }, -1, 1e-9, stalled, "No effect on f nearby: x1", 300},
		{"a combination with no effect", from(1, 2, 3), func(x vector) float64 { return 1 + square(sum(x)) }, 1, 1e-10, "", "", 250},
		{"a plateau in a box", boxed(vector{0.3, 0.3}, 0, 1), func(x vector) float64 { return min(0, 1.4-x[0]-x[1]) }, -0.6, 0, converged, "", 120},
		{"a truncation inside f", asktell.Problem{X0: vector{50, 0}, Lower: vector{1, -5}, Upper: vector{100, 5}},
			func(x vector) float64 { return square(math.Floor(x[0])-37) + square(x[1]-1) }, 0, 1e-4, "", "", 400},
		{"an oblique failing edge", from(0, 0, 0), func(x vector) float64 {
			if sum(x) > 1.5 {
				return math.NaN()
			}
			return square(x[0]-1) + square(x[1]-1) + square(x[2]-1)
		}, 0.75, 1e-3, stalled, "edge of a region where evaluations fail", 700},
		{"a cliff", from(0, 0), func(x vector) float64 {
			if x[0]+2*x[1] > 1 {
				return 1e10
			}
			return square(x[0]-1) + square(x[1]-1)
		}, 0.8, 5e-3, stalled, "", 600},
		{"a start that fails", from(0, 0), func(x vector) float64 { return square(math.Log(x[0]*x[1]*x[1])) + square(x[1]-1) }, 0, 1e-9, converged, "", 200},
		{"random crashes", from(0, 0, 0, 0), func(x vector) float64 {
			if rig.Noise(1, x...) > 0.7 {
				return math.NaN()
			}
			return bowl(x)
		}, 0, 1e-10, converged, "", 90},
		{"an oblique kink", from(0, 0), func(x vector) float64 { return 10*math.Abs(x[0]-x[1]) + square(x[0]+x[1]-2) }, 0, 1e-3, "", "", 700},
		{"ripples", from(0, 0, 0, 0), func(x vector) float64 { return bowl(x) + 0.05*(math.Sin(300*x[0])+math.Sin(200*x[1]+1)) }, -0.1, 0.15, "", "", 500},
		{"two decimals", from(0, 0, 0, 0), func(x vector) float64 { return math.Round(100*bowl(x)) / 100 }, 0, 0, stalled, "", 400},
	} {
		t.Run(c.name, func(t *testing.T) {
			for seed := range uint64(3) {
				j := job{Problem: c.p, Options: asktell.Options{Seed: seed}, f: exact(c.f)}
				r := j.run(t)
				t.Logf("%s after %d, with a gap of %.2g", r.Status, r.Evaluations, r.Value-c.least)
				expect(t, r.Value <= c.least+c.gap && r.Value == c.f(r.X) && (r.Status == c.status || c.status == ""), r)
				expect(t, says(r, c.words) && r.Evaluations <= c.most && j.repeats() == 0, r)
				for _, x := range j.points() {
					expect(t, !(c.f(x) < r.Value-1e-15*math.Abs(r.Value)), r)
				}
			}
		})
	}
}

func TestATargetEndsTheRunAtTheQueryThatMeetsIt(t *testing.T) {
	j := job{Problem: from(-1.2, 1), Options: asktell.Options{Target: new(0.01)}, f: exact(rosenbrock)}
	r := j.run(t)
	first := slices.IndexFunc(j.points(), func(x vector) bool { return rosenbrock(x) <= 0.01 })
	expect(t, r.Status == asktell.TargetReached && r.Evaluations == first+1, r)
}

func TestEveryKindOfRegularizer(t *testing.T) {
	for _, op := range []prox.Operator{
		prox.L1{Weight: 15}, prox.ElasticNet{L1: 20, L2: 5}, prox.Huber{Weight: 30, Delta: 0.3}, prox.L2Norm{Weight: 20}, prox.LInfNorm{Weight: 40},
		prox.GroupLasso{Groups: [][]int{{0, 1}, {2, 3}}, Weight: 30}, prox.TotalVariation{Weight: 10},
		prox.Simplex{}, prox.L1Ball{Radius: 2}, prox.L2Ball{Radius: 1}, prox.NonNegative{},
		prox.Affine{A: []vector{{1, 1, 1, 1}}, B: vector{0}},
	} {
		// Proximal gradient steps on the exact gradient give the reference.
		penalty, err := op.Bind(4)
		rig.Must(t, err)
		want := make(vector, 4)
		for range 5000 {
			for i, residual := range bowlResiduals(want) {
				floats.AddScaled(want, -0.02*residual, bowlRows[i])
			}
			penalty.Prox(want, want, 0.01)
		}
		p := asktell.Problem{X0: make(vector, 4), Regularizer: op}
		fit := job{Problem: p, outputs: func(x vector, _ *rand.Rand) asktell.Outputs { return asktell.Outputs{Residuals: bowlResiduals(x)} }}
		fit.Residuals = 4
		for _, j := range []job{{Problem: p, f: exact(bowl)}, fit} {
			r := j.run(t)
			sameZeros := slices.EqualFunc(r.X, want, func(a, b float64) bool { return (a == 0) == (b == 0) })
			inside := !slices.ContainsFunc(j.points(), func(x vector) bool { return math.IsInf(penalty.Value(x), 1) })
			if r.Status != asktell.Converged || !within(r.X, want, 1e-4) || !sameZeros || !inside || r.Evaluations > 70 {
				t.Errorf("%s, with %d residuals: got %+v, want %v", op.Name(), j.Residuals, r, want)
			}
		}
	}
}

func TestTheUnitOfFChangesNothing(t *testing.T) {
	counts := map[int]bool{}
	for _, unit := range []float64{0x1p-400, 1, 0x1p400} {
		j := job{Problem: from(-1.2, 1), f: exact(func(x vector) float64 { return unit * rosenbrock(x) })}
		r := j.run(t)
		counts[r.Evaluations] = true
		expect(t, r.Status == asktell.Converged && len(counts) == 1, r)
	}
}

func TestAWidthIsFilledWithDistinctPointsThatSaveRounds(t *testing.T) {
	rounds := func(width int) int {
		j := job{Problem: from(-1.2, 1, -1.2, 1), Options: asktell.Options{Target: new(1e-6)}, width: width,
			f: exact(func(x vector) float64 { return rosenbrock(x) + rosenbrock(x[2:]) + square(x[0]-x[2]) })}
		r := j.run(t)
		expect(t, r.Status == asktell.TargetReached && j.repeats() == 0 && r.Evaluations > width*(len(j.batches)-4), r)
		return len(j.batches)
	}
	if narrow, wide := rounds(1), rounds(8); 3*wide > narrow {
		t.Errorf("%d rounds of 1, and %d of 8", narrow, wide)
	}
}

// Values of every size, in any order, must leave a state that saves and loads.
func TestAbsurdValuesDoNoHarm(t *testing.T) {
	absurd := []float64{0, 5e-324, 1e-300, 1, 1e150, 1e300, math.MaxFloat64, math.NaN()}
	for seed := range uint64(90) {
		draws := rand.New(rand.NewPCG(seed, 0))
		unit, rate := absurd[1+draws.IntN(6)], math.Pow(draws.Float64(), 3)
		spoil := func(v float64) float64 {
			if draws.Float64() < rate {
				return math.Copysign(absurd[draws.IntN(len(absurd))], draws.NormFloat64())
			}
			return unit * v
		}
		j := job{Problem: from(0, 1e-9, 3), Options: asktell.Options{MaxEvaluations: 120}, width: int(seed % 4)}
		j.Regularizer = prox.L1{Weight: float64(seed % 2)}
		if seed%5 == 0 {
			j.Step = vector{0.5, 0, 1}
		}
		switch seed % 3 {
		case 0:
			j.Samples = -int(seed / 3 % 2)
			j.f = func(x vector, _ *rand.Rand) float64 { return spoil(floats.Dot(x, x)) }
		case 1:
			j.Residuals = 2
			j.outputs = func(x vector, _ *rand.Rand) asktell.Outputs {
				return asktell.Outputs{Residuals: vector{spoil(x[0] - 1), spoil(x[1] * x[2])}}
			}
		default:
			j.Constraints = []asktell.Constraint{{Lower: new(1.0)}}
			j.outputs = func(x vector, _ *rand.Rand) asktell.Outputs {
				return asktell.Outputs{Value: spoil(floats.Dot(x, x)), Constraints: vector{spoil(x[0] + x[1])}}
			}
		}
		r := j.run(t)
		expect(t, r.Status != asktell.Faulty, r)
	}
}
