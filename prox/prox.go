package prox

// An Operator describes a closed convex function r. It is plain data, which a
// checkpoint stores through its exported fields.
type Operator interface {
	// Name identifies the operator in JSON. It never changes.
	Name() string

	// Bind checks the description against n variables and returns the function
	// itself. The error names the field at fault.
	Bind(n int) (Func, error)
}

// A Func is an operator bound to a number of variables. It may own working
// storage, so it serves one goroutine at a time. Every slice passed to it has
// that length, and dst may be v itself.
type Func interface {
	// Value returns r(x). For a constraint set that is 0 inside and +Inf outside,
	// and the output of Prox counts as inside despite rounding.
	Value(x []float64) float64

	// Prox stores in dst the minimiser over x of r(x) + ‖x − v‖²/(2·step),
	// for a step > 0.
	Prox(dst, v []float64, step float64)
}

// A Separable is a sum of functions of one variable each. It combines exactly
// with bounds, scales and log variables.
type Separable interface {
	Func

	// ProxEach is Prox with a step of its own for each variable.
	ProxEach(dst, v, steps []float64)
}

// A Joint couples its variables, but still knows its exact prox inside a box
// and under unequal steps. A Func that is neither Separable nor Joint serves
// only problems with no bounds, no log variables and one scale.
type Joint interface {
	Func

	// ProxWithin stores in dst the minimiser over lower ≤ x ≤ upper of
	// r(x) + Σ (xᵢ − vᵢ)²/(2·stepsᵢ). Bounds may be infinite or equal. Where r is
	// infinite on the whole box, dst is some point of the box.
	ProxWithin(dst, v, steps, lower, upper []float64)
}
