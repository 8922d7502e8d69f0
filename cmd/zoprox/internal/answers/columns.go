package answers

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/internal/vec"
)

// columns are those that hold a problem's answers.
type columns struct {
	shape wire.Shape

	// names are the value, the residuals or objectives, and the constraints. With the second kind
	// the value is optional, and serves only to report a failure.
	names []string

	// index finds a name by its folded form. It is −1 for a variable.
	index map[string]int
}

func columnsOf(p asktell.Problem) *columns {
	residuals, constraints := labels.Outputs(p)
	c := &columns{shape: wire.ShapeOf(p), names: slices.Concat([]string{labels.Value}, residuals, constraints), index: map[string]int{}}
	for _, label := range labels.Of(p.Names, len(p.X0)) {
		c.index[labels.Key(label)] = -1
	}
	for k, name := range c.names {
		c.index[labels.Key(name)] = k
	}
	return c
}

// Header returns the columns that a person fills in to answer a query of the problem.
func Header(p asktell.Problem) []string { return columnsOf(p).required() }

func (c *columns) required() []string { return c.names[len(c.names)-c.shape.Width():] }

var numbered = regexp.MustCompile(`^(` + labels.Residual + `|` + labels.Objective + `|` + labels.Constraint + `)\d+$`)

// find returns the place of each name in a folded header, or −1. It returns nil if
// the header has none of them.
func (c *columns) find(header []string) (places []int, err error) {
	var surplus []string
	for i, cell := range header {
		k, known := c.index[cell]
		if !known && c.shape != (wire.Shape{}) && numbered.MatchString(cell) {
			surplus = append(surplus, cell)
		}
		if !known || k < 0 {
			continue
		}
		if places == nil {
			places = slices.Repeat([]int{-1}, len(c.names))
		}
		if places[k] >= 0 {
			return places, fmt.Errorf("two columns are called %q; rename one", cell)
		}
		places[k] = i
	}
	if places != nil && slices.ContainsFunc(header, garbled) {
		for k, name := range c.names {
			if places[k] < 0 && len(name) != utf8.RuneCountInString(name) {
				return places, fmt.Errorf("the header is not Unicode, so the column %q cannot be found; save the file as UTF-8", name)
			}
		}
	}
	if places != nil && len(surplus) > 0 {
		return places, fmt.Errorf("%s, and none called %q", c.compare(places, len(surplus)), surplus[0])
	}
	return places, nil
}

// garbled reports whether a cell holds bytes of a legacy code page.
func garbled(cell string) bool { return strings.ContainsRune(cell, utf8.RuneError) }

// compare gives the number of outputs in a table beside that of the problem.
func (c *columns) compare(places []int, surplus int) string {
	found := surplus
	for _, place := range places[len(places)-c.shape.Width():] {
		if place >= 0 {
			found++
		}
	}
	return fmt.Sprintf("the table has %d columns of outputs, but the problem has %d", found, c.shape.Width())
}

// outputs reads a row's cells, one for each name. A failure in one excuses the others. If
// sumSuffices, a value may stand for all the residuals.
func (c *columns) outputs(cells []string, places []int, m *marks, sumSuffices bool) (asktell.Evaluation, error) {
	row, optional := make([]float64, len(cells)), len(cells)-c.shape.Width()
	for k, cell := range cells {
		if cell == "" {
			continue
		}
		var err error
		row[k], err = m.parse(cell)
		if err != nil && k > 0 {
			err = fmt.Errorf("column %q: %w", c.names[k], err)
		}
		if err != nil {
			return asktell.Evaluation{}, err
		}
	}
	first := len(cells) - c.shape.Constraints // of the constraints
	switch k := optional + slices.Index(cells[optional:], ""); {
	case k < optional && vec.Finite(row[0]), c.shape == wire.Shape{}:
		return c.shape.Split(row[optional:]), nil
	case !vec.AllFinite(row):
		return asktell.Evaluation{Value: math.NaN()}, nil
	case sumSuffices && c.shape.Residuals > 0 && cells[0] != "" && strings.Join(cells[1:first], "") == "" && !slices.Contains(cells[first:], ""):
		return asktell.Evaluation{Value: row[0], Constraints: row[first:]}, nil
	case places[k] < 0:
		return asktell.Evaluation{}, fmt.Errorf("%s; it lacks %q, unless --column %[2]s=COLUMN names it", c.compare(places, 0), c.names[k])
	default:
		return asktell.Evaluation{}, fmt.Errorf("column %q is empty, though others are not; fill in all %d, write NaN for a failed evaluation, or clear them to answer later",
			c.names[k], c.shape.Width())
	}
}
