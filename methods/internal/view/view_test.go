package view_test

import (
	"math"
	"slices"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/methods/internal/view"
	"github.com/zoprox/zoprox/prox"
)

// shown is a method that keeps the space of its run.
type shown struct {
	methods.TrustRegion
	space **asktell.Space
}

func (m shown) Start(s *asktell.Space) (asktell.State, error) {
	*m.space = s
	return m.TrustRegion.Start(s)
}

// domainOf returns that of a run whose record has the evaluations, under keys from 1.
func domainOf(t *testing.T, p asktell.Problem, evaluations ...asktell.Evaluation) *view.Domain {
	var space *asktell.Space
	if _, err := asktell.NewFrom(p, shown{space: &space}, asktell.Options{}, evaluations); err != nil {
		t.Fatal(err)
	}
	return view.NewDomain(space)
}

func TestAViewReadsRowsAsAMethodSeesThem(t *testing.T) {
	p := asktell.Problem{
		X0: []float64{0}, Upper: []float64{8}, Scale: []float64{4}, Step: []float64{2}, Maximize: true, Regularizer: prox.L1{Weight: 1},
		Constraints: []asktell.Constraint{{Upper: new(1.0)}},
	}
	at := func(x float64, constraints ...float64) asktell.Evaluation {
		return asktell.Evaluation{X: []float64{x}, Value: 5, Constraints: constraints}
	}
	v := view.New(domainOf(t, p, at(2, 7), at(3, 7), at(10, 7), at(4)), 0, 9)
	for key := 1; key <= 5; key++ {
		v.Add(books.Observation{Key: key}, 1, 0)
	}
	if !slices.Equal(v.AppendCited(nil), []int{1, 2, 3}) {
		t.Fatalf("it cites %v", v.AppendCited(nil))
	}
	if e := v.Entries; e[0].X[0] != 0.5 || e[0].Value != -5 || e[0].Merit != -3 || e[0].Constraints[0] != 7 || !e[0].Allowed || e[1].Allowed || e[2].Allowed {
		t.Errorf("the entries are %+v", e)
	}
	if best := v.Best(func(e *view.Entry) float64 { return -e.X[0] }); best != &v.Entries[0] {
		t.Errorf("the best is %+v, which is off its step or out of bounds", best)
	}
	if v.Entries[1].Key = 9; v.Check() == nil {
		t.Error("a key need not be in the record")
	}
}

func TestTrimmingKeepsTheHeavyTheSparedAndTheLatest(t *testing.T) {
	v := view.New(domainOf(t, asktell.Problem{X0: []float64{0}}), 0, 4)
	for k, x := range []float64{9, 8, 1, 7, 2, 6} {
		v.Add(books.Observation{X: []float64{x}, Value: x}, 1+max(0, 1-k), 0)
	}
	v.Trim(func() *view.Entry { return v.Find([]float64{8}, 0) }, func(e *view.Entry) float64 { return e.X[0] })
	var left []float64
	for _, e := range v.Entries {
		left = append(left, e.Value)
	}
	if !slices.Equal(left, []float64{9, 8, 1, 6}) {
		t.Errorf("%v are left", left)
	}
}

func TestAConfinedPointComesBackFromItsLogarithmExactly(t *testing.T) {
	d := domainOf(t, asktell.Problem{X0: []float64{1}, Lower: []float64{1e-3}, Upper: []float64{1e3}, Log: []bool{true}})
	for k := range 2000 {
		z, x := []float64{8 * math.Sin(float64(k))}, []float64{0}
		placed := d.Confine(z, []float64{view.Vanishing})
		if d.Outward(x, z); !placed || math.Log(x[0]) != z[0] {
			t.Fatalf("%v is asked as %v", z, x)
		}
	}
}
