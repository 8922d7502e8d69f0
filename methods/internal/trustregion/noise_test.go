package trustregion_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
)

// medianGap runs a job with five seeds, and returns the median of the true f at the result.
func medianGap(t *testing.T, j job, f func(vector) float64, check func(asktell.Result)) float64 {
	var gaps vector
	for j.Seed = range uint64(5) {
		r := j.run(t)
		check(r)
		gaps = append(gaps, f(r.X))
	}
	slices.Sort(gaps)
	return gaps[2]
}

func TestAveragingGoesOnImprovingAndKnowsItsError(t *testing.T) {
	gap := func(budget int) float64 {
		j := job{Problem: boxed(make(vector, 4), -3, 3), Options: asktell.Options{MaxEvaluations: budget}, f: blurred(bowl, 10)}
		return medianGap(t, j, bowl, func(r asktell.Result) {
			expect(t, r.Noise > 5 && r.Noise < 15 && r.Uncertainty > 0 && r.Uncertainty < 10, r)
			expect(t, math.Abs(r.Estimate-bowl(r.X)) < 4*r.Uncertainty, r)
		})
	}
	// The luckiest of the values would lie some 20 too low, and 10 from the optimum.
	if few, many := gap(40), gap(200); few > 3 || many > few/3 {
		t.Errorf("the gap is %v after 40 evaluations, and %v after 200", few, many)
	}
}

func TestANoisyRunEndsByItself(t *testing.T) {
	if rig.Effort(0, 1) == 0 {
		t.Skip("it takes some ten thousand evaluations, and waits for ZOPROX_THOROUGH")
	}
	for _, samples := range []int{0, asktell.Stream} {
		j := job{Problem: boxed(vector{0.5}, -1, 1), f: func(x vector, rng *rand.Rand) float64 { return square(x[0] - 0.2*rng.NormFloat64()) }}
		j.Samples = samples
		r := j.run(t)
		expect(t, r.Status == asktell.Stalled && says(r, "Averaging") && math.Abs(r.X[0]) < 0.05, r)
	}
}

func TestOneWildValueDoesNotDerailARun(t *testing.T) {
	for _, noise := range []float64{0, 0.01} {
		for _, wild := range []float64{-1000, 1e6} {
			for _, when := range []int{1, 4, 14, 20} {
				count := 0
				j := job{Problem: from(0, 0, 0, 0), Options: asktell.Options{MaxEvaluations: 150}}
				j.f = func(x vector, rng *rand.Rand) float64 {
					count++
					if count == when {
						return wild
					}
					return blurred(bowl, noise)(x, rng)
				}
				if r := j.run(t); bowl(r.X) > 1e-8+noise || math.Abs(r.Estimate) > 1e-8+5*noise {
					t.Errorf("with noise of %v, and %v for query %d, the result is %+v", noise, wild, when, r)
				}
			}
		}
	}
}

// Each run of this simulator jumps as x moves, so small differences show no slope.
func TestSeedsNeverMakeThingsWorse(t *testing.T) {
	truth := func(x vector) float64 { return square(x[0]-1) + square(x[1]+1) }
	j := job{Problem: boxed(vector{-2, 2}, -4, 4), Options: asktell.Options{MaxEvaluations: 120}}
	j.f = func(x vector, rng *rand.Rand) float64 {
		return truth(vector{math.Floor(x[0] + rng.Float64()), math.Floor(x[1] + rng.Float64())})/2 + truth(x)/2 + rng.NormFloat64()
	}
	unseeded := medianGap(t, j, truth, func(asktell.Result) {})
	j.Samples = asktell.Stream
	seeded := medianGap(t, j, truth, func(r asktell.Result) { expect(t, r.Uncertainty > 0 && math.IsNaN(r.Value), r) })
	if seeded > max(unseeded, 0.01) {
		t.Errorf("the gap is %v with seeds, and %v without", seeded, unseeded)
	}
}
