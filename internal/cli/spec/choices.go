package spec

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/codec"
)

// choices fills in the problem's choices, starts and conditions.
func (s *spec) choices(p *asktell.Problem) (err error) {
	if slices.ContainsFunc(s.Variables, func(v variable) bool { return !v.Choices.IsZero() }) {
		p.Choices = make([]asktell.Choices, len(s.Variables))
	}
	for i, v := range s.Variables {
		if !v.Choices.IsZero() {
			if p.Choices[i], err = v.choices(); err != nil {
				return fmt.Errorf("variables[%d].choices: %w", i, err)
			}
		}
		start, err := v.start(p, i)
		if err != nil {
			return fmt.Errorf("variables[%d].start: %w", i, err)
		}
		p.X0 = append(p.X0, start)
	}
	if !slices.ContainsFunc(s.Variables, func(v variable) bool { return len(v.When) > 0 }) {
		return nil
	}
	keys, places := labels.Keys(p.Names, len(p.X0)), map[string]int{}
	for i, key := range keys {
		places[key] = i
	}
	p.When = make([][]asktell.Condition, len(p.X0))
	for i, v := range s.Variables {
		for _, name := range slices.Sorted(maps.Keys(v.When)) {
			parent, found := places[name]
			if !found {
				return fmt.Errorf("variables[%d].when: there is no variable %.60q; %s", i, name, labels.Hint(name, keys))
			}
			among, err := among(p, parent, v.When[name])
			if err != nil {
				return fmt.Errorf("variables[%d].when.%s: %w", i, name, err)
			}
			p.When[i] = append(p.When[i], asktell.Condition{Variable: parent, Among: among})
		}
	}
	return nil
}

func decodeInto[T any](doc codec.Doc, dst *T) error {
	return codec.Decode(nil, doc, dst, codec.Partial, "")
}

func (v *variable) choices() (c asktell.Choices, err error) {
	if v.Lower != nil || v.Upper != nil || v.Step != 0 {
		return c, errors.New("they are all the values that it takes, so drop lower, upper and step")
	}
	list, isList := strings.CutPrefix(v.Choices.String(), "[")
	switch first := strings.TrimSpace(list) + " "; {
	case !isList || first[0] == ']':
		return c, fmt.Errorf(`want a list of at least one, such as ["a", "b"], not %.40s`, v.Choices)
	case first[0] == '"':
		err = decodeInto(v.Choices, &c.Names)
	case first[0] == 't' || first[0] == 'f':
		err = decodeInto(v.Choices, &c.Booleans)
	default:
		err = decodeInto(v.Choices, &c.Numbers)
	}
	if err != nil {
		return c, fmt.Errorf("%w; they must be all names, all booleans or all numbers, so put a mixture in quotes", err)
	}
	return c, nil
}

func (v *variable) start(p *asktell.Problem, i int) (float64, error) {
	switch {
	case !v.Start.IsZero() && v.Start.String() != "null":
		return choice(p, i, v.Start)
	case v.Choices.IsZero():
		return 0, errors.New("it is missing; every variable without choices needs a start")
	case len(p.Choices[i].Numbers) > 0:
		return p.Choices[i].Numbers[0], nil
	}
	return 0, nil
}

// among reads the choices of variable i that a condition lists. One may stand without brackets.
func among(p *asktell.Problem, i int, doc codec.Doc) (values []float64, err error) {
	if len(p.Choices) == 0 || p.Choices[i].Names == nil && p.Choices[i].Booleans == nil && p.Choices[i].Numbers == nil {
		return nil, errors.New("that variable has no choices to depend on; list its values as choices")
	}
	docs := []codec.Doc{doc}
	if strings.HasPrefix(doc.String(), "[") {
		if err := decodeInto(doc, &docs); err != nil {
			return nil, err
		}
	}
	for _, doc := range docs {
		x, err := choice(p, i, doc)
		if err != nil {
			return nil, err
		}
		values = append(values, x)
	}
	return values, nil
}

// choice reads a value of variable i, as x holds it. Unlike a table, a spec must spell a name exactly.
func choice(p *asktell.Problem, i int, doc codec.Doc) (x float64, err error) {
	var c asktell.Choices
	if len(p.Choices) > 0 {
		c = p.Choices[i]
	}
	switch {
	case len(c.Names) > 0:
		var name string
		if decodeInto(doc, &name) != nil {
			return 0, fmt.Errorf("want a name in quotes, not %.40s; %s", doc, labels.Hint(doc.String(), c.Names))
		}
		if k := slices.Index(c.Names, name); k >= 0 {
			return float64(k), nil
		}
		return 0, fmt.Errorf("%.60q is not among the choices; %s", name, labels.Hint(name, c.Names))
	case len(c.Booleans) > 0:
		var b bool
		if err := decodeInto(doc, &b); err != nil {
			return 0, err
		}
		if k := slices.Index(c.Booleans, b); k >= 0 {
			return float64(k), nil
		}
		return 0, fmt.Errorf("%t is not among the choices", b)
	}
	err = decodeInto(doc, &x)
	return x, err
}
