package prox

// NonNegative is the set xᵢ ≥ 0. Like [Box], it holds a method's iterates but
// not its probes.
type NonNegative struct{}

// Name returns "non_negative".
func (NonNegative) Name() string { return "non_negative" }

// Bind implements [Operator]. The result is [Separable].
func (NonNegative) Bind(n int) (Func, error) { return Box{Lower: []float64{0}}.Bind(n) }
