package methods_test

import (
	"math"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/serialize"
)

func TestZProxSGDescendsThroughCheckpoints(t *testing.T) {
	for _, samples := range []int{0, 5, asktell.Stream} {
		for _, kind := range []methods.EstimatorKind{methods.Forward, methods.Central, methods.Gaussian, methods.Spherical, methods.DoubleGaussian} {
			m, err := asktell.New(asktell.Problem{X0: []float64{0, 0}, Lower: []float64{0, 0}, Samples: samples},
				methods.ZProxSG{Estimator: methods.Estimator{Kind: kind}, Batch: 2}, asktell.Options{MaxIterations: 300})
			for err == nil && !m.Done() {
				q := m.Ask()[0]
				v := (q.X[0]-1)*(q.X[0]-1) + (q.X[1]-1)*(q.X[1]-1)
				if q.ID%19 == 0 || q.X[0] > 1.2 {
					v = math.NaN()
				}
				if err = m.Tell(q.Answer(v)); err == nil && q.ID < 100 {
					data, _ := serialize.Marshal(m)
					m, err = serialize.Unmarshal(data)
				}
			}
			if err != nil {
				t.Fatal(err)
			}
			if r := m.Result(); math.Hypot(r.X[0]-1, r.X[1]-1) > 1e-2 {
				t.Errorf("%s, samples %d: %+v", kind, samples, r)
			}
		}
	}
}
