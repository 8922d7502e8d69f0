package wire

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/vec"
)

// An Answer is an answer with its place in the input.
type Answer struct {
	asktell.Evaluation
	Line int // from 1; 0 if it has none

	// Site and NoID are set only under a [Layout].
	Site Site
	NoID bool
}

// A LineError is a fault on one line of an input.
type LineError struct {
	Line int
	Err  error
}

func (e *LineError) Error() string {
	if e.Line == 0 {
		return e.Err.Error()
	}
	return fmt.Sprintf("line %d: %v", e.Line, e.Err)
}

func (e *LineError) Unwrap() error { return e.Err }

// ParseAnswers reads a sequence of JSON values, each an answer, an array of
// answers or {"answers": [...]}. Keys may have any letter case, numbers may be
// quoted, and other fields are ignored, so a query with a value added will do.
// For the zero shape, "residuals" and "constraints" are among those others.
func (s Shape) ParseAnswers(data []byte) ([]Answer, error) { return s.parse(data, 0) }

// Scan is [Shape.ParseAnswers] for a long input, whose answers it gives to take one by one.
// With a layout they have their sites, and may lack an id. It stops at the first error.
func (s Shape) Scan(data []byte, layout *Layout, take func(Answer) error) error {
	return (&parser{shape: s, layout: layout, take: take}).scan(data)
}

// parse takes an answer that has no id to have this one, unless that is 0.
func (s Shape) parse(data []byte, id int) ([]Answer, error) {
	var answers []Answer
	collect := func(a Answer) error {
		answers = append(answers, a)
		return nil
	}
	if err := (&parser{shape: s, id: id, take: collect}).scan(data); err != nil {
		return nil, err
	}
	return answers, nil
}

func (p *parser) scan(data []byte) error {
	data, err := text.JSON(data)
	if err != nil {
		return err
	}
	p.dec, p.data, p.line = json.NewDecoder(bytes.NewReader(data)), data, 1
	for end := int64(len(bytes.TrimRight(data, " \t\r\n"))); p.dec.InputOffset() < end; {
		if err := p.value(); err != nil {
			if _, located := errors.AsType[*LineError](err); located {
				return err
			}
			if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
				err = errors.New("the JSON is cut short")
			} else if _, ok := errors.AsType[*json.SyntaxError](err); ok {
				err = fmt.Errorf("not valid JSON: %w", err)
			}
			return &LineError{Line: p.locate(), Err: err}
		}
	}
	return nil
}

type parser struct {
	shape  Shape
	id     int
	dec    *json.Decoder
	layout *Layout
	take   func(Answer) error

	data          []byte
	counted, line int // data[counted] is on that line
}

// locate returns the line that the decoder has reached.
func (p *parser) locate() int {
	offset := int(p.dec.InputOffset())
	p.line += bytes.Count(p.data[p.counted:offset], []byte("\n"))
	p.counted = offset
	return p.line
}

func (p *parser) value() error {
	token, err := p.dec.Token()
	switch {
	case err != nil:
		return err
	case token == json.Delim('{'):
		return p.object()
	case token != json.Delim('['):
		return fmt.Errorf(`want an answer such as {"id": 7, "value": 0.25}, not %.40q`, fmt.Sprint(token))
	}
	for p.dec.More() {
		if err := p.value(); err != nil {
			return err
		}
	}
	_, err = p.dec.Token()
	return err
}

// fields are those of one answer, as they were written.
type fields struct{ id, value, values, residuals, constraints, censored json.RawMessage }

// named returns the field for a key, or nil for one that is ignored.
func (f *fields) named(key string, s Shape, l *Layout) *json.RawMessage {
	switch {
	case key == "id":
		return &f.id
	case key == "value":
		return &f.value
	case key == "values" && s.Objectives > 0:
		return &f.values
	case key == labels.Censored && !l.has(key):
		return &f.censored
	case s == Shape{}:
		return nil
	case key == "residuals":
		return &f.residuals
	case key == "constraints":
		return &f.constraints
	}
	return nil
}

func (p *parser) object() error {
	var f fields
	var site Site
	var other json.RawMessage
	line, wrapper := p.locate(), false
	for p.dec.More() {
		token, err := p.dec.Token()
		if err != nil {
			return err
		}
		name, _ := token.(string)
		key := strings.ToLower(strings.TrimSpace(name))
		switch field := f.named(key, p.shape, p.layout); {
		case key == "answers":
			wrapper, err = true, p.value()
		case field == nil:
			err = p.dec.Decode(&other)
			if err == nil && p.layout != nil {
				p.layout.note(&site, name, other)
			}
		case *field != nil:
			err = fmt.Errorf("%q is given twice in one answer", key)
		default:
			err = p.dec.Decode(field)
		}
		if err != nil {
			return err
		}
	}
	if _, err := p.dec.Token(); err != nil || wrapper && f.id == nil && f.value == nil {
		return err
	}
	noID := p.layout != nil && (p.layout.Earlier || len(site.Readings) > 0 && (f.id == nil || string(f.id) == "null"))
	o, err := p.answer(&f, noID)
	if err != nil {
		return err
	}
	return p.take(Answer{Evaluation: o, Line: line, Site: site, NoID: noID})
}

// Which names an answer in a message.
func Which(id int, noID bool) string {
	if noID {
		return "the evaluation"
	}
	return fmt.Sprint("id ", id)
}

func (p *parser) answer(f *fields, noID bool) (o asktell.Evaluation, err error) {
	ok := true
	switch {
	case noID:
	case f.id != nil:
		o.ID, ok = text.Whole(scalar(f.id))
	case p.id != 0:
		o.ID = p.id
	default:
		return o, errors.New(`an answer has no "id"; write {"id": 7, "value": 0.25}, alone or in {"answers": [...]}`)
	}
	if !ok {
		return o, fmt.Errorf("the id %.40s is not a whole number", f.id)
	}
	if f.value != nil {
		o.Value, ok = text.Value(scalar(f.value))
	}
	if !ok {
		return o, fmt.Errorf("%s: the value %.40s is not a number; write null for a failed evaluation", Which(o.ID, noID), f.value)
	}
	if f.censored != nil {
		o.Censored, ok = text.Truth(scalar(f.censored))
	}
	if !ok {
		return o, fmt.Errorf(`%s: "censored" is %.40s; write true or false`, Which(o.ID, noID), f.censored)
	}
	var errValues, errResiduals, errConstraints error
	o.Values, errValues = list("values", f.values, p.shape.Objectives, &o.Value)
	o.Residuals, errResiduals = list("residuals", f.residuals, p.shape.Residuals, &o.Value)
	o.Constraints, errConstraints = list("constraints", f.constraints, p.shape.Constraints, &o.Value)
	if err := cmp.Or(errValues, errResiduals, errConstraints, p.shape.Check(o)); err != nil {
		return o, fmt.Errorf("%s: %w", Which(o.ID, noID), err)
	}
	if f.value == nil && p.shape.Lists() == 0 && !math.IsNaN(Objective(o)) {
		return o, fmt.Errorf(`%s has no "value"; write null for a failed evaluation`, Which(o.ID, noID))
	}
	return o, nil
}

// list reads a list of outputs, of which the problem wants so many. A lone number is a
// list of one, as MATLAB and R write it. A lone null fails the value, if any are wanted.
func list(name string, raw json.RawMessage, want int, value *float64) ([]float64, error) {
	if raw == nil {
		return nil, nil
	}
	// A list that is far too long is refused unread.
	const slack = 1 << 10
	size := 1 + bytes.Count(raw, []byte(","))
	if size > want+slack {
		return nil, ShapeError{fmt.Errorf("the answer has %d %s, but the problem has %d", size, name, want)}
	}
	numbers := make([]float64, 0, size)
	for entry := range entries(raw) {
		v, ok := text.Value(scalar(entry))
		if !ok {
			return nil, fmt.Errorf("%q holds %.40s; it is a list of numbers, with null for a failed evaluation", name, entry)
		}
		numbers = append(numbers, v)
	}
	if raw[0] == '[' || vec.Finite(numbers[0]) {
		return numbers, nil
	}
	if want > 0 {
		*value = math.NaN()
	}
	return nil, nil
}

// scalar returns the text of a JSON value, or the content of a string.
func scalar(raw json.RawMessage) string {
	var s string
	if raw[0] != '"' || json.Unmarshal(raw, &s) != nil {
		return string(raw)
	}
	return s
}
