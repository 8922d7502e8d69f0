package methods_test

import (
	"math"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

func TestAutoChoosesItsStrategy(t *testing.T) {
	zeros := func(n int) []float64 { return make([]float64, n) }
	for strategy, problems := range map[string][]asktell.Problem{
		"trustregion": {
			{X0: zeros(16)}, {X0: zeros(10), Regularizer: prox.L1{Weight: 1}}, {X0: zeros(16), Lower: zeros(16)},
			{X0: zeros(2), Samples: 8}, {X0: zeros(2), Samples: asktell.Stream}, {X0: zeros(100), Residuals: 1000},
			{X0: zeros(10), Residuals: 100_000}, {X0: zeros(40), Step: vec.Full(40, 1)},
			{X0: zeros(40), Constraints: []asktell.Constraint{{Upper: new(1.0)}}},
		},
		"race": {
			{X0: zeros(10), Samples: 9, Lower: zeros(10), Upper: vec.Full(10, 1)},
			{X0: zeros(2), Samples: asktell.Stream, Constraints: []asktell.Constraint{{Upper: new(1.0)}}},
			{X0: zeros(1), Samples: asktell.Stream, Choices: []asktell.Choices{{Names: []string{"a", "b"}}}},
		},
		"quasinewton": {
			{X0: zeros(11), Samples: 9, Lower: zeros(11), Upper: vec.Full(11, 1)},
			{X0: zeros(2), Samples: 5000, Lower: zeros(2), Upper: vec.Full(2, 1)},
			{X0: zeros(17)}, {X0: zeros(11), Regularizer: prox.L1{Weight: 1}}, {X0: zeros(2), Samples: 9},
			{X0: zeros(129), Residuals: 200}, {X0: zeros(20), Residuals: 100_000},
		},
	} {
		for i, p := range problems {
			m, err := asktell.New(p, methods.Auto{}, asktell.Options{})
			rig.Must(t, err)
			if !strings.Contains(string(rig.Save(t, m)), `"strategy": "`+strategy) {
				t.Errorf("problem %d does not get %s", i, strategy)
			}
		}
	}
}

func TestAutoSaysWhenItFallsBackOnTheSum(t *testing.T) {
	m, err := asktell.New(asktell.Problem{X0: make([]float64, 129), Residuals: 2}, methods.Auto{}, asktell.Options{MaxEvaluations: 1})
	rig.Must(t, err)
	rig.Must(t, m.TellOutputs(asktell.Outputs{ID: 1, Residuals: []float64{3, 4}}))
	if r := m.Result(); r.Value != 25 || !strings.Contains(r.Message, "sum of squares alone") || !math.IsNaN(r.StandardErrors[0]) {
		t.Errorf("the result is %+v", r)
	}
}
