//go:build unix

package cluster_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"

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
