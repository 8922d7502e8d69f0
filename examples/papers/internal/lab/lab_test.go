package lab

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
)

// parabola is ½x² from 1. A step η multiplies x by 1 − η, and costs three values.
func parabola(goal float64, marks ...int) Task {
	return Task{Title: "parabola", Metrics: []string{"|x|"}, Marks: marks, Goal: goal, Instance: func(int) Instance {
		return Instance{
			Problem:   asktell.Problem{X0: []float64{1}},
			Objective: func(q asktell.Query) float64 { return q.X[0] * q.X[0] / 2 },
			Measure:   func(x []float64) []float64 { return []float64{math.Abs(x[0])} },
		}
	}}
}

func descent(step float64) asktell.Method {
	return methods.ProxGD{Step: methods.Constant(step), Estimator: methods.Estimator{Kind: methods.Central}}
}

func TestCompare(t *testing.T) {
	l := New("test", t.TempDir(), io.Discard, io.Discard)
	c, err := l.Compare(parabola(0.1, 0, 3, 4, 8, 10, 13, 30),
		Entry{Name: "half", Method: descent(0.5)}, Entry{Name: "short", Method: descent(0.01), Seeds: 2},
		Entry{Name: "tuned", Tune: descent, Step: 1.0 / 512})
	if err != nil {
		t.Fatal(err)
	}
	half := c.Curve("half")
	var got []float64
	for i := range half.Len() {
		got = append(got, half.Mean(i, 0))
	}
	// No mark sees an iterate that it has not paid for, and the run ends at the goal.
	if diff := cmp.Diff([]float64{1, 1, 0.5, 0.25, 0.125, 0.1}, got, cmpopts.EquateApprox(1e-9, 0)); diff != "" {
		t.Error(diff)
	}
	if !half.Reached() || half.Evaluations() != 13 || c.Curve("short").Reached() || c.Curve("tuned").Step != 1 {
		t.Errorf("got %+v", c.Curves)
	}
	if measured, held := Beat(0, []string{"tuned", "half"}, "short")(c); !held || measured != "half at the goal in 13 against short 0.914" {
		t.Errorf("got %q, %v", measured, held)
	}
	for i, check := range []Check{Beats("half", "short", "tuned"), Beats("half", "half"), Alike(9, "half", "short"), All(Beats("short", "half"), Beats("half", "short"))} {
		if measured, held := check(c); held {
			t.Errorf("check %d held: %s", i, measured)
		}
	}

	_, err = l.Compare(parabola(0, 0, 10), Entry{Name: "bad", Method: descent(-1)})
	if err == nil || !strings.Contains(err.Error(), "bad on parabola") {
		t.Errorf("got %v", err)
	}
}

func TestBestStep(t *testing.T) {
	for power := -9; power <= 9; power++ {
		want, runs := math.Ldexp(3, power), 0
		best, err := bestStep(3, func(step float64) (Trace, error) {
			runs++
			if step > 4*want {
				return Given("", []float64{math.NaN()}).Traces[0], nil
			}
			return Given("", []float64{1 + math.Abs(math.Log(step/want))}).Traces[0], nil
		})
		if err != nil || best.Step != want {
			t.Errorf("got %v, %v after %d runs, want %v", best.Step, err, runs, want)
		}
	}
}

func TestFiles(t *testing.T) {
	var out strings.Builder
	dir := t.TempDir()
	l := New("test", dir, &out, io.Discard)
	c := Comparison{Task{Title: "case", Metrics: []string{"f"}, Marks: []int{1, 10}}, []Curve{
		Given("a", []float64{1, 0}, []float64{2, 0}, []float64{3}),
		Given(AutoName, []float64{1e300, 0}),
		Given("lost", []float64{math.Inf(1), math.NaN()}),
	}}
	l.comparisons = []Comparison{c}
	l.Claim("Right.", l.comparisons, Beats("a", "lost"))
	l.Claim("Wrong.", l.comparisons, Beats("a", AutoName))
	l.Claim("Unknown.", nil, nil)
	if err := l.Save(Figure{Name: "figure", Columns: 2, LogX: true, Panels: Panels(0, c, c, c)}); err != nil {
		t.Fatal(err)
	}
	if err := l.Report(); err != nil {
		t.Fatal(err)
	}
	read := func(name string) []byte {
		data, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	all := out.String() + string(read("figure.csv")) + string(read("test-claims.csv"))
	for _, want := range []string{
		"HELD (1 of 1): Right.", "DID NOT HOLD (0 of 1): Wrong.", "NOT MEASURED: Unknown.", "ahead   case: Auto 0",
		"case,f,a,1,2,2.4841377\n", // Student's 4.302653 for three runs, over √3
		"case,f,a,10,1,", "Wrong.,case,a 1 against Auto 0,false",
	} {
		if !strings.Contains(all, want) {
			t.Errorf("no %q in\n%s", want, all)
		}
	}
	if _, err := png.Decode(bytes.NewReader(read("figure.png"))); err != nil {
		t.Error(err)
	}
	if svg := read("figure.svg"); xml.Unmarshal(svg, new(struct{})) != nil || bytes.Contains(svg, []byte("NaN")) {
		t.Errorf("bad SVG:\n%s", svg)
	}
}
