package noise

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/zoprox/zoprox/internal/vec"
)

func within(got, want, factor float64) bool { return got > want/factor && got < want*factor }

func TestATableSeesNoiseThroughATrendAJumpAndAFailure(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		station int
		fault   float64
	}{{0, 0}, {0, 1e10}, {3, math.NaN()}} {
		levels := make([]float64, 401)
		for k := range levels {
			values := make([]float64, len(stations))
			for j, x := range stations {
				values[j] = 7 + 50*x + 3*x*x + 1e-3*rng.NormFloat64()
			}
			values[c.station] += c.fault
			levels[k] = Of(values, false).Level
		}
		if got := vec.Median(levels); !within(got, 1e-3, 1.5) {
			t.Errorf("with a fault of %g, the median estimate is %g, want 1e-3", c.fault, got)
		}
	}
}

func TestADifferenceHasUnitWeightsAndCancelsLowerOrders(t *testing.T) {
	at := []float64{0, 1, 2}
	if got, want := difference(at, []float64{0, 1, 0}), -2/math.Sqrt(6); math.Abs(got-want) > 1e-15 {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := difference(stations[:4], []float64{0, 1, 2.618 * 2.618, 3.732 * 3.732}); math.Abs(got) > 1e-14 {
		t.Errorf("the third difference of a parabola is %v", got)
	}
}

// measure takes a table of f at 0 in [0, 1], and returns it with its cost.
func measure(t *testing.T, m *Meter, ripple bool, f func(float64) float64) (e Estimate, cost int) {
	site := Site{Seed: 3, X: []float64{0}, Lower: []float64{0}, Upper: []float64{1}, Scale: []float64{1}}
	m.Begin(f(0), ripple)
	for done := false; !done; {
		values, x := make([]float64, m.Size()), make([]float64, 1)
		for i := range values {
			m.Point(x, i, site)
			if values[i] = f(x[0]); !(x[0] > 0 && x[0] <= 1) {
				t.Fatalf("the point %v is out of bounds", x)
			}
		}
		cost += len(values)
		e, done = m.Add(values, 0)
	}
	m.Adopt(e)
	return e, cost
}

func parabola(x float64) float64 { return (x - 1) * (x - 1) }

func TestAPreciseFunctionCostsTwoValuesAndShowsItsSlope(t *testing.T) {
	var m Meter
	e, cost := measure(t, &m, false, parabola)
	if cost != 2 || m.Level > 1e-15 || !within(m.Variation(e), 1.5, 1.4) {
		t.Errorf("%d values gave a level of %g and a variation of %g", cost, m.Level, m.Variation(e))
	}
}

func TestTheLineWidensUntilRoundingShows(t *testing.T) {
	var m Meter
	measure(t, &m, false, func(x float64) float64 { return math.Round(1e4*parabola(x)) / 1e4 })
	if !within(m.Level, 1e-4/math.Sqrt(12), 5) {
		t.Errorf("the level is %g, for a rounding of 1e-4", m.Level)
	}
}

func TestOnlyAWideTableSeesRipples(t *testing.T) {
	var m Meter
	f := func(x float64) float64 { return parabola(x) + 0.01*math.Sin(1e5*x) }
	fine, _ := measure(t, &m, false, f)
	wide, _ := measure(t, &m, true, f)
	if fine.Level > 1e-9 || !within(wide.Level, 0.01/math.Sqrt2, 5) {
		t.Errorf("the levels are %g and %g, for ripples of 0.01", fine.Level, wide.Level)
	}
}

func TestAveragingFourTimesAsManyHalvesTheLevel(t *testing.T) {
	m := Meter{Level: 6}
	if m.Averaged(0.25); m.Level != 3 {
		t.Errorf("got %v", m.Level)
	}
}

func TestAPoolGivesMeansAndTheirStandardError(t *testing.T) {
	var p Pool
	first, _ := p.Add(1, 2, 3, 6)
	second, good := p.Add(5, math.NaN(), 7, math.NaN())
	failed, _ := p.Add(math.NaN())
	if want := math.Sqrt((14.0 + 2) / (3 + 1) / 4); first != 3 || second != 6 || good != 2 || !math.IsNaN(failed) || math.Abs(p.Error(4)-want) > 1e-14 {
		t.Errorf("got %v, %v and %v ± %v, want 3, 6 and NaN ± %v", first, second, failed, p.Error(4), want)
	}
}
