package prox

// SquaredL2 is r(x) = (Weight/2)·Σxᵢ², the ridge penalty, with Weight ≥ 0.
type SquaredL2 struct {
	Weight float64 `json:"weight" help:"multiplies half the sum of x^2; default 0"`
}

// Name returns "squared_l2".
func (SquaredL2) Name() string { return "squared_l2" }

// Bind implements [Operator]. The result is [Separable].
func (o SquaredL2) Bind(int) (Func, error) { return bindSum(o, o.Weight, elastic{l2: 1}) }
