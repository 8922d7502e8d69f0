package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/examples/padmm/admm"
	"github.com/zoprox/zoprox/internal/above/catalog"
)

// small is a real job that takes a fraction of a second.
const small = "-max-grid 3 -budget 160 "

// padmm runs a command line in this process.
func padmm(line string, more ...string) (stdout, stderr string, status int) {
	var out, log strings.Builder
	status = command(append(strings.Fields(line), more...), &out, &log)
	return out.String(), log.String(), status
}

func succeed(t *testing.T, line string, more ...string) string {
	t.Helper()
	stdout, stderr, status := padmm(line, more...)
	if status != 0 {
		t.Fatalf("padmm %s: status %d: %s", line, status, stderr)
	}
	return stdout
}

func tuned(t *testing.T, line string) (r report) {
	t.Helper()
	if err := json.Unmarshal([]byte(succeed(t, line+" -json")), &r); err != nil {
		t.Fatal(err)
	}
	return r
}

// The ranges are where the authors' program gives a mean within 1% of its lowest.
// That is over all 80 instances; these coarse ones have their minima there too.
func TestFindsTheMinimum(t *testing.T) {
	for _, c := range []struct {
		line      string
		low, high float64
	}{
		{"-max-grid 4 -budget 640", 0.19, 0.39},
		{"-max-grid 4 -pde convection", 37, 100},
	} {
		if r := tuned(t, c.line); r.Sigma < c.low || r.Sigma > c.high || r.Mean >= r.StartMean {
			t.Errorf("%s: got %+v, want sigma in [%g, %g]", c.line, r, c.low, c.high)
		}
	}
}

func TestTheToleranceEndsTheJobAndALowerOneTakesItFurther(t *testing.T) {
	if testing.Short() {
		t.Skip("it converges on every instance")
	}
	for _, pde := range []string{"poisson", "convection"} {
		line := fmt.Sprintf("-max-grid 4 -pde %s -state %s", pde, filepath.Join(t.TempDir(), "run.json"))
		first, last := tuned(t, line), tuned(t, line+" -tolerance 0")
		if first.Status != asktell.ToleranceReached || last.Status != asktell.Converged ||
			first.Mean > 1.01*last.Mean || first.Evaluations > last.Evaluations/2 {
			t.Errorf("got %+v, and then %+v", first, last)
		}
	}
}

func TestOneAndEightWorkersAgree(t *testing.T) {
	for _, line := range []string{small, small + "-pde convection", small + "-paper"} {
		if diff := cmp.Diff(tuned(t, line+" -workers 1"), tuned(t, line+" -workers 8")); diff != "" {
			t.Errorf("%s:\n%s", line, diff)
		}
	}
	if a, b := tuned(t, small+"-seed 1 -paper"), tuned(t, small+"-seed 2 -paper"); a.Sigma == b.Sigma {
		t.Errorf("two seeds both gave %v", a.Sigma)
	}
}

// To first order, a step of the recipe moves σ by −α·F′(σ)·u², and E u² = 1.
func TestPaperStepsOnALinearScale(t *testing.T) {
	const iterations = 400
	want := 1.0
	slope := func(sigma float64) float64 {
		set := admm.Training(admm.Poisson)[:16]
		above, _ := reductions(set, sigma+1e-4, admm.Iterations, 1)
		below, _ := reductions(set, sigma-1e-4, admm.Iterations, 1)
		return (mean(above) - mean(below)) / 2e-4
	}
	for range 4 {
		want -= iterations / 4 * slope(want) / (2 * math.Sqrt(8000))
	}
	got := tuned(t, fmt.Sprint("-paper -max-grid 3 -budget ", 2*iterations)).Sigma
	if math.Abs((1-got)/(1-want)-1) > 0.25 {
		t.Errorf("sigma moved from 1 to %v, want about %v", got, want)
	}
}

func TestEveryMethodRunsAndResumes(t *testing.T) {
	for _, name := range catalog.Methods.Names() {
		state := filepath.Join(t.TempDir(), "run.json")
		line := small + "-method " + name + " -state"
		if first, again := succeed(t, line, state), succeed(t, line, state); first != again || !strings.Contains(first, "by "+name) {
			t.Errorf("%s printed\n%s\nand on resuming\n%s", name, first, again)
		}
	}
}

func TestQuietAndLeavesNoFile(t *testing.T) {
	t.Chdir(t.TempDir())
	stdout, stderr, _ := padmm(small)
	// The mean of the 16 reference values for grid 3 at σ = 1.
	if !strings.Contains(stdout, "start  1        0.1292\n") || stderr != "" {
		t.Errorf("standard output:\n%s\nstandard error:\n%s", stdout, stderr)
	}
	if files, err := os.ReadDir("."); err != nil || len(files) > 0 {
		t.Errorf("left %v, %v", files, err)
	}
}

func TestEval(t *testing.T) {
	const line = "eval -pde poisson -grid 3 -beta1 0 -beta2 0.01 -sigma 0.2778 -k "
	got, err := strconv.ParseFloat(strings.TrimSuffix(succeed(t, line+"15"), "\n"), 64)
	if want := 0.103497721022135; err != nil || math.Abs(got/want-1) > 1e-12 { // from the authors' program
		t.Errorf("got %v, %v, want %v", got, err, want)
	}
	if got := succeed(t, line+"0"); got != "1\n" {
		t.Errorf("after no iterations got %q, want 1", got)
	}
}

func TestValidate(t *testing.T) {
	out := succeed(t, "validate -sigma 0.4 -max-grid 3")
	var got []string
	for _, row := range strings.Split(strings.TrimSpace(out), "\n")[3:] {
		cells := strings.Fields(row)
		got = append(got, cells[0]+" "+strings.Join(cells[3:], " "))
	}
	// In the authors' values for grid 3, 0.4 beats all six on every instance.
	want := []string{"0.05 0", "0.2778 0 tuned in the paper", "0.4 - yours", "0.8 0", "5.7004 0", "20 0", "50 0"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s\n%s", out, diff)
	}
	if out := succeed(t, "validate -sigma 0.2778 -max-grid 3"); !strings.Contains(out, "yours, tuned in the paper") {
		t.Error(out)
	}
}

func TestBadCommandLines(t *testing.T) {
	for _, c := range []struct {
		line, want string
		status     int
	}{
		{"-pde heat", `unknown PDE "heat"`, 2},
		{"-method zprox", `unknown method "zprox"`, 2},
		{"-paper -method proxsgd", "cannot go with -method proxsgd", 2},
		{"-workers 0", "at least 1", 2},
		{"-max-grid 2", "at least 3", 2},
		{"-seed -1", "-seed", 2},
		{"evaluate", `unexpected argument "evaluate"`, 2},
		{"eval -grid 3", "-sigma is required", 2},
		{"validate", "-sigma is required", 2},
		{"eval -sigma 1 -k -1", "at least 0", 2},
		{"eval -sigma 1 -grid 40", "grid is 40", 1},
		{"validate -sigma 0", "sigma is 0", 1},
		{"-method zproxsg -tolerance 0.1", "takes no -tolerance", 2},
		{"-tolerance -1", "not negative", 2},
		{"-method zproxsg -budget 10", "needs at least 32", 1},
		{"-state no/such/folder/run.json", "no/such/folder/run.json", 1},
	} {
		stdout, stderr, status := padmm(c.line)
		if status != c.status || stdout != "" || !strings.Contains(stderr, c.want) {
			t.Errorf("%s: status %d, output %q, error %q; want status %d and %q", c.line, status, stdout, stderr, c.status, c.want)
		}
	}
	if out := succeed(t, "eval -h"); !strings.Contains(out, "-beta1") {
		t.Errorf("help is %q", out)
	}
}
