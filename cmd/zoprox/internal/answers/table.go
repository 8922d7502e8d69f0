package answers

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

// A table is CSV, TSV or columns between spaces, from its header on.
type table struct {
	*reading
	data      []byte
	above     int // lines before data
	separator rune
	header    []string // as written, but folded
	marks     marks
	summaries summaries
	report    Report

	// Places in a row, or −1.
	id, sample, state, censored int
	places                      []int // of the columns
	variables                   []variable
	named                       map[int]bool // those of the variables whose cells hold names

	// stated says that the state is surely a trial's, and not that of matter, say.
	stated bool
}

type variable struct{ index, place int }

// scan goes through the table twice, and so keeps no row: only the whole shows the decimal
// mark, and what its labels mean.
func (t *table) scan(take func(wire.Answer) error) error {
	t.marks.separator = t.separator
	t.summaries = summaries{labelled: map[int]int{}, worded: map[int]bool{}, last: -1}
	if err := t.each(t.observe); err != nil {
		return err
	}
	cells := make([]string, len(t.places))
	return t.each(func(r row, line int) error {
		for k, i := range t.places {
			cells[k] = r.at(i)
		}
		if t.skip(r, line, cells) {
			return nil
		}
		a, filled, err := t.answer(r, cells)
		a.Line = line
		switch {
		case err != nil:
			return &wire.LineError{Line: line, Err: err}
		case filled:
			return take(a)
		case !a.NoID || len(a.Site.Readings) > 0:
			t.report.Empty++
		}
		return nil
	})
}

func (t *table) observe(r row, _ int) error {
	for _, i := range t.places {
		number, _ := text.Bound(r.at(i))
		t.marks.observe(number, true)
	}
	for i := range r {
		if !t.named[i] {
			t.marks.observe(r.at(i), false)
		}
	}
	t.summaries.observe(r, t.named)
	return nil
}

// identified reports whether a row's ID or state shows it to be an evaluation's.
func (t *table) identified(r row) bool {
	_, whole := text.Whole(r.at(t.id))
	return whole || endings[stateOf(r.at(t.state))] != unknown
}

// skip reports whether a row is no finished evaluation. It writes a failed trial's failure into its cells.
func (t *table) skip(r row, line int, cells []string) bool {
	if !t.identified(r) {
		if label := t.summaries.label(r); label != "" {
			t.report.skipSummary(label, line)
			return true
		}
	}
	state := stateOf(r.at(t.state))
	switch ending := endings[state]; {
	case ending == complete, ending == unknown && !t.stated:
		return false
	case ending == failed && (r.at(t.id) != "" || len(t.site(r, true).Readings) == len(t.problem.X0)):
		clear(cells)
		cells[0] = "NaN"
		return false
	case ending == failed:
		state += " before every variable was chosen"
	}
	t.report.skipTrial(cmp.Or(state, "without a state"))
	return true
}

// each visits the rows that are not blank, but not the header, which is repeated where files were joined.
func (t *table) each(visit func(r row, line int) error) error {
	for r := range t.records() {
		if r.err != nil {
			return r.err
		}
		if t.isHeader(r.row) || !slices.ContainsFunc(r.row, func(cell string) bool { return strings.TrimSpace(cell) != "" }) {
			continue
		}
		if err := t.checkWidth(r.row); err != nil {
			return &wire.LineError{Line: r.line, Err: err}
		}
		if err := visit(r.row, r.line); err != nil {
			return err
		}
	}
	return nil
}

func (t *table) isHeader(r row) bool {
	key := t.id
	if key < 0 {
		key = t.variables[0].place
	}
	named := func(i int) bool { return i >= 0 && labels.Key(r.at(i)) == t.header[i] }
	return named(key) && slices.ContainsFunc(t.places, named)
}

func (t *table) checkWidth(r row) error {
	if t.separator == spaces && len(r) < len(t.header) && !isSummaryLabel(r[0]) {
		return fmt.Errorf("the row has %d cells, but the header has %d; between spaces, none can be empty", len(r), len(t.header))
	}
	for i := len(t.header); i < len(r); i++ {
		if r.at(i) == "" {
			continue
		}
		err := fmt.Errorf("the row has %d cells, but the header has %d", len(r), len(t.header))
		if t.separator == ',' {
			return fmt.Errorf("%w; with decimal commas, separate the cells by semicolons", err)
		}
		return err
	}
	return nil
}

// answer reads a row, whose outputs are in cells, and reports whether any of those is filled in.
func (t *table) answer(r row, cells []string) (a wire.Answer, filled bool, err error) {
	id := 0
	a.NoID = r.at(t.id) == ""
	a.Site = t.site(r, a.NoID)
	if !a.NoID {
		if id, err = parseID(r.at(t.id)); err != nil {
			return a, false, err
		}
	}
	k := slices.IndexFunc(cells, func(cell string) bool { return cell != "" })
	switch {
	case k < 0:
		return a, false, nil
	case a.NoID && t.id >= 0 && len(a.Site.Readings) == 0:
		return a, false, fmt.Errorf("the value %.40q has no id, and no variables", cells[k])
	}
	censored, err := t.readCensored(r, cells)
	if err == nil {
		a.Evaluation, err = t.columns.outputs(cells, t.places, &t.marks, t.layout.Earlier)
	}
	if err != nil {
		return a, false, fmt.Errorf("%s: %w", wire.Which(id, a.NoID), err)
	}
	a.ID, a.Censored = id, censored
	return a, true, nil
}

// readCensored reports whether a row's value is a bound, by its column or by a sign, which it takes from the cell.
func (t *table) readCensored(r row, cells []string) (bool, error) {
	written := cells[0]
	var side int
	cells[0], side = text.Bound(written)
	marked, ok := text.Truth(r.at(t.censored))
	switch {
	case !ok:
		return false, fmt.Errorf("column %q has %.40q; write true or false", labels.Censored, r.at(t.censored))
	case side != 0 && (side < 0) != t.problem.Maximize:
		return false, fmt.Errorf("the value %.40q says that the truth is better, but a bound can only say that it is worse; write the number alone", written)
	}
	return marked || side != 0, nil
}

func parseID(cell string) (int, error) {
	// 1.000 is a thousand in much of the world.
	if ambiguous.MatchString(cell) {
		return 0, fmt.Errorf("the id %q could be read in two ways; write it in digits alone", cell)
	}
	id, ok := text.Whole(strings.Replace(cell, ",", ".", 1))
	if !ok {
		return 0, fmt.Errorf("the id %.40q is not a whole number", cell)
	}
	return id, nil
}
