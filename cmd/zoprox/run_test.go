//go:build unix

package main

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestRunShowsTheFirstFailures(t *testing.T) {
	run, _ := start(t, batches(8, 8))
	o := zoprox("", "run", run, "--", "sh", "-c", "echo 1; [ {id} = 1 ] || { echo mesh {id} is bad >&2; exit 4; }")
	contains(t, o.expect(t, 0, "id 2 failed", "exit status 4", "| mesh 4 is bad", "not shown"), `"evaluations": 8, "failures": 7`)
	if strings.Contains(o.Err, "mesh 5") {
		t.Errorf("too many are shown:\n%s", o.Err)
	}
}

func TestAProgramThatCannotStartSpendsNothing(t *testing.T) {
	run, _ := start(t, batches(3, 30))
	before, script := contents(t, run), filepath.Join(t.TempDir(), "simulate")
	zoprox("", "run", run, "--", script).expect(t, 1, "cannot start")
	check(t, os.WriteFile(script, []byte("#!/no/such/interpreter\n"), 0o700))
	zoprox("", "run", run, "--workers", "3", "--", script).expect(t, 1, "cannot start")
	equal(t, "checkpoint", before, contents(t, run))
}

func TestRunHoldsTheFileUntilInterrupted(t *testing.T) {
	run, history := start(t, batches(4, 30))
	p := command(t, "run", run, "--workers", "2", "--history", history, "--", "sh", "-c", "[ {id} -le 2 ] || exec sleep 600; echo 1")
	check(t, p.Start())
	eventually(t, "two answers are saved", func() bool { return load(t, run).Result().Evaluations == 2 })
	before := contents(t, run)

	contains(t, zoprox("", "status", run).expect(t, 0), "2 of 30", "is driving it")
	zoprox("", "ask", run).expect(t, 0, "tell is refused")
	link := filepath.Join(t.TempDir(), "link.json")
	check(t, os.Symlink(run, link))
	t.Run("writers", func(t *testing.T) {
		for _, args := range [][]string{
			{"run", run, "--", "echo", "1"}, {"pipe", link}, {"tell", run, "--id", "3", "--value", "1"},
			{"extend", run, "--max-evaluations", "99"}, {"init", run, "--force", "--spec", "-"},
		} {
			t.Run(args[0], func(t *testing.T) {
				t.Parallel()
				zoprox(batches(2, 2), args...).expect(t, 1, "is driving this run", "nothing was changed")
			})
		}
	})

	check(t, p.Process.Signal(syscall.SIGINT))
	p.wait().expect(t, 130, "interrupted")
	equal(t, "checkpoint", before, contents(t, run))
	r := load(t, run).Result()
	equal(t, "open and failed", []int{2, 0}, []int{r.Open, r.Failures})
	equal(t, "lines of history", 3, strings.Count(contents(t, history), "\n"))
	zoprox("", "tell", run, "--id", "3", "--value", "1").expect(t, 0)
}
