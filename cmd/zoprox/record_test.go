package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

func copyFile(t *testing.T, from, to string) {
	t.Helper()
	check(t, os.WriteFile(to, []byte(contents(t, from)), 0o666))
}

// logged returns the number, ID and value of each row in a run's log.
func logged(t *testing.T, run string) (rows [][]string) {
	for line := range strings.Lines(contents(t, runfile.KeptPath(run))) {
		rows = append(rows, strings.Split(line, ",")[:3])
	}
	return rows[1:]
}

// answer tells so many values of the bowl, raised by an offset.
func answer(t *testing.T, run string, count int, offset float64) {
	t.Helper()
	for range count {
		q := load(t, run).Ask()[0]
		tellValue(t, run, q.ID, offset+bowl(q.X))
	}
}

func TestTheCheckpointAloneCanBeCorrected(t *testing.T) {
	t.Parallel()
	run, _ := start(t, boxed(5))
	answer(t, run, 6, 0)
	alone := filepath.Join(t.TempDir(), "run.json")
	copyFile(t, run, alone)
	for _, path := range []string{run, alone} {
		tellValue(t, path, 2, -3, "--replace")
	}
	equal(t, "the run", contents(t, run), contents(t, alone))
	equal(t, "the value", -3, load(t, alone).Result().Value)
	equal(t, "the log", logged(t, run), logged(t, alone))
}

func TestAnotherRunsEvaluationsAreNeverAdopted(t *testing.T) {
	t.Parallel()
	for _, record := range []string{"0", "2"} {
		spec := `{"x0": [1, 2], "method": "quasinewton"}`
		run, _ := start(t, spec)
		other, _ := start(t, spec)
		zoprox("", "extend", other, "--record", record).expect(t, 0)
		answer(t, run, 9, 1)
		answer(t, other, 12, 100)
		copyFile(t, other, run)
		zoprox("", "revise", run).expect(t, 0, "not this run's")
		if r := load(t, run).Result(); !(r.Value >= 100) || r.Evaluations != 12 {
			t.Errorf("the result is %+v", r)
		}
	}
}

func TestTheLogIsTheOverflowOfAFullRecord(t *testing.T) {
	t.Parallel()
	run, _ := start(t, `{"x0": [1, 2], "method": "proxgd"}`)
	zoprox("", "extend", run, "--record", "-1").expect(t, 1, "--record")
	zoprox("", "extend", run, "--record", "3").expect(t, 0)
	answer(t, run, 14, 0)
	contains(t, zoprox("", "status", run).expect(t, 0), "holds up to 3", "overflow")
	tellValue(t, run, 4, -3, "--replace")
	equal(t, "the value", -3, load(t, run).Result().Value)
	zoprox("", "extend", run, "--record", "100").expect(t, 0)
	zoprox("", "revise", run).expect(t, 0, "from 14 evaluations")
	r := load(t, run).Record()
	equal(t, "kept and missing", []int{14, 0}, []int{len(r.Evaluations), r.Missing})
}

// Each finished evaluation leaves a folder, which takes no room under the limit.
func TestAFullDiskLosesNoFinishedEvaluation(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil || runtime.GOOS == "windows" {
		t.Skip("it needs ulimit")
	}
	t.Parallel()

	for _, variables := range []int{2, 8} {
		run, _ := start(t, fmt.Sprintf(`{"x0": [%s0.123456789], "options": {"width": 4}}`, strings.Repeat("0.123456789, ", variables-1)))
		done := t.TempDir()
		limit := len(contents(t, run))/1024 + 2
		script := fmt.Sprintf(`ulimit -f %d; exec "$0" run "$1" --workers 4 -- bash -c 'sleep 0.05; mkdir "$0/$1" && echo "1$1.5"' "$2" {id}`, limit)
		out, err := exec.CommandContext(t.Context(), "bash", "-c", script, binary, run, done).CombinedOutput()
		if err == nil {
			t.Fatalf("the disk never filled:\n%s", out)
		}
		contains(t, string(out), "could not be saved")
		zoprox("", "extend", run, "--max-iterations", "0").expect(t, 0)
		if printed := regexp.MustCompile(`(?m)^\{.*\n`).FindAllString(string(out), -1); printed != nil { // slow saves let the spool fill up too
			zoprox(strings.Join(printed, ""), "tell", run).expect(t, 0)
		}
		finished, _ := os.ReadDir(done)
		equal(t, "the evaluations", len(finished), len(load(t, run).Record().Evaluations))
		equal(t, "the rows", len(finished), len(logged(t, run)))
	}
}

func TestAnswersThatFitNowhereArePrintedForTell(t *testing.T) {
	t.Parallel()
	run, _ := start(t, boxed(5))
	before, notes := contents(t, run), ""
	f, err := runfile.Open(run, runfile.Options{Driver: true, Note: func(message string) { notes += message + "\n" }})
	check(t, err)
	for range 3 {
		q := f.Machine.Ask()[0]
		o := asktell.Evaluation{ID: q.ID, Value: bowl(q.X)}
		check(t, f.Machine.Enter(o))
		f.Record(wire.Evaluated(q, o))
	}
	// A folder cannot be replaced by a file.
	blocked := []string{run, filepath.Join(filepath.Dir(run), ".run.json.unsaved")}
	check(t, os.Remove(run))
	for _, path := range blocked {
		check(t, os.MkdirAll(filepath.Join(path, "in the way"), 0o777))
	}
	if f.Save() == nil {
		t.Fatal("it has been saved")
	}
	for _, path := range blocked {
		check(t, os.RemoveAll(path))
	}
	check(t, os.WriteFile(run, []byte(before), 0o666))
	check(t, f.Close())
	_, lines, _ := strings.Cut(notes, "\n")
	zoprox(lines, "tell", run).expect(t, 0)
	equal(t, "the evaluations known", 3, len(load(t, run).Record().Evaluations))
	equal(t, "the value", f.Machine.Result().Value, load(t, run).Result().Value)
}
