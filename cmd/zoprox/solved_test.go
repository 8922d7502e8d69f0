//go:build unix

package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

// A solution is the part of a printed result that has a closed form.
type solution struct {
	Status           string
	X, Constraints   []float64
	Value, Violation float64
	StandardErrors   []float64 `json:"standard_errors"`
}

// A solvable is a problem in a and b, with its simulator in Go and, to the last bit, in awk.
type solvable struct {
	fields, awk    string
	simulate       func(a, b float64) asktell.Outputs
	want           solution
	margin         float64
	status, legend []string // words of the status and of the plot
}

// onDisc minimises a + b where a − b ≥ 1 and a² + b² is at most the limit.
func onDisc(limit, margin float64, want solution, status ...string) solvable {
	return solvable{
		fields: fmt.Sprintf(`"constraints": [{"name": "area", "upper": %v}], "linear": [{"coefficients": [1, -1], "lower": 1}]`, limit),
		awk:    `printf "%.17g %.17g\n", a + b, a*a + b*b`,
		simulate: func(a, b float64) asktell.Outputs {
			return asktell.Outputs{Value: a + b, Constraints: []float64{float64(a*a) + float64(b*b)}}
		},
		want: want, margin: margin, status: status, legend: []string{"infeasible ("},
	}
}

var solvables = map[string]solvable{
	"a line through four points": {
		fields: `"residuals": 4`,
		awk:    `printf "%.17g %.17g %.17g %.17g\n", a - 1, a + b - 3, a + 2*b - 4, a + 3*b - 8`,
		simulate: func(a, b float64) asktell.Outputs {
			return asktell.Outputs{Residuals: []float64{a - 1, a + b - 3, a + 2*b - 4, a + float64(3*b) - 8}}
		},
		want:   solution{Status: "converged", X: []float64{0.7, 2.2}, Value: 1.8, StandardErrors: []float64{math.Sqrt(0.63), math.Sqrt(0.18)}},
		margin: 1e-4, status: []string{"0.79", "0.42"}, legend: []string{"best so far (1.8)"},
	},
	"constrained": onDisc(25, 1e-4, solution{Status: "converged", X: []float64{-3, -4}, Value: -7, Constraints: []float64{25}}, "kept: at most 25"),
	// The violation is level at its least, so it fixes the point only to its square root.
	"infeasible": onDisc(0.25, 1e-2, solution{Status: "infeasible", X: []float64{0.5, -0.5}, Constraints: []float64{0.5}, Violation: 0.25},
		"BROKEN: at most 0.25", "area is 0.25 above its limit"),
}

func (s solvable) byPipe(t *testing.T, run, history string) {
	p := connect(t, command(t, "pipe", run, "--history", history))
	for {
		var message struct{ Queries []asktell.Query }
		check(t, json.Unmarshal(p.read(t), &message))
		if len(message.Queries) == 0 {
			break
		}
		q := message.Queries[0]
		o := s.simulate(q.X[0], q.X[1])
		o.ID = q.ID
		_, err := p.in.Write(append(wire.AppendOutputs(nil, asktell.Evaluation{ID: o.ID, Value: o.Value, Residuals: o.Residuals, Constraints: o.Constraints}), '\n'))
		check(t, err)
	}
	check(t, p.in.Close())
	p.wait().expect(t, 0)
}

func (s solvable) byProgram(t *testing.T, run, history string) {
	zoprox("", "run", run, "--history", history, "--", "env", "LC_ALL=C", "awk", "-v", "a={a}", "-v", "b={b}", "BEGIN { "+s.awk+" }").expect(t, 0)
}

func (s solvable) byTable(t *testing.T, run, history string) {
	for !load(t, run).Done() {
		rows, err := csv.NewReader(strings.NewReader(zoprox("", "ask", run, "--format", "csv").expect(t, 0))).ReadAll()
		check(t, err)
		for _, row := range rows[1:] {
			var x [2]float64
			for i := range x {
				x[i], err = strconv.ParseFloat(row[1+i], 64)
				check(t, err)
			}
			o := s.simulate(x[0], x[1])
			cells := o.Residuals
			if cells == nil {
				cells = append([]float64{o.Value}, o.Constraints...)
			}
			for k, v := range cells {
				row[3+k] = fmt.Sprint(v)
			}
		}
		var sheet strings.Builder
		check(t, csv.NewWriter(&sheet).WriteAll(rows))
		zoprox(sheet.String(), "tell", run, "--history", history).expect(t, 0)
	}
}

func TestAutoSolvesProblemsWithOutputsByEveryWayIn(t *testing.T) {
	for name, s := range solvables {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spec := `{"variables": [{"name": "a", "start": 5}, {"name": "b", "start": 6}], "options": {"width": 2}, "max_evaluations": 300, ` + s.fields + "}"
			run, history := start(t, spec)
			s.byPipe(t, run, history)
			var got solution
			check(t, json.Unmarshal([]byte(zoprox("", "status", run, "--json").expect(t, 0)), &got))
			if diff := cmp.Diff(s.want, got, cmpopts.EquateApprox(0, s.margin)); diff != "" {
				t.Errorf("the result (-want +got):\n%s", diff)
			}
			contains(t, zoprox("", "status", run).expect(t, 0), append(s.status, s.want.Status)...)
			zoprox("", "plot", history, "-o", run+".svg").expect(t, 0)
			contains(t, contents(t, run+".svg"), s.legend...)

			for _, drive := range []func(*testing.T, string, string){s.byProgram, s.byTable} {
				other, otherHistory := start(t, spec)
				drive(t, other, otherHistory)
				sameRun(t, load(t, run), other)
				equal(t, "the history's rows", strings.Count(contents(t, history), "\n"), strings.Count(contents(t, otherHistory), "\n"))
			}
		})
	}
}
