// Package answers reads answers as people and their programs really write them:
// as JSON, or as a table from a spreadsheet or another tuner. It refuses what it would have to guess.
package answers

import (
	"bytes"
	"errors"
	"regexp"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

// MaxBytes is the largest input.
const MaxBytes = 64 << 20

// A table's title may begin with a bracket too, but a word then follows it.
var startsJSON = regexp.MustCompile(`^\s*(\{|\[\s*([\[\]{"]|$))`)

// A reading is what every attempt to read one input goes by.
type reading struct {
	problem  *asktell.Problem
	columns  *columns
	layout   *wire.Layout
	assigned []assignment
}

// Scan gives take the answers to a problem in decoded text, one by one. Each of the flags,
// NAME=COLUMN, says which column of a table holds something. An error names the line at fault.
func Scan(data []byte, p asktell.Problem, flags []string, take func(wire.Answer) error) (Report, error) {
	return scan(data, p, wire.LayoutOf(p), flags, take)
}

// Evaluations is [Scan] for those of another run, or of none. Any IDs are ignored.
func Evaluations(data []byte, p asktell.Problem, flags []string) (evaluations []asktell.Evaluation, report Report, err error) {
	layout := wire.LayoutOf(p)
	layout.Earlier = true
	report, err = scan(data, p, layout, flags, func(a wire.Answer) error {
		e, err := a.Unasked(&p)
		if err == nil {
			evaluations, err = wire.Collect(evaluations, e)
		}
		if err != nil {
			return &wire.LineError{Line: a.Line, Err: err}
		}
		return nil
	})
	return evaluations, report, err
}

func scan(data []byte, p asktell.Problem, layout *wire.Layout, flags []string, take func(wire.Answer) error) (report Report, err error) {
	switch isJSON := startsJSON.Match(data); {
	case len(bytes.TrimSpace(data)) == 0:
		return report, errors.New("it is empty, so there are no answers")
	case isJSON && len(flags) > 0:
		return report, errors.New("it is JSON, and --column serves only a table")
	case isJSON:
		return report, wire.ShapeOf(p).Scan(data, layout, take)
	}
	r := &reading{problem: &p, columns: columnsOf(p), layout: layout}
	if r.assigned, err = r.assignments(flags); err != nil {
		return report, err
	}
	t, err := r.findHeader(data)
	if err != nil {
		return report, err
	}
	err = t.scan(take)
	return t.report, err
}
