package prox

// A term is the part of a separable penalty that belongs to variable i, before
// its weight.
type term interface {
	value(i int, x float64) float64
	prox(i int, v, step float64) float64
}

// sum is the [Separable] weight·Σ term(xᵢ).
type sum struct {
	weight float64
	term   term
}

// bindSum checks the field Weight of o, and returns its sum.
func bindSum(o Operator, weight float64, t term) (Func, error) {
	if err := checkWeight("Weight", weight); err != nil {
		return nil, fault(o, err)
	}
	return &sum{weight, t}, nil
}

func (s *sum) Value(x []float64) float64 {
	var total float64
	for i, xi := range x {
		total += s.term.value(i, xi)
	}
	return weigh(s.weight, total)
}

func (s *sum) Prox(dst, v []float64, step float64) {
	for i, vi := range v {
		dst[i] = s.term.prox(i, vi, step*s.weight)
	}
}

func (s *sum) ProxEach(dst, v, steps []float64) {
	for i, vi := range v {
		dst[i] = s.term.prox(i, vi, steps[i]*s.weight)
	}
}

// weigh returns weight·value, which is zero for no weight even if value overflowed.
func weigh(weight, value float64) float64 {
	if weight == 0 {
		return 0
	}
	return weight * value
}
