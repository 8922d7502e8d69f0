package trustregion_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
)

// limited is a job whose simulator gives f and then the constraints.
func limited(p asktell.Problem, simulate func(x vector) vector, limits ...asktell.Constraint) job {
	p.Constraints = limits
	return job{Problem: p, outputs: func(x vector, _ *rand.Rand) asktell.Outputs {
		told := simulate(x)
		return asktell.Outputs{Value: told[0], Constraints: told[1:]}
	}}
}

// fitting is a job that fits a curve to values at places.
func fitting(p asktell.Problem, curve func(p vector, at float64) float64, places, values vector) job {
	p.Residuals = len(places)
	return job{Problem: p, outputs: func(x vector, _ *rand.Rand) (o asktell.Outputs) {
		for k, at := range places {
			o.Residuals = append(o.Residuals, curve(x, at)-values[k])
		}
		return o
	}}
}

func atMost(limit float64) asktell.Constraint  { return asktell.Constraint{Upper: &limit} }
func atLeast(limit float64) asktell.Constraint { return asktell.Constraint{Lower: &limit} }

func exactly(v float64) asktell.Constraint { return asktell.Constraint{Lower: &v, Upper: &v} }

func totals(total float64, row ...float64) []asktell.LinearConstraint {
	return []asktell.LinearConstraint{{Coefficients: row, Lower: &total, Upper: &total}}
}

func TestHardConstraintsEndAtTheAnswer(t *testing.T) {
	onRow := boxed(vector{1}, 0, 10)
	onRow.Linear = []asktell.LinearConstraint{{Coefficients: vector{1}, Lower: new(1.0)}}
	for name, c := range map[string]struct {
		job
		least, gap float64
		most       int
	}{
		"Polak's first": {limited(from(50, 0.05, 0), func(x vector) vector {
			return vector{x[2], math.Exp(0.001*x[0]*x[0]+square(x[1]-1)) - x[2], math.Exp(0.001*x[0]*x[0]+square(x[1]+1)) - x[2]}
		}, atMost(0), atMost(0)), math.E, 1e-4, 250},
		"Toint's snake": {limited(from(1, 5), func(x vector) vector {
			return vector{x[0], math.Sin(x[0]) - x[1], x[1] - math.Sin(x[0]) - 1e-4*x[0]}
		}, atMost(0), atMost(0)), 0, 0.1, 200},
		"a cusp": {limited(boxed(vector{0, 0}, 0, math.Inf(1)), func(x vector) vector {
			return vector{square(x[0]-2) + x[1]*x[1], (1-x[0])*square(1-x[0]) - x[1]}
		}, atLeast(0)), 1, 0.02, 200},
		"a start on a row": {limited(onRow, func(x vector) vector { return vector{x[0], x[0]} }, atLeast(4)), 4, 1e-6, 20},
		"the least of six": {limited(from(0, 0, 0, 0, 0, 0), func(x vector) vector { return vector{floats.Sum(x), slices.Min(x)} }, atLeast(-20)), -120, 1e-4, 400},
	} {
		t.Run(name, func(t *testing.T) {
			r := c.run(t)
			expect(t, math.Abs(r.Value-c.least) <= c.gap && r.Violation < 1e-5 && r.Evaluations <= c.most, r)
		})
	}
}

// Womersley and Fletcher's worst case has a pole, beyond which lies a minimum that is worse than points on the way there.
func TestAVerdictIsOnTheResult(t *testing.T) {
	j := limited(from(3, 1, 7.5), func(x vector) vector {
		bend := 5*x[0]/(x[0]+0.1) + x[1]*x[1]
		return vector{x[2], x[0]/2 + bend - x[2], -x[0]/2 + bend - x[2], -x[0]/2 - bend - x[2]}
	}, atMost(0), atMost(0), atMost(0))
	for k := range 20 {
		j.X0[0] = 2.5 + float64(k)/20
		r := j.run(t)
		expect(t, math.Abs(r.Value) < 1e-5 || math.Abs(r.Value-6.05) < 1e-5, r)
	}
}

// In Vasko and Stott's continuous caster, the variables end at up to 120 times their starts. The optimum is CUTEst's, for CSFI1.
func TestStepsGoOnFromWhereTheLimitsWereRestored(t *testing.T) {
	inf := math.Inf(1)
	p := asktell.Problem{X0: vector{7, 0.5, 0.5, 0.5, 0.5}, Lower: vector{7, 0, 0, 0, 0}, Upper: vector{inf, inf, 60, inf, inf}}
	j := limited(p, func(x vector) vector {
		thickness, width, length, tons, speed := x[0], x[1], x[2], x[3], x[4]
		return vector{-tons, width / thickness, thickness * width, 117.3708920187793427*tons/(width*thickness) - speed, thickness*thickness*speed/48 - length}
	}, atMost(2), asktell.Constraint{Lower: new(200.0), Upper: new(250.0)}, exactly(0), exactly(0))
	for j.Seed = range 3 {
		r := j.run(t)
		expect(t, r.Status == asktell.Converged && math.Abs(r.Value+49.0752) < 1e-3, r)
	}
}

func TestAFaintWayToFeasibilityIsFound(t *testing.T) {
	for _, faint := range (vector{1e-2, 1e-3, 1e-4}) {
		j := limited(from(3, 1), func(x vector) vector { return vector{x[1], x[0], x[0] + faint*x[1]} }, atMost(1), atLeast(2))
		r := j.run(t)
		expect(t, r.Status == asktell.Converged && math.Abs(r.Value*faint-1) < 1e-5, r)
	}
}

// Palmer's third fit passes a corner from which f falls with c alone, and rises along any move off both bounds alike.
// The data and the optimum are CUTEst's, for PALMER3B, and are symmetric.
func TestEachBoundOfACornerIsLeftAlone(t *testing.T) {
	angles := vector{0.174533, 0.349066, 0.523599, 0.698132, 0.766531, 0.872665, 1.047198, 1.221730, 1.396263, 1.570796, 1.658063}
	energies := vector{8.5519, 5.5191, 2.3029, 0.2177, 0, 0.59447, 4.6547, 13.4575, 28.2034, 50.46046, 64.87939}
	free := math.Inf(-1)
	j := job{Problem: asktell.Problem{X0: vector{1, 1, 1, 1}, Lower: vector{free, free, 1e-5, 1e-5}}, f: exact(func(x vector) float64 {
		sum := square(x[2]/x[3] - 9.8919)
		for k, angle := range angles {
			s := angle * angle
			sum += 2 * square(x[0]*s+x[1]*s*s+x[2]/(x[3]+s)-energies[k])
		}
		return sum
	})}
	for j.Seed = range 4 {
		r := j.run(t)
		expect(t, r.Status != asktell.Converged || math.Abs(r.Value-4.227647) < 1e-5, r)
	}
}

func TestLimitsThatConflictAreNamed(t *testing.T) {
	j := limited(from(3, 3, 3), func(x vector) vector { return vector{floats.Dot(x, x), x[0] + x[1], x[2], x[0], x[1]} },
		atMost(1), atLeast(1), atLeast(1), atLeast(1))
	r := j.run(t)
	expect(t, r.Status == asktell.Infeasible && says(r, "conflict: constraint1, constraint3, constraint4.") && r.Violation < 0.6 && r.Evaluations < 100, r)
}

func TestAKnapsackIsFilledAsBruteForceWould(t *testing.T) {
	const n = 7
	for seed := range uint64(4) {
		rng, worth, weight := rand.New(rand.NewPCG(seed, 0)), make(vector, n), make(vector, n)
		for i := range n {
			worth[i], weight[i] = -float64(5+rng.IntN(25)), float64(3+rng.IntN(17))
		}
		capacity, least, x := math.Round(floats.Sum(weight)/2.5), 0.0, make(vector, n)
		for set := range 1 << n {
			for i := range x {
				x[i] = float64(set >> i & 1)
			}
			if floats.Dot(weight, x) <= capacity {
				least = min(least, floats.Dot(worth, x))
			}
		}
		p := stepped(boxed(make(vector, n), 0, 1), slices.Repeat(vector{1}, n)...)
		j := limited(p, func(x vector) vector { return vector{floats.Dot(worth, x), floats.Dot(weight, x)} }, atMost(capacity))
		r := j.run(t)
		expect(t, r.Status == asktell.Converged && r.Value == least && r.Evaluations < 40, r)
	}
}

func TestExactTotalsOfWholeNumbers(t *testing.T) {
	packs := stepped(boxed(vector{1, 1}, 0, 20), 1, 1)
	j := limited(packs, func(x vector) vector { return vector{floats.Sum(x), 7*x[0] + 11*x[1]} }, asktell.Constraint{Lower: new(100.0), Upper: new(100.0)})
	r := j.run(t)
	expect(t, r.Status == asktell.Converged && slices.Equal(r.X, vector{8, 4}), r)

	packs.Linear = totals(100, 7, 11)
	j = job{Problem: packs, f: exact(floats.Sum)}
	r = j.run(t)
	expect(t, r.Status == asktell.Converged && slices.Equal(r.X, vector{8, 4}) && r.Evaluations == 1, r)

	// A shift's wait is its demand over its staff, so the best staff go as the root of the demand.
	shifts := stepped(boxed(vector{5, 5, 5, 5}, 1, 20), 1, 1, 1, 1)
	shifts.Linear = totals(20, 1, 1, 1, 1)
	j = job{Problem: shifts, f: exact(func(x vector) float64 { return 4/x[0] + 16/x[1] + 36/x[2] + 64/x[3] })}
	r = j.run(t)
	expect(t, r.Status == asktell.Converged && slices.Equal(r.X, vector{2, 4, 6, 8}), r)
	for _, x := range j.points() {
		expect(t, floats.Sum(x) == 20, r)
	}
}

func TestAKinkIsFollowedToTheMinimum(t *testing.T) {
	// The best quadratic for x³ on [−1, 1] misses it by a quarter of Chebyshev's polynomial.
	j := job{Problem: from(1, 1, 1), f: exact(func(p vector) (worst float64) {
		for x := -1.0; x <= 1; x += 0.25 {
			worst = max(worst, math.Abs(p[0]+p[1]*x+p[2]*x*x-x*x*x))
		}
		return worst
	})}
	r := j.run(t)
	expect(t, r.Status == asktell.Converged && math.Abs(r.Value-0.25) < 1e-8 && says(r, "residuals with a loss") && r.Evaluations < 250, r)
}

func TestUndeterminedParametersSpoilNothing(t *testing.T) {
	doses, falling := vector{10, 20, 30, 40, 50, 60}, vector{8.9, 8.2, 6.8, 6.1, 5.2, 3.9}
	const interceptError, slopeError = 0.17849, 0.0045833 // of the straight line, in closed form
	near := func(got, want float64) bool { return math.Abs(got/want-1) < 1e-3 }

	j := fitting(from(10, -1, 200, 1), func(p vector, x float64) float64 { return p[0] + p[1]*x + p[3]*max(x-p[2], 0) }, doses, falling)
	r := j.run(t)
	expect(t, r.Status == asktell.Converged && near(r.StandardErrors[0], interceptError) && says(r, "No standard error: x3, x4."), r)

	j = fitting(from(1, 1, 1), func(p vector, x float64) float64 { return p[0]*p[1] + p[2]*x }, doses, falling)
	r = j.run(t)
	expect(t, r.Status == asktell.Converged && near(r.StandardErrors[2], slopeError) && says(r, "No standard error: x1, x2."), r)
}

func TestAnExponentialFromOnesIsFound(t *testing.T) {
	curve := func(p vector, x float64) float64 { return p[0]*math.Exp(p[1]*x) + p[2] }
	places, values := vector{20, 30, 40, 50, 60, 70, 80}, vector{}
	for _, x := range places {
		values = append(values, curve(vector{2, 0.05, 10}, x))
	}
	for seed := range uint64(5) {
		j := fitting(from(1, 1, 1), curve, places, values)
		j.Seed, j.MaxEvaluations = seed, 300
		r := j.run(t)
		expect(t, r.Value < 1e-9, r)
	}
}

func TestAFitFromAStartThatIsOffByPowersOfTenIsFound(t *testing.T) {
	grid := func(first, last float64) vector { return floats.Span(make(vector, 12), first, last) }
	growth := func(p vector, x float64) float64 { return p[0] * math.Exp(p[1]*x) }
	for name, c := range map[string]struct {
		curve               func(p vector, x float64) float64
		start, truth, where vector
		most                int
	}{
		"a gentle wall":        {growth, vector{1, 1}, vector{0.15, 0.14}, grid(1, 20), 50},
		"a wall's last stride": {func(p vector, x float64) float64 { return growth(p, x) + p[2] }, vector{1, 1, 1}, vector{0.135, 0.01236, 0.047}, grid(15, 300), 100},
		"Arrhenius's law":      {func(p vector, x float64) float64 { return growth(p, -1/x) }, vector{1e10, 1000}, vector{2e8, 7500}, grid(300, 400), 200},
	} {
		t.Run(name, func(t *testing.T) {
			var values vector
			for _, x := range c.where {
				values = append(values, c.curve(c.truth, x))
			}
			j := fitting(from(c.start...), c.curve, c.where, values)
			r := j.run(t)
			ratios := floats.DivTo(make(vector, len(r.X)), r.X, c.truth)
			expect(t, r.Status == asktell.Converged && within(ratios, slices.Repeat(vector{1}, len(r.X)), 1e-4) && r.Evaluations <= c.most, r)
		})
	}
}

func TestStandardErrorsFollowAConstraint(t *testing.T) {
	// Three angles, each measured twice, sum to 180. Each keeps two thirds of its variance.
	angle := func(p vector, k float64) float64 { return p[int(k)] }
	places, values := vector{0, 0, 1, 1, 2, 2}, vector{41, 42, 60, 62, 79, 80.5}
	byRow := fitting(from(60, 60, 60), angle, places, values)
	byOutput := byRow
	byRow.Linear = totals(180, 1, 1, 1)
	byOutput.Constraints = []asktell.Constraint{atMost(180)}
	byOutput.outputs = func(x vector, rng *rand.Rand) asktell.Outputs {
		return asktell.Outputs{Residuals: byRow.outputs(x, rng).Residuals, Constraints: vector{floats.Sum(x)}}
	}
	for _, j := range []job{byRow, byOutput} {
		r := j.run(t)
		want := math.Sqrt(r.Value / (6 - 2) / 2 * 2 / 3)
		expect(t, r.Status == asktell.Converged && within(r.StandardErrors, vector{want, want, want}, 1e-3*want), r)
	}
}
