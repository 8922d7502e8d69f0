//go:build unix

package main

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestASuspensionIsNoTimeout(t *testing.T) {
	t.Parallel()
	run, _ := start(t, `{"x0": [0], "max_evaluations": 1}`)
	// The program suspends zoprox, and then has more to print than a pipe holds.
	p := command(t, "run", run, "--timeout", "1s", "--", "sh", "-c", `kill -STOP $PPID; : >"$0"; seq 50000; echo 5`, run+".began")
	check(t, p.Start())
	eventually(t, "the program has begun", func() bool { _, err := os.Stat(run + ".began"); return err == nil })
	time.Sleep(1500 * time.Millisecond)
	check(t, p.Process.Signal(syscall.SIGCONT))
	p.wait().expect(t, 0)
	equal(t, "value", 5, load(t, run).Result().Value)
}

func TestASolverDoesNotOutliveAKill(t *testing.T) {
	t.Parallel()
	run, _ := start(t, batches(2, 2))
	check(t, syscall.Mkfifo(run+".fifo", 0o600))
	p := command(t, "run", run, "--", "sh", "-c", `sleep 0.2; sleep 100 3>"$0"; echo 1`, run+".fifo")
	check(t, p.Start())
	held, err := os.Open(run + ".fifo") // it returns once the solver has the other end
	check(t, err)
	check(t, p.Process.Kill())
	ended := make(chan error, 1)
	go func() {
		_, err := io.Copy(io.Discard, held)
		ended <- err
	}()
	select {
	case err := <-ended:
		check(t, err)
	case <-time.After(30 * time.Second):
		t.Error("the solver lives on")
	}
	p.wait()
	check(t, held.Close())
}

// onTerminal runs the command under util-linux's script, and returns all that it shows as Err.
func onTerminal(t *testing.T, args ...string) outcome {
	if _, err := exec.LookPath("script"); err != nil || runtime.GOOS != "linux" {
		t.Skip("there is no script command to make a terminal")
	}
	line := shellWord(binary)
	for _, arg := range args {
		line += " " + shellWord(arg)
	}
	cmd := exec.CommandContext(t.Context(), "script", "-qec", line, os.DevNull)
	shown, _ := cmd.CombinedOutput() // the code says it
	return outcome{Code: cmd.ProcessState.ExitCode(), Err: string(shown)}
}

func TestATerminalStopsAfterThreeFailures(t *testing.T) {
	run, _ := start(t, batches(8, 8))
	onTerminal(t, "run", run, "--", "echo", "cost = 1.2").expect(t, 1, "| cost = 1.2", "stopped after 3 failed", "--give-up 0")
	equal(t, "evaluations", 3, load(t, run).Result().Evaluations)
	onTerminal(t, "run", run, "--give-up", "0", "--", "false").expect(t, 0)
}

func TestAPromptFailsAtOnce(t *testing.T) {
	run, _ := start(t, batches(8, 8))
	onTerminal(t, "run", run, "--timeout", "10s", "--", "sh", "-c", "read -r word </dev/tty").expect(t, 1, "cannot prompt")
}

func TestScriptsGiveUpOnlyIfAsked(t *testing.T) {
	for _, c := range []struct {
		flags, script     string
		code, evaluations int
	}{
		{"", "exit 1", 0, 8},
		{"--give-up 2", "exit 1", 1, 2},
		{"--give-up 2", "[ {id} = 2 ] && echo 1", 0, 8},
		{"--give-up 2 --workers 2", "[ {id} = 1 ] && sleep 0.3 && echo 1", 0, 8}, // a slow success
	} {
		run, _ := start(t, batches(8, 8))
		zoprox("", append(strings.Fields("run "+c.flags), run, "--", "sh", "-c", c.script)...).expect(t, c.code)
		equal(t, c.flags+" "+c.script, c.evaluations, load(t, run).Result().Evaluations)
	}
}

func TestEvaluateTakesFilesAndPatterns(t *testing.T) {
	run, _ := start(t, batches(2, 2))
	deck := filepath.Join(t.TempDir(), "deck")
	check(t, os.WriteFile(deck, []byte("cost = {a}, or so\nbye\n"), 0o600))
	o := zoprox(`{"id": 1, "x": [0.25, 0]}`, "evaluate", run, "--input", deck, "--output", "log", "--value", `cost = ([^,]+),`, "--", "cp", "deck", "log")
	equal(t, "answer", `{"id": 1, "value": 0.25}`+"\n", o.expect(t, 0))
	zoprox("", "evaluate", run, "--value", "(", "--", "true").expect(t, 2, "--value")
}

func TestRunWarnsOfAForgottenPlaceholder(t *testing.T) {
	const spec = `{"variables": [{"name": "a", "start": 1}, {"name": "b", "start": 1}], "samples": 2, "max_evaluations": 2}`
	for args, want := range map[string]string{
		"{a} {sample}": "no {b},", "{a}": "no {b} or {sample},", "{a} {b} {sample}": "", "{id}": "",
	} {
		run, _ := start(t, spec)
		o := zoprox("", "run", run, "--", "sh", "-c", "echo 1", args)
		o.expect(t, 0, want)
		equal(t, args+" is warned of", want != "", strings.Contains(o.Err, "warning"))
	}
}

func TestResidualsOnSeveralLinesGetAWayOut(t *testing.T) {
	run, _ := start(t, `{"x0": [0], "residuals": 2, "max_evaluations": 1}`)
	zoprox("", "run", run, "--", "printf", `3\n4\n`).expect(t, 1, "--residual '.+'")
	contains(t, zoprox("", "run", run, "--residual", ".+", "--", "printf", `3\n4\n`).expect(t, 0), `"value": 25,`)
}
