package vec

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func TestClipKeepsNaN(t *testing.T) {
	x := []float64{math.Inf(-1), 0.5, 2, math.NaN()}
	Clip(x, Full(4, 0), Full(4, 1))
	if diff := cmp.Diff([]float64{0, 0.5, 1, math.NaN()}, x, cmpopts.EquateNaNs()); diff != "" {
		t.Error(diff)
	}
}

func TestFinite(t *testing.T) {
	for v, want := range map[float64]bool{0: true, -math.MaxFloat64: true, math.Inf(1): false, math.Inf(-1): false, math.NaN(): false} {
		if Finite(v) != want || AllFinite([]float64{1, v}) != want || Within([]float64{1, v}, 1) != (v == 0) {
			t.Errorf("%v is misjudged", v)
		}
	}
}
