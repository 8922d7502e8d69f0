package suggest

import (
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestHint(t *testing.T) {
	known, all := []string{"seed", "max_evaluations", "l1"}, "choose from seed, max_evaluations, l1"
	for name, want := range map[string]string{
		"sead": `did you mean "seed"?`, "SEED": `did you mean "seed"?`, "max": `did you mean "max_evaluations"?`,
		"MaxEvaluations": `did you mean "max_evaluations"?`, "tolerance": all, strings.Repeat("seed", 100): all,
	} {
		if got := Hint(name, known); got != want {
			t.Errorf("Hint(%.20q) is %q, want %q", name, got, want)
		}
	}
	if got := Hint("x", nil); !strings.Contains(got, "none") {
		t.Errorf("with no names the hint is %q", got)
	}
}

func TestNear(t *testing.T) {
	known := []string{"maximize", "max_evaluations", "max_iterations", "target", "l1", "l1_ball", "squared_l2", "l2_norm", "group_lasso", "Rate"}
	for name, want := range map[string]string{
		"max_evals": "max_evaluations", "max-evals": "max_evaluations", "maxiter": "max_iterations", "evaluations": "max_evaluations",
		"budget": "max_evaluations", "lasso": "l1", "L1": "l1", "l2": "squared_l2 l2_norm", "rate": "Rate", "traget": "target",
		"max": "maximize max_evaluations max_iterations", "maximise": "maximize", "widget": "", "lambda": "",
	} {
		if got := strings.Join(Near(name, known), " "); got != want {
			t.Errorf("Near(%q) is %q, want %q", name, got, want)
		}
	}
}

func slowDistance(a, b string) int {
	switch {
	case a == "" || b == "":
		return len(a) + len(b)
	case a[0] == b[0]:
		return slowDistance(a[1:], b[1:])
	}
	return 1 + min(slowDistance(a[1:], b), slowDistance(a, b[1:]), slowDistance(a[1:], b[1:]))
}

func TestDistanceMatchesItsDefinition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		word := rapid.StringMatching(`[abc]{0,6}`)
		a, b := word.Draw(t, "a"), word.Draw(t, "b")
		if got, want := distance(a, b), slowDistance(a, b); got != want {
			t.Fatalf("the distance is %d, want %d", got, want)
		}
	})
}
