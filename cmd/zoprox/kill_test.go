//go:build unix

package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
)

func tellArgs(run, history string, q asktell.Query) []string {
	return []string{"tell", run, "--history", history, "--id", strconv.Itoa(q.ID), "--value", fmt.Sprint(bowl(q.X))}
}

func TestDozensTellAtOnce(t *testing.T) {
	t.Parallel()
	run, history := start(t, batches(48, 48))
	want := load(t, run)
	var tellers []*process
	for _, q := range append(want.Ask(), want.Ask()[:12]...) { // some jobs are retried
		tellers = append(tellers, command(t, tellArgs(run, history, q)...))
		check(t, tellers[len(tellers)-1].Start())
	}
	for _, p := range tellers {
		p.wait().expect(t, 0)
	}
	equal(t, "points", finish(t, want), recorded(t, history))
	sameRun(t, want, run)
}

// A killer aims at the moment when a process saves, whatever the machine's speed:
// it kills later after a process that got nothing done, and sooner after one that did.
type killer struct {
	delay time.Duration
	kills int
}

// kill reports whether the process exited with 0 first.
func (k *killer) kill(t *testing.T, p *process) bool {
	check(t, p.Start())
	timer := time.AfterFunc(k.delay*3/4+rand.N(k.delay/2), func() { _ = p.Process.Kill() })
	defer timer.Stop()
	o := p.wait()
	if o.Code == -1 {
		k.kills++
		return false
	}
	o.expect(t, 0)
	return true
}

func (k *killer) adjust(progressed bool) {
	if progressed {
		k.delay -= k.delay / 7
	} else {
		k.delay += k.delay / 16
	}
}

// survives checks what must hold after any kill, and returns the run.
func survives(t *testing.T, run, history string) *asktell.Machine {
	t.Helper()
	m := load(t, run)
	data, _ := os.ReadFile(history) // it may not exist yet
	if rows, told := strings.Count(string(data), "\n")-1, m.Result().Evaluations; told > 0 && rows < told {
		t.Fatalf("the history has %d rows for %d evaluations", rows, told)
	}
	// One each for the checkpoint, the two histories and their markers.
	if left, _ := filepath.Glob(filepath.Join(filepath.Dir(run), "*.tmp")); len(left) > 5 {
		t.Fatalf("temporary files pile up: %q", left)
	}
	return m
}

// concludes ends the run with its current batch, and compares it with one that was never killed.
func concludes(t *testing.T, run, history string) {
	r := load(t, run).Result()
	budget := r.Evaluations + r.Open
	zoprox("", "extend", run, "--max-evaluations", strconv.Itoa(budget)).expect(t, 0)
	zoprox("", append([]string{"run", run, "--history", history}, bowlProgram...)...).expect(t, 0)
	calm, _ := start(t, batches(4, budget))
	want := load(t, calm)
	equal(t, "points", finish(t, want), recorded(t, history))
	sameRun(t, want, run)
	files, _ := filepath.Glob(filepath.Join(filepath.Dir(run), "*"))
	for i := range files {
		files[i] = filepath.Base(files[i])
	}
	equal(t, "files", []string{".run.json.driver.lock", ".run.json.driver.lock.fcntl", ".run.json.lock", ".run.json.lock.fcntl", "h.csv", "run.json", "run.json.evaluations.csv"}, files)
	equal(t, "kept evaluations", contents(t, history), contents(t, run+".evaluations.csv"))
}

func TestKilledTellsLoseNothing(t *testing.T) {
	t.Parallel()
	run, history := start(t, batches(4, 0))
	k, m, acknowledged := killer{delay: 20 * time.Millisecond}, load(t, run), 0
	for (k.kills < rig.Effort(40, 150) || acknowledged == 0) && !m.Done() {
		q, before := m.Ask()[0], m.Result().Evaluations
		exited := k.kill(t, command(t, tellArgs(run, history, q)...))
		m = survives(t, run, history)
		if exited {
			acknowledged++
		}
		if m.Result().Evaluations < before || exited && m.IsOpen(q.ID) {
			t.Fatalf("an acknowledged answer is lost at id %d", q.ID)
		}
		k.adjust(!m.IsOpen(q.ID))
	}
	t.Logf("%d kills, %d exits, %d evaluations", k.kills, acknowledged, m.Result().Evaluations)
	concludes(t, run, history)
}

func TestKilledRunsLoseNothing(t *testing.T) {
	t.Parallel()
	run, history := start(t, batches(4, 0))
	k, saved := killer{delay: 30 * time.Millisecond}, 0
	for k.kills < rig.Effort(20, 60) || saved == 0 {
		if k.kill(t, command(t, append([]string{"run", run, "--workers", "2", "--history", history}, bowlProgram...)...)) {
			break
		}
		now := survives(t, run, history).Result().Evaluations
		if now < saved {
			t.Fatalf("%d saved evaluations became %d", saved, now)
		}
		k.adjust(now > saved)
		saved = now
	}
	t.Logf("%d kills, %d evaluations", k.kills, saved)
	concludes(t, run, history)
}
