//go:build unix

package cluster_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cluster"
	"github.com/zoprox/zoprox/methods"
)

func TestAWorkerWritesAPointAsRunDoes(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	p := asktell.Problem{
		Names: []string{"x", "n", "solver"}, X0: []float64{5, 3, 1}, Step: []float64{0, 1, 0},
		Choices: []asktell.Choices{{}, {}, {Names: []string{"cg", "gmres"}}},
	}
	m := must(asktell.New(p, methods.Auto{}, asktell.Options{MaxEvaluations: 1}))
	work := func(text string) *job {
		deck := filepath.Join(t.TempDir(), "deck")
		must(0, os.WriteFile(deck, []byte(text), 0o600))
		o := cluster.WorkerOptions{Program: cluster.ProgramOptions{Inputs: []string{deck}}}
		const script = `grep -qx '5.0 3   3 gmres' deck && grep -q '"solver": "gmres"' && echo 7`
		return s.start(func(ctx context.Context, nc *nats.Conn) error {
			return cluster.WorkProgram(ctx, nc, []string{"sh", "-c", script}, 0, o)
		})
	}
	run := s.coordinate(m, cluster.CoordinatorOptions{})
	wantError(t, work("{x:10.4f}\n").wait(), `give the variable a "step"`)
	succeed(run, work("{x} {n} {n:3d} {solver}\n"))
	if r := m.Result(); r.Value != 7 {
		t.Errorf("the result is %+v", r)
	}
}

func TestAWorkerBooksATimeoutOnAnInstanceAsABound(t *testing.T) {
	t.Parallel()
	s, folder, one := newSite(t), t.TempDir(), []float64{1}
	must(0, os.WriteFile(filepath.Join(folder, "a"), []byte("echo 2"), 0o600))
	must(0, os.WriteFile(filepath.Join(folder, "b"), []byte("exec sleep 60"), 0o600))
	m := must(asktell.New(asktell.Problem{X0: one, Lower: one, Upper: one, Samples: 2}, methods.Auto{}, asktell.Options{}))
	o := cluster.WorkerOptions{Program: cluster.ProgramOptions{Instances: folder, TimeoutValue: new(10.0)}}
	succeed(s.coordinate(m, cluster.CoordinatorOptions{}), s.start(func(ctx context.Context, nc *nats.Conn) error {
		return cluster.WorkProgram(ctx, nc, []string{"sh", "{instance}"}, 2*time.Second, o)
	}))
	if r := m.Result(); r.Value != 6 || !r.Censored || r.Failures > 0 {
		t.Errorf("the result is %+v", r)
	}
}
