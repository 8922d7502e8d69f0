//go:build unix

// Package sklearn_test runs tune.py.
package sklearn_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// python returns an interpreter that has scikit-learn. Debian installs it only for its own.
func python(t *testing.T) string {
	for _, name := range []string{"python3", "/usr/bin/python3"} {
		const probe = "import importlib.util as u; exit(not u.find_spec('sklearn'))"
		if exec.CommandContext(t.Context(), name, "-c", probe).Run() == nil {
			return name
		}
	}
	t.Skip("scikit-learn is not installed")
	return ""
}

// The start classifies 42% of the wines rightly, on a plateau.
func TestTheClassifierIsTuned(t *testing.T) {
	interpreter, folder := python(t), t.TempDir()
	build := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-ldflags=-s", "-o", folder, "../../cmd/zoprox")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	t.Setenv("PATH", folder+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Setenv("PYTHONPATH", filepath.Join("..", "..", "bindings", "python", "src"))
	t.Setenv("PYTHONDONTWRITEBYTECODE", "1")
	tune := exec.CommandContext(t.Context(), interpreter, "tune.py", filepath.Join(folder, "run.json"))
	tune.Stderr = t.Output()
	out, err := tune.Output()
	if err != nil {
		t.Fatal(err)
	}
	var r struct {
		Value                 float64
		Evaluations, Failures int
	}
	if err := json.Unmarshal(out, &r); err != nil || r.Value < 0.9 || r.Evaluations != 40 || r.Failures > 0 {
		t.Errorf("the result is %s (%v)", out, err)
	}
}
