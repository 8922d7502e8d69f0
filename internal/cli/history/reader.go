package history

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/text"
)

// A Row is one evaluation.
type Row struct {
	Evaluation int
	Value      float64  // NaN if it failed
	Best       float64  // the run's result after it, or NaN
	Cells      []string // of the variables: a number, a name, or nothing where one does not matter
	Infeasible bool     // it succeeded, but broke a constraint
}

// A Reader goes through a history, which may still be growing.
type Reader struct {
	// Variables are the labels of the entries of Cells.
	Variables []string

	// Constrained says that the problem has constraints.
	Constrained bool

	rows               *csv.Reader
	value, best, first int // columns; first is that of the first variable
}

// NewReader reads the header.
func NewReader(in io.Reader) (*Reader, error) {
	want := labels.Header(labels.Evaluation, labels.ID)
	want[len(want)-1] = ','
	decoded := bufio.NewReader(transform.NewReader(in, unicode.BOMOverride(transform.Nop)))
	start, err := decoded.Peek(len(want))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if !bytes.Equal(start, want) {
		return nil, fmt.Errorf("it does not begin with %q, so it is not a file that --history wrote", want)
	}
	r := &Reader{rows: csv.NewReader(decoded)}
	head, err := r.rows.Read()
	if err != nil {
		return nil, err
	}
	r.value, r.best = slices.Index(head, labels.Value), slices.Index(head, labels.Best)
	if r.value < 0 || r.best < 0 || r.best == len(head)-1 {
		return nil, errors.New("it lacks the columns of a file that --history wrote")
	}
	r.first = r.best + 1
	if head[r.first] == labels.Sample {
		r.first++
	}
	if r.value >= r.first { // outputs follow
		r.Constrained = r.value+1 < len(head) && head[r.value+1] == labels.Feasible
		head = head[:r.value]
	}
	for _, cell := range head[r.first:] {
		r.Variables = append(r.Variables, labels.Unguard(cell))
	}
	r.rows.ReuseRecord = true
	return r, nil
}

// Read returns the next row with at most its first n variables, or io.EOF.
func (r *Reader) Read(n int) (Row, error) {
	cells, err := r.rows.Read()
	for err == nil && cells[1] == "" { // it is from outside the run, and has no place in its course
		cells, err = r.rows.Read()
	}
	if err == nil {
		var row Row
		if row, err = r.parse(cells, min(n, len(r.Variables))); err == nil {
			return row, nil
		}
	}
	if _, next := r.rows.Read(); errors.Is(next, io.EOF) {
		return Row{}, io.EOF // the last row may be half written
	}
	return Row{}, err
}

func (r *Reader) parse(cells []string, n int) (Row, error) {
	numbers := make([]float64, 3)
	value, _ := text.Bound(cells[r.value])
	for i, cell := range []string{cells[0], value, cells[r.best]} {
		v, ok := text.Value(cell)
		if cell == "" && i == 2 {
			v, ok = math.NaN(), true
		}
		if !ok || i == 0 && !(v >= 1 && v < min(1<<53, math.MaxInt)) {
			line, _ := r.rows.FieldPos(0)
			return Row{}, fmt.Errorf("line %d: %.40q is not a number that a history holds", line, cell)
		}
		numbers[i] = v
	}
	variables := make([]string, n)
	for i := range variables {
		variables[i] = labels.Unguard(cells[r.first+i])
	}
	infeasible := r.Constrained && labels.Fold(cells[r.value+1]) == "false"
	return Row{Evaluation: int(numbers[0]), Value: numbers[1], Best: numbers[2], Cells: variables, Infeasible: infeasible}, nil
}
