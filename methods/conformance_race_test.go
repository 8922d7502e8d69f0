package methods_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
)

// A limit on a mean, in each way that it can be posed and run. The least x whose mean output reaches 1 is 1.
func TestConformanceLimitsOnMeans(t *testing.T) {
	const budget = 72
	for k, c := range []struct {
		samples, width, workers int
		global                  bool
	}{
		{samples: 3}, {samples: 3, workers: 4}, {samples: 12, width: 3}, {samples: 12, global: true},
		{samples: asktell.Stream}, {samples: asktell.Stream, workers: 3}, {}, {workers: 3}, {global: true},
	} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			p := asktell.Problem{X0: []float64{3}, Lower: []float64{0}, Upper: []float64{4}, Samples: c.samples, Constraints: []asktell.Constraint{{Lower: new(1.0)}}}
			answer := func(q asktell.Query) asktell.Outputs {
				chance := rig.Noise(q.Sample, q.X...) / 4
				if c.samples == 0 {
					chance = rig.Noise(q.ID) / 4
				} else if c.samples > 0 {
					chance = (float64(q.Sample)/float64(c.samples-1) - 0.5) * q.X[0]
				}
				return asktell.Outputs{ID: q.ID, Value: q.X[0], Constraints: []float64{q.X[0] + chance}}
			}
			run := func(first, reload int) *asktell.Machine {
				o := asktell.Options{Seed: uint64(k), MaxEvaluations: first}
				m, err := asktell.New(p, methods.Auto{Width: c.width, Global: c.global}, o)
				rig.Must(t, err)
				rig.Must(t, m.SetWorkers(c.workers))
				for told := 1; !m.Done(); told++ {
					if rig.Must(t, m.TellOutputs(answer(m.Ask()[0]))); told%reload == 0 {
						m = rig.Reload(t, m)
					}
					if o.MaxEvaluations = budget; m.Done() {
						rig.Must(t, m.SetOptions(o))
					}
				}
				return m
			}
			plain, first := run(budget, math.MaxInt), budget/2
			if c.workers > 0 { // a budget holds back queries, and so changes what the next ones know
				first = budget
			}
			sameRun(t, run(first, 5), plain)
			r, err := plain.Result(), 1e-9
			if raced := strings.Contains(string(rig.Save(t, plain)), `"strategy": "race"`); raced != (c.samples != 3) {
				t.Fatalf("raced is %v, with the result %+v", raced, r)
			} else if raced {
				err += r.ConstraintUncertainties[0]
			}
			if r.X[0] < 1-1e-6 || r.X[0] > 1.5 || math.Abs(r.Constraints[0]-r.X[0]) > 3*err || r.Tolerances[0] > 0.2 {
				t.Errorf("the result is %+v", r)
			}
		})
	}
}

// The runs that are still out when a race hands a sum over are single terms, which the local model must not take for f.
func TestWorkersOutlastARace(t *testing.T) {
	m, err := asktell.New(asktell.Problem{X0: []float64{3}, Lower: []float64{0}, Upper: []float64{4}, Samples: 9}, methods.Auto{}, asktell.Options{})
	rig.Must(t, err)
	rig.Must(t, m.SetWorkers(5))
	f := func(q asktell.Query) float64 { return math.Cosh(q.X[0]-1) + float64(q.Sample-4)*q.X[0] }
	rig.Drive(t, m, f, math.MaxInt)
	if r := honestResult(t, m, f); r.Status != asktell.Converged || math.Abs(r.X[0]-1) > 1e-3 {
		t.Errorf("the result is %+v", r)
	}
}
