package serialize_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
	"github.com/zoprox/zoprox/serialize"
)

func mentions(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("the error is %v; want one that mentions %q", err, want)
	}
}

// hoarder is a Climber whose state has one more field, of type T.
type hoarder[T any] struct{ Title string }

func (h hoarder[T]) Name() string { return h.Title }

func (hoarder[T]) Start(space *asktell.Space) (asktell.State, error) {
	state, err := Climber{Radius: 1}.Start(space)
	return &struct {
		climb
		Hoard T `json:"hoard"`
	}{climb: *state.(*climb)}, err
}

type secret struct{ value float64 }

type (
	stranger struct{ Barrier }
	closure  struct {
		Barrier
		Scale func(float64) float64
	}
)

func (stranger) Name() string { return "stranger" }
func (closure) Name() string  { return "closure" }

func TestWhatCannotBeSavedIsReportedBeforeTheFirstEvaluation(t *testing.T) {
	registered := func(m asktell.Method) asktell.Method {
		rig.Must(t, serialize.RegisterMethod(m))
		return m
	}
	for want, c := range map[string]struct {
		method asktell.Method
		r      prox.Operator
	}{
		`not registered under its name "unknown"`:              {method: hoarder[int]{"unknown"}},
		`not registered under its name "zproxsg"`:              {method: hoarder[int]{"zproxsg"}},
		"problem.regularizer: serialize_test.stranger is not":  {methods.ZProxSG{}, stranger{Barrier{1}}},
		"regularizer.operator: serialize_test.stranger is not": {methods.ZProxSG{}, prox.Shift{Center: []float64{0}, Operator: stranger{Barrier{1}}}},
		"state.hoard: a chan int cannot be stored":             {method: registered(hoarder[chan int]{"channel"})},
		"state.hoard: a func() cannot be stored":               {method: registered(hoarder[*func()]{"nil pointer"})},
		"state.hoard: field value of serialize_test.secret":    {method: registered(hoarder[[]secret]{"empty list"})},
	} {
		m, err := asktell.New(asktell.Problem{X0: []float64{1}, Regularizer: c.r}, c.method, asktell.Options{MaxEvaluations: 9})
		rig.Must(t, err)
		path := filepath.Join(t.TempDir(), "run.json")
		_, err = asktell.Run(t.Context(), m, func(context.Context, asktell.Query) (float64, error) {
			t.Errorf("%s: f was evaluated", want)
			return secret{1}.value, nil
		}, asktell.RunOptions{Checkpoint: func(m *asktell.Machine) error { return serialize.Save(path, m) }})
		mentions(t, err, want)
	}
}

func TestRegisteringRefuses(t *testing.T) {
	mentions(t, serialize.RegisterMethod(nil), "the method is nil")
	mentions(t, serialize.RegisterMethod(hoarder[int]{"zproxsg"}), "belongs to methods.ZProxSG")
	mentions(t, serialize.RegisterOperator(closure{}), "Scale: a func(float64) float64 cannot be stored")
}

// midRun returns a machine with a best point, one open query and one failed answer.
func midRun(t *testing.T) *asktell.Machine {
	m, err := asktell.New(asktell.Problem{X0: []float64{0}, Upper: []float64{5}}, methods.ZProxSG{}, asktell.Options{MaxEvaluations: 9})
	rig.Must(t, err)
	rig.Must(t, m.Tell(asktell.Answer{ID: 1, Value: 4}, asktell.Answer{ID: 2, Value: 4}))
	rig.Must(t, m.Tell(asktell.Answer{ID: 4, Value: rig.Hostile(asktell.Query{X: []float64{9}})}))
	return m
}

func TestLoadingChecksTheBooks(t *testing.T) {
	good := string(rig.Save(t, midRun(t)))
	for _, c := range [][3]string{
		{`"zoprox"`, `"other"`, "no zoprox checkpoint"},
		{`"version": 3`, `"version": 4, "novelty": 1`, "has version 4, and this release reads up to 3"},
		{`"version": 3`, `"version": 0`, "no version 0"},
		{`"id": 3`, `"id": 2`, "books.queries[0].id"},
		{`"id": 4`, `"id": 3`, "books.queries[1].id"},
		{`"id": 4`, `"id": 4, "sample": 1`, "books.queries[1].sample"},
		{`"id": 4,
      "x": [`, `"id": 4, "x": [0, `, "books.queries[1].x"},
		{`"version": 3,`, ``, "version: it is missing"},
		{`"zproxsg"`, `"zprox"`, `method.name: unknown method "zprox"; did you mean "zproxsg"?`},
		{`"phase": "`, `"phase": "other `, "phase: it is"},
		{`"max_evaluations": 9`, `"max_evaluations": 3`, "has offered 4 queries"},
		{`"size": 5000`, `"size": 0`, "record.size"},
		{`"keys": [1, 2]`, `"keys": [2, 1]`, "record.keys"},
		{`"keys": [1, 2]`, `"keys": [1]`, "record.keys"},
		{`"ids": [1, 2]`, `"ids": [1, 3]`, "record.keys"},
		{`"values": [4, 4]`, `"values": [4, "Infinity"]`, "record.values"},
		{`"changes": [1, 1]`, `"changes": [1, 2]`, "record.changes[1]"},
		{`"changes": [1, 1]`, `"changes": [1, 0]`, "record.x"},
		{`"changes": [1, 1]`, `"changes": [1, 1], "widths": [0, 1]`, "record.widths[1]"},
		{`"changes": [1, 1]`, `"changes": [1, 1], "origins": {"found": [1]}`, "record.origins"},
		{`"changes": [1, 1]`, `"changes": [1, 1], "spare": [7]`, "record.spare"},
		{`"id": 3`, `"id": 3, "state": "late"`, "books.queries[0].id"},
		{`"told_ids": [4]`, `"told_ids": [4], "recalled": [{"id": 3, "key": 1}]`, "books.recalled[0]"},
		{`"stop": ""`, `"stop": "running"`, "books.stop"},
		{`"stop": ""`, `"stop": "flat"`, "books.begun"},
		{`"iterations": 1`, `"iterations": 3`, "books.iterations"},
		{`"failures": 1`, `"failures": 0`, "books.failures"},
		{`"failures": 1`, `"failures": 4`, "books.failures"},
		{`"barren": 0`, `"barren": 30`, "books.barren"},
		{`"best": [0]`, `"best": [6]`, "books.best:"},
		{`"best": [0]`, `"best": [0, 0]`, "books.best:"},
		{`"best": [0]`, `"best": []`, "books.best_value"},
		{`"means": []`, `"means": [1]`, "books.sweep"},
		{`"told_ids": [4]`, `"told_ids": [2]`, "books.told_ids"},
		{`"told_ids": [4]`, `"told_ids": [3, 4]`, "books.told_values"},
		{"[4],\n    \"told_values\": [", `[3, 4], "told_values": [1, `, "fully answered"},
	} {
		_, err := serialize.Unmarshal([]byte(strings.Replace(good, c[0], c[1], 1)))
		mentions(t, err, c[2])
	}
}

func TestAFileThatIsCutShortIsRefused(t *testing.T) {
	data := rig.Save(t, midRun(t))
	for n := range len(data) - 1 { // the last byte is a newline
		_, err := serialize.Unmarshal(data[:n])
		mentions(t, err, "not valid JSON")
	}
}

// Programs start afresh on fs.ErrNotExist, so no other fault may look like it.
func TestOnlyAMissingFileIsErrNotExist(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run.json")
	if _, err := serialize.Load(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("for a missing file the error is %v", err)
	}
	rig.Must(t, os.WriteFile(path, nil, 0o600))
	_, err := serialize.Load(path)
	if mentions(t, err, path); errors.Is(err, fs.ErrNotExist) {
		t.Errorf("for an empty file the error is %v", err)
	}
}

func TestAFailedSaveKeepsTheOldCheckpoint(t *testing.T) {
	path, m := filepath.Join(t.TempDir(), "run.json"), midRun(t)
	rig.Must(t, serialize.Save(path, m))
	mentions(t, serialize.Save(path, nil), "the machine is nil")
	mentions(t, serialize.Save(path, &asktell.Machine{}), "not made by asktell.New")
	if data, err := os.ReadFile(path); err != nil || string(data) != string(rig.Save(t, m)) {
		t.Errorf("the file holds %s, and the error is %v", data, err)
	}
}
