package spec_test

import (
	"strings"
	"testing"

	"github.com/zoprox/zoprox/internal/cli/spec"
)

func TestFaultyChoicesAreNamed(t *testing.T) {
	const solver = `{"name": "solver", "choices": ["gmres", "cg"]}, `
	for variables, want := range map[string]string{
		`{"choices": ["gmres", "cg"], "start": "gmress"}`: `variables[0].start: "gmress" is not among the choices; did you mean "gmres"?`,
		`{"choices": ["gmres", "cg"], "start": 1}`:        "want a name in quotes",
		`{"choices": [10, 20], "start": 19}`:              "variables[0].start: 19 is not among the choices; did you mean 20?",
		`{"choices": [true], "start": false}`:             "false is not among",
		`{"choices": ["a", "a"]}`:                         `variables[0].choices: "a" stands twice`,
		`{"choices": []}`:                                 "at least one",
		`{"choices": ["auto", 1]}`:                        "put a mixture in quotes",
		`{"choices": [1, null]}`:                          "put a mixture in quotes",
		`{"choices": [1, 2], "step": 1}`:                  "drop lower, upper and step",
		solver + `{"start": 1, "when": {"solvr": "cg"}}`:  `no variable "solvr"; did you mean "solver"?`,
		solver + `{"start": 1, "when": {"solver": "CG"}}`: `variables[1].when.solver: "CG" is not among the choices; did you mean "cg"?`,
		solver + `{"start": 1, "when": {"solver": []}}`:   "would never hold",
		solver + `{"start": 1, "when": {"x2": [1]}}`:      "no choices to depend on",

		`{"name": "a", "choices": [1, 2], "when": {"b": [true]}}, {"name": "b", "choices": [true, false], "when": {"a": [1]}}`: "cycle, in which each depends on the next: a, b, a",
	} {
		if _, err := spec.Read(strings.NewReader(`{"variables": [` + variables + `]}`)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("for %s the error is %v, want %q", variables, err, want)
		}
	}
}
