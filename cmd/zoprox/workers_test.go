package main

import (
	"path/filepath"
	"strings"
	"testing"
)

func withWorkers(workers string) string {
	return strings.Replace(boxed(5), "{", `{"workers": `+workers+", ", 1)
}

func TestABenchWithThreeReactors(t *testing.T) {
	t.Parallel()
	run, _ := start(t, withWorkers("3"))
	open := func() int { return strings.Count(zoprox("", "ask", run).expect(t, 0), "\n") }
	equal(t, "queries at first", 3, open())
	tellValue(t, run, 2, 5)
	contains(t, zoprox("", "status", run).expect(t, 0), "1, 3, 4\n", "workers")
	tellValue(t, run, 2, 6, "--replace")
	contains(t, zoprox("", "status", run).expect(t, 0), "1, 3, 4\n")
	zoprox("", "extend", run, "--workers", "5").expect(t, 0)
	equal(t, "queries after extend", 5, open())
	zoprox("", "extend", run, "--workers", "-2").expect(t, 1, "--workers is -2")
	zoprox(withWorkers("6"), "revise", run, "--spec", "-").expect(t, 0)
	equal(t, "queries after revise", 6, open())
	zoprox(withWorkers("1000000"), "init", filepath.Join(t.TempDir(), "run.json"), "--spec", "-").expect(t, 1, "workers is 1000000")
}

func TestRunTakesItsWorkersFromTheRunOrSaysWhatToSet(t *testing.T) {
	t.Parallel()
	run, _ := start(t, withWorkers("4"))
	if r := runBowl(t, run); r.Value > 1e-9 || r.Evaluations != len(logged(t, run)) {
		t.Errorf("the result is %+v, with %d rows", r, len(logged(t, run)))
	}
	run, _ = start(t, boxed(5))
	o := zoprox("", append([]string{"run", run, "--workers", "4"}, bowlProgram...)...)
	equal(t, "pieces of advice", 1, strings.Count(o.Err, "--workers 4"))
}
