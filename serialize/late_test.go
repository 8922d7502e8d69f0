package serialize_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/serialize"
)

func withRadius(t *testing.T, p asktell.Problem, radius float64) *asktell.Machine {
	method := methods.ProxGD{Estimator: methods.Estimator{Kind: methods.Central, Radius: methods.Constant(radius)}}
	m, err := asktell.New(p, method, asktell.Options{})
	rig.Must(t, err)
	for len(m.Ask()) < 2*len(p.X0)*max(p.Samples, 1) && p.Samples < 1000 {
		rig.Drive(t, m, rig.Smooth, 1)
	}
	return m
}

// rewritten loads a run whose radius was 0.25 with another, which is how a changed
// formula looks: the same state gives other points.
func rewritten(t *testing.T, m *asktell.Machine, radius string) *asktell.Machine {
	old := string(rig.Save(t, m))
	changed := strings.Replace(old, `"initial": 0.25`, `"initial": `+radius, 1)
	if changed == old {
		t.Fatalf("there is no radius in %s", old)
	}
	m, err := serialize.Unmarshal([]byte(changed))
	rig.Must(t, err)
	return rig.Reload(t, m)
}

func TestAnAnswerNeverComesToStandForAnotherPoint(t *testing.T) {
	p := asktell.Problem{X0: []float64{0, 0}}
	m := withRadius(t, p, 0.25)
	asked := m.Ask()
	lucky, late := asked[len(asked)-1], asked[:len(asked)-1]
	rig.Must(t, m.Tell(lucky.Answer(-7)))

	m = rewritten(t, m, "0.5")
	if diff := cmp.Diff(late, m.Ask()); diff != "" {
		t.Fatalf("the open queries (-before +after):\n%s", diff)
	}
	for _, q := range late {
		rig.Must(t, m.Tell(q.Answer(rig.Smooth(q))))
	}
	if r := m.Result(); r.Value != -7 || !slices.Equal(r.X, lucky.X) || r.Iterations != 0 || r.Failures != 0 {
		t.Errorf("the result is %+v, want -7 at %v, and no step", r, lucky.X)
	}
	want := withRadius(t, p, 0.5).Ask()
	for i := range want {
		want[i].ID += len(asked)
	}
	if diff := cmp.Diff(want, m.Ask()); diff != "" {
		t.Errorf("the next batch (-want +got):\n%s", diff)
	}
}

func TestAnotherProcessorsRoundingOutdatesNothing(t *testing.T) {
	m := withRadius(t, asktell.Problem{X0: []float64{0, 0}}, 0.25)
	asked := m.Ask()
	m = rewritten(t, m, "0.25000000000000006")
	if diff := cmp.Diff(asked, m.Ask()); diff != "" {
		t.Errorf("the open queries (-before +after):\n%s", diff)
	}
	rig.Drive(t, m, rig.Smooth, len(asked))
	if next := m.Ask()[0]; math.Abs(next.X[0]) < 0.01 || math.Abs(next.X[1]) < 0.01 {
		t.Errorf("the gradient was not used: the next query is %+v", next)
	}
}

func TestALargeOutdatedBatchKeepsWhatWasStored(t *testing.T) {
	m := withRadius(t, asktell.Problem{X0: make([]float64, 200)}, 0.25)
	asked := m.Ask()
	m = rewritten(t, m, "0.5")
	open := m.Ask()
	if len(open) == 0 || m.Result().Open != len(open) || m.Result().Failures != 0 {
		t.Fatalf("%d of %d queries are open, and the result is %+v", len(open), len(asked), m.Result())
	}
	for _, q := range open {
		if !slices.Equal(q.X, asked[q.ID-asked[0].ID].X) {
			t.Errorf("query %d has changed", q.ID)
		}
	}
}

func TestAStoredAutoRunKeepsItsStrategy(t *testing.T) {
	m, err := serialize.Load("testdata/v1/auto-function.json")
	rig.Must(t, err)
	rig.Drive(t, m, archived, 10)
	saved := string(rig.Save(t, rig.Reload(t, m)))
	if !strings.Contains(saved, `"strategy": "quasinewton"`) || m.Method() != (methods.Auto{}) {
		t.Errorf("the run is saved as %s", saved)
	}
}
