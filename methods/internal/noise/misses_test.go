package noise

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The model says 0 with an error of 0.1, and allows each of 100 values a deviation of 1.
func TestAnAmendedEstimateCoversTheMean(t *testing.T) {
	for name, c := range map[string]struct {
		miss         func(k int, rng *rand.Rand) float64
		mean, widest float64
	}{
		"a model that is right": {func(int, *rand.Rand) float64 { return 0 }, 0, 0.2},
		"one fluke":             {func(k int, _ *rand.Rand) float64 { return 1e6 * float64(1/(1+k)) }, 0, 0.2},
		"spikes":                {func(_ int, rng *rand.Rand) float64 { return 50 * math.Floor(rng.Float64()+0.1) }, 5, 4},
		"a dip close by":        {func(k int, _ *rand.Rand) float64 { return -2 * float64(max(0, min(1, 25-k))) }, -2, 0.5},
	} {
		const runs = 200
		rng, covered, errs := rand.New(rand.NewPCG(1, 2)), 0, 0.0
		for range runs {
			misses := make([]Miss, 100)
			for k := range misses {
				misses[k] = Miss{By: c.miss(k, rng) + rng.NormFloat64(), Deviation: 1}
			}
			estimate, err := Amend(0, 0.1, misses)
			if errs += err / runs; math.Abs(estimate-c.mean) <= 2*err {
				covered++
			}
		}
		if covered < runs*9/10 || errs > c.widest {
			t.Errorf("%s: %d of %d estimates hold, with a mean error of %.2g", name, covered, runs, errs)
		}
	}
}

func TestMissesThatSayNothingLeaveAnEstimateAlone(t *testing.T) {
	for _, misses := range [][]Miss{nil, {{5, 1}, {6, 1}}, {{0, 0}, {0, 0}, {0, 0}, {0, 0}}, {{1e300, 1e-300}, {1e300, 1}, {-1e300, 1}, {1e300, 1}, {1e300, 1}}} {
		if estimate, err := Amend(3, 0.5, misses); estimate != 3 || err != 0.5 {
			t.Errorf("%v make it %g ± %g", misses, estimate, err)
		}
	}
}
