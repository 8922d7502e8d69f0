package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/vec"
)

// A Site is what an answer says of where it was evaluated.
type Site struct {
	Readings []Reading
	Sample   string // as written, or empty
	Exact    bool   // no reading is rounded
}

// A Reading is a variable as it was written.
type Reading struct {
	Index int
	Value float64

	// Rounding is the most by which the number can have differed before it was printed.
	Rounding float64

	// Doubt, unless nil, says why Value can confirm a point that was asked, but not give one.
	Doubt error
}

const (
	// A spreadsheet cuts a number off after 15 digits, however many it then shows.
	spreadsheetPrecision = 1e-14

	// A program may echo in JSON a point that it has held in single precision.
	singlePrecision = 0x1p-23
)

// NewReading returns the reading of a number that was written with that decimal mark.
func NewReading(index int, v float64, written, mark string) Reading {
	place := 0
	if i := strings.LastIndexAny(written, "eEdD+-−"); i > 0 {
		place, _ = strconv.Atoi(strings.TrimLeft(strings.Replace(written[i:], "−", "-", 1), "eEdD"))
		written = strings.TrimRight(written[:i], "eEdD")
	}
	if _, decimals, ok := strings.Cut(written, mark); ok && mark != "" {
		place -= len(decimals)
	}
	return Reading{Index: index, Value: v, Rounding: math.Pow10(place)/2 + spreadsheetPrecision*math.Abs(v)}
}

// Edit returns the query as the site gives it. A variable that differs only by the rounding
// of its digits stays as it was, and so does one that is not given.
func (s Site) Edit(q asktell.Query) (edited asktell.Query, changed bool, err error) {
	edited = asktell.Query{ID: q.ID, X: slices.Clone(q.X), Sample: q.Sample}
	for _, r := range s.Readings {
		if gap := math.Abs(r.Value - q.X[r.Index]); gap == 0 || gap <= r.Rounding && !s.Exact {
			continue
		}
		if r.Doubt != nil {
			return q, false, r.Doubt
		}
		edited.X[r.Index], changed = r.Value, true
	}
	if s.Sample != "" {
		var ok bool
		edited.Sample, ok = text.Whole(s.Sample)
		if !ok {
			return q, false, fmt.Errorf("the sample %.40q is not a whole number", s.Sample)
		}
	}
	return edited, changed || edited.Sample != q.Sample, nil
}

// Unasked returns an answer that has no query behind it, and so must give its whole point.
func (a Answer) Unasked(p *asktell.Problem) (asktell.Evaluation, error) {
	q, _, err := a.Site.Edit(asktell.Query{X: vec.Full(len(p.X0), math.NaN())})
	if err != nil {
		return asktell.Evaluation{}, err
	}
	for i, matters := range p.Matters(q.X) {
		if !matters && math.IsNaN(q.X[i]) {
			q.X[i] = p.X0[i]
		}
	}
	if i := slices.IndexFunc(q.X, math.IsNaN); i >= 0 {
		return asktell.Evaluation{}, fmt.Errorf("the variable %q is not given, and no query supplies it", labels.Of(p.Names, len(p.X0))[i])
	}
	if p.Samples != 0 && a.Site.Sample == "" {
		return asktell.Evaluation{}, errors.New(`the "sample" is not given, and no query supplies it`)
	}
	return Evaluated(q, a.Evaluation), nil
}

// maxEvaluations is the most in one input, since the shortest row takes 30 times its size in memory.
const maxEvaluations = 500_000

// Collect appends an evaluation of an input to the others, unless there are too many.
func Collect(dst []asktell.Evaluation, e asktell.Evaluation) ([]asktell.Evaluation, error) {
	if len(dst) == maxEvaluations {
		return nil, fmt.Errorf("there are more than the limit of %d evaluations that the run did not ask for", maxEvaluations)
	}
	return append(dst, e), nil
}

// Evaluated joins a query and its answer.
func Evaluated(q asktell.Query, e asktell.Evaluation) asktell.Evaluation {
	e.ID, e.X, e.Sample = q.ID, q.X, q.Sample
	return e
}

// QueryOf returns the query that an evaluation answers.
func QueryOf(e asktell.Evaluation) asktell.Query {
	return asktell.Query{ID: e.ID, X: e.X, Sample: e.Sample}
}

// A Layout says how answers give their sites.
type Layout struct {
	// Earlier says that they are not this run's, so their IDs mean nothing.
	Earlier bool

	Sampled bool
	Labels  []string

	problem       *asktell.Problem
	exact, folded map[string]int // folded is −1 where two labels fold alike
}

// LayoutOf returns the layout of a problem's answers.
func LayoutOf(p asktell.Problem) *Layout {
	l := &Layout{Sampled: p.Samples != 0, Labels: labels.Of(p.Names, len(p.X0)), problem: &p, exact: map[string]int{}, folded: map[string]int{}}
	for i, label := range l.Labels {
		key := labels.Key(label)
		_, taken := l.folded[key]
		l.exact[label], l.folded[key] = i, i
		if taken {
			l.folded[key] = -1
		}
	}
	return l
}

// Variable finds the variable that a column or key names. Letter case matters only if it must.
func (l *Layout) Variable(name string) (index int, ok bool) {
	if i, ok := l.exact[labels.Unguard(strings.TrimSpace(name))]; ok {
		return i, true
	}
	i, ok := l.folded[labels.Key(name)]
	return i, ok && i >= 0
}

// has reports whether there is a layout, with such a variable.
func (l *Layout) has(name string) (found bool) {
	if l != nil {
		_, found = l.Variable(name)
	}
	return found
}

// note enters a member of a JSON answer in its site: "sample", a variable under its name, or
// all of them as "x" or "named". One that is none of these is a note of the program's own.
func (l *Layout) note(s *Site, key string, raw json.RawMessage) {
	if i, named := l.Variable(key); named && raw[0] != '[' {
		if r, ok := l.reading(i, raw); ok {
			s.Readings = append(s.Readings[:min(len(s.Readings), 2*len(l.Labels))], r) // repeated keys must not pile up
		}
		return
	}
	switch labels.Fold(key) {
	case labels.Sample:
		if l.Sampled && string(raw) != "null" {
			s.Sample = scalar(raw)
		}
	case "named":
		l.noteNamed(s, raw)
	case exactKey:
		s.Exact = string(raw) == "true"
	case "x":
		var point []Reading
		for entry := range entries(raw) {
			r, ok := readingOf(len(point), entry)
			if !ok || len(point) == len(l.Labels) {
				return
			}
			point = append(point, r)
		}
		if len(point) == len(l.Labels) && len(l.problem.Choices) > 0 { // a name outranks an index, wherever it stands
			s.Readings = append(point, s.Readings[:min(len(s.Readings), len(point))]...)
		} else if len(point) == len(l.Labels) {
			s.Readings = point
		}
	}
}

func readingOf(index int, raw json.RawMessage) (Reading, bool) {
	written := strings.TrimSpace(scalar(raw))
	v, ok := text.Value(written)
	r := NewReading(index, v, written, ".")
	r.Rounding += singlePrecision * math.Abs(v)
	return r, ok && vec.Finite(v)
}

// entries yields those of a valid JSON list, one at a time, or else the value itself.
func entries(raw json.RawMessage) iter.Seq[json.RawMessage] {
	return func(yield func(json.RawMessage) bool) {
		if raw[0] != '[' {
			yield(raw)
			return
		}
		dec := json.NewDecoder(bytes.NewReader(raw))
		_, _ = dec.Token() // the bracket
		var entry json.RawMessage
		for dec.More() {
			if dec.Decode(&entry) != nil || !yield(entry) {
				return
			}
		}
	}
}
