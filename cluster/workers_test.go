package cluster_test

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cluster"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/serialize"
)

// Each coordinator dies at its sixth checkpoint, which is lost, while answers go on arriving.
func TestWorkersLoseNothingToAHangOrToKillsOfTheCoordinator(t *testing.T) {
	s := newSite(t)
	m := must(asktell.New(asktell.Problem{X0: []float64{2, -1}}, methods.Auto{}, asktell.Options{}))
	saved := must(serialize.Marshal(m))
	var mu sync.Mutex
	evaluated := map[int][][]float64{}
	worker := s.work(func(ctx context.Context, q asktell.Query) (float64, error) {
		if q.ID == 2 {
			<-ctx.Done()
			return 0, ctx.Err()
		}
		mu.Lock()
		defer mu.Unlock()
		evaluated[q.ID] = append(evaluated[q.ID], q.X)
		return bowl(q), nil
	}, cluster.WorkerOptions{Workers: 4})
	defer worker.stop()

	killed, kills := errors.New("killed"), -1
	for err := killed; err != nil; kills++ {
		m = must(serialize.Unmarshal(saved))
		if err := m.SetWorkers(4); err != nil || kills > 200 {
			t.Fatal(err, kills)
		}
		checkpoints := 0
		err = s.coordinate(m, cluster.CoordinatorOptions{RunID: "run", Checkpoint: func(m *asktell.Machine) error {
			if checkpoints++; checkpoints >= 6 {
				return killed
			}
			saved = must(serialize.Marshal(m))
			return nil
		}}).wait()
		if err != nil && !errors.Is(err, killed) {
			t.Fatal(err)
		}
	}
	mu.Lock()
	defer mu.Unlock()
	if r := m.Result(); r.Status != asktell.Converged || kills < 1 || !m.IsOpen(2) {
		t.Errorf("after %d kills the result is %+v", kills, r)
	}
	for _, e := range m.Record().Evaluations {
		if points := evaluated[e.ID]; len(points) != 1 || !slices.Equal(points[0], e.X) {
			t.Errorf("%+v was evaluated at %v", e, points)
		}
	}
}
