package asktell

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/zoprox/zoprox/internal/vec"
)

// Choices are the values that a variable may take. At most one of the first three lists
// is set, and with none the variable has no choices. Otherwise its entries in
// [Problem.Lower], Upper and Step are not used.
type Choices struct {
	// Names and Booleans have no order, and x holds an index into the list.
	Names    []string `json:"names,omitempty"`
	Booleans []bool   `json:"booleans,omitempty"`

	// Numbers are ordered by size, and x holds the number.
	Numbers []float64 `json:"numbers,omitempty"`

	// Dropped are the names that [Machine.Revise] has taken away. No query has one, but in
	// the record they have the indices after those of Names. A dropped boolean has index 1.
	Dropped []string `json:"dropped,omitempty"`
}

// The limits on a variable's choices. A search that had to try more could not be afforded.
const maxChoices, maxNameBytes = 10_000, 1024

func (p *Problem) choices(i int) Choices { return entry(p.Choices, i, Choices{}) }

// count is 0 for a variable without choices.
func (c Choices) count() int { return len(c.Names) + len(c.Booleans) + len(c.Numbers) }

// unordered reports whether x holds an index.
func (c Choices) unordered() bool { return len(c.Names)+len(c.Booleans) > 0 }

// known lists the names by their index in the record.
func (c Choices) known() []string {
	if len(c.Booleans) > 0 {
		return []string{fmt.Sprint(c.Booleans[0]), fmt.Sprint(!c.Booleans[0])}
	}
	return slices.Concat(c.Names, c.Dropped)
}

// isIndex reports whether x is a place in a list of that length.
func isIndex(x float64, length int) bool { return x >= 0 && x < float64(length) && x == math.Floor(x) }

// checkHas fails unless x is one of the choices.
func (c Choices) checkHas(x float64) error {
	switch {
	case c.unordered() && !isIndex(x, c.count()):
		return fmt.Errorf("%v is not an index of the choices, from 0 to %d", x, c.count()-1)
	case c.unordered() || slices.Contains(c.Numbers, x):
		return nil
	}
	nearest := c.Numbers[0]
	for _, v := range c.Numbers {
		if math.Abs(v-x) < math.Abs(nearest-x) {
			nearest = v
		}
	}
	return fmt.Errorf("%v is not among the choices; did you mean %v?", x, nearest)
}

func (c Choices) check() error {
	switch n := c.count(); {
	case n != max(len(c.Names), len(c.Booleans), len(c.Numbers)), len(c.Dropped) > 0 && len(c.Names) == 0:
		return errors.New("they must be all names, all booleans or all numbers")
	case n > maxChoices:
		return fmt.Errorf("there are %d, and the limit is %d", n, maxChoices)
	case !vec.Within(c.Numbers, maxScale):
		return fmt.Errorf("numbers must lie between %v and %v", -maxScale, maxScale)
	}
	names := slices.Concat(c.Names, c.Dropped)
	for _, name := range names {
		switch {
		case strings.TrimSpace(name) == "":
			return fmt.Errorf("%q is blank, as a table shows a variable that does not matter; give it a name, such as \"none\"", name)
		case len(name) > maxNameBytes:
			return fmt.Errorf("%.40q has %d bytes, and the limit is %d", name, len(name), maxNameBytes)
		case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
			return fmt.Errorf("%.60q has a control character, or is not valid UTF-8", name)
		}
	}
	return errors.Join(checkDistinct(names, "%q"), checkDistinct(c.Booleans, "%v"), checkDistinct(c.Numbers, "%v"))
}

func checkDistinct[T comparable](list []T, verb string) error {
	seen := make(map[T]bool, len(list))
	for _, v := range list {
		if seen[v] {
			return fmt.Errorf(verb+" stands twice", v)
		}
		seen[v] = true
	}
	return nil
}

// checkChoices checks those of variable i, and its start.
func (p *Problem) checkChoices(i int) error {
	c := p.choices(i)
	if err := c.check(); err != nil {
		return fmt.Errorf("Problem.Choices[%d]: %w", i, err)
	}
	if c.count() == 0 {
		return nil
	}
	if err := c.checkHas(p.X0[i]); err != nil {
		return fmt.Errorf("Problem.X0[%d]: %w", i, err)
	}
	if lower, _ := p.bounds(i); entry(p.Log, i, false) && lower <= 0 {
		return fmt.Errorf("Problem.Log[%d] is set, so the choices must be positive numbers", i)
	}
	return nil
}

// geometric reports whether the logarithm spaces the numbers more evenly, as it does 16, 32, 64.
func (c Choices) geometric() bool {
	sorted := slices.Sorted(slices.Values(c.Numbers))
	if len(sorted) < 3 || sorted[0] <= 0 {
		return false
	}
	unevenness := func(f func(float64) float64) float64 {
		least, most := math.Inf(1), 0.0
		for k, v := range sorted[1:] {
			gap := f(v) - f(sorted[k])
			least, most = min(least, gap), max(most, gap)
		}
		return most / least
	}
	return unevenness(math.Log) < unevenness(func(v float64) float64 { return v })
}

// checkArithmetic refuses a linear constraint or a penalty on variable i if it holds an index,
// and whatever would break when it returns to its start.
func (s *Space) checkArithmetic(p *Problem, i int) error {
	unordered, conditional := p.choices(i).unordered(), len(entry(p.When, i, nil)) > 0
	if !unordered && !conditional {
		return nil
	}
	why := "matters only sometimes"
	if unordered {
		why = "has choices that are no numbers"
	}
	for j, row := range p.Linear {
		if row.Coefficients[i] != 0 {
			return fmt.Errorf("Problem.Linear[%d] holds %s, which %s; make its coefficient 0, or compute the constraint as an output", j, p.label(i), why)
		}
	}
	if p.Regularizer == nil {
		return nil
	}
	term, separate := termOf(p.Regularizer, len(p.X0), i)
	if !separate || !s.leavesFree(p.Regularizer, i) || unordered && (term(0, 1) != 0 || term(s.roof[i], 1) != s.roof[i]) {
		return fmt.Errorf("Problem.Regularizer: %s holds %s, which %s; use blocks to leave it out", p.Regularizer.Name(), p.label(i), why)
	}
	return nil
}

// handOver returns next with the names that it drops from p, and a function that gives a point of
// p in its indices.
func (p *Problem) handOver(next Problem) (Problem, func(x []float64) []float64, error) {
	if err := next.check(); err != nil {
		return next, nil, err
	}
	next.Choices = slices.Clone(next.Choices)
	indices := map[int][]float64{}
	for i := range p.X0 {
		old, c := p.choices(i), next.choices(i)
		if old.unordered() != c.unordered() || (len(old.Names) > 0) != (len(c.Names) > 0) {
			return next, nil, fmt.Errorf("%s would change between names, booleans and numbers, so its evaluations would lose their meaning; start a new run", p.label(i))
		}
		places := map[string]int{}
		for k, name := range c.known() {
			places[name] = k
		}
		for _, name := range old.known() {
			if _, kept := places[name]; !kept {
				places[name] = len(places)
				next.Choices[i].Dropped = append(slices.Clip(next.Choices[i].Dropped), name)
			}
			indices[i] = append(indices[i], float64(places[name]))
		}
	}
	return next, func(x []float64) []float64 {
		if len(indices) == 0 || len(x) != len(p.X0) {
			return x
		}
		x = slices.Clone(x)
		for i, to := range indices {
			if isIndex(x[i], len(to)) {
				x[i] = to[int(x[i])]
			}
		}
		return x
	}, nil
}

// checkIndices fails if x holds an index that has never had a name.
func (p *Problem) checkIndices(x []float64) error {
	for i, c := range p.Choices {
		if c.unordered() && !isIndex(x[i], max(len(c.Names)+len(c.Dropped), 2*min(len(c.Booleans), 1))) {
			return fmt.Errorf("%s: %w", p.label(i), c.checkHas(x[i]))
		}
	}
	return nil
}
