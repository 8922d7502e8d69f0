package prox

import (
	"cmp"
	"errors"
	"math"

	"github.com/zoprox/zoprox/internal/vec"
)

// Simplex is the set xᵢ ≥ 0, Σxᵢ = Total, with Total > 0. A Total of zero means 1,
// which gives the probability simplex.
type Simplex struct {
	Total float64 `json:"total" help:"sum of the variables, none of which is negative; default 1"`
}

// Name returns "simplex".
func (Simplex) Name() string { return "simplex" }

// Bind implements [Operator]. The result is [Joint].
func (o Simplex) Bind(n int) (Func, error) {
	total := cmp.Or(o.Total, 1)
	if err := checkPositive("Total", total); err != nil {
		return nil, fault(o, err)
	}
	if n == 0 {
		return nil, fault(o, errors.New("there are no variables to add up to Total"))
	}
	return &simplex{total, make([]float64, n), newOpen(n)}, nil
}

type simplex struct {
	total float64
	floor []float64 // scratch: the lower bounds, raised to zero
	open
}

func (s *simplex) Value(x []float64) float64 {
	var total float64
	for _, xi := range x {
		if xi < 0 {
			return math.Inf(1)
		}
		total += xi
	}
	return indicator(math.Abs(total-s.total), slack(len(x))*s.total)
}

func (s *simplex) Prox(dst, v []float64, _ float64) { s.ProxWithin(dst, v, s.ones, s.below, s.above) }

func (s *simplex) ProxWithin(dst, v, steps, lower, upper []float64) {
	for i := range s.floor {
		s.floor[i] = vec.Clamp(0, lower[i], upper[i])
	}
	p := plane{normal: s.ones, offset: s.total, steps: steps, lower: s.floor, upper: upper}
	p.project(dst, v)
}
