package prox

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
)

// fault prefixes an error with the name of the operator at fault.
func fault(o Operator, err error) error { return fmt.Errorf("%s: %w", o.Name(), err) }

func checkWeight(field string, w float64) error {
	if w < 0 || !vec.Finite(w) {
		return fmt.Errorf("%s is %v; it must be finite and not negative", field, w)
	}
	return nil
}

func checkPositive(field string, v float64) error {
	if v <= 0 || !vec.Finite(v) {
		return fmt.Errorf("%s is %v; it must be finite and positive", field, v)
	}
	return nil
}

func checkFinite(field string, x []float64) error {
	for i, v := range x {
		if !vec.Finite(v) {
			return fmt.Errorf("%s[%d] is %v; it must be finite", field, i, v)
		}
	}
	return nil
}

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

// weightsOf returns a weight for each of n things, from the fields Weight and
// Weights.
func weightsOf(weight float64, weights []float64, n int, things string) ([]float64, error) {
	switch {
	case len(weights) == 0:
		return vec.Full(n, weight), checkWeight("Weight", weight)
	case weight != 0:
		return nil, errors.New("both Weight and Weights are set; give one or the other")
	case len(weights) != n:
		return nil, fmt.Errorf("%s has %d entries for %d %s", "Weights", len(weights), n, things)
	}
	for i, w := range weights {
		if w < 0 || !vec.Finite(w) {
			return nil, checkWeight(fmt.Sprintf("Weights[%d]", i), w)
		}
	}
	return slices.Clone(weights), nil
}

// bindInner binds the operator that a combinator holds in a field.
func bindInner(field string, o Operator, n int) (Func, error) {
	if v := reflect.ValueOf(o); o == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, fmt.Errorf("%s is missing", field)
	}
	f, err := o.Bind(n)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", field, err)
	}
	if f == nil {
		return nil, fmt.Errorf("%s: %s returned no function from Bind", field, o.Name())
	}
	return f, nil
}
