package trustregion_test

import (
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
)

// The first query that each phase asks for is never answered.
func TestNoPhaseWaitsForAStraggler(t *testing.T) {
	m, err := asktell.New(from(-1.2, 1), methods.TrustRegion{}, asktell.Options{MaxEvaluations: 1000})
	rig.Must(t, err)
	rig.Must(t, m.SetWorkers(12))
	hung, last := map[string]bool{}, 0
	var queue []asktell.Query
	for !m.Done() {
		for _, q := range m.AppendAsk(nil, last, 0) {
			if phase := m.Result().Phase; hung[phase] {
				queue = append(queue, q)
			} else {
				hung[phase] = true
			}
			last = q.ID
		}
		if len(queue) == 0 {
			t.Fatalf("it waits: %+v", m.Result())
		}
		rig.Must(t, m.Tell(queue[0].Answer(rosenbrock(queue[0].X))))
		queue = queue[1:]
	}
	r := m.Result()
	expect(t, r.Status == asktell.Converged && r.Value < 1e-8 && len(hung) >= 3, r)
}
