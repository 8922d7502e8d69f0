package main

import (
	"bytes"
	"fmt"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/internal/above/problems"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
)

func benchmark(args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = command(args, &out, &errs)
	return status, out.String(), errs.String()
}

// rows runs QuasiNewton, which is quick, and returns the cells of each row by its first.
func rows(t *testing.T, args ...string) map[string][]string {
	t.Helper()
	status, stdout, stderr := benchmark(append([]string{"-method", methods.QuasiNewton{}.Name()}, args...)...)
	if status != 0 {
		t.Fatalf("%v: status %d: %s", args, status, stderr)
	}
	table := make(map[string][]string)
	for line := range strings.Lines(stdout) {
		var cells []string
		for cell := range strings.SplitSeq(strings.Trim(line, "|\n"), "|") {
			cells = append(cells, strings.TrimSpace(cell))
		}
		table[cells[0]] = cells
	}
	return table
}

func number(t *testing.T, cell string) float64 {
	t.Helper()
	v, err := strconv.ParseFloat(cell, 64)
	rig.Must(t, err)
	return v
}

func needData(t *testing.T) {
	if os.Getenv("ZOPROX_DATA") == "" {
		t.Skip("it needs the data sets in ZOPROX_DATA")
	}
}

func TestTheTablesAgreeWithEachOtherAndWithThePeers(t *testing.T) {
	table := rows(t, "-v", "-only", "ellipsoid", "bounded")
	small, large, family := table["ellipsoid-8"], table["ellipsoid-30"], table["bounded"]
	if small[2] != "132" || large[2] != "1805" || small[4] != fmt.Sprintf("%.2f", number(t, small[3])/132) {
		t.Errorf("the cases are %q and %q", small, large)
	}
	mean := math.Sqrt(number(t, small[3]) / 132 * number(t, large[3]) / 1805)
	// L-BFGS-B took 280 and 2016, and the last two solved neither.
	const peers = "BOBYQA 1.00, L-BFGS-B 1.54, CMA-ES 20.53, Nelder-Mead 20.53"
	if family[1] != "2" || family[2] != fmt.Sprintf("%.2f", mean) || family[4] != "0" || family[8] != peers {
		t.Errorf("the family is %q, want the mean %.2f and %s", family, mean, peers)
	}
}

func TestFlagsReachTheRun(t *testing.T) {
	const cost, stop = 3, 5
	row := func(flags ...string) []string {
		return rows(t, append(flags, "-v", "-only", "8-noise", "rough")...)["ellipsoid-8-noise"]
	}
	plain := row()
	if got := row("-first-hit"); got[cost] != plain[cost] || got[stop] != got[cost] {
		t.Errorf("-first-hit turns %q into %q", plain, got)
	}
	for _, flag := range []string{"-rotate", "-perturb", "-seed=2"} {
		if got := row(flag); fmt.Sprint(got) == fmt.Sprint(plain) {
			t.Errorf("%s leaves %q as it was", flag, got)
		}
	}
}

func TestWithoutDataItRunsWhatItCan(t *testing.T) {
	t.Setenv("ZOPROX_DATA", "")
	status, stdout, stderr := benchmark("-first-hit", "-only", "8-6-digits", "fits", "rough")
	const want = "skipped fits: ZOPROX_DATA names no folder of data sets\n" +
		"skipped all but 3 cases of rough: ZOPROX_DATA names no folder of data sets\n"
	if status != 0 || stderr != want || !strings.Contains(stdout, "| rough ") || strings.Contains(stdout, "fits") {
		t.Errorf("status %d:\n%s%s", status, stdout, stderr)
	}
}

func TestErrorsNameTheirCause(t *testing.T) {
	t.Setenv("ZOPROX_DATA", t.TempDir())
	for _, test := range []struct {
		args   string
		status int
		want   string
	}{
		{"-h", 0, "smooth, noisy"},
		{"-fast", 2, "-fast"},
		{"smoth", 2, `no family "smoth"`},
		{"lab -v", 2, "-v must come before"},
		{"-method simplex", 2, "simplex"},
		{"-profiles a.gif", 2, ".svg or .png"},
		{"-profiles a.svg lab", 2, "needs the family"},
		{"-only nothing lab", 1, "no case"},
		{"smooth", 1, "more-wild.json"},
		{"dense", 1, "heart_scale"},
		{"-method zopn -tolerance bounded", 1, "Tolerance"},
	} {
		if status, stdout, stderr := benchmark(strings.Fields(test.args)...); status != test.status || stdout != "" || !strings.Contains(stderr, test.want) {
			t.Errorf("%s: status %d, want %d and %q:\n%s%s", test.args, status, test.status, test.want, stdout, stderr)
		}
	}
}

// The optima are the peers', so reaching them shows that the problems are the same.
func TestRunsEndAtTheQuotedOptima(t *testing.T) {
	for name, family := range map[string]string{
		"lasso-100": "sparse", "ellipsoid-30": "bounded", "oscillator": "bounded", "heart_scale-dense": "dense", "heart_scale-sparse": "sparse",
	} {
		t.Run(name, func(t *testing.T) {
			if strings.HasPrefix(name, "heart") {
				needData(t)
			} else {
				t.Setenv("ZOPROX_DATA", "")
			}
			if gap := number(t, rows(t, "-v", "-only", name, family)[name][6]); math.Abs(gap) > 1e-8 {
				t.Errorf("the result is %g from the optimum", gap)
			}
		})
	}
}

func TestAProfileRisesWhereItsCasesAreSolved(t *testing.T) {
	c := problems.Case{Budget: 2 * longest}
	c.Problem.X0 = []float64{0}
	points := profile([]problems.Score{{Case: &c, Cost: 20}, {Case: &c, Cost: c.Unsolved()}})
	for _, p := range points {
		if budget := math.Exp(p.X); p.Y != 0 && budget < 10 || p.Y != 50 && budget > 10 {
			t.Errorf("%g%% are solved at %g", p.Y, budget)
		}
	}
	if first, last := points[0].X, points[len(points)-1].X; first != 0 || last != math.Log(longest) {
		t.Errorf("the profile spans %g to %g", math.Exp(first), math.Exp(last))
	}
}

func TestProfilesAreDrawnInBothFormats(t *testing.T) {
	needData(t)
	drawn := func(name string) []byte {
		path := filepath.Join(t.TempDir(), name)
		rows(t, "-first-hit", "-only", "rosenbrock", "-profiles", path, "smooth", "noisy", "bounded")
		file, err := os.ReadFile(path)
		rig.Must(t, err)
		return file
	}
	svg := string(drawn("profiles.svg"))
	for label, want := range map[string]int{">smooth, 2 cases<": 1, ">noisy, 4 cases<": 1, ">NEWUOA<": 1, ">COBYQA scaled<": 1, "bounded": 0} {
		if got := strings.Count(svg, label); got != want {
			t.Errorf("the figure has %s %d times, want %d", label, got, want)
		}
	}
	_, err := png.Decode(bytes.NewReader(drawn("profiles.png")))
	rig.Must(t, err)
}
