package prox

// None is r(x) = 0. A nil regulariser means the same.
type None struct{}

// Name returns "none".
func (None) Name() string { return "none" }

// Bind implements [Operator]. The result is [Separable].
func (None) Bind(int) (Func, error) { return none{}, nil }

type none struct{}

func (none) Value([]float64) float64          { return 0 }
func (none) Prox(dst, v []float64, _ float64) { copy(dst, v) }
func (none) ProxEach(dst, v, _ []float64)     { copy(dst, v) }
