package trustregion_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/prox"
)

// fitOf poses a fit of a curve to values at t = 0, 1, 2 and so on.
func fitOf(p asktell.Problem, data vector, noise float64, curve func(p vector, t float64) float64) job {
	p.Residuals = len(data)
	return job{Problem: p, outputs: func(x vector, rng *rand.Rand) (o asktell.Outputs) {
		for t, y := range data {
			o.Residuals = append(o.Residuals, curve(x, float64(t))-y+noise*rng.NormFloat64())
		}
		return o
	}}
}

var measured = vector{1.1, 2.9, 5.2, 6.8, 9.1}

func TestStandardErrors(t *testing.T) {
	// The line is 1.04 + 1.99t, with a sum of squares of 0.107 on three degrees of freedom.
	intercept, slope := math.Sqrt(0.107/3*(1.0/5+4.0/10)), math.Sqrt(0.107/3/10)
	agree := func(got, want vector) bool {
		return slices.EqualFunc(got, want, func(a, b float64) bool { return math.IsNaN(a) && math.IsNaN(b) || math.Abs(a/b-1) < 0.01 })
	}
	line := func(p vector, t float64) float64 { return p[0] + p[1]*t }
	j := fitOf(asktell.Problem{X0: vector{3, 3}, Lower: vector{0.01, -9}, Upper: vector{9, 9}, Log: []bool{true, false}}, measured, 0, line)
	r := j.run(t)
	expect(t, r.Status == asktell.Converged && within(r.X, vector{1.04, 1.99}, 1e-4) && agree(r.StandardErrors, vector{intercept, slope}), r)

	j = fitOf(asktell.Problem{X0: vector{3, 1}, Upper: vector{9, 1.5}}, measured, 0, line)
	r = j.run(t)
	expect(t, r.StandardErrors[0] > 0 && math.IsNaN(r.StandardErrors[1]) && says(r, "No standard error: x2."), r)

	j = fitOf(from(3, 1, 1), measured, 0, func(p vector, t float64) float64 { return p[0] + p[1]*p[2]*t })
	r = j.run(t)
	expect(t, agree(r.StandardErrors, vector{intercept, math.NaN(), math.NaN()}) && says(r, "No standard error: x2, x3."), r)
}

func TestAFitCopesWithWhatSimulatorsDo(t *testing.T) {
	decay := func(p vector, t float64) float64 { return p[0]*math.Exp(-p[1]*t) + p[2] }
	want, data := vector{5, 0.3, 1}, make(vector, 12)
	for t := range data {
		data[t] = decay(want, float64(t))
	}
	for name, c := range map[string]struct {
		noise, distance float64
		width, most     int
		fails           bool
	}{
		"plain": {distance: 1e-6, most: 45}, "wide": {distance: 1e-6, width: 4, most: 100},
		"failing": {distance: 1e-6, fails: true, most: 70}, "noisy": {noise: 0.01, distance: 0.02, most: 150},
	} {
		j := fitOf(from(1, 1, 0), data, c.noise, decay)
		j.width, j.MaxEvaluations = c.width, 150
		outputs := j.outputs
		j.outputs = func(x vector, rng *rand.Rand) asktell.Outputs {
			if c.fails && (x[1] < 0.1 || rng.IntN(6) == 0) {
				return asktell.Outputs{Value: math.NaN()}
			}
			return outputs(x, rng)
		}
		if r := j.run(t); !within(r.X, want, c.distance) || r.Evaluations > c.most {
			t.Errorf("%s: the result is %+v", name, r)
		}
	}
}

func TestAFitLeavesASaddle(t *testing.T) {
	j := job{Problem: asktell.Problem{X0: vector{0, 0}, Residuals: 3}, outputs: func(x vector, _ *rand.Rand) asktell.Outputs {
		return asktell.Outputs{Residuals: vector{x[0], x[1], 1 - 3*x[0]*x[1]}}
	}}
	r := j.run(t)
	expect(t, r.Status == asktell.Converged && math.Abs(r.Value-5.0/9) < 1e-8, r)
}

// The least of x + y on the unit disc, or on its circle, is −√2.
func onDisc(x0 vector, c asktell.Constraint, unit, noise float64) job {
	return job{Problem: asktell.Problem{X0: x0, Constraints: []asktell.Constraint{c}}, outputs: func(x vector, rng *rand.Rand) asktell.Outputs {
		return asktell.Outputs{Value: x[0] + x[1], Constraints: vector{unit * (floats.Dot(x, x) + noise*rng.NormFloat64())}}
	}}
}

func TestConstraintsInAnyUnitsFromAnyStart(t *testing.T) {
	for _, unit := range []float64{1e-9, 1, 1e9} {
		for _, x0 := range []vector{{0, 0}, {3, 2}, {math.Sqrt(0.5), math.Sqrt(0.5)}} {
			for _, c := range []asktell.Constraint{{Upper: &unit}, {Lower: &unit, Upper: &unit}} {
				j := onDisc(x0, c, unit, 0)
				r := j.run(t)
				expect(t, r.Status == asktell.Converged && math.Abs(r.Value+math.Sqrt2) < 1e-7 && r.Violation <= 1e-7*unit && r.Evaluations < 60, r)
			}
		}
	}
}

func TestAToleranceIsTheCallersOrAllowsForNoise(t *testing.T) {
	j := onDisc(vector{3, 2}, asktell.Constraint{Upper: new(1.0), Tolerance: 0.125}, 1, 0)
	r := j.run(t)
	expect(t, r.Status == asktell.Converged && r.Tolerances[0] == 0.125 && r.Violation <= 0.125 && r.Value < -1.41, r)

	j = onDisc(vector{3, 2}, asktell.Constraint{Lower: new(1.0), Upper: new(1.0)}, 1, 0.01)
	j.MaxEvaluations = 120
	r = j.run(t)
	expect(t, r.Status != asktell.Infeasible && !says(r, "infeasible") && r.Tolerances[0] > 0.001 && r.Tolerances[0] < 0.01, r)
	expect(t, within(r.X, vector{-math.Sqrt(0.5), -math.Sqrt(0.5)}, 0.05) && math.Abs(floats.Dot(r.X, r.X)-1) < 0.02, r)
}

func TestAnInfeasibleProblemGivesTheLeastViolation(t *testing.T) {
	j := onDisc(vector{3, 2}, asktell.Constraint{Name: "stress", Upper: new(-1.0)}, 1, 0)
	j.Target = new(100.0)
	r := j.run(t)
	expect(t, r.Status == asktell.Infeasible && says(r, "stress") && r.Violation < 1.001 && r.Evaluations < 250, r)
}

func TestEverythingAtOnce(t *testing.T) {
	// With x₄ on the grid and the first three summing to 1, only x₁ − x₂ ≤ 1 is in the way.
	p := asktell.Problem{
		X0: vector{0, 0, 0, 0}, Residuals: 4, Step: vector{0, 0, 0, 0.25}, Regularizer: prox.L1{Weight: 0.1},
		Linear:      []asktell.LinearConstraint{{Coefficients: vector{1, 1, 1, 0}, Upper: new(1.0)}},
		Constraints: []asktell.Constraint{{Upper: new(1.0)}},
	}
	j := job{Problem: p, width: 2, outputs: func(x vector, _ *rand.Rand) asktell.Outputs {
		return asktell.Outputs{Residuals: floats.SubTo(make(vector, 4), x, vector{2, -1, 1, 0.9}), Constraints: vector{x[0] - x[1]}}
	}}
	r := j.run(t)
	// The multipliers of x₁ − x₂ = 1 and of the sum give this point.
	expect(t, r.Status == asktell.Converged && within(r.X, vector{0.6833333, -0.3166667, 0.6333333, 0.75}, 1e-4), r)
	for _, x := range j.points() {
		expect(t, x[0]+x[1]+x[2] <= 1+1e-12 && 4*x[3] == math.Round(4*x[3]), r)
	}
}

// With so many variables, steps alone leave most directions unexplored.
func TestAFitOfManyVariablesEndsWithItsErrors(t *testing.T) {
	const n, count = 30, 300
	rng := rand.New(rand.NewPCG(1, 1))
	rows, data := mat.NewDense(count, n, nil), make(vector, count)
	rows.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() / math.Sqrt(n) }, rows)
	for k := range data {
		data[k] = math.Tanh(floats.Sum(rows.RawRowView(k))) + 0.01*rng.NormFloat64()
	}
	j := fitOf(from(make(vector, n)...), data, 0, func(p vector, k float64) float64 { return math.Tanh(floats.Dot(rows.RawRowView(int(k)), p)) })
	j.MaxEvaluations = 12 * n
	r := j.run(t)
	t.Log(r.Status, r.Evaluations)

	var jacobian, covariance mat.Dense
	jacobian.Apply(func(k, _ int, v float64) float64 {
		return v * (1 - square(math.Tanh(floats.Dot(rows.RawRowView(k), r.X))))
	}, rows)
	covariance.Mul(jacobian.T(), &jacobian)
	if err := covariance.Inverse(&covariance); err != nil {
		t.Fatal(err)
	}
	for i, got := range r.StandardErrors {
		if want := math.Sqrt(covariance.At(i, i) * r.Value / (count - n)); !(math.Abs(got/want-1) < 0.05) {
			t.Fatalf("error %d is %v, want %v", i, got, want)
		}
	}
	expect(t, r.Status == asktell.Converged, r)
}
