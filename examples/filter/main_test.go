package main

import (
	"math"
	"testing"

	"github.com/zoprox/zoprox/asktell"
)

// By de la Vallée Poussin's theorem, no filter beats the least of cosines + 1 errors that
// alternate in sign. So the design is the equiripple one if they are all as large as its worst.
func TestTheDesignIsEquiripple(t *testing.T) {
	r, err := design(t.Context())
	if err != nil || r.Status != asktell.Converged || r.Evaluations > 40 {
		t.Fatalf("got %+v and %v", r, err)
	}
	errors, alternations, last := measure(r.X), 0, 0.0
	for _, k := range r.Active {
		if math.Abs(errors[k]) >= (1-1e-6)*r.Value && errors[k]*last <= 0 {
			alternations, last = alternations+1, errors[k]
		}
	}
	if alternations < cosines+1 {
		t.Errorf("the error alternates %d times, at %v", alternations, r.Active)
	}
}
