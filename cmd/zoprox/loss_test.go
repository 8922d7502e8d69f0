package main

import (
	"fmt"
	"testing"
)

func TestALossThroughTheCommand(t *testing.T) {
	t.Parallel()
	run, _ := start(t, `{"x0": [0], "residuals": 3, "loss": {"name": "linf_norm", "weight": 1}}`)
	for m := load(t, run); !m.Done(); m = load(t, run) {
		q := m.Ask()[0]
		o := zoprox(fmt.Sprintf(`{"id": %d, "residuals": [%v, %v, %v]}`, q.ID, q.X[0]-1, q.X[0]-2, q.X[0]-7), "tell", run)
		o.expect(t, 0)
	}
	contains(t, zoprox("", "status", run, "--json").expect(t, 0), `"status": "converged"`, `"active": [0, 2]`, "Held by the residuals: 1, 3.")
	contains(t, contents(t, run+".evaluations.csv"), "\n1,1,7,0,7,-1,-2,-7\n")
	zoprox(`{"x0": [0], "residuals": 3, "loss": {"name": "box", "upper": [1]}}`, "revise", run, "--spec", "-").expect(t, 1, "loss: box is a constraint set")
	zoprox(`{"x0": [0], "loss": {"name": "l1", "weight": 1}}`, "revise", run, "--spec", "-").expect(t, 1, "set residuals")
}
