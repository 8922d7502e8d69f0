//go:build unix

package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/zoprox/zoprox/internal/cli/runfile"
)

func TestACensoredValueStaysABound(t *testing.T) {
	t.Parallel()
	const spec = `{"x0": [0], "target": 100}`
	for _, answer := range []string{`{"id": 1, "value": 60, "censored": true}`, "id,value\n1,>= 60\n", "id,value,censored\n1,60,True\n"} {
		run, _ := start(t, spec)
		zoprox("id,value\n1,<60\n", "tell", run).expect(t, 1, "can only say that it is worse")
		zoprox(`{"id": 1, "value": 60, "censored": "maybe"}`, "tell", run).expect(t, 1, "true or false")
		zoprox(answer, "tell", run).expect(t, 0)
		contains(t, contents(t, runfile.KeptPath(run)), "\n1,1,>=60,")
		again := filepath.Join(t.TempDir(), "again.json")
		zoprox(spec, "init", again, "--spec", "-", "--from", runfile.KeptPath(run)).expect(t, 0)
		for _, path := range []string{run, again} {
			m := load(t, path)
			if e := m.Record().Evaluations[0]; !e.Censored || e.Value != 60 || m.Done() || m.Result().Failures > 0 {
				t.Errorf("%q gives %+v, and %+v", answer, e, m.Result())
			}
		}
	}
}

func TestRunTimesASolverOverInstances(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	for name, seconds := range map[string]string{"a": "0", "b": "60", ".hidden": "0"} {
		check(t, os.WriteFile(filepath.Join(folder, name), []byte("exec sleep "+seconds), 0o600))
	}
	flags := []string{"--instances", folder, "--runtime", "--timeout", "1s", "--timeout-value", "10", "--", "sh", "{instance}"}
	run, _ := start(t, `{"method": "proxgd", "x0": [0], "samples": 3}`)
	zoprox("", append([]string{"run", run}, flags...)...).expect(t, 1, `"samples": 2`)

	run, _ = start(t, `{"variables": [{"start": 0, "lower": 0, "upper": 0}], "samples": 2}`)
	contains(t, zoprox("", append([]string{"run", run}, flags...)...).expect(t, 0), `"censored": true`, `"failures": 0`, `"value": 5.`)
	contains(t, zoprox("", "status", run).expect(t, 0), " or worse\n")
	if all := load(t, run).Record().Evaluations; all[0].Censored || all[0].Value <= 0 || !all[1].Censored || all[1].Value != 10 {
		t.Errorf("the record is %+v", all)
	}

	run, _ = start(t, `{"variables": [{"start": 0, "lower": 0, "upper": 0}], "objectives": [{"name": "time"}, {"name": "error"}]}`)
	zoprox("", "run", run, "--timeout", "1s", "--timeout-value", "9", "--", "true").expect(t, 1, "gives one value")
	zoprox("", "run", run, "--runtime", "--", "echo", "0.25").expect(t, 0)
	if values := load(t, run).Result().Values; !(values[0] > 0) || values[1] != 0.25 {
		t.Errorf("the values are %v", values)
	}
}
