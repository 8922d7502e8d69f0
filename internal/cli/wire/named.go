package wire

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
)

// WithNames adds "named": {"solver": "gmres", "drop": 0.01} to the query or result with which dst
// ends, if a variable has choices. It leaves out the variables that do not matter at x.
func WithNames(dst []byte, p *asktell.Problem, x []float64) []byte {
	if !slices.ContainsFunc(p.Choices, func(c asktell.Choices) bool { return len(c.Names)+len(c.Booleans)+len(c.Numbers) > 0 }) {
		return dst
	}
	dst = append(dst[:len(dst)-1], `, "named": {`...)
	keys, separator := labels.Keys(p.Names, len(x)), ""
	for i, matters := range p.Matters(x) {
		if !matters {
			continue
		}
		dst, separator = append(append(append(dst, separator...), quote(keys[i])...), ": "...), ", "
		switch name, ok := labels.Choice(p, i, x[i]); {
		case !ok:
			dst = appendNumber(dst, x[i])
		case len(p.Choices[i].Booleans) > 0:
			dst = append(dst, name...)
		default:
			dst = append(dst, quote(name)...)
		}
	}
	return append(dst, "}}"...)
}

// noteNamed is the inverse of [WithNames].
func (l *Layout) noteNamed(s *Site, raw json.RawMessage) {
	var members map[string]json.RawMessage
	if len(l.problem.Choices) == 0 || json.Unmarshal(raw, &members) != nil {
		return
	}
	s.Readings = s.Readings[:min(len(s.Readings), len(l.Labels))] // repeated keys must not pile up
	for i, key := range labels.Keys(l.problem.Names, len(l.Labels)) {
		if member, given := members[key]; given {
			if r, ok := l.reading(i, member); ok {
				s.Readings = append(s.Readings, r)
			}
		}
	}
}

// reading reads a variable that is given under its name, and so is never an index.
func (l *Layout) reading(i int, raw json.RawMessage) (Reading, bool) {
	if _, named := labels.Choice(l.problem, i, 0); !named || string(raw) == "null" {
		return readingOf(i, raw)
	}
	x, err := labels.ParseChoice(l.problem, i, scalar(raw))
	if err != nil {
		return Reading{Index: i, Value: math.NaN(), Doubt: fmt.Errorf("%s: %w", l.Labels[i], err)}, true
	}
	return Reading{Index: i, Value: x}, true
}
