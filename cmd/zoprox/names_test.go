//go:build unix

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const solverSpec = `{"max_evaluations": 30, "variables": [
	{"name": "solver", "choices": ["=A1", "a,b", "1e3"]},
	{"name": "restart", "choices": [0, 0.01, 20], "start": 0.01, "when": {"solver": ["a,b"]}},
	{"name": "fill", "choices": [16, 32]}, {"name": "scaled", "choices": [true, false]}]}`

func TestNamesInASheet(t *testing.T) {
	t.Parallel()
	run, _ := start(t, solverSpec)
	const head = "id,solver,restart,fill,scaled,value\n"
	equal(t, "the sheet", head+"1,'=A1,,16,true,\n", zoprox("", "ask", run, "--format", "csv", "--max", "1").expect(t, 0))
	contains(t, zoprox("", "ask", run, "--max", "1").expect(t, 0), `"named": {"solver": "=A1", "fill": 16, "scaled": true}`)
	zoprox(head+"1,\"a,b\",,16,true,5\n", "tell", run).expect(t, 1, `make "restart" matter`)
	equal(t, "notes", "", zoprox(head+"1,=a1 ,,16,TRUE,5\n", "tell", run).Err)
	zoprox(head+"1,\"a,b\",0,16,true,5\n", "tell", run, "--replace").expect(t, 0, "edited rows")
	equal(t, "the point", []float64{1, 0, 16, 0}, load(t, run).Record().Evaluations[0].X)
}

func TestNamesReachAProgram(t *testing.T) {
	t.Parallel()
	run, _ := start(t, solverSpec)
	deck, seen := filepath.Join(filepath.Dir(run), "deck"), filepath.Join(filepath.Dir(run), "seen")
	check(t, os.WriteFile(deck, []byte("{solver:5s}|{restart} {fill} {scaled}\n"), 0o600))
	const script = `cat deck - >>"$0"; case $1 in 1e3) echo 1;; *) echo 2;; esac`
	result := zoprox("", "run", run, "--input", deck, "--", "sh", "-c", script, seen, "{solver}").expect(t, 0)
	contains(t, result, `"value": 1,`, `"named": {"solver": "1e3"`)
	first, _, _ := strings.Cut(contents(t, seen), "}}")
	equal(t, "the first input", "=A1  |0.01 16 true\n"+`{"id": 1, "x": [0, 0.01, 16, 0], "named": {"solver": "=A1", "fill": 16, "scaled": true`, first)
	zoprox("", "run", run, "--", "echo", "{solver:5d}").expect(t, 1, "solver has names")
}

func TestFromAnotherToolsTable(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	run, spec := filepath.Join(folder, "run.json"), filepath.Join(folder, "spec.json")
	check(t, os.WriteFile(spec, []byte(`{"variables": [{"name": "c", "start": 1}]}`), 0o600))
	const study = ",number,values_0,values_1,params_c,state\n0,0,1,7,0.5,COMPLETE\n1,1,2,-9,0.25,PRUNED\n"
	zoprox(study, "init", run, "--spec", spec, "--from", "-").expect(t, 1, "--column value=COLUMN", "values_0, values_1")
	zoprox(study, "init", run, "--spec", spec, "--column", "value=values_1").expect(t, 2, "--from")
	zoprox(study, "init", run, "--spec", spec, "--from", "-", "--column", "value=values_1").expect(t, 0, "1 PRUNED")
	equal(t, "the best", 7, load(t, run).Result().Value)
	zoprox("Run,c,Loss\n1,3,6\n2,4,8\nStDev,0.7,1.4\n", "tell", run, "--column", "value=Loss").expect(t, 0, `"StDev" on line 4`)
	equal(t, "the best", 6, load(t, run).Result().Value)
}
