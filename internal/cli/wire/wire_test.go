package wire

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/zoprox/zoprox/asktell"
)

func TestForms(t *testing.T) {
	q := asktell.Query{ID: 7, X: []float64{0.5, 1e20}}
	r := asktell.Result{X: []float64{0.29}, Value: math.NaN(), Status: asktell.Converged, Evaluations: 212, Phase: "step", Message: `a "b"`}
	for _, c := range []struct {
		got  []byte
		want string
	}{
		{AppendQuery(nil, q, false), `{"id": 7, "x": [0.5, 1e+20]}`},
		{AppendQuery(nil, q, true), `{"id": 7, "x": [0.5, 1e+20], "sample": 0}`},
		{AppendOutputs(nil, asktell.Evaluation{ID: 7, Value: 0.25}), `{"id": 7, "value": 0.25}`},
		{AppendOutputs(nil, asktell.Evaluation{ID: 7, Value: math.Inf(1)}), `{"id": 7, "value": null}`},
		{AppendEnd(nil, r, &asktell.Problem{}), `{"result": {"done": true, "status": "converged", "x": [0.29], "value": null, "evaluations": 212, ` +
			`"failures": 0, "iterations": 0, "open": 0, "needed": 0, "phase": "step", "message": "a \"b\""}}`},
	} {
		if diff := cmp.Diff(c.want, string(c.got)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestFormsReadBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sampled := rapid.Bool().Draw(t, "sampled")
		q := asktell.Query{ID: rapid.IntMin(1).Draw(t, "id"), X: rapid.SliceOfN(rapid.Float64(), 1, 5).Draw(t, "x")}
		if sampled {
			q.Sample = rapid.IntRange(0, math.MaxInt32).Draw(t, "sample")
		}
		got, gotSampled, err := ParseQuery(AppendQuery(nil, q, sampled))
		if err != nil || gotSampled != sampled || !cmp.Equal(q, got) {
			t.Fatalf("%v, %v, %v", got, gotSampled, err)
		}
		a := asktell.Evaluation{ID: q.ID, Value: q.X[0]}
		if got, err := (Shape{}).ParseAnswers(AppendOutputs(nil, a)); err != nil || !cmp.Equal([]Answer{{Evaluation: a, Line: 1}}, got) {
			t.Fatalf("%v, %v", got, err)
		}
	})
	if _, _, err := ParseQuery([]byte(`{"id": 7, "value": 1}`)); err == nil {
		t.Error("an answer passed for a query")
	}
}

func TestAProgramsLastLine(t *testing.T) {
	const whole = `{"id": 7, "value": 1, "constraints": [2.5, -3]}`
	for line, want := range map[string]string{
		"1 2.5\t-3": whole, "1,2.5,-3": whole, "[1, 2.5, -3]": whole, "(1; 2.5D0; -3)": whole, whole: whole,
		`{"value": 1, "constraints": [2.5, -3]}`: whole,
		"nan":                                    `{"id": 7, "value": null}`,
		"1 inf 3":                                `{"id": 7, "value": null}`,
		"1":                                      "has 1 numbers, but the problem has 3: the value and then 2 constraints",
		"1 2,5":                                  "is not a row of numbers: it has decimal commas; write decimal points",
		"1 2 done":                               `is not a row of numbers: entry 3, "done", is not a number`,
		`{"id": 8, "value": null}`:               "is not one answer to id 7",
	} {
		o, err := Shape{Constraints: 2}.ParseLine(line, 7)
		got := string(AppendOutputs(nil, o))
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%q:\ngot  %s\nwant %s", line, got, want)
		}
	}
}
