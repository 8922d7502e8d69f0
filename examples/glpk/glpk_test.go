//go:build unix

// Package glpk_test runs tune.sh. Its values are times, so only what was booked can be checked.
package glpk_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/zoprox/zoprox/serialize"
)

func TestEverySettingRunsOnItsInstance(t *testing.T) {
	if _, err := exec.LookPath("glpsol"); err != nil || os.Getenv("ZOPROX_DATA") == "" {
		t.Skip("it takes a while, and so needs ZOPROX_DATA, as well as glpsol")
	}
	folder := t.TempDir()
	t.Setenv("PATH", folder+string(os.PathListSeparator)+os.Getenv("PATH"))
	for _, args := range [][]string{{"go", "build", "-buildvcs=false", "-ldflags=-s", "-o", folder, "../../cmd/zoprox"}, {"sh", "tune.sh", folder}} {
		if out, err := exec.CommandContext(t.Context(), args[0], args[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", args, err, out)
		}
	}
	m, err := serialize.Load(filepath.Join(folder, "run.json"))
	if err != nil {
		t.Fatal(err)
	}
	instances := map[int]bool{}
	for _, e := range m.Record().Evaluations {
		instances[e.Sample] = true
	}
	if r := m.Result(); r.Failures > 0 || r.Evaluations < 100 || len(instances) < 6 || !(r.Estimate > 0 && r.Estimate < 1) {
		t.Errorf("%d instances were run, with the result %+v", len(instances), r)
	}
}
