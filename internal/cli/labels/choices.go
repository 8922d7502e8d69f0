package labels

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/suggest"
)

// namesOf returns the texts of variable i by index, or nil if it holds a number. A query
// has one of the first few, and the rest are those that a revision has dropped.
func namesOf(p *asktell.Problem, i int) (names []string, current int) {
	if i >= len(p.Choices) {
		return nil, 0
	}
	switch c := &p.Choices[i]; {
	case len(c.Booleans) > 0:
		return []string{strconv.FormatBool(c.Booleans[0]), strconv.FormatBool(!c.Booleans[0])}, len(c.Booleans)
	case len(c.Dropped) > 0:
		return slices.Concat(c.Names, c.Dropped), len(c.Names)
	default:
		return c.Names, len(c.Names)
	}
}

// Choice returns the name, or true or false, for which x stands in variable i. It reports
// false if the variable holds a number.
func Choice(p *asktell.Problem, i int, x float64) (text string, ok bool) {
	names, _ := namesOf(p, i)
	if !(x >= 0 && x < float64(len(names))) || x != math.Floor(x) {
		return "", false
	}
	return names[int(x)], true
}

// ParseChoice is the inverse of [Choice], and reads a number for a variable that holds one.
// Failing an exact match it forgives another letter case and stray spaces, and then a
// spreadsheet's way of writing a name that looks like a number, if that leaves one name.
func ParseChoice(p *asktell.Problem, i int, cell string) (x float64, err error) {
	names, current := namesOf(p, i)
	if len(names) == 0 {
		x, ok := text.Value(cell)
		if !ok || math.IsNaN(x) {
			return 0, fmt.Errorf("%.40q is not a number", cell)
		}
		return x, nil
	}
	spaced := func(s string) string { return strings.Join(strings.Fields(s), " ") }
	for _, same := range []func(name string) bool{
		func(name string) bool { return name == cell },
		func(name string) bool { return spaced(name) == spaced(cell) },
		func(name string) bool { return strings.EqualFold(spaced(name), spaced(cell)) },
		func(name string) bool { return sameNumber(name, cell) },
	} {
		k := slices.IndexFunc(names, same)
		if k < 0 {
			continue
		}
		if other := slices.IndexFunc(names[k+1:], same); other >= 0 {
			return 0, fmt.Errorf("%.60q could be %q or %q; write one exactly", cell, names[k], names[k+1+other])
		}
		return float64(k), nil
	}
	return 0, fmt.Errorf("%.60q is not among the choices; %s", cell, Hint(cell, names[:current]))
}

func sameNumber(a, b string) bool {
	x, first := text.Value(a)
	y, second := text.Value(b)
	return first && second && x == y
}

// Hint is [suggest.Hint] for lists that may be too long to show.
func Hint(name string, known []string) string {
	const shown = 20
	if len(known) > shown && len(suggest.Near(name, known)) == 0 {
		return fmt.Sprintf("choose from %s and %d more", strings.Join(known[:shown], ", "), len(known)-shown)
	}
	return suggest.Hint(name, known)
}
