package answers

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/zoprox/zoprox/internal/cli/labels"
)

// Another tool's table is read by giving its columns our names: first those that the user
// has assigned, then those that the tool's habits show, and then those that have them already.

// stateColumn is our name for the column that says how a trial ended. No label is like it.
const stateColumn = "\x00state"

// An assignment is one --column: the column that holds what a label names.
type assignment struct{ label, column string }

// assignments reads flags of the form NAME=COLUMN. Either side may hold the sign too.
func (r *reading) assignments(flags []string) (all []assignment, err error) {
	for _, flag := range flags {
		a, found := r.assignment(flag)
		name, _, hasSign := strings.Cut(flag, "=")
		switch {
		case !hasSign:
			return nil, fmt.Errorf("--column is %q; write NAME=COLUMN, as in value=loss", flag)
		case !found:
			return nil, fmt.Errorf("--column %s: the run has nothing called %q; %s", flag, name, labels.Hint(name, slices.Concat(r.layout.Labels, r.columns.names, []string{"state"})))
		case slices.ContainsFunc(all, func(b assignment) bool { return a.label == b.label || a.column == b.column }):
			return nil, fmt.Errorf("--column %s: another --column has that name or that column", flag)
		}
		all = append(all, a)
	}
	return all, nil
}

func (r *reading) assignment(flag string) (a assignment, found bool) {
	for i, c := range flag {
		if c != '=' {
			continue
		}
		a = assignment{r.label(flag[:i]), strings.TrimSpace(flag[i+1:])}
		if a.label == "" && labels.Key(flag[:i]) == "state" {
			a.label = stateColumn
		}
		if a.label != "" {
			return a, true
		}
	}
	return a, false
}

// label returns the label that a name stands for, or "".
func (r *reading) label(name string) string {
	key := labels.Key(name)
	if i, ok := r.layout.Variable(name); ok {
		return r.layout.Labels[i]
	}
	if k, ok := r.columns.index[key]; ok && k >= 0 {
		return r.columns.names[k]
	}
	if key == labels.ID && !r.layout.Earlier || key == labels.Sample && r.layout.Sampled {
		return key
	}
	return ""
}

// A naming is a header on its way to our names.
type naming struct {
	*reading
	written []string
	names   []string       // a label, or else as written
	places  map[string]int // of the labels that are given out
	claimed []bool

	// spare are the places of a tool's columns that hold data of the study, and have no label.
	spare []int
	notes []string
}

// A header may be written as a comment, as Dakota and NumPy do.
var commentMark = regexp.MustCompile(`^\s*[%#]\s*`)

// rename fails if an assigned column is not there.
func (r *reading) rename(written []string) (*naming, error) {
	n := &naming{reading: r, written: slices.Clone(written), places: map[string]int{}, claimed: make([]bool, len(written))}
	if n.label(written[0]) == "" && !slices.ContainsFunc(r.assigned, func(a assignment) bool { return a.column == written[0] }) {
		n.written[0] = commentMark.ReplaceAllString(written[0], "")
	}
	n.names = slices.Clone(n.written)
	var err error
	for _, a := range r.assigned {
		place := slices.IndexFunc(n.written, func(cell string) bool { return strings.TrimSpace(cell) == a.column })
		if place < 0 {
			place = n.find(labels.Key(a.column))
		}
		if place < 0 {
			err = fmt.Errorf("--column names %q, which the header lacks; %s", a.column, labels.Hint(a.column, n.written))
			continue
		}
		n.give(a.label, place)
	}
	tool := n.tool()
	n.giveOptunas()
	for place, cell := range n.written {
		if n.place(n.label(cell)) >= 0 && !n.claimed[place] {
			n.names[place] = "" // as Optuna's own duration is, beside params_duration
		}
	}
	for place, cell := range n.names {
		if label := n.label(cell); label != "" {
			n.places[label], n.claimed[place] = place, true
		}
	}
	if tool != nil {
		n.follow(tool)
	}
	if n.place(labels.ID) < 0 {
		n.give(stateColumn, n.find("trial_status"))
		n.give(stateColumn, n.find("state"))
	}
	return n, err
}

// find returns the place of a column by its folded name, or −1.
func (n *naming) find(key string) int {
	return slices.IndexFunc(n.written, func(cell string) bool { return labels.Key(cell) == key })
}

// place returns that of a label, or −1.
func (n *naming) place(label string) int {
	if place, given := n.places[label]; given {
		return place
	}
	return -1
}

// give labels a column, if there is one and both are free.
func (n *naming) give(label string, place int) bool {
	if n.place(label) >= 0 || label == "" || place < 0 || n.claimed[place] {
		return false
	}
	n.names[place], n.places[label], n.claimed[place] = label, place, true
	return true
}

// others returns the columns that might hold what no column was found for.
func (n *naming) others() (names []string) {
	for place, cell := range n.written {
		if !n.claimed[place] && strings.TrimSpace(cell) != "" && (n.spare == nil || slices.Contains(n.spare, place)) {
			names = append(names, strings.TrimSpace(cell))
		}
	}
	return names
}

// lacks says that no column has a label, and how to give it one.
func (n *naming) lacks(what, label string) error {
	others := n.others()
	if len(others) == 0 {
		return fmt.Errorf("the header has no column for %s", what)
	}
	return fmt.Errorf("the header has no column for %s; to use another, give --column %s=COLUMN, and %s", what, label, choose(others))
}

func choose(names []string) string {
	const shown = 20
	if len(names) > shown {
		names = append(names[:shown:shown], "...")
	}
	return fmt.Sprintf("choose from %.1000s", strings.Join(names, ", "))
}
