package gonumopt_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/optimize"

	"github.com/zoprox/zoprox/gonumopt"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

func TestAResumedRunIsTheUnbrokenOne(t *testing.T) {
	var unbroken, resumed [][]float64
	o := gonumopt.Options{Regularizer: &prox.L1{Weight: 0.1}, Lower: []float64{}, Seed: 3}
	want := minimize(t, logged(&unbroken), nil, o)

	o.Checkpoint = filepath.Join(t.TempDir(), "run.json")
	for _, s := range []optimize.Settings{{Runtime: 1}, {Runtime: 1}, {FuncEvaluations: 20}, {MajorIterations: 10}} {
		if r := minimize(t, logged(&resumed), &s, o); !r.Status.Early() {
			t.Fatalf("under %+v the status is %v", s, r.Status)
		}
	}
	for range 2 { // the second call finds the run done
		got := minimize(t, logged(&resumed), nil, o)
		if diff := cmp.Diff(want, got, timeless) + cmp.Diff(unbroken, resumed); diff != "" {
			t.Fatal(diff)
		}
	}
}

func TestAValueThatStatusDisownsIsNotKept(t *testing.T) {
	errDown := errors.New("the simulator is down")
	calls := 0
	broken := optimize.Problem{
		Func: func(x []float64) float64 {
			if calls++; calls == 12 {
				return -1e9
			}
			return rosenbrock.Func(x)
		},
		Status: func() (optimize.Status, error) {
			if calls == 12 {
				return optimize.NotTerminated, errDown
			}
			return optimize.NotTerminated, nil
		},
	}
	o := gonumopt.Options{Checkpoint: filepath.Join(t.TempDir(), "run.json")}
	if r, err := gonumopt.Minimize(broken, start, nil, o); !errors.Is(err, errDown) || r.Status != optimize.Failure {
		t.Fatalf("it returned %+v and %v", r, err)
	}
	if diff := cmp.Diff(minimize(t, rosenbrock, nil, gonumopt.Options{}), minimize(t, rosenbrock, nil, o), timeless); diff != "" {
		t.Error(diff)
	}
}

func TestAFailedSaveIsReportedWhateverStoppedTheRun(t *testing.T) {
	dir := t.TempDir()
	status := optimize.NotTerminated
	p := optimize.Problem{
		Func: func([]float64) float64 {
			if err := os.RemoveAll(dir); err != nil {
				t.Error(err)
			}
			status = optimize.Success
			return 1
		},
		Status: func() (optimize.Status, error) { return status, nil },
	}
	_, err := gonumopt.Minimize(p, start, nil, gonumopt.Options{Checkpoint: filepath.Join(dir, "run.json")})
	wantError(t, err, "checkpoint")
}

func TestAnotherRunsCheckpointIsRefusedAndKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run.json")
	minimize(t, rosenbrock, &optimize.Settings{FuncEvaluations: 20}, gonumopt.Options{Checkpoint: path})
	refused := func(part string, x0 []float64, s *optimize.Settings, o gonumopt.Options) {
		t.Helper()
		o.Checkpoint = path
		before, _ := os.ReadFile(path)
		_, err := gonumopt.Minimize(rosenbrock, x0, s, o)
		wantError(t, err, part)
		if after, _ := os.ReadFile(path); len(after) == 0 || string(after) != string(before) {
			t.Errorf("refusing %s changed the file", part)
		}
	}
	for field, o := range map[string]gonumopt.Options{
		"Lower": {Lower: []float64{-2, -2}}, "Upper": {Upper: []float64{2, 2}}, "Scale": {Scale: []float64{2, 2}},
		"Regularizer": {Regularizer: prox.L1{Weight: 1}}, "Method": {Method: methods.Auto{Width: 2}}, "Seed": {Seed: 1},
	} {
		refused("another "+field, start, nil, o)
	}
	refused("another X0", []float64{0, 0}, nil, gonumopt.Options{})
	refused("Settings.FuncEvaluations", start, &optimize.Settings{FuncEvaluations: 5}, gonumopt.Options{})
	if err := os.Truncate(path, 100); err != nil {
		t.Fatal(err)
	}
	refused("load", start, nil, gonumopt.Options{})
}
