package methods_test

import (
	"testing"

	"github.com/zoprox/zoprox/internal/above/problems"
	"github.com/zoprox/zoprox/internal/above/rig"
)

// Without seeds or constraints no race takes over, so the models' own estimates must hold.
func TestEstimatesHoldUnderAwkwardNoise(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes many noisy runs")
	}
	for _, g := range problems.Gambles() {
		if g.Problem.Samples != 0 || len(g.Problem.Constraints) > 0 {
			continue
		}
		t.Run(g.Name, func(t *testing.T) {
			t.Parallel()
			seeds := rig.Effort(4, 20)
			good, honest, err := g.Count(1, seeds)
			rig.Must(t, err)
			if least := seeds - 1 - seeds/10; good < least || honest < least {
				t.Errorf("of %d runs, %d are good and %d honest", seeds, good, honest)
			}
		})
	}
}
