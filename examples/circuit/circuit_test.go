//go:build unix

// Package circuit_test runs size.sh and trade.sh, and checks their designs with ngspice alone.
package circuit_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func output(t *testing.T, name string, args ...string) []byte {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", name, err, &stderr)
	}
	return out
}

// measure returns what the netlist prints for these resistors, by name.
func measure(t *testing.T, rtop, rc, re float64) map[string]float64 {
	netlist, err := os.ReadFile("amp.cir")
	if err != nil {
		t.Fatal(err)
	}
	filled := strings.NewReplacer("{rtop}", fmt.Sprint(rtop), "{rc}", fmt.Sprint(rc), "{re}", fmt.Sprint(re)).Replace(string(netlist))
	path := filepath.Join(t.TempDir(), "amp.cir")
	if err := os.WriteFile(path, []byte(filled), 0o600); err != nil {
		t.Fatal(err)
	}
	printed := map[string]float64{}
	for line := range strings.Lines(string(output(t, "ngspice", "-b", path))) {
		var name string
		var value float64
		if _, err := fmt.Sscanf(line, "%s = %g", &name, &value); err == nil {
			printed[name] = value
		}
	}
	return printed
}

// prepare puts the command on the path, and returns the name of a run.
func prepare(t *testing.T) string {
	if _, err := exec.LookPath("ngspice"); err != nil {
		t.Skip("ngspice is not installed")
	}
	folder := t.TempDir()
	output(t, "go", "build", "-buildvcs=false", "-ldflags=-s", "-o", folder, "../../cmd/zoprox")
	t.Setenv("PATH", folder+string(os.PathListSeparator)+os.Getenv("PATH"))
	return filepath.Join(folder, "run.json")
}

func TestTheAmplifierIsSized(t *testing.T) {
	run := prepare(t)
	var r struct {
		Status   string
		X        [3]float64
		Value    float64
		Failures int
	}
	if err := json.Unmarshal(output(t, "sh", "size.sh", run), &r); err != nil {
		t.Fatal(err)
	}
	if r.Status != "converged" || r.Failures > 0 {
		t.Errorf("the result is %+v", r)
	}

	const gain, headroom = 20, 3
	found := measure(t, r.X[0], r.X[1], r.X[2])
	if math.Abs(found["milliamps"]-r.Value) > 1e-9 || found["gain"] < gain-1e-4 || found["headroom"] < headroom {
		t.Errorf("the result is %+v, but ngspice gives %v", r, found)
	}
	// Only less bias saves current, and there is no gain left to pay for it.
	if leaner := measure(t, 1.001*r.X[0], r.X[1], r.X[2]); leaner["milliamps"] >= r.Value || leaner["gain"] >= gain {
		t.Errorf("the result is %+v, but a larger rtop gives %v", r, leaner)
	}
	if start := measure(t, 150e3, 2200, 470); r.Value > start["milliamps"]/10 {
		t.Errorf("the current is %v mA, from %v at the start", r.Value, start)
	}

	var traded struct {
		Front []struct{ X, Values []float64 }
	}
	if err := json.Unmarshal(output(t, "sh", "trade.sh", run+".front"), &traded); err != nil || len(traded.Front) < 10 {
		t.Fatalf("the front is %v: %v", traded.Front, err)
	}
	near := false // the sized amplifier lies on the true front
	for _, p := range traded.Front {
		near = near || p.Values[0] < 1.5*r.Value && p.Values[1] > gain-1
		if found := measure(t, p.X[0], p.X[1], p.X[2]); found["milliamps"] != p.Values[0] || found["gain"] != p.Values[1] || found["headroom"] < headroom {
			t.Errorf("the front has %v, but ngspice gives %v", p, found)
		}
	}
	if !near {
		t.Errorf("the front %v passes far from %v mA", traded.Front, r.Value)
	}
}
