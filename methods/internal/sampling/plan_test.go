package sampling

import (
	"math"
	"slices"
	"testing"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/draw"
)

func TestAPlanDealsTermsWithoutReplacementAndEndsWhole(t *testing.T) {
	p := Plan{Order: NewOrder(12, draw.New(1)), Replicates: 1, Most: 64, Spell: 5}
	var dealt []int
	for !p.Whole {
		for k := range p.Replicates {
			dealt = append(dealt, p.Sample(k))
		}
		p.Averaged += 3
		p.Regroup()
		p.Deepen()
	}
	if first := slices.Compact(slices.Sorted(slices.Values(dealt[:12]))); len(dealt) != 2*(1+2+4) || len(first) != 12 || !p.Exact() {
		t.Errorf("it has dealt %v, and is %+v", dealt, p)
	}
}

func TestAPointFailsWithMostReplicatesOrAnySample(t *testing.T) {
	nan := math.NaN()
	values := []float64{1, 2, nan, 6, nan, nan, 1, 1}
	p := Plan{Whole: true}
	for _, v := range values {
		p.Taken = append(p.Taken, books.Observation{Key: 7, Outputs: []float64{0, 10 * v}})
	}
	if o := p.Average(nil, values, 0, 4, 1); o.Key != 0 || o.Value != 3 || o.Outputs[0] != 30 {
		t.Errorf("three of four give %+v", o)
	}
	half := p.Average(nil, values, 4, 4, 1)
	p.Whole = false
	if sampled := p.Average(nil, values, 0, 4, 1); !math.IsNaN(half.Value) || !math.IsNaN(sampled.Value) || p.Average(nil, values, 1, 1, 1).Key != 7 {
		t.Errorf("half give %+v, and three samples of four %+v", half, sampled)
	}
}
