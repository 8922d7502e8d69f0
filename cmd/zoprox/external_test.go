//go:build unix

package main

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
)

func TestExternalExamplesAskWhatTheLibraryAsks(t *testing.T) {
	for interpreter, script := range map[string]string{"sh": "loop.sh", "python3": "client.py"} {
		t.Run(script, func(t *testing.T) {
			t.Parallel()
			if _, err := exec.LookPath(interpreter); err != nil {
				t.Skip(err)
			}
			log := "history.csv"
			if script == "client.py" {
				if exec.CommandContext(t.Context(), interpreter, "-c", "import sys; sys.exit(sys.version_info < (3, 10))").Run() != nil {
					t.Skip("the package needs Python 3.10")
				}
				log = "run.json.evaluations.csv"
			}
			want, err := asktell.New(
				asktell.Problem{X0: []float64{0, 0}, Lower: []float64{-5, -5}, Upper: []float64{5, 5}, Names: []string{"a", "b"}},
				methods.Auto{}, asktell.Options{Seed: 1, MaxEvaluations: 100})
			check(t, err)
			asked := finish(t, want)

			path, err := filepath.Abs(filepath.Join("..", "..", "examples", "external", script))
			check(t, err)
			source := filepath.Join(path, "..", "..", "..", "bindings", "python", "src")
			folder := t.TempDir()
			for range 2 { // the second time it finds the run done
				var stderr bytes.Buffer
				cmd := exec.CommandContext(t.Context(), interpreter, path)
				cmd.Dir, cmd.Stderr = folder, &stderr
				cmd.Env = append(os.Environ(), "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"), "PYTHONPATH="+source, "PYTHONDONTWRITEBYTECODE=1")
				out, err := cmd.Output()
				if err != nil {
					t.Fatalf("%v\n%s", err, &stderr)
				}
				var result struct{ X []float64 }
				check(t, json.Unmarshal(out, &result))
				equal(t, "result", want.Result().X, result.X)
				equal(t, "points", asked, recorded(t, filepath.Join(folder, log)))
				sameRun(t, want, filepath.Join(folder, "run.json"))
			}
		})
	}
}
