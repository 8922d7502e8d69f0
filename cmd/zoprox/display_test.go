//go:build unix

package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
)

func TestStatusShowsSensibleDigitsAndBounds(t *testing.T) {
	inf := math.Inf(1)
	for want, c := range map[string]struct{ x, lower, upper float64 }{
		"3":                               {2.9999999987, -inf, inf},
		"0.333333":                        {1.0 / 3, 0, 1},
		"1.23457e-09":                     {1.23456789e-9, -inf, inf},
		"1000000.33333":                   {1e6 + 1.0/3, 1e6, 1e6 + 1},
		"0.99999999":                      {0.999999991, 0, 1},
		"0.1234567  (at its lower bound)": {0.1234567, 0.1234567, 1},
		"1  (at its upper bound)":         {1, 0, 1},
		"2  (fixed)":                      {2, 2, 2},
	} {
		p := asktell.Problem{Lower: []float64{c.lower}, Upper: []float64{c.upper}}
		equal(t, "variable", want, describeVariable(&p, &asktell.Result{X: []float64{c.x}}, 0))
	}
	run, _ := start(t, `{"variables": [{"name": "pH", "start": 6, "lower": 6}]}`)
	contains(t, zoprox("", "status", run).expect(t, 0), "  pH ", "6  (at its lower bound)\n")
}

func TestAReleasedRunMayHaveControlCharactersInNames(t *testing.T) {
	run := filepath.Join(t.TempDir(), "run.json")
	check(t, os.WriteFile(run, []byte(contents(t, "testdata/control-v1.json")), 0o600))
	zoprox("", "tell", run, "--id", "1", "--value", "2").expect(t, 0)
	contains(t, zoprox("", "status", run).expect(t, 0), `"a\tb\x1b"`)
}

func TestLogVariablesGetALogAxis(t *testing.T) {
	const spec = `{"variables": [{"name": "a", "start": 1, "lower": 0.1, "upper": 1000, "log": true}]}`
	run, history := start(t, spec)
	elsewhere := filepath.Join(t.TempDir(), "h.csv")
	plot := func(history string, flags ...string) string {
		check(t, os.WriteFile(history, []byte("evaluation,id,value,best,a\n1,1,5,5,1\n2,2,5,5,10\n3,3,5,5,100\n"), 0o600))
		zoprox("", append([]string{"plot", history, "-o", run + ".svg"}, flags...)...).expect(t, 0)
		return contents(t, run+".svg")
	}
	logarithmic := plot(history)
	contains(t, logarithmic, ">1<", ">10<", ">100<")
	if strings.Contains(plot(elsewhere), ">10<") {
		t.Error("two decades have a log axis without a run to say so")
	}
	check(t, os.Rename(history, run+".evaluations.csv"))
	zoprox("", "plot", run, "-o", run+".own.svg").expect(t, 0)
	equal(t, "the picture of the run itself", logarithmic, contents(t, run+".own.svg"))
	check(t, os.Rename(run+".evaluations.csv", history))
	equal(t, "the picture with --run", logarithmic, plot(elsewhere, "--run", run))
	other, _ := start(t, batches(2, 2))
	zoprox("", "plot", history, "-o", run+".svg", "--run", other).expect(t, 1, "variables are not those of")
}
