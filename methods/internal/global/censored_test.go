package global

import (
	"math"
	"testing"
)

func TestABoundGivesWayToTheMeanBeyondIt(t *testing.T) {
	const mean, deviation, step = 1, 2, 1e-4
	for _, bound := range []float64{-20, 0, 1, 7} {
		var mass, moment float64
		for v := bound + step/2; v < 30; v += step {
			density := math.Exp(-square((v-mean)/deviation) / 2)
			mass, moment = mass+density, moment+density*v
		}
		values, solved := []float64{bound, bound}, false
		impute(values, func(i int) (float64, bool) { return bound, i == 1 }, func(int) (float64, float64) { return mean, deviation }, func() { solved = true })
		if values[0] != bound || math.Abs(values[1]-moment/mass) > 1e-6 || !solved {
			t.Errorf("beyond %v the values are %v, want the second at %v", bound, values, moment/mass)
		}
	}
}
