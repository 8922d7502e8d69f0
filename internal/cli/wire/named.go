package wire

import (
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
