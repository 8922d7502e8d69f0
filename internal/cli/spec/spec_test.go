package spec

import (
	"bytes"
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
	"github.com/zoprox/zoprox/serialize"
)

const complete = "\ufeff" + `{"method": "zproxsg", "options": {"batch": 2}, "seed": "18446744073709551615",
	"max_evaluations": 4e2, "max_iterations": 9, "target": -1.5, "samples": 80, "maximize": true,
	"regularizer": {"name": "l1", "weight": 0.1},
	"variables": [{"name": "sigma", "start": 1, "lower": 0.01, "upper": 100, "log": true},
	              {"start": 0, "lower": -Infinity, "upper": null, "scale": 8}]}`

func TestEverythingIsReachable(t *testing.T) {
	type run struct {
		Problem asktell.Problem
		Method  asktell.Method
		Options asktell.Options
	}
	for input, want := range map[string]run{
		complete: {
			asktell.Problem{
				X0: []float64{1, 0}, Lower: []float64{0.01, math.Inf(-1)}, Upper: []float64{100, math.Inf(1)}, Names: []string{"sigma", ""},
				Scale: []float64{0, 8}, Log: []bool{true, false}, Regularizer: prox.L1{Weight: 0.1}, Maximize: true, Samples: 80,
			},
			methods.ZProxSG{Batch: 2},
			asktell.Options{Seed: math.MaxUint64, MaxEvaluations: 400, MaxIterations: 9, Target: new(-1.5)},
		},
		`{"x0": [1, 2], "samples": "stream", "options": { }, "seed": 18446744073709551614}`: {
			asktell.Problem{X0: []float64{1, 2}, Samples: asktell.Stream}, methods.Auto{}, asktell.Options{Seed: math.MaxUint64 - 1},
		},
	} {
		m, err := Read(strings.NewReader(input))
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, run{m.Problem(), m.Method(), m.Options()}); diff != "" {
			t.Error(diff)
		}
	}
}

var faulty = map[string]string{
	``:                 "empty",
	`{}`:               "no variables",
	`[1]`:              "want an object",
	"{\n\"x0\": [0],}": "line 2",
	"{\n\"variables\": [{\"name\": \"\xe9\"}]}": "line 2 is not Unicode",
	strings.Repeat("[", 99):                     "nested",

	`{"x0": [0], "max_evaluation": 5}`:                                      `unknown field "max_evaluation"; did you mean "max_evaluations"?`,
	`{"x0": [0], "max_evals": 5}`:                                           `did you mean "max_evaluations"?`,
	`{"x0": [0], "method": "zproxsg", "options": {"step": 1}}`:              `options.step: want an object, not 1; a constant is written as {"initial"`,
	`{"x0": [0], "method": "zproxsg", "options": {"estimator": "central"}}`: `{"kind": "central"}`,
	`{"x0": [0], "method": "zproxgs"}`:                                      `method: unknown method "zproxgs"; did you mean "zproxsg"?`,
	`{"x0": [0], "method": "zproxsg", "options": {"bach": 1}}`:              `options: unknown field "bach"; did you mean "batch"?`,
	`{"x0": [0], "options": {"name": "zproxsg"}}`:                           `options: unknown field "name"`,
	`{"x0": [0], "options": []}`:                                            "options: want an object",
	`{"x0": [0], "regularizer": {"name": "L1"}}`:                            `unknown operator "L1"; did you mean "l1"?`,
	`{"x0": [0], "regularizer": {"name": "l1", "wieght": 1}}`:               `did you mean "weight"?`,
	`{"x0": [0], "samples": -1}`:                                            `samples: want a number of terms or "stream"`,
	`{"x0": [0], "seed": -1}`:                                               "seed: want a whole number",
	`{"x0": [0], "max_iterations": -1}`:                                     "max_iterations is -1",
	`{"variables": [{"start": 1, "name": "a\u001b[2J"}]}`:                   `variables[0].name: "a\x1b[2J" has a control character`,
	`{"x0": [0], "constraints": [{"name": "a\nb", "upper": 1}]}`:            `constraints[0].name: "a\nb" has a control`,
	`{"x0": [0], "residuals": 1e9}`:                                         "the limit is 1048576",
	`{"x0": [0, NaN]}`:                                                      "x0[1] is NaN",
	`{"x0": [0], "variables": [{"start": 1}]}`:                              "not both",
	`{"variables": [{"start": 1}, {"name": "a"}]}`:                          "variables[1].start: it is missing",
	`{"variables": [{"start": 1, "lower": 2}]}`:                             "variables[0].start = 1 starts outside lower and upper",
	`{"variables": [{"start": 1, "log": true}]}`:                            "variables[0].log is set, so variables[0].lower must be positive",
	`{"variables": [{"start": 1, "name": "a"}, {"start": 1, "name": "a"}]}`: `variables[1].name repeats the name "a"`,
}

func TestFaultsAreNamed(t *testing.T) {
	for input, cause := range faulty {
		if _, err := Read(strings.NewReader(input)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s:\ngot  %v\nwant %s", input, err, cause)
		}
	}
}

func TestTooManyVariablesAreRefusedUnread(t *testing.T) {
	input := `{"x0": [` + strings.Repeat("0,", 2*maxEntries) + `0]}`
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := Read(strings.NewReader(input))
	runtime.ReadMemStats(&after)
	if err == nil || !strings.Contains(err.Error(), "x0: it has 2097153 entries") {
		t.Errorf("got %v", err)
	}
	// The floats alone would take four times the text. A build for the race detector allocates more.
	if taken := after.TotalAlloc - before.TotalAlloc; taken > uint64(4*len(input)) && !raceDetector {
		t.Errorf("refusing %d bytes took %d", len(input), taken)
	}
}

// Whatever spec is accepted must give a run that asks, saves and loads.
func FuzzRead(f *testing.F) {
	f.Add([]byte(complete))
	f.Add([]byte(`{"workers": 2, "samples": 9, "max_evaluations": 9, "objectives": [{"name": "a", "worst": 1}, {"maximize": true}], "variables": [
		{"name": "s", "choices": ["g", "b"]}, {"name": "r", "choices": [5, 10], "when": {"s": ["g"]}}, {"choices": [true, false], "when": {"r": [5]}}]}`))
	f.Add([]byte(`{"variables": [{"start": 1, "step": 1, "lower": 0}], "residuals": 2, "loss": {"name": "largest"}, "linear": [{"coefficients": [7], "lower": 7, "upper": 7}]}`))
	for input := range faulty {
		f.Add([]byte(input))
	}
	for _, name := range catalog.Methods.Names() {
		f.Add(fmt.Appendf(nil, `{"x0": [1, 2], "samples": 3, "method": %q, "options": {}}`, name))
	}
	for _, name := range catalog.Operators.Names() {
		f.Add(fmt.Appendf(nil, `{"x0": [1, 2], "regularizer": {"name": %q}}`, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Read(bytes.NewReader(data))
		if err != nil {
			return
		}
		if len(m.AppendAsk(nil, 0, 1)) == 0 != m.Done() {
			t.Error("it is neither asking nor done")
		}
		saved, err := serialize.Marshal(m)
		if err == nil {
			_, err = serialize.Unmarshal(saved)
		}
		if err != nil {
			t.Error(err)
		}
	})
}
