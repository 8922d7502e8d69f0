//go:build unix

package program

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

func simulate(t *testing.T, o Options, shape wire.Shape, args ...string) (asktell.Evaluation, error) {
	setup, err := o.Load()
	if err != nil {
		return asktell.Evaluation{}, err
	}
	p, err := New(Config{Args: args, Dim: 2, Names: []string{"r1", "gain"}, Shape: shape, Setup: setup})
	if err != nil {
		return asktell.Evaluation{}, err
	}
	return p.Simulate(t.Context(), asktell.Query{ID: 7, X: []float64{0.5, 3}})
}

// project enters a folder with these files, and returns the one for evaluations' folders.
func project(t *testing.T, files map[string]string) string {
	scratch := t.TempDir()
	t.Chdir(t.TempDir())
	t.Setenv("TMPDIR", scratch)
	for name, data := range files {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700), os.WriteFile(name, []byte(data), 0o700)); err != nil {
			t.Fatal(err)
		}
	}
	return scratch
}

func TestInputsAndPaths(t *testing.T) {
	scratch := project(t, map[string]string{
		"deck": "{r1}\n", "sub/deck": "{r1}\n", "show": "#!/bin/sh\ncat \"$1\"\n", "self": "#!/bin/sh\necho {r1}\n", "out": "99\n",
	})
	absolute, err := filepath.Abs("sub/deck")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		options Options
		args    []string
	}{
		{Options{Inputs: []string{"deck"}}, []string{"./show", "deck"}},
		{Options{Inputs: []string{"deck", "sub/deck"}}, []string{"sh", "show", "sub/deck"}},
		{Options{Inputs: []string{absolute}}, []string{"cat", "deck"}},
		{Options{Inputs: []string{absolute}}, []string{"cat", absolute}},
		{Options{Inputs: []string{"self"}}, []string{"./self"}},
		{Options{Output: "out"}, []string{"sh", "-c", "echo {r1} >>out; echo 1"}},
	} {
		if o, err := simulate(t, c.options, wire.Shape{}, c.args...); o.Value != 0.5 || err != nil {
			t.Errorf("%v: %v, %v", c, o.Value, err)
		}
	}
	if left, err := os.ReadDir(scratch); len(left) > 0 || err != nil {
		t.Errorf("successes left %v, %v", left, err)
	}
}

func TestAFailuresFolderIsKept(t *testing.T) {
	project(t, map[string]string{"deck": "{r1} {gain} {r2} {{r1}} {id}\r\n", "mesh": "\x00{r1}", "table": "1"})
	_, err := simulate(t, Options{Inputs: []string{"deck", "mesh"}}, wire.Shape{}, "cat", "deck", "table")
	failure, ok := errors.AsType[*Failure](err)
	if !ok || !strings.Contains(failure.Note(7), failure.Folder) || !strings.Contains(failure.Reason, "table is not in its folder") {
		t.Fatalf("got %v", err)
	}
	for name, want := range map[string]string{"deck": "0.5 3 {r2} {r1} 7\r\n", "mesh": "\x00{r1}"} {
		if got, err := os.ReadFile(filepath.Join(failure.Folder, name)); string(got) != want {
			t.Errorf("%s holds %q, %v", name, got, err)
		}
	}
}

func TestPatterns(t *testing.T) {
	const log = "cost = ***\ncost = 9 cost = 1.5D+00\r\nr 1 2\nr 3 4\nstress: 250\nmass:   7\nbad NaN\ndone"
	for _, c := range []struct {
		options Options
		shape   wire.Shape
		want    asktell.Evaluation
		fault   string
	}{
		{options: Options{Value: `cost = (\S+)`}, want: asktell.Evaluation{Value: 1.5}},
		{options: Options{Value: `\d+$`}, want: asktell.Evaluation{Value: 7}},
		{Options{Value: `^r (\d)`, Constraints: []string{`mass:(.*)`, `stress:(.*)`}}, wire.Shape{Constraints: 2},
			asktell.Evaluation{Value: 3, Constraints: []float64{7, 250}}, ""},
		{Options{Residuals: []string{`^r (.*)`}, Constraints: []string{`mass:(.*)|stress:(.*)`}}, wire.Shape{Residuals: 4, Constraints: 2},
			asktell.Evaluation{Residuals: []float64{1, 2, 3, 4}, Constraints: []float64{250, 7}}, ""},
		{options: Options{Residuals: []string{`^r (.*)`}}, shape: wire.Shape{Residuals: 3}, fault: "found 4 numbers, not 3"},
		{options: Options{Value: `price (.*)`}, fault: "matches no line"},
		{options: Options{Value: `(\w+)$`}, fault: `found "done"`}, // an earlier match is not the answer
		{options: Options{Value: `bad (.*)`}, fault: `found "NaN"`},
		{options: Options{Value: `mass.*`}, fault: "parentheses"},
	} {
		got, err := simulate(t, c.options, c.shape, "printf", "%s", log)
		if c.fault != "" {
			if f, ok := errors.AsType[*Failure](err); !ok || !strings.Contains(f.Reason, c.fault) || !strings.HasSuffix(f.Stdout, "done") {
				t.Errorf("%v: got %v, want %s", c.options, err, c.fault)
			}
			continue
		}
		c.want.ID, c.want.X = 7, []float64{0.5, 3}
		if diff := cmp.Diff(c.want, got, cmpopts.EquateEmpty()); diff != "" || err != nil {
			t.Errorf("%v: %v\n%s", c.options, err, diff)
		}
	}
}

func TestFaultyOptionsSpendNothing(t *testing.T) {
	project(t, map[string]string{"deck": "{r1} {gian}", "sub/a": ""})
	for cause, c := range map[string]struct {
		Options
		wire.Shape
	}{
		`deck: unknown placeholder {gian}`: {Options: Options{Inputs: []string{"deck"}}},
		"no such file":                     {Options: Options{Inputs: []string{"absent"}}},
		"not a plain file":                 {Options: Options{Inputs: []string{"sub"}}},
		"two files":                        {Options: Options{Inputs: []string{"deck", "./deck"}}},
		"would share":                      {Options: Options{Output: "../out"}},
		"--value: error parsing":           {Options: Options{Value: "("}},
		"has 0 residuals":                  {Options: Options{Residuals: []string{"a"}}},
		"has 2 constraints":                {Options{Value: "a"}, wire.Shape{Constraints: 2}},
		"needs --value":                    {Options{Constraints: []string{"a"}}, wire.Shape{Constraints: 1}},
		"place of --value":                 {Options{Value: "a"}, wire.Shape{Residuals: 2}},
	} {
		if _, err := simulate(t, c.Options, c.Shape, "true"); err == nil || errors.As(err, new(*Failure)) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
}

func TestCutOffOutputIsNoValue(t *testing.T) {
	t.Parallel()
	v, err := evaluate(t.Context(), 0, `(echo 99; sleep 100; echo 1) & exit 0`)
	if f, ok := errors.AsType[*Failure](err); !ok || !strings.Contains(f.Reason, "incomplete") {
		t.Errorf("got %v, %v", v, err)
	}
	if v, err := evaluate(t.Context(), 0, `(echo 99; sleep 0.2; echo 1) & exit 0`); v != 1 || err != nil {
		t.Errorf("output that ends soon after the program gave %v, %v", v, err)
	}
}

func TestWorkersRunTheirCopiesOfAScriptWhileOthersStart(t *testing.T) {
	// The longer the copy takes, the likelier it is that another worker forks meanwhile.
	project(t, map[string]string{"job.sh": "#!/bin/sh\necho {r1}\nexit\n" + strings.Repeat("#", 1<<18)})
	const workers, each = 16, 15
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(workers))
	var all sync.WaitGroup
	for range workers {
		all.Go(func() {
			for range each {
				if _, err := simulate(t, Options{Inputs: []string{"job.sh"}}, wire.Shape{}, "./job.sh"); err != nil {
					t.Error(err)
				}
			}
		})
	}
	all.Wait()
}
