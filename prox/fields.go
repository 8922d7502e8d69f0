package prox

import (
	"fmt"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
)

// spread returns n entries for a field that holds n, or one for all, or none.
func spread(field string, x []float64, n int, missing float64) ([]float64, error) {
	switch len(x) {
	case 0:
		return vec.Full(n, missing), nil
	case 1:
		return vec.Full(n, x[0]), nil
	case n:
		return slices.Clone(x), nil
	}
	return nil, fmt.Errorf("%s has %d entries for %d variables; give one for each, or one for all", field, len(x), n)
}
