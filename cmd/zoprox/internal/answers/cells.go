package answers

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"iter"
	"strings"

	"github.com/zoprox/zoprox/internal/cli/wire"
)

// spaces is the separator of a table whose cells are set apart by any run of white space.
const spaces = ' '

type row []string

func (r row) at(i int) string {
	if i < 0 || i >= len(r) {
		return ""
	}
	return strings.TrimSpace(r[i])
}

// A record is a row and its line, or the error that ends the table there.
type record struct {
	row
	line int
	err  error
}

// records yields every row from the header on. Each lasts until the next.
func (t *table) records() iter.Seq[record] {
	if t.separator == spaces {
		return t.spacedRecords
	}
	return t.csvRecords
}

// csvRecords is strict about quotes: after a stray one, later rows would vanish into a cell.
func (t *table) csvRecords(yield func(record) bool) {
	r := csv.NewReader(bytes.NewReader(t.data))
	r.Comma, r.FieldsPerRecord, r.ReuseRecord = t.separator, -1, true
	r.TrimLeadingSpace = t.separator != '\t'
	for {
		cells, err := r.Read()
		if errors.Is(err, io.EOF) {
			return
		}
		if fault, ok := errors.AsType[*csv.ParseError](err); ok {
			yield(record{err: &wire.LineError{Line: t.above + fault.StartLine, Err: fault.Err}})
			return
		}
		if line, _ := r.FieldPos(0); !yield(record{row: cells, line: t.above + line}) {
			return
		}
	}
}

func (t *table) spacedRecords(yield func(record) bool) {
	number := t.above
	for line := range bytes.Lines(t.data) {
		number++
		cells := strings.Fields(string(line))
		if len(cells) > 0 && (cells[0] == "%" || cells[0] == "#") {
			cells = cells[1:]
		}
		if len(cells) > 0 && !yield(record{row: cells, line: number}) {
			return
		}
	}
}
