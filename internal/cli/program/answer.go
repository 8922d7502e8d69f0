package program

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/internal/vec"
)

// A reader is written all that a program puts out, and finds the answer in it. An error
// says why the evaluation has failed, unless it is a [wire.ShapeError].
type reader interface {
	io.Writer
	answer(id int) (asktell.Evaluation, error)
}

func (s *Setup) hasPatterns() bool {
	return len(s.value)+len(s.residuals)+len(s.constraints)+len(s.objectives) > 0
}

// timed is how many outputs the clock gives, and not the program.
func (s *Setup) timed() int { return min(len(s.runtime), 1) }

func (s *Setup) newReader(shape wire.Shape) reader {
	if !s.hasPatterns() && shape.Width() > s.timed() {
		return &lineReader{lastLine{limit: lineLimit(shape)}, shape, s.timed()}
	}
	m := &matcher{shape: shape, timed: s.timed(), limit: spareBytes + lineLimit(shape)}
	m.seek(s.value, 1)
	m.seek(s.objectives, shape.Objectives-s.timed())
	m.seek(s.residuals, shape.Residuals)
	m.seek(s.constraints, shape.Constraints)
	return m
}

// A lineReader takes the last line for the answer.
type lineReader struct {
	lastLine
	shape wire.Shape
	timed int
}

func (r *lineReader) answer(id int) (asktell.Evaluation, error) {
	line := r.String()
	outputs, err := r.shape.ParseLine(r.completed(line), id)
	switch {
	case line == "":
		return outputs, errors.New("it printed nothing")
	case errors.As(err, new(wire.ShapeError)):
		return outputs, fmt.Errorf("the program's last line, %.60q, %w; the query stays open, and a last line of NaN would fail it. "+
			"Patterns such as --residual '.+' read numbers from several lines", line, err)
	case err != nil:
		return outputs, fmt.Errorf("its last line, %.60q, %w", line, err)
	case math.IsNaN(wire.Objective(outputs)):
		return outputs, fmt.Errorf("it printed %.60s", line)
	}
	return outputs, nil
}

// completed gives a row a place for the running time.
func (r *lineReader) completed(line string) string {
	if v, single := text.Value(line); r.timed == 0 || strings.HasPrefix(line, "{") || single && !vec.Finite(v) {
		return line
	}
	return "0" + cmp.Or(separator.FindString(line), " ") + strings.Trim(line, "[]()")
}

var separator = regexp.MustCompile(`[,;]`)

// patterns find the outputs of one kind: there is one for each, or one for all.
type patterns []*regexp.Regexp

func (p *patterns) compile(flag string, sources []string) error {
	for _, source := range sources {
		re, err := regexp.Compile(source)
		if err != nil {
			return fmt.Errorf("%s: %w", flag, err)
		}
		*p = append(*p, re)
	}
	return nil
}

func (p patterns) cover(flag, kind string, outputs int) error {
	if len(p) == outputs || len(p) == 1 && outputs > 0 {
		return nil
	}
	return fmt.Errorf("the problem has %d %s, and there are %d of %s; give a pattern for each, or one for all", outputs, kind, len(p), flag)
}

// checkPatterns demands patterns for the whole of an answer, or for none of it.
func (s *Setup) checkPatterns(shape wire.Shape) error {
	switch {
	case !s.hasPatterns():
		return nil
	case shape.Residuals > 0 && len(s.value) > 0:
		return errors.New("the problem has residuals, so --residual takes the place of --value")
	case shape.Objectives > 0 && len(s.value) > 0:
		return errors.New("the problem has several objectives, so --objective takes the place of --value")
	case shape.Lists() == 0 && len(s.value)+len(s.residuals)+len(s.objectives)+s.timed() == 0:
		return errors.New("--constraint needs --value too")
	}
	return errors.Join(s.residuals.cover("--residual", "residuals", shape.Residuals),
		s.objectives.cover("--objective", "objectives that the program gives", max(shape.Objectives-s.timed(), 0)),
		s.constraints.cover("--constraint", "constraints", shape.Constraints))
}

// A matcher applies patterns to each line, so its memory does not grow with the output.
type matcher struct {
	shape    wire.Shape
	timed    int
	searches []search // in the order of a row
	line     []byte
	limit    int
	overlong bool
}

func (m *matcher) seek(p patterns, outputs int) {
	for _, re := range p {
		m.searches = append(m.searches, search{re: re, want: outputs / len(p)})
	}
}

func (m *matcher) Write(p []byte) (int, error) {
	for _, c := range p {
		switch {
		case c == '\n' || c == '\r':
			m.endLine()
		case len(m.line) < m.limit:
			m.line = append(m.line, c)
		default:
			m.overlong = true
		}
	}
	return len(p), nil
}

func (m *matcher) endLine() {
	if len(m.line) == 0 {
		return
	}
	for i := range m.searches {
		m.searches[i].scan(m.line)
	}
	m.line = m.line[:0]
}

func (m *matcher) answer(id int) (asktell.Evaluation, error) {
	m.endLine()
	if m.overlong && len(m.searches) > 0 { // the last match may be in the part that was dropped
		return asktell.Evaluation{}, fmt.Errorf("a line of its output is longer than the limit of %d MiB", m.limit>>20)
	}
	row := make([]float64, m.timed)
	for _, s := range m.searches {
		if err := s.check(); err != nil {
			return asktell.Evaluation{}, fmt.Errorf("the pattern '%s' %w", s.re, err)
		}
		row = append(row, s.numbers...)
	}
	outputs := m.shape.Split(row)
	outputs.ID = id
	if math.IsNaN(wire.Objective(outputs)) {
		return outputs, errors.New("the sum of the squares of its residuals overflows")
	}
	return outputs, nil
}

// A search takes one number from the last match of a pattern, or several from all its matches.
type search struct {
	re      *regexp.Regexp
	want    int
	matched bool
	count   int
	numbers []float64 // the first want of them
	fault   error
}

func (s *search) scan(line []byte) {
	for _, groups := range s.re.FindAllSubmatch(line, -1) {
		if s.want == 1 {
			s.count, s.numbers, s.fault = 0, s.numbers[:0], nil
		}
		s.matched = true
		for _, group := range groups[min(1, len(groups)-1):] { // with no groups, the whole match
			s.take(string(group))
		}
	}
}

func (s *search) take(group string) {
	row, err := text.Row(group)
	if s.fault == nil && (err != nil || slices.ContainsFunc(row, func(v float64) bool { return !vec.Finite(v) })) {
		s.fault = fmt.Errorf("found %.60q, where a finite number should be", group)
	}
	s.count += len(row)
	s.numbers = append(s.numbers, row[:min(len(row), s.want-len(s.numbers))]...)
}

// check counts a list of the wrong length as a failure, since a program that was not
// written for us cannot print NaN when it ends early.
func (s *search) check() error {
	switch {
	case !s.matched:
		return errors.New("matches no line of its output")
	case s.fault != nil && s.re.NumSubexp() == 0:
		return fmt.Errorf("%w; put parentheses round the number's part of the pattern", s.fault)
	case s.fault != nil:
		return s.fault
	case s.count != s.want:
		return fmt.Errorf("found %d numbers, not %d", s.count, s.want)
	}
	return nil
}
