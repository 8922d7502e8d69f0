// Package labels names variables where they stand beside other things: in the
// header of a table, and among the placeholders of a command line.
package labels

import (
	"slices"
	"strconv"
	"strings"
)

// The columns of the tables that are not variables.
const (
	Evaluation = "evaluation"
	ID         = "id"
	Sample     = "sample"
	Value      = "value"
	Best       = "best"
)

// Fold returns the form in which a header's cell is compared with a column's name.
func Fold(cell string) string { return strings.ToLower(strings.Trim(strings.TrimSpace(cell), `"`)) }

func reserved(name string) bool {
	return slices.Contains([]string{Evaluation, ID, Sample, Value, Best}, Fold(name))
}

// Of returns a distinct label for each of n variables: its name, or x1, x2 and so
// on if it has none. One that is taken, as "id" and "value" are, gets "x." before it.
func Of(names []string, n int) []string {
	taken := make(map[string]bool, len(names))
	for _, name := range names {
		taken[name] = true
	}
	labels := make([]string, n)
	copy(labels, names)
	for i, label := range labels {
		if label == "" {
			label = "x" + strconv.Itoa(i+1)
		} else if !reserved(label) {
			continue
		}
		for taken[label] {
			label = "x." + label
		}
		labels[i] = label // it cannot meet another that is made here, as their stems differ
	}
	return labels
}

// Keys is [Of] for the keys of a JSON object, where a name has nothing else to meet.
func Keys(names []string, n int) []string {
	keys := Of(names, n)
	for i, name := range names {
		if name != "" {
			keys[i] = name
		}
	}
	return keys
}

// Header returns a line of CSV whose cells a spreadsheet will show as text. A cell
// that it would take for a formula gets an apostrophe before it.
func Header(cells ...string) []byte {
	size := len(cells)
	for _, cell := range cells {
		size += len(cell)
	}
	line := make([]byte, 0, size)
	for i, cell := range cells {
		if i > 0 {
			line = append(line, ',')
		}
		if guarded(cell) {
			cell = "'" + cell
		}
		// Some spreadsheets split at semicolons and tabs too.
		if strings.ContainsAny(cell, ",;\t\"\r\n") || strings.TrimSpace(cell) != cell {
			cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
		line = append(line, cell...)
	}
	return append(line, '\n')
}

// Unguard removes the apostrophe that [Header] added to a cell.
func Unguard(cell string) string {
	if guarded(cell) {
		return strings.TrimPrefix(cell, "'")
	}
	return cell
}

// guarded includes a leading apostrophe, so that guarding keeps labels distinct.
func guarded(cell string) bool {
	return strings.IndexAny(strings.TrimSpace(cell), "=+-@'＝＋－＠") == 0 || strings.IndexAny(cell, "\t\r\n") == 0
}
