//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/serialize"
)

func TestInitKeepsAnExistingRun(t *testing.T) {
	run, _ := start(t, batches(3, 30))
	zoprox("", "tell", run, "--id", "1", "--value", "-2").expect(t, 0)
	before := contents(t, run)
	zoprox(batches(3, 30), "init", run, "--spec", "-").expect(t, 1, "exists", "--force")
	zoprox(`{"x0": [0], "sed": 1}`, "init", run, "--spec", "-", "--force").expect(t, 1, `"sed"`, `"seed"`)
	zoprox("", "init", run, "--spec", run, "--force").expect(t, 2, "is the spec")
	equal(t, "checkpoint", before, contents(t, run))
	zoprox(batches(3, 30), "init", run, "--spec", "-", "--force").expect(t, 0)
	equal(t, "evaluations", 0, load(t, run).Result().Evaluations)
}

func TestASpecIsNotTakenForARun(t *testing.T) {
	spec := filepath.Join(t.TempDir(), "spec.json")
	check(t, os.WriteFile(spec, []byte(completeSpec), 0o600))
	zoprox("", "status", spec).expect(t, 1, "it is a spec", "zoprox init")
}

func TestHelpShowsASpecThatWorks(t *testing.T) {
	contains(t, zoprox("", "init", "--help").expect(t, 0), completeSpec)
	run, _ := start(t, completeSpec)
	equal(t, "names", []string{"rate", "shift"}, load(t, run).Problem().Names)
}

func TestMistakesAreNamed(t *testing.T) {
	run, history := start(t, batches(3, 30))
	before, missing := contents(t, run), filepath.Join(t.TempDir(), "missing.json")
	for _, c := range []struct {
		args string
		code int
		word string
	}{
		{"stats RUN", 2, "status"},
		{"ask", 2, "needs the run's file"},
		{"ask RUN --format xml", 2, "jsonl or csv"},
		{"ask RUN --max -1", 2, "negative"},
		{"ask MISSING", 1, "zoprox init"},
		{"tell MISSING --id 1 --value 1", 1, "zoprox init"},
		{"tell RUN --id 1", 2, "go together"},
		{"tell RUN --id 1 --value=", 2, "NaN for a failed"},
		{"tell RUN --id 1 --value 1,5", 2, "decimal point"},
		{"tell RUN --id 1 --value 1 --history RUN", 1, "not this run's history"},
		{"tell RUN", 1, "empty"},
		{"extend RUN", 2, "needs"},
		{"extend RUN --max-evaluations 2", 1, "max_evaluations is 2"},
		{"extend RUN --target best", 2, "or none"},
		{"run RUN echo 1", 2, "--"},
		{"run RUN ./simulate --rate 1", 2, "go after --"},
		{"run RUN --workers 0 -- echo 1", 2, "at least 1"},
		{"extend RUN --max-evals 9", 2, "did you mean --max-evaluations?"},
		{"run RUN --worker 2 -- echo", 2, "did you mean --workers?"},
		{"run RUN -- RUN", 1, "not executable"},
		{"run RUN -- echo {aa}", 1, `did you mean "a"`},
		{"plot HISTORY -o x.pdf", 2, ".svg or .png"},
		{"plot RUN -o x.svg", 1, "no evaluations yet"},
	} {
		t.Run(c.args, func(t *testing.T) {
			args := strings.Fields(c.args)
			for i := range args {
				args[i] = strings.NewReplacer("RUN", run, "MISSING", missing, "HISTORY", history).Replace(args[i])
			}
			equal(t, "output", "", zoprox("", args...).expect(t, c.code, c.word))
		})
	}
	equal(t, "checkpoint", before, contents(t, run))
	if left, _ := os.ReadDir(filepath.Dir(missing)); len(left) > 0 {
		t.Errorf("a slip left %v behind", left)
	}
}

func TestAskSelects(t *testing.T) {
	run, _ := start(t, batches(5, 30))
	all := strings.SplitAfter(zoprox("", "ask", run).expect(t, 0), "\n")
	equal(t, "first query", `{"id": 1, "x": [0.5, 0]}`+"\n", all[0])
	equal(t, "two after 2", all[2]+all[3], zoprox("", "ask", run, "--after", "2", "--max", "2").expect(t, 0))
	equal(t, "none after 5", "", zoprox("", "ask", run, "--after", "5").expect(t, 0))
}

func TestASheetComesBack(t *testing.T) {
	// A spec cannot give a name a line break, but the library and the first release can.
	p := asktell.Problem{X0: []float64{7, 8, 9, 0, 1}, Names: []string{"ID", "value", "=1+1", "a,\n\"b", ""}, Samples: 1}
	begun, err := asktell.New(p, methods.ZProxSG{}, asktell.Options{})
	check(t, err)
	run, history := filepath.Join(t.TempDir(), "run.json"), filepath.Join(t.TempDir(), "h.csv")
	check(t, serialize.Save(run, begun))
	sheet := zoprox("", "ask", run, "--format", "csv").expect(t, 0)
	const names, first = "x.ID,x.value,'=1+1,\"a,\n\"\"b\",x5", "1,7,8,9,0,1,0,"
	contains(t, sheet, "id,"+names+",sample,value\n"+first+"\n")
	zoprox(strings.Replace(sheet, first, first+"0.25", 1), "tell", run, "--history", history).expect(t, 0, "left open")
	if m := load(t, run); m.IsOpen(1) || !m.IsOpen(2) {
		t.Error("only the filled row should be answered")
	}
	zoprox("", "tell", run, "--id", "2", "--value", "NaN", "--history", history).expect(t, 0)
	contains(t, contents(t, history), "evaluation,id,value,best,sample,"+names+"\n1,1,0.25,,0,7,8,9,0,1\n2,2,NaN,")
}

func TestTellTakesAllOrNothing(t *testing.T) {
	run, _ := start(t, batches(2, 30))
	before := contents(t, run)
	zoprox("id,value\n1,1\n2,2\n3,3", "tell", run).expect(t, 1, "line 4", "id 3 is unknown")
	zoprox("id,value\n1,1\n0,2", "tell", run).expect(t, 1, "line 3", "id 0 is unknown")
	zoprox("id,value\n1,1\n2,2\n1,3", "tell", run).expect(t, 1, "line 4", "two values")
	zoprox("id,value\n1,1\n2,two", "tell", run).expect(t, 1, "line 3", `"two"`)
	equal(t, "checkpoint", before, contents(t, run))

	want := load(t, run)
	queries := want.Ask()
	check(t, want.Tell(queries[0].Answer(1), queries[1].Answer(2)))
	zoprox("id,value\n1,1\n1,1", "tell", run).expect(t, 0, "skipped id 1")
	zoprox("id,value\n1,5\n2,2", "tell", run).expect(t, 0, "skipped id 1")
	zoprox("id,value\n1,6\n2,7", "tell", run).expect(t, 0, "skipped id 2")
	sameRun(t, want, run)
}

func TestExtendGivesTheLongerRun(t *testing.T) {
	run, history := start(t, batches(3, 7))
	drive := append([]string{"run", run, "--workers", "2", "--history", history}, bowlProgram...)
	result := zoprox("", drive...).expect(t, 0)
	contains(t, result, `{"done": true, "status": "max_evaluations", "x": [`, `"evaluations": 6,`, `"needed": 2,`)
	equal(t, "status --json", result, zoprox("", "status", run, "--json").expect(t, 0))
	equal(t, "queries", "", zoprox("", "ask", run).expect(t, 3, "done"))
	contains(t, zoprox("", "status", run).expect(t, 0), "6 of 7", "--max-evaluations 14")

	zoprox("", "extend", run, "--max-evaluations", "8").expect(t, 0, "still done")
	zoprox("", "extend", run, "--max-evaluations", "15").expect(t, 0)
	contains(t, zoprox("", "status", run).expect(t, 0), "running", "zoprox ask")
	zoprox("", drive...).expect(t, 0)
	longer, _ := start(t, batches(3, 15))
	want := load(t, longer)
	equal(t, "points", finish(t, want), recorded(t, history))
	sameRun(t, want, run)

	picture := filepath.Join(t.TempDir(), "c.PNG")
	zoprox("", "plot", history, "-o", picture).expect(t, 0)
	_, err := png.Decode(strings.NewReader(contents(t, picture)))
	check(t, err)
}

func TestExtendSetsOtherLimits(t *testing.T) {
	run, _ := start(t, batches(3, 7))
	zoprox("", "extend", run, "--max-iterations", "4", "--target", "-1.5").expect(t, 0)
	o := load(t, run).Options()
	equal(t, "limits", "7 4 -1.5", fmt.Sprint(o.MaxEvaluations, o.MaxIterations, *o.Target))
	zoprox("", "extend", run, "--target", "none").expect(t, 0)
	equal(t, "target", nil, load(t, run).Options().Target)
}

// Whatever methods lists, a spec must know, with the type that is listed.
func TestMethodsListsWhatASpecTakes(t *testing.T) {
	plain := zoprox("", "methods").expect(t, 0)
	zero := map[string]string{"number": "0", "integer": "0", "boolean": "false", "string": `""`}
	var fields func([]option) string
	fields = func(options []option) string {
		var members []string
		for _, o := range options {
			contains(t, plain, "  "+o.Name+"  ", o.Help, o.Default)
			if o.Help == "" {
				t.Errorf("the option %s has no help", o.Name)
			}
			value := zero[o.Type]
			switch {
			case strings.HasPrefix(o.Type, "["):
				value = "[]"
			case len(o.Fields) > 0:
				value = "{" + fields(o.Fields) + "}"
			case value == "":
				value = "null"
			}
			members = append(members, fmt.Sprintf("%q: %s", o.Name, value))
		}
		return strings.Join(members, ", ")
	}
	try := func(names []string, form string, args ...string) {
		var entries []entry
		check(t, json.Unmarshal([]byte(zoprox("", args...).expect(t, 0)), &entries))
		var listed []string
		for _, e := range entries {
			listed = append(listed, e.Name)
			spec := strings.ReplaceAll(fmt.Sprintf(form, e.Name, fields(e.Options)), ", }", "}")
			o := zoprox(spec, "init", filepath.Join(t.TempDir(), "run.json"), "--spec", "-")
			if o.Code != 0 && !strings.Contains(o.Err, " "+e.Name+": ") { // its own objection to zeros
				t.Errorf("%s\n%s", spec, o.Err)
			}
		}
		equal(t, "names", names, listed)
	}
	try(catalog.Methods.Names(), `{"x0": [1, 2], "method": %q, "options": {%s}}`, "methods", "--json")
	try(catalog.Operators.Names(), `{"x0": [1, 2], "regularizer": {"name": %q, %s}}`, "methods", "--json", "--regularizers")
}
