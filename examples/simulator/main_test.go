package main

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/serialize"
)

func TestTuningBeatsAGridOfAThousandEpisodes(t *testing.T) {
	const side = 10
	best, x := math.Inf(1), make([]float64, 3)
	for cell := range side * side * side {
		for i := range x {
			x[i] = problem.Lower[i] * math.Pow(problem.Upper[i]/problem.Lower[i], float64(cell%side)/(side-1))
			cell /= side
		}
		c := newPID(x)
		if cost := episode(c.Power); cost < best {
			best = cost
		}
	}
	r, err := tune("", budget)
	if c := newPID(r.X); err != nil || !(r.Value <= best) || r.Value != episode(c.Power) {
		t.Errorf("the grid's best cost is %v, but the result is %+v and the error %v", best, r, err)
	}
}

func TestSittingsAddUpToOneRun(t *testing.T) {
	want, err := tune("", 21)
	path := filepath.Join(t.TempDir(), "oven.json")
	var got asktell.Result
	for i := 0; i < 3 && err == nil; i++ {
		got, err = tune(path, 7)
	}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("the error is %v, and the result (-want +got):\n%s", err, diff)
	}
}

func TestADamagedCheckpointIsNotOverwritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "oven.json")
	if err := os.WriteFile(path, []byte("{"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := tune(path, 1)
	if data, _ := os.ReadFile(path); err == nil || string(data) != "{" {
		t.Errorf("the error is %v, and the file holds %s", err, data)
	}
}

func TestAnotherProblemsCheckpointIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run.json")
	m, err := asktell.New(asktell.Problem{X0: []float64{1}}, methods.Auto{}, asktell.Options{})
	if err == nil {
		err = serialize.Save(path, m)
	}
	if err != nil {
		t.Fatal(err)
	}
	if _, err := tune(path, 1); err == nil {
		t.Error("it went on with a run of one variable")
	}
}
