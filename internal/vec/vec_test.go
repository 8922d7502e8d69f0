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

// The squares of some of these overflow or vanish.
func TestWithinIsExactAtTheLimit(t *testing.T) {
	for _, limit := range []float64{0, 5e-324, 1e-170, 1e-160, 0.1, 1, 3, 1e150, 1e160, math.MaxFloat64} {
		for i := range 70 {
			x := make([]float64, i+1)
			if x[i] = -limit; !Within(x, limit) || !Within(Full(i, limit), limit) {
				t.Errorf("%v is not within itself", limit)
			}
			for _, x[i/2] = range []float64{math.Nextafter(limit, math.Inf(1)), math.Inf(-1), math.NaN()} {
				if Within(x, limit) {
					t.Errorf("%v is within %v", x, limit)
				}
			}
		}
	}
}

func TestFinite(t *testing.T) {
	for v, want := range map[float64]bool{0: true, -math.MaxFloat64: true, math.Inf(1): false, math.Inf(-1): false, math.NaN(): false} {
		if Finite(v) != want || AllFinite([]float64{1, v}) != want || Within([]float64{1, v}, 1) != (v == 0) {
			t.Errorf("%v is misjudged", v)
		}
	}
}
