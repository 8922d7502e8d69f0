package global

import (
	"math"
	"testing"
)

func TestTheGainCountsNothingBeyondAWorstValue(t *testing.T) {
	models := []model{{values: []float64{0, 1, 9}}, {values: []float64{0, 4, 5}}}
	for round := range 3 {
		var g gain
		g.aim([][]float64{{0, 5}, {1, 4}, {9, 0}}, models, []float64{1.01, math.Inf(1)}, round)
		if g.reference[0] != 1.01 || !(g.reference[1] > 5 && g.reference[1] < 7) {
			t.Errorf("in round %d, the reference is %v", round, g.reference)
		}
	}
}
