package global_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
)

// Over [−1, 1] the variance of x is 1/3, and that of x·y is 1/9, which counts for both.
// That of the three names' costs is 2/3.
func TestImportanceAndEffectsMatchTheClosedForm(t *testing.T) {
	p, costs := cube(5), []float64{1, 2, 0}
	p.X0[4], p.Upper[4], p.Maximize = 0, 2, true
	p.Choices = []asktell.Choices{4: {Names: []string{"a", "b", "c"}}}
	f := of(func(x []float64) float64 { return 2*x[0] + 1.5*x[1]*x[2] + costs[int(x[4])] })
	want := []float64{4.0 / 3, 0.25, 0.25, 0, 2.0 / 3}
	floats.Scale(1/2.5, want)

	m := start(t, p, 1, 12)
	rig.Drive(t, m, f, math.MaxInt)
	if r := m.Result(); r.Caution == "" || len(r.Importance) != len(want) {
		t.Errorf("after a few evaluations the result is %+v", r)
	}
	rig.Must(t, m.SetOptions(asktell.Options{Seed: 1, MaxEvaluations: 90}))
	rig.Drive(t, m, f, math.MaxInt)
	if r := m.Result(); r.Caution != "" || !floats.EqualApprox(r.Importance, want, 0.04) {
		t.Errorf("the importance is %.3f, want %.3f. %s", r.Importance, want, r.Caution)
	}
	e, err := rig.Reload(t, m).Effects()
	rig.Must(t, err)
	floats.AddConst(-e.Mean[4][2], e.Mean[4])
	if rise := e.Mean[0][len(e.X[0])-1] - e.Mean[0][0]; !floats.EqualApprox(e.Mean[4], costs, 0.15) || math.Abs(rise-4) > 0.3 || !floats.Equal(e.Importance, m.Result().Importance) {
		t.Errorf("the effects are %+v", e)
	}
}

func TestImportanceIsDoubtedWhereTheModelPredictsNothing(t *testing.T) {
	if r := solve(t, cube(2), 28, of(func(x []float64) float64 { return math.Sin(1e6 * (x[0] + 2*x[1])) })); r.Caution == "" {
		t.Errorf("the result is %+v", r)
	}
}
