package global

import (
	"math"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods/internal/kriging"
)

func TestAWarpHasItsInverseAndSlope(t *testing.T) {
	values := []float64{1, 2, 5, 40}
	for sign, origin := range map[float64]float64{1: 1, -1: 40} {
		w := newWarp(new(kriging.Output), values, origin/2, 0.3, sign)
		const step = 1e-6
		if y := w.at(5); math.Abs(w.inverse(y)-5) > 1e-12 || math.Abs(w.slope(y)*(w.at(5+step)-y)/step-1) > 1e-5 {
			t.Errorf("with the sign %v, 5 comes back as %v, with a slope of %v", sign, w.inverse(y), w.slope(y))
		}
	}
}

type search struct{}

func (search) Name() string { return "search" }

func (search) Start(space *asktell.Space) (asktell.State, error) { return New(space, 1), nil }

func TestAProductOfFactorsGetsTheMirroredWarp(t *testing.T) {
	p := asktell.Problem{X0: []float64{0, 0}, Lower: []float64{-1, -1}, Upper: []float64{1, 1}, Maximize: true}
	m, err := asktell.New(p, search{}, asktell.Options{MaxEvaluations: 15})
	for err == nil && !m.Done() {
		q := m.Ask()[0]
		err = m.Tell(q.Answer(math.Exp(3*math.Sin(2*q.X[0]) + 2*q.X[1])))
	}
	if err != nil {
		t.Fatal(err)
	}
	if _, state := m.Snapshot(); state.(*State).model.warp.sign != -1 {
		t.Errorf("the warp is %+v", state.(*State).model.warp)
	}
}
