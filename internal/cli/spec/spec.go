// Package spec starts a run from the JSON description that a person writes.
package spec

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/prox"
)

// MaxBytes is the largest spec.
const MaxBytes = 32 << 20

// maxEntries is the most variables, residuals or constraints. Each takes a run some
// hundreds of bytes, however few it takes in the spec.
const maxEntries = 1 << 20

type spec struct {
	Method      *string                    `json:"method"`
	Settings    codec.Doc                  `json:"options"`
	Variables   []variable                 `json:"variables"`
	X0          []float64                  `json:"x0"`
	Regularizer prox.Operator              `json:"regularizer"`
	Samples     codec.Doc                  `json:"samples"`
	Maximize    bool                       `json:"maximize"`
	Residuals   int                        `json:"residuals"`
	Loss        prox.Operator              `json:"loss"`
	Objectives  []asktell.Criterion        `json:"objectives"`
	Constraints []asktell.Constraint       `json:"constraints"`
	Linear      []asktell.LinearConstraint `json:"linear"`
	Workers     int                        `json:"workers"`
	asktell.Options
}

type variable struct {
	Name  string    `json:"name"`
	Start codec.Doc `json:"start"`
	Lower *float64  `json:"lower"`
	Upper *float64  `json:"upper"`
	Scale float64   `json:"scale"`
	Log   bool      `json:"log"`
	Step  float64   `json:"step"`

	Choices codec.Doc            `json:"choices"`
	When    map[string]codec.Doc `json:"when"`
}

// Read returns a new run of the spec in r.
func Read(r io.Reader) (*asktell.Machine, error) {
	s, err := decode(r)
	if err != nil {
		return nil, err
	}
	method, err := s.method()
	if err != nil {
		return nil, err
	}
	p, err := s.problem()
	if err != nil {
		return nil, err
	}
	m, err := asktell.New(p, method, s.Options)
	if err == nil {
		err = m.SetWorkers(s.Workers)
	}
	return m, reword(err, len(s.X0) > 0)
}

func decode(r io.Reader) (s spec, err error) {
	data, err := text.Read(r, MaxBytes)
	if err != nil {
		return s, err
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return s, errors.New(`it is empty; the shortest spec is {"x0": [0]}`)
	}
	if !utf8.Valid(data) {
		return s, fmt.Errorf("line %d is not Unicode, and its code page cannot be told; save the file as UTF-8",
			text.Line(data, bytes.IndexRune(data, utf8.RuneError)))
	}
	if data, err = text.JSON(data); err != nil {
		return s, err
	}
	doc, err := codec.Parse(data)
	if err != nil {
		return s, err
	}
	for _, field := range []string{"x0", "variables", "objectives", "constraints", "linear"} {
		list, _ := doc.Member(field)
		if n := list.Len(); n > maxEntries {
			return s, fmt.Errorf("%s: it has %d entries, and the limit is %d", field, n, maxEntries)
		}
	}
	if err := codec.Decode(catalog.Codec, doc, &s, codec.Partial, ""); err != nil {
		return s, err
	}
	if s.Residuals > maxEntries {
		return s, fmt.Errorf("residuals: there are %d, and the limit is %d", s.Residuals, maxEntries)
	}
	return s, s.checkNames()
}

// checkNames refuses what would break a table's row or command a terminal. The library
// does not, since checkpoints that have such names must open.
func (s *spec) checkNames() error {
	const fault = "%s[%d].name: %.60q has a control character"
	for i, v := range s.Variables {
		if strings.ContainsFunc(v.Name, unicode.IsControl) {
			return fmt.Errorf(fault, "variables", i, v.Name)
		}
	}
	for k, c := range s.Objectives {
		if strings.ContainsFunc(c.Name, unicode.IsControl) {
			return fmt.Errorf(fault, "objectives", k, c.Name)
		}
	}
	for j, c := range s.Constraints {
		if strings.ContainsFunc(c.Name, unicode.IsControl) {
			return fmt.Errorf(fault, "constraints", j, c.Name)
		}
	}
	return nil
}

func (s *spec) method() (asktell.Method, error) {
	method, err := catalog.Methods.New(or(s.Method, catalog.Methods.Names()[0]))
	if err != nil {
		return nil, fmt.Errorf("method: %w", err)
	}
	if s.Settings.IsZero() {
		return method, nil
	}
	// The codec knows a method as one object of its name and its options.
	fields, isObject := strings.CutPrefix(s.Settings.String(), "{")
	if !isObject {
		return nil, fmt.Errorf("options: want an object, not %.40s", s.Settings)
	}
	if _, named := s.Settings.Member("name"); named {
		return nil, errors.New(`options: unknown field "name"; "method" names the method`)
	}
	if strings.TrimSpace(fields) != "}" {
		fields = "," + fields
	}
	doc, err := codec.Parse(fmt.Appendf(nil, `{"name": %q%s`, method.Name(), fields))
	if err == nil {
		err = codec.Decode(catalog.Codec, doc, &method, codec.Partial, "options")
	}
	return method, showObject(err)
}

// showObject adds the right form to the error for a bare step or estimator, as in
// "step": 0.1. They are the only options that are objects.
func showObject(err error) error {
	fault, ok := errors.AsType[*codec.Error](err)
	switch {
	case !ok || !strings.HasPrefix(fault.Cause, "want an object"):
		return err
	case strings.HasSuffix(fault.Path, ".estimator"):
		return fmt.Errorf(`%w; an estimator is written as {"kind": "central"}`, err)
	}
	return fmt.Errorf(`%w; a constant is written as {"initial": 0.1}`, err)
}

func (s *spec) problem() (p asktell.Problem, err error) {
	p = asktell.Problem{
		X0: s.X0, Regularizer: s.Regularizer, Maximize: s.Maximize,
		Residuals: s.Residuals, Loss: s.Loss, Objectives: s.Objectives, Constraints: s.Constraints, Linear: s.Linear,
	}
	switch {
	case len(s.X0) > 0 && len(s.Variables) > 0:
		return p, errors.New(`"x0" is short for "variables"; give one of them, not both`)
	case len(s.X0) == 0 && len(s.Variables) == 0:
		return p, errors.New(`there are no variables; give "variables": [{"start": 0}] or "x0": [0]`)
	}
	p.Names = column(s.Variables, "", func(v variable) string { return v.Name })
	if err := s.choices(&p); err != nil {
		return p, err
	}
	p.Lower = column(s.Variables, math.Inf(-1), func(v variable) float64 { return or(v.Lower, math.Inf(-1)) })
	p.Upper = column(s.Variables, math.Inf(1), func(v variable) float64 { return or(v.Upper, math.Inf(1)) })
	p.Scale = column(s.Variables, 0, func(v variable) float64 { return v.Scale })
	p.Log = column(s.Variables, false, func(v variable) bool { return v.Log })
	p.Step = column(s.Variables, 0, func(v variable) float64 { return v.Step })

	switch {
	case s.Samples.IsZero():
	case s.Samples.String() == `"stream"`:
		p.Samples = asktell.Stream
	case codec.Decode(nil, s.Samples, &p.Samples, codec.Partial, "") != nil || p.Samples < 0:
		return p, fmt.Errorf(`samples: want a number of terms or "stream", not %.40s`, s.Samples)
	}
	return p, nil
}

// column returns one property of every variable, or nil if none has it, so that
// the problem is the one that a Go program would write.
func column[T comparable](variables []variable, absent T, get func(variable) T) []T {
	values, used := make([]T, len(variables)), false
	for i, v := range variables {
		values[i] = get(v)
		used = used || values[i] != absent
	}
	if !used {
		return nil
	}
	return values
}

func or[T any](p *T, absent T) T {
	if p == nil {
		return absent
	}
	return *p
}

var (
	goEntry = regexp.MustCompile(`\b(?:Problem\.)?(X0|Lower|Upper|Names|Scale|Log|Step|Choices|When)(\[\d+\])`)
	goNames = strings.NewReplacer("Problem.Samples", "samples", "Problem.Regularizer", "regularizer",
		"Problem.Residuals", "residuals", "Problem.Loss", "loss", "Problem.Objectives", "objectives", "Problem.Constraints", "constraints", "Problem.Linear", "linear",
		"Problem.Step", "step", "Problem.Choices", "choices", "drop Maximize", "drop maximize", "from Samples", "from samples",
		"Options.MaxEvaluations", "max_evaluations", "Options.MaxIterations", "max_iterations",
		"Options.Target", "target", "Options.Tolerance", "tolerance", "Lower and Upper", "lower and upper")
)

// Reword puts a spec's names for the fields of Go structs into an error of asktell.
func Reword(err error) error { return reword(err, false) }

func reword(err error, short bool) error {
	if err == nil {
		return nil
	}
	message := err.Error()
	if !strings.Contains(message, "Problem.Regularizer") && strings.Contains(message, "Problem.") { // an operator has a Lower of its own
		message = goEntry.ReplaceAllStringFunc(message, func(entry string) string {
			parts := goEntry.FindStringSubmatch(entry)
			field, index := strings.ToLower(parts[1]), parts[2]
			switch {
			case field == "x0" && short:
				return field + index
			case field == "x0":
				field = "start"
			case field == "names":
				field = "name"
			}
			return "variables" + index + "." + field
		})
	}
	return errors.New(goNames.Replace(message))
}
