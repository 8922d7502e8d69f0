//go:build unix

package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/internal/cli/runfile"
)

const beamVariables = `"variables": [{"name": "depth", "start": 2, "lower": 1, "upper": 4, "step": 1}, {"name": "metal", "choices": ["steel", "a,b"]}]`

const beamSpec = `{"max_evaluations": 8, "objectives": [{"name": "mass"}, {"name": "stiffness", "maximize": true}], ` + beamVariables + `}`

// The second metal is heavier, and no stiffer.
const beamScript = `m=$(($0 + 1)); [ "$1" = steel ] && m=$0; `

func TestAFrontThroughTheCommand(t *testing.T) {
	t.Parallel()
	run, _ := start(t, beamSpec)
	zoprox(`{"id": 1, "values": [2, 4, 6]}`, "tell", run).expect(t, 1, "3 values", "2 objectives")
	zoprox(`{"id": 1, "value": 2}`, "tell", run).expect(t, 1, "2 objectives")
	zoprox("", "tell", run, "--id", "1", "--values", "2,4").expect(t, 0)
	contains(t, zoprox("", "ask", run, "--format", "csv").expect(t, 0), "id,depth,metal,mass,stiffness\n")
	zoprox("", "extend", run, "--max-evaluations", "4").expect(t, 0)
	zoprox("", "run", run, "--", "sh", "-c", beamScript+`echo $m $(($0 * $0))`, "{depth}", "{metal}").expect(t, 0)
	zoprox("", "extend", run, "--max-evaluations", "8").expect(t, 0)
	out := zoprox("", "run", run, "--objective", `m=(\S+)`, "--objective", `k=(\S+)`, "--", "sh", "-c", beamScript+`echo k=$(($0 * $0)) m=$m`, "{depth}", "{metal}").expect(t, 0)
	var r struct {
		X, Values []float64
		Front     []struct{ Values []float64 }
	}
	check(t, json.Unmarshal([]byte(out), &r))
	equal(t, "the compromise", [][]float64{{3, 0}, {3, 9}}, [][]float64{r.X, r.Values})
	equal(t, "points on the front", 4, len(r.Front))
	contains(t, out, `"front": [{"id": `, `"x": [1, 0], "values": [1, 1], "named": {"depth": 1, "metal": "steel"}}`)
	contains(t, zoprox("", "status", run).expect(t, 0), "best compromise", "\n* ", "stiffness")
	contains(t, zoprox("", "status", run, "--front").expect(t, 0), "id,mass,stiffness,depth,metal\n", "\n1,2,4,2,steel\n")

	log, picture := runfile.KeptPath(run), filepath.Join(filepath.Dir(run), "p.svg")
	for _, source := range []string{run, log} {
		zoprox("", "plot", source, "-o", picture).expect(t, 0)
		contains(t, contents(t, picture), "front (4)", "stiffness (more is better)")
	}
	again := filepath.Join(t.TempDir(), "again.json")
	zoprox(beamSpec, "init", again, "--spec", "-", "--from", log).expect(t, 0, "taken: 8")
	contains(t, zoprox("", "status", again, "--front").expect(t, 0), "\n,4,16,4,steel\n")

	zoprox(`{"max_evaluations": 20, "constraints": [{"name": "stiffness", "lower": 10}], `+beamVariables+`}`, "revise", run, "--spec", "-").expect(t, 0, "from 8 evaluations")
	contains(t, zoprox("", "status", run, "--json").expect(t, 0), `"x": [4, 0], "value": 4,`, `"constraints": [16]`)
	contains(t, contents(t, log), "value,feasible,stiffness\n", ",2,steel,2,false,4\n")
	equal(t, "lines of the log", 9, strings.Count(contents(t, log), "\n"))
	zoprox("", "status", run, "--front").expect(t, 1, "no front")
}

func TestOptunasValuesAreObjectivesInOrder(t *testing.T) {
	t.Parallel()
	run, table := filepath.Join(t.TempDir(), "run.json"), filepath.Join(t.TempDir(), "trials.csv")
	check(t, os.WriteFile(table, []byte(",number,values_0,values_1,params_depth,params_metal,state\n0,0,3,9,3,steel,COMPLETE\n1,1,,,1,steel,FAIL\n"), 0o600))
	zoprox(beamSpec, "init", run, "--spec", "-", "--from", table).expect(t, 0, "taken: 2")
	equal(t, "the front", "id,mass,stiffness,depth,metal\n,3,9,3,steel\n", zoprox("", "status", run, "--front").expect(t, 0))
}
