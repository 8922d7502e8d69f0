package cluster_test

import (
	"context"
	"path/filepath"
	"testing"
	"time"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cluster"
	"github.com/zoprox/zoprox/serialize"
)

const (
	benchWorkers = 64
	benchBatch   = 1280
)

// spread runs batches over 64 workers, each with its own connection, with real
// checkpoints. It returns the evaluations a second, over the whole of Coordinate.
func spread(b *testing.B, count int, f asktell.Objective) float64 {
	s, path := newSite(b), filepath.Join(b.TempDir(), "run.json")
	for range benchWorkers {
		s.work(f, cluster.WorkerOptions{Stay: true})
	}
	// The workers of a queue that is new find it only by polling.
	succeed(s.coordinate(batches(1, 2), cluster.CoordinatorOptions{}))
	w := s.stranger()
	eventually(b, "all workers wait", func() bool { return must(w.queries.Info(b.Context())).NumWaiting == benchWorkers })

	for b.Loop() {
		succeed(s.coordinate(batches(count, benchBatch), cluster.CoordinatorOptions{
			RunID: "bench", Checkpoint: func(m *asktell.Machine) error { return serialize.Save(path, m) },
		}))
	}
	return float64(b.N*count*benchBatch) / b.Elapsed().Seconds()
}

// BenchmarkBusy reports the share of their time that the workers spend in an
// evaluation, counting each as exactly 100 ms.
func BenchmarkBusy(b *testing.B) {
	const cost = 100 * time.Millisecond
	rate := spread(b, 4, func(_ context.Context, q asktell.Query) (float64, error) {
		time.Sleep(cost)
		return bowl(q), nil
	})
	b.ReportMetric(100*rate*cost.Seconds()/benchWorkers, "%busy")
}

// BenchmarkCeiling reports the rate with evaluations that cost nothing.
func BenchmarkCeiling(b *testing.B) {
	rate := spread(b, 8, func(_ context.Context, q asktell.Query) (float64, error) { return bowl(q), nil })
	b.ReportMetric(rate, "evaluations/s")
}
