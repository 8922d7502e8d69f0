package wire

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/vec"
)

// A Shape is how many outputs of each kind an answer has. The zero shape is a plain value.
type Shape struct {
	Residuals   int `json:"residuals,omitempty"`
	Constraints int `json:"constraints,omitempty"`
}

// ShapeOf returns the shape of a problem's answers.
func ShapeOf(p asktell.Problem) Shape { return Shape{p.Residuals, len(p.Constraints)} }

// A ShapeError is an answer that can be read, but does not fit its problem.
type ShapeError struct{ error }

// Check returns a [ShapeError] if a list has the wrong length.
func (s Shape) Check(o asktell.Outputs) error {
	if err := books.CheckLengths(o.Value, len(o.Residuals), len(o.Constraints), s.Residuals, s.Constraints); err != nil {
		return ShapeError{err}
	}
	return nil
}

// Width is the length of a row: the residuals or else the value, and then the constraints.
func (s Shape) Width() int { return max(s.Residuals, 1) + s.Constraints }

// Split returns the outputs in a row of the right width.
func (s Shape) Split(row []float64) asktell.Outputs {
	o := asktell.Outputs{Residuals: row[:s.Residuals], Constraints: row[len(row)-s.Constraints:]}
	if s.Residuals == 0 {
		o.Value = row[0]
	}
	return o
}

// ParseLine reads what a program has printed for the query with that ID: a JSON answer,
// which needs no id, or a row. One word such as NaN is a failure of any shape.
func (s Shape) ParseLine(line string, id int) (asktell.Outputs, error) {
	if strings.HasPrefix(line, "{") {
		return s.parseObject(line, id)
	}
	value, single := text.Value(line)
	switch {
	case single && (s == Shape{} || !vec.Finite(value)):
		return asktell.Outputs{ID: id, Value: value}, nil
	case s == Shape{}:
		return asktell.Outputs{}, errors.New("is not a number")
	}
	row, err := text.Row(line)
	if err != nil {
		return asktell.Outputs{}, fmt.Errorf("is not a row of numbers: %w", err)
	}
	if len(row) != s.Width() {
		return asktell.Outputs{}, ShapeError{fmt.Errorf("has %d numbers, but the problem has %d: %s", len(row), s.Width(), s.describe())}
	}
	o := s.Split(row)
	o.ID = id
	return o, nil
}

func (s Shape) parseObject(line string, id int) (asktell.Outputs, error) {
	answers, err := s.parse([]byte(line), id)
	if located, ok := errors.AsType[*LineError](err); ok {
		err = located.Err // there is only one line
	}
	switch {
	case err != nil:
		return asktell.Outputs{}, fmt.Errorf("is not an answer: %w", err)
	case len(answers) != 1 || answers[0].ID != id:
		return asktell.Outputs{}, fmt.Errorf("is not one answer to id %d", id)
	}
	return answers[0].Outputs, nil
}

func (s Shape) describe() string {
	parts := "the value"
	if s.Residuals > 0 {
		parts = fmt.Sprint(s.Residuals, " residuals")
	}
	if s.Constraints > 0 {
		parts += fmt.Sprint(" and then ", s.Constraints, " constraints")
	}
	return parts
}

// Objective returns f for an answer of a problem without a loss. With or without one, it is NaN
// if any part has failed.
func Objective(o asktell.Outputs) float64 {
	return books.Objective(nil, o.Value, o.Residuals, o.Constraints)
}

// ObjectiveOf returns the function that gives f for an answer of a problem that a machine has accepted.
func ObjectiveOf(p *asktell.Problem) func(asktell.Outputs) float64 {
	if p.Loss == nil {
		return Objective
	}
	loss, _ := p.Loss.Bind(p.Residuals)
	return func(o asktell.Outputs) float64 {
		return books.Objective(loss.Value, o.Value, o.Residuals, o.Constraints)
	}
}

// Agree reports whether two answers say the same. All failures do.
func Agree(a, b asktell.Outputs) bool {
	f, g := Objective(a), Objective(b)
	if math.IsNaN(f) || math.IsNaN(g) {
		return math.IsNaN(f) && math.IsNaN(g)
	}
	return f == g && slices.Equal(a.Residuals, b.Residuals) && slices.Equal(a.Constraints, b.Constraints)
}
