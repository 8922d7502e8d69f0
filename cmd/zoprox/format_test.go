//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// deckProgram cuts its input into fields, as Fortran's 2F10.4 does, and prints the bowl's value.
func deckProgram(t *testing.T, run string) []string {
	deck := filepath.Join(filepath.Dir(run), "deck")
	check(t, os.WriteFile(deck, []byte("{a:10.4f}{b:10.4f}\n"), 0o600))
	return []string{run, "--input", deck, "--", "env", "LC_ALL=C", "awk",
		`{ a = substr($0, 1, 10); b = substr($0, 11); printf "%.17g\n", (a-1)*(a-1) + 3*((b+2)*(b+2)) }`, deck}
}

func TestAValueIsBookedAtThePointThatWasWritten(t *testing.T) {
	t.Parallel()
	// The start of b moves by less than single precision can show.
	const spec = `{"max_evaluations": 10, "variables": [{"name": "a", "start": 0.123456}, {"name": "b", "start": 1000.00001}]}`
	run, history := start(t, spec)
	zoprox("", append([]string{"run", "--history", history}, deckProgram(t, run)...)...).expect(t, 0)
	m := load(t, run)
	logged := recorded(t, history)
	for i, e := range m.Record().Evaluations {
		var a, b float64
		_, err := fmt.Sscan(fmt.Sprintf("%.4f %.4f", e.X[0], e.X[1]), &a, &b)
		check(t, err)
		equal(t, "a point", []float64{a, b}, e.X)
		equal(t, "its value", bowl(e.X), e.Value)
		equal(t, "its ID, which a rebuild would raise", i+1, e.ID)
		equal(t, "its row", e.X, logged[e.ID])
	}

	apart, _ := start(t, spec)
	for zoprox("", "ask", apart).Code == 0 {
		answers := zoprox(zoprox("", "ask", apart).Out, append([]string{"evaluate"}, deckProgram(t, apart)...)...).expect(t, 0)
		zoprox(answers, "tell", apart).expect(t, 0)
	}
	sameRun(t, m, apart)
}

func TestAFormatThatCannotBeServedSpendsNothing(t *testing.T) {
	t.Parallel()
	const variables = `"variables": [{"name": "a", "start": 0.5}, {"name": "b", "start": 0}]}`
	for spec, cause := range map[string]string{
		batches(3, 6):                 `give the variable a "step"`,
		`{"workers": 2, ` + variables: `give the variable a "step"`,
		"{" + strings.Replace(variables, "0.5", "1e5", 1): "a is 100000.0000, which does not fit the 10 columns",
	} {
		run, _ := start(t, spec)
		zoprox("", append([]string{"run"}, deckProgram(t, run)...)...).expect(t, 1, cause)
		equal(t, "evaluations", 0, load(t, run).Result().Evaluations)
	}
}
