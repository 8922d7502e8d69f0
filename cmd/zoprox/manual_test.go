//go:build unix

package main

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const repository = "../.."

// An example is a fenced block of sh or Go, and the block of text that directly follows it.
type example struct {
	language, code, shown string
	// rough says that the output depends on the path of a search, and not only on the problem.
	rough bool
}

var examplePattern = regexp.MustCompile("(?ms)^```(sh|go)\n(.*?)^```\n(?:\n```text( roughly)?\n(.*?)^```\n)?")

// The examples of a page run in one folder, in order. A block that is marked "sh skip" does not run.
func TestTheGuidePrintsWhatItShows(t *testing.T) {
	pages, err := filepath.Glob(filepath.Join(repository, "docs", "guide", "*.md"))
	check(t, err)
	if len(pages) == 0 {
		t.Fatal("the guide has no pages")
	}
	for _, page := range append(pages, filepath.Join(repository, "README.md")) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			for _, tool := range []string{"sh", "awk", "sed"} {
				if _, err := exec.LookPath(tool); err != nil {
					t.Skip(err)
				}
			}
			folder := t.TempDir()
			for _, found := range examplePattern.FindAllStringSubmatch(contents(t, page), -1) {
				e := example{language: found[1], code: found[2], rough: found[3] != "", shown: found[4]}
				printed := e.run(t, folder)
				if line := e.missingFrom(printed); line != "" {
					t.Errorf("%s\nshould print\n%s\nbut prints\n%s", e.code, line, printed)
				}
			}
		})
	}
}

func TestAnExampleThatPrintsSomethingElseIsCaught(t *testing.T) {
	e := example{shown: "status converged\nevaluations 18 of 100, 0 failed\n  rate 0.0711936 ± 0.0011\n"}
	const printed = "status  converged\nmethod auto\nevaluations 25 of 100, 0 failed\n rate 0.0711941 ± 0.0012\n"
	equal(t, "the missing line", "", e.missingFrom(printed))
	for old, wrong := range map[string]string{"converged": "stalled", "25": "100", "0.0711941": "0.072", "0.0012": "0.002"} {
		if e.missingFrom(strings.Replace(printed, old, wrong, 1)) == "" {
			t.Errorf("%s passes for %s", wrong, old)
		}
	}
}

// run returns what the example prints on both streams.
func (e example) run(t *testing.T, folder string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sh", "-ec", e.code)
	if e.language == "go" {
		source := filepath.Join(t.TempDir(), "main.go")
		program := strings.TrimSuffix(source, ".go")
		check(t, os.WriteFile(source, []byte(e.code), 0o600))
		if out, err := exec.CommandContext(t.Context(), "go", "build", "-ldflags=-s", "-o", program, source).CombinedOutput(); err != nil {
			t.Fatalf("%s%v\n%s", e.code, err, out)
		}
		cmd = exec.CommandContext(t.Context(), program)
	}
	cmd.Dir, cmd.Env = folder, append(os.Environ(), "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"), "TMPDIR="+folder)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s%v\n%s", e.code, err, out)
	}
	return string(out)
}

// missingFrom returns the first shown line that was not printed in its turn. A page may leave lines out.
func (e example) missingFrom(printed string) string {
	rest := strings.Split(printed, "\n")
	for shown := range strings.Lines(e.shown) {
		at := slices.IndexFunc(rest, func(line string) bool { return e.alike(shown, line) })
		if at < 0 {
			return shown
		}
		rest = rest[at+1:]
	}
	return ""
}

var numberPattern = regexp.MustCompile(`-?\d+(\.\d+)?(e[-+]\d+)?`)

// alike reports whether two lines have the same words, and nearly the same numbers.
func (e example) alike(shown, printed string) bool {
	const (
		settled    = 1.002 // the digits that a run settles whatever its path
		twoDigits  = 1.15  // a standard error has no more
		changeable = 3     // a count, or a point of a search
		negligible = 1e-4  // violations and default tolerances lie below this
	)
	words := func(line string) []string { return strings.Fields(numberPattern.ReplaceAllString(line, "#")) }
	if !slices.Equal(words(shown), words(printed)) {
		return false
	}
	got := numberPattern.FindAllString(printed, -1)
	for k, at := range numberPattern.FindAllStringIndex(shown, -1) {
		a, _ := strconv.ParseFloat(shown[at[0]:at[1]], 64) // the pattern matches only numbers
		b, _ := strconv.ParseFloat(got[k], 64)
		before, factor := strings.TrimSpace(shown[:at[0]]), settled
		isError := strings.HasSuffix(before, "±")
		switch {
		case e.rough && (isError || a == math.Round(a)), strings.HasPrefix(before, "evaluations") && k > 0:
			continue // these are accidents of the path, as IDs and open queries are
		case e.rough, before == "evaluations":
			factor = changeable
		case isError:
			factor = twoDigits
		}
		if math.Abs(a-b) > negligible && !(a/b < factor && b/a < factor && a*b > 0) {
			return false
		}
	}
	return true
}
