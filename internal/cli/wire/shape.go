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
type Shape books.Shape

// ShapeOf returns the shape of a problem's answers.
func ShapeOf(p asktell.Problem) Shape {
	return Shape{Residuals: p.Residuals, Constraints: len(p.Constraints), Objectives: len(p.Objectives)}
}

// A ShapeError is an answer that can be read, but does not fit its problem.
type ShapeError struct{ error }

// Check returns a [ShapeError] if a list has the wrong length.
func (s Shape) Check(o asktell.Evaluation) error {
	given := books.Shape{Residuals: len(o.Residuals), Constraints: len(o.Constraints), Objectives: len(o.Values)}
	if err := books.Shape(s).Check(given, o.Value, o.Censored); err != nil {
		return ShapeError{err}
	}
	return nil
}

// Width is the length of a row: the residuals, the objectives or else the value, and then the constraints.
func (s Shape) Width() int { return max(s.Lists(), 1) + s.Constraints }

// Lists is how many residuals or objectives take the place of the value.
func (s Shape) Lists() int { return s.Residuals + s.Objectives }

// Split returns the outputs in a row of the right width.
func (s Shape) Split(row []float64) asktell.Evaluation {
	o := asktell.Evaluation{Residuals: row[:s.Residuals], Values: row[:s.Objectives], Constraints: row[len(row)-s.Constraints:]}
	if s.Lists() == 0 {
		o.Value = row[0]
	}
	return o
}

// ParseLine reads what a program has printed for the query with that ID: a JSON answer,
// which needs no id, or a row. One word such as NaN is a failure of any shape.
func (s Shape) ParseLine(line string, id int) (asktell.Evaluation, error) {
	if strings.HasPrefix(line, "{") {
		return s.parseObject(line, id)
	}
	value, single := text.Value(line)
	switch {
	case single && (s == Shape{} || !vec.Finite(value)):
		return asktell.Evaluation{ID: id, Value: value}, nil
	case s == Shape{}:
		return asktell.Evaluation{}, errors.New("is not a number")
	}
	row, err := text.Row(line)
	if err != nil {
		return asktell.Evaluation{}, fmt.Errorf("is not a row of numbers: %w", err)
	}
	if len(row) != s.Width() {
		return asktell.Evaluation{}, ShapeError{fmt.Errorf("has %d numbers, but the problem has %d: %s", len(row), s.Width(), s.describe())}
	}
	o := s.Split(row)
	o.ID = id
	return o, nil
}

func (s Shape) parseObject(line string, id int) (asktell.Evaluation, error) {
	answers, err := s.parse([]byte(line), id)
	if located, ok := errors.AsType[*LineError](err); ok {
		err = located.Err // there is only one line
	}
	switch {
	case err != nil:
		return asktell.Evaluation{}, fmt.Errorf("is not an answer: %w", err)
	case len(answers) != 1 || answers[0].ID != id:
		return asktell.Evaluation{}, fmt.Errorf("is not one answer to id %d", id)
	}
	return answers[0].Evaluation, nil
}

func (s Shape) describe() string {
	parts := "the value"
	if s.Residuals > 0 {
		parts = fmt.Sprint(s.Residuals, " residuals")
	}
	if s.Objectives > 0 {
		parts = fmt.Sprint(s.Objectives, " objectives")
	}
	if s.Constraints > 0 {
		parts += fmt.Sprint(" and then ", s.Constraints, " constraints")
	}
	return parts
}

// Objective returns f for an answer of a problem without a loss. With or without one, it is NaN
// if any part has failed.
func Objective(o asktell.Evaluation) float64 {
	return books.Objective(nil, o.Value, o.Residuals, o.Values, o.Constraints)
}

// ObjectiveOf returns the function that gives f for an answer of a problem that a machine has accepted.
func ObjectiveOf(p *asktell.Problem) func(asktell.Evaluation) float64 {
	if p.Loss == nil {
		return Objective
	}
	loss, _ := p.Loss.Bind(p.Residuals)
	return func(o asktell.Evaluation) float64 {
		return books.Objective(loss.Value, o.Value, o.Residuals, o.Values, o.Constraints)
	}
}

// Agree reports whether two answers say the same. All failures do.
func Agree(a, b asktell.Evaluation) bool {
	f, g := Objective(a), Objective(b)
	if math.IsNaN(f) || math.IsNaN(g) {
		return math.IsNaN(f) && math.IsNaN(g)
	}
	return f == g && a.Censored == b.Censored && slices.Equal(a.Values, b.Values) && slices.Equal(a.Residuals, b.Residuals) && slices.Equal(a.Constraints, b.Constraints)
}
