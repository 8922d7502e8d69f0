package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/internal/cli/runfile"
)

func awkwardSpec(names string, budget int, level float64) string {
	return fmt.Sprintf(`{"options": {"global": true}, "max_evaluations": %d, "variables": [
		{"name": "kind", "choices": [%s]}, {"name": "on", "choices": [false, true]},
		{"name": "level", "start": %v, "lower": 0, "upper": 1, "when": {"on": [true]}}]}`, budget, names, level)
}

// answerByName drives a run that reads nothing but the names.
func answerByName(t *testing.T, run string) {
	t.Helper()
	for out := zoprox("", "ask", run); out.Out != ""; out = zoprox("", "ask", run) {
		var q struct {
			ID    int
			Named struct {
				Kind  string
				On    bool
				Level *float64
			}
		}
		check(t, json.Unmarshal([]byte(out.Out), &q))
		equal(t, "whether level is named", q.Named.On, q.Named.Level != nil)
		value := map[string]float64{"=A1": 1, "1e3": 5, `a,"b" <c>`: 3, "new": 7}[q.Named.Kind]
		if q.Named.On {
			value -= *q.Named.Level
		}
		zoprox(fmt.Sprintf(`{"id": %d, "value": %v}`, q.ID, value), "tell", run)
	}
}

func TestNamesStayTextAndOutliveARevision(t *testing.T) {
	run, _ := start(t, awkwardSpec(`"=A1", "1e3", "a,\"b\" <c>"`, 10, 0.5))
	answerByName(t, run)
	log := runfile.KeptPath(run)
	contains(t, contents(t, log), ",'=A1,false,\n", ",1e3,", `,"a,""b"" <c>",`)
	contains(t, zoprox("", "status", run).expect(t, 0), " =A1\n", "importance", "rough guess")
	contains(t, zoprox("", "status", run, "--json").expect(t, 0), `"named": {"kind": "=A1", "on": `, `"importance": [`)

	picture := filepath.Join(filepath.Dir(run), "p.svg")
	for _, args := range [][]string{{log}, {"--effects", run}} {
		zoprox("", append([]string{"plot", "-o", picture}, args...)...).expect(t, 0)
		contains(t, contents(t, picture), ">=A1<", ">1e3<", "&lt;c&gt;", ">true<")
	}

	zoprox("", "extend", run, "--record", "4") // so that the log must supply the rest
	zoprox(awkwardSpec(`"new", "a,\"b\" <c>", "1e3"`, 14, 0.25), "revise", run, "--spec", "-").expect(t, 0, "from 10 evaluations")
	answerByName(t, run)
	contains(t, zoprox("", "status", run, "--json").expect(t, 0), `"kind": "a,\"b\" `)
	equal(t, "lines of the log", 15, strings.Count(contents(t, log), "\n"))
	if aside, _ := filepath.Glob(run + ".evaluations.*.csv"); len(aside) > 0 {
		t.Errorf("the log was set aside")
	}
}
