package history

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/text"
)

// written returns the rows so far, saved or not.
func (w *Writer) written() ([]byte, error) {
	start, err := skipHeader(w.file, header(w.problem))
	if err = errors.Join(err, w.rows.Flush()); err != nil {
		return nil, fmt.Errorf("history %s: %w", w.file.Name(), err)
	}
	rows := make([]byte, w.size-start)
	if _, err := w.file.ReadAt(rows, start); err != nil && (len(rows) > 0 || !errors.Is(err, io.EOF)) {
		return nil, fmt.Errorf("history %s: %w", w.file.Name(), err)
	}
	return rows, nil
}

// Evaluations returns all that the history holds, in order.
func (w *Writer) Evaluations() ([]asktell.Evaluation, error) {
	rows, err := w.written()
	if err != nil {
		return nil, err
	}
	evaluations, number := make([]asktell.Evaluation, 0, bytes.Count(rows, []byte("\n"))), 1
	for line := range bytes.Lines(rows) {
		number++
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		e, ok := parseEvaluation(&w.problem, line)
		if !ok {
			return nil, fmt.Errorf("history %s: line %d, %.40q, is not an evaluation; mend or remove it", w.file.Name(), number, line)
		}
		evaluations = append(evaluations, e)
	}
	return evaluations, nil
}

// Last returns the last evaluation in the file that has an ID, if there is one near its end.
func (w *Writer) Last() (e asktell.Evaluation, ok bool) {
	const near = 16 // lines
	start, err := skipHeader(w.file, header(w.problem))
	for end, tried := w.size, 0; err == nil && end > start && tried < near && (!ok || e.ID == 0); tried++ {
		var line []byte
		line, err = lineBefore(w.file, start, end)
		e, ok = parseEvaluation(&w.problem, line)
		end -= int64(len(line))
	}
	return e, ok && e.ID != 0
}

// Of reports whether the file is a history whose last evaluation the machine has on record.
func Of(path string, m *asktell.Machine) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }() // it was only read
	w := Writer{problem: m.Problem(), file: file}
	w.size, _ = file.Seek(0, io.SeekEnd) // a pipe shows no rows
	last, found := w.Last()
	return found && slices.ContainsFunc(m.Record().Evaluations, func(e asktell.Evaluation) bool { return e.ID == last.ID && Shows(&w.problem, last.X, e.X) })
}

// parseSetting is the inverse of appendPoint for a problem with choices. It returns nil for a fault.
func parseSetting(p *asktell.Problem, cells []string) []float64 {
	if len(cells) < len(p.X0) {
		return nil
	}
	x := slices.Clone(p.X0)
	for i, cell := range cells[:len(x)] {
		if cell == "" {
			continue
		}
		v, err := labels.ParseChoice(p, i, labels.Unguard(cell))
		if err != nil {
			return nil
		}
		x[i] = v
	}
	return x
}

// parseEvaluation is the inverse of appendRow.
func parseEvaluation(p *asktell.Problem, line []byte) (e asktell.Evaluation, ok bool) {
	cells := strings.Split(strings.TrimSpace(string(line)), ",")
	if len(p.Choices) > 0 { // a name may hold a comma
		cells, _ = csv.NewReader(bytes.NewReader(line)).Read() // too few cells show the fault
	}
	_, e.ID, ok = parseRow(line)
	// next reads n cells, and returns nil if they are all empty.
	next := func(n int) (numbers []float64) {
		taken := cells[:min(n, len(cells))]
		cells, ok = cells[len(taken):], ok && len(taken) == n
		if !slices.ContainsFunc(taken, func(cell string) bool { return cell != "" }) {
			return nil
		}
		numbers = make([]float64, len(taken))
		for i, cell := range taken {
			var number bool
			numbers[i], number = text.Value(cell)
			ok = ok && number
		}
		return numbers
	}
	skip := func(n int) { cells = cells[min(n, len(cells)):] }

	var value []float64
	nextValue := func() []float64 {
		if len(cells) > 0 {
			number, side := text.Bound(cells[0])
			cells[0], e.Censored = number, side != 0
		}
		return next(1)
	}
	skip(2)
	if plain(p) {
		value = nextValue()
	}
	skip(1)
	if p.Samples != 0 {
		sample := next(1)
		if sample == nil {
			return e, false
		}
		e.Sample = int(sample[0])
	}
	if len(p.Choices) > 0 {
		e.X = parseSetting(p, cells)
		skip(len(p.X0))
	} else {
		e.X = next(len(p.X0))
	}
	if !plain(p) {
		value = nextValue()
		skip(min(1, len(p.Constraints)))
		e.Constraints = next(len(p.Constraints))
		if p.Residuals <= maxResiduals {
			e.Residuals = next(p.Residuals)
		}
		e.Values = next(len(p.Objectives))
	}
	if value == nil {
		return e, false
	}
	e.Value = value[0]
	return e, ok && e.X != nil && len(cells) == 0
}

// Shows reports whether a point that was read from a history can stand for x. An empty
// cell is read as the variable's start, which a revision may since have changed.
func Shows(p *asktell.Problem, read, x []float64) bool {
	for i, v := range read {
		if v != x[i] && (len(p.Choices) == 0 || v != p.X0[i]) {
			return false
		}
	}
	return true
}
