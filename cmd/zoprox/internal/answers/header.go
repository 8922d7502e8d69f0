package answers

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

const (
	// maxTitleLines is how many lines that are not blank may stand above the header.
	maxTitleLines = 20

	// maxLineBytes bounds the number of cells, each of which takes far more than a byte.
	maxLineBytes = 8 << 20
)

// findHeader looks for the first row that, under some separator, names an output and
// either the ID or every variable.
func (r *reading) findHeader(data []byte) (*table, error) {
	number := 0
	for line := range bytes.Lines(data) {
		number++
		if len(line) > maxLineBytes {
			return nil, fmt.Errorf("line %d is longer than a table's limit of %d MiB", number, maxLineBytes>>20)
		}
	}
	// Spaces come last, since a title may name the columns too. A table that came close has none.
	var nearly error // why the first row that came close is no header
	var pastLimit bool
	for _, separators := range []string{",;\t|", string(spaces)} {
		above, tried, offset := 0, 0, 0
		for line := range bytes.Lines(data) {
			t := table{reading: r, data: data[offset:], above: above}
			above, offset = above+1, offset+len(line)
			if len(bytes.Trim(line, ",;\t| \n")) == 0 {
				continue
			}
			tried++
			pastLimit = tried > maxTitleLines+1
			if pastLimit {
				break
			}
			found, err := t.split(line, separators)
			if found != nil {
				return found, err
			}
			nearly = cmp.Or(nearly, err)
		}
		if nearly != nil {
			return nil, nearly
		}
	}
	return nil, noHeader(data, r.columns, r.layout, pastLimit)
}

// dakotaHeader is parted by spaces, though it may have tabs among them.
var dakotaHeader = regexp.MustCompile(`^\s*%(?i:eval_id|interface)\s`)

// split returns a copy of the table with the first of the separators under which its first line
// is a header, or else nil and why one came close.
func (t table) split(line []byte, separators string) (found *table, nearly error) {
	if dakotaHeader.Match(line) {
		separators = string(spaces)
	}
	for _, separator := range separators {
		if separator != spaces && !bytes.ContainsRune(line, separator) {
			continue
		}
		t := t
		t.separator = separator
		ok, err := t.readHeader()
		if err != nil {
			err = &wire.LineError{Line: t.above + 1, Err: err}
		}
		if ok {
			return &t, err
		}
		if separator != spaces || commentMark.Match(line) { // any sentence may hold the word "value"
			nearly = cmp.Or(nearly, err)
		}
	}
	return nil, nearly
}

func noHeader(data []byte, c *columns, layout *wire.Layout, pastLimit bool) error {
	first, _, _ := bytes.Cut(bytes.TrimSpace(data), []byte("\n"))
	example, key := `{"id": 7, "value": 0.25}`, `an "id"`
	if layout.Earlier {
		example, key = `{"x": [0.5], "value": 0.25}`, "each variable"
	}
	err := fmt.Errorf(`line %d: %.60q is neither JSON such as %s, nor the start of a table with a header that names %s and a %q column`,
		text.Line(data, bytes.Index(data, first)), first, example, key, c.required()[0])
	if pastLimit {
		return fmt.Errorf("%w; the limit is %d title rows above a header", err, maxTitleLines)
	}
	return err
}

// readHeader tries the table's first row. If that is no header, an error says what it lacks.
func (t *table) readHeader() (found bool, err error) {
	var first record
	for first = range t.records() {
		break
	}
	if len(first.row) == 0 {
		return false, nil
	}
	n, unassigned := t.rename(first.row)
	if len(n.places) == 0 {
		return false, nil
	}
	t.header, t.report.header = keys(first.row), n.notes
	names := keys(n.names)
	t.id, t.sample, t.state = n.place(labels.ID), n.place(labels.Sample), n.place(stateColumn)
	t.censored = n.find(labels.Censored)
	if t.censored >= 0 && n.claimed[t.censored] {
		t.censored = -1
	}
	t.stated = t.state >= 0 && (t.header[t.state] != "state" || n.spare != nil ||
		slices.ContainsFunc(t.assigned, func(a assignment) bool { return a.label == stateColumn }))
	t.places, err = t.columns.find(names)
	lacking, repeated := t.findVariables(n.names)
	switch keyed := t.id >= 0 || lacking == ""; {
	case t.places == nil && !keyed && n.spare == nil:
		return false, nil
	case unassigned != nil:
		return false, unassigned
	case !keyed:
		return false, t.lacks(n, lacking)
	case t.places == nil && t.id >= 0 && len(t.variables) == 0:
		return false, nil
	case t.places == nil:
		label := t.columns.required()[0]
		return false, n.lacks(strconv.Quote(label), label)
	case t.id >= 0 && slices.Index(names, labels.ID) != t.id:
		repeated = labels.ID
	}
	if repeated != "" {
		err = fmt.Errorf("two columns are called %q; rename one", repeated)
	}
	return true, err
}

func keys(names []string) []string {
	keys := make([]string, len(names))
	for i, name := range names {
		keys[i] = labels.Key(name)
	}
	return keys
}

// findVariables returns the label of one that has no column, and of one that has two. A
// variable that has never mattered in a study has none.
func (t *table) findVariables(names []string) (lacking, repeated string) {
	given := make([]bool, len(t.layout.Labels))
	t.named = map[int]bool{}
	for place, name := range names {
		i, ok := t.layout.Variable(name)
		if !ok {
			continue
		}
		if given[i] {
			repeated = t.layout.Labels[i]
		}
		given[i], t.variables = true, append(t.variables, variable{i, place})
		if _, named := labels.Choice(t.problem, i, 0); named {
			t.named[place] = true
		}
	}
	for i, label := range t.layout.Labels {
		if !given[i] && (len(t.problem.When) == 0 || len(t.problem.When[i]) == 0) {
			return label, repeated
		}
	}
	return "", repeated
}

func (t *table) lacks(n *naming, label string) error {
	what := fmt.Sprintf("the variable %q", label)
	err := n.lacks(what, label)
	if !t.layout.Earlier {
		err = fmt.Errorf(`the header has no "id" column, nor one for %s; --column NAME=COLUMN says which column holds either`, what)
	}
	if slices.ContainsFunc(t.header, garbled) {
		return fmt.Errorf("%w; it is not Unicode, so save the file as UTF-8", err)
	}
	return err
}
