//go:build unix

package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/serialize"
)

// binary is the real command, for tests of signals, locks and exits.
var binary string

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "zoprox-test")
	if err != nil {
		panic(err)
	}
	binary = filepath.Join(folder, "zoprox")
	code := 1
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s", "-o", binary, ".").CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "%s%v\n", out, err)
	} else {
		code = m.Run()
	}
	_ = os.RemoveAll(folder)
	os.Exit(code)
}

type outcome struct {
	Code     int
	Out, Err string
}

// zoprox runs the command in this process.
func zoprox(stdin string, args ...string) outcome {
	var out, errs bytes.Buffer
	code := execute(console{strings.NewReader(stdin), &out, &errs}, args)
	return outcome{code, out.String(), errs.String()}
}

// expect checks the exit code and words of standard error, and returns standard output.
func (o outcome) expect(t testing.TB, code int, words ...string) string {
	t.Helper()
	if o.Code != code {
		t.Fatalf("exit code %d, want %d\n%s%s", o.Code, code, o.Out, o.Err)
	}
	contains(t, o.Err, words...)
	return o.Out
}

func contains(t testing.TB, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q is missing from:\n%s", word, text)
		}
	}
}

func equal[T any](t testing.TB, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// batches is a spec with two variables whose every batch has size queries.
func batches(size, budget int) string {
	return fmt.Sprintf(`{"method": "zproxsg", "options": {"estimator": {"directions": %d}}, "seed": 1, "max_evaluations": %d,
		"variables": [{"name": "a", "start": 0.5}, {"name": "b", "start": 0}]}`, size-1, budget)
}

// bowl is the tests' objective, and bowlProgram the same to the last bit.
func bowl(x []float64) float64 {
	return float64((x[0]-1)*(x[0]-1)) + float64(3*float64((x[1]+2)*(x[1]+2)))
}

var bowlProgram = []string{"--", "env", "LC_ALL=C", "awk", "-v", "a={a}", "-v", "b={b}", `BEGIN { printf "%.17g\n", (a-1)*(a-1) + 3*((b+2)*(b+2)) }`}

// start returns the path of a new run, and one beside it for a history.
func start(t testing.TB, spec string) (run, history string) {
	t.Helper()
	run = filepath.Join(t.TempDir(), "run.json")
	zoprox(spec, "init", run, "--spec", "-").expect(t, 0)
	return run, filepath.Join(filepath.Dir(run), "h.csv")
}

func load(t testing.TB, run string) *asktell.Machine {
	t.Helper()
	m, err := serialize.Load(run)
	check(t, err)
	return m
}

func contents(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

// finish drives the machine in this process, and returns the points that it asked, by ID.
func finish(t testing.TB, m *asktell.Machine) map[int][]float64 {
	t.Helper()
	asked := map[int][]float64{}
	for !m.Done() {
		for _, q := range m.Ask() {
			asked[q.ID] = q.X
			check(t, m.Tell(q.Answer(bowl(q.X))))
		}
	}
	return asked
}

// recorded returns the points of a history by ID, having checked that its rows
// count up from 1, repeat no ID, and hold the values of bowl.
func recorded(t testing.TB, history string) map[int][]float64 {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(contents(t, history))).ReadAll()
	check(t, err)
	equal(t, "header", []string{"evaluation", "id", "value", "best", "a", "b"}, rows[0])
	points := map[int][]float64{}
	for i, row := range rows[1:] {
		numbers := make([]float64, len(row))
		for j, cell := range row {
			if numbers[j], err = strconv.ParseFloat(cell, 64); err != nil {
				numbers[j] = math.NaN()
			}
		}
		id, x := int(numbers[1]), numbers[4:]
		if numbers[0] != float64(i+1) || points[id] != nil || numbers[2] != bowl(x) {
			t.Fatalf("row %d of the history is %q", i+1, row)
		}
		points[id] = x
	}
	return points
}

func sameRun(t testing.TB, want *asktell.Machine, run string) {
	t.Helper()
	data, err := serialize.Marshal(want)
	check(t, err)
	equal(t, "checkpoint", string(data), contents(t, run))
}

// A process is the real command, which the test's end kills.
type process struct {
	*exec.Cmd
	stderr bytes.Buffer
}

func command(t testing.TB, args ...string) *process {
	p := &process{Cmd: exec.CommandContext(t.Context(), binary, args...)}
	p.Stderr = &p.stderr
	return p
}

func (p *process) wait() outcome {
	_ = p.Wait() // the code says it
	return outcome{Code: p.ProcessState.ExitCode(), Err: p.stderr.String()}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting until %s", what)
		}
	}
}
