package answers

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/internal/vec"
)

// site reads a row's variables.
func (t *table) site(r row, noID bool) wire.Site {
	s := wire.Site{Sample: r.at(t.sample)}
	for _, v := range t.variables {
		var reading wire.Reading
		switch cell := r.at(v.place); {
		case t.named[v.place] && cell != "":
			reading = t.readName(v.index, r[v.place])
		case cell != "":
			reading = t.readNumber(v.index, cell)
		case t.named[v.place] && t.state >= 0 && slices.Contains(t.problem.Choices[v.index].Names, pythonsNone):
			reading = t.readName(v.index, pythonsNone)
		default:
			continue
		}
		if reading.Doubt != nil {
			reading.Doubt = fmt.Errorf("column %q: %w", t.layout.Labels[v.index], reading.Doubt)
		}
		s.Readings = append(s.Readings, reading)
	}
	if len(t.problem.When) > 0 {
		s.Readings = t.rest(s.Readings, noID)
	}
	return s
}

// pythonsNone is a choice for which pandas writes an empty cell.
const pythonsNone = "None"

func (t *table) readNumber(i int, cell string) wire.Reading {
	x, mark, ok := number(cell)
	reading := wire.NewReading(i, x, cell, mark)
	if !ok || !vec.Finite(x) {
		reading.Value, reading.Doubt = math.NaN(), fmt.Errorf("%.40q is not a finite number", cell)
		return reading
	}
	if len(t.problem.Choices) > 0 && slices.Contains(t.problem.Choices[i].Numbers, x) {
		return wire.Reading{Index: i, Value: x} // 0 is that choice, and not 0.01 with few digits
	}
	_, reading.Doubt = t.marks.parse(cell)
	return reading
}

// readName takes a name with the guard of [labels.Header] or without, which a spreadsheet may have dropped.
func (t *table) readName(i int, cell string) wire.Reading {
	x, err := labels.ParseChoice(t.problem, i, labels.Unguard(cell))
	if err == nil {
		return wire.Reading{Index: i, Value: x}
	}
	if x, unguarded := labels.ParseChoice(t.problem, i, cell); unguarded == nil {
		return wire.Reading{Index: i, Value: x}
	}
	return wire.Reading{Index: i, Value: math.NaN(), Doubt: err}
}

// rest drops the readings of the variables that do not matter, whose cells may hold anything.
// A row without an ID has no query to supply them, and gets their starts.
func (t *table) rest(readings []wire.Reading, noID bool) []wire.Reading {
	x := vec.Full(len(t.problem.X0), math.NaN())
	for _, r := range readings {
		x[r.Index] = r.Value
	}
	matters := t.problem.Matters(x)
	undecided := func(c asktell.Condition) bool { return matters[c.Variable] && math.IsNaN(x[c.Variable]) }
	if slices.ContainsFunc(t.problem.When, func(when []asktell.Condition) bool { return slices.ContainsFunc(when, undecided) }) {
		return readings
	}
	readings = slices.DeleteFunc(readings, func(r wire.Reading) bool { return !matters[r.Index] })
	for i, start := range t.problem.X0 {
		if noID && !matters[i] {
			readings = append(readings, wire.Reading{Index: i, Value: start})
		}
	}
	return readings
}
