package books

import "github.com/zoprox/zoprox/internal/codec"

// An Appraisal is what a method believes about its run, beyond the values that it
// was told. Like the method, it minimises, in the coordinates of the space.
type Appraisal struct {
	// X, unless nil, is the best estimate of the minimiser, which stands in for the
	// best evaluated point because noise or sampling makes values uncertain. It is
	// feasible. Value is all of f as it was told there, or NaN. Estimate is what f
	// is believed to be, without r, and Uncertainty its standard error.
	X                            []float64
	Value, Estimate, Uncertainty float64

	// Censored says that the estimate is only a lower bound.
	Censored bool
	// Front has, where several objectives are uncertain, the feasible points that are believed
	// to be undominated.
	Front []Estimate

	// Noise is the standard deviation of one evaluation, or 0 if f shows only rounding.
	Noise float64

	// Remaining is by how much F is expected to lie above the local minimum at the
	// result, or +Inf while there is too little evidence to say.
	Remaining float64

	// Provisional says that Remaining must not end the run, as it rests on what no evaluation has tested yet.
	Provisional bool

	// Constraints are their values at X, and Tolerances those in force. A method that
	// takes constraints sets X to its best feasible point, or else its least violating,
	// as soon as it has a value, and offers no Outcome.X.
	Constraints, Tolerances []float64

	// ConstraintErrors, unless empty, say that those are estimates, with these standard errors.
	// Unproven says that the evaluations do not yet show that X keeps the limits.
	ConstraintErrors []float64
	Unproven         bool

	// Runs counts the evaluations at X that the estimates rest on, if they rest on those. Gain, unless
	// empty, is by how much F is lower there than at the start, and the standard error of that.
	Runs int
	Gain []float64

	// StandardErrors, unless nil, are those of a fit, with NaN for a coordinate that has none.
	StandardErrors []float64

	// Idle lists the coordinates that have shown no effect on f, even far off.
	Idle []int

	// Level lists those that have none near the result, but do farther off.
	Level []int

	// Kinked says that the slope of f or of a constraint has been seen to jump.
	Kinked bool

	// Obstacle, unless empty, is a sentence on what kept a stalled run from converging.
	Obstacle string
}

// An Estimate is what the objectives are believed to be at a point that has been evaluated, in the
// caller's signs, with their standard errors.
type Estimate struct {
	X           []float64 `json:"x" check:"finite"`
	Values      []float64 `json:"values" check:"finite"`
	Errors      []float64 `json:"errors" check:"finite,count"`
	Constraints []float64 `json:"constraints" check:"finite"`
}

// An Appraiser is a state that appraises its run. Appraise changes nothing, takes
// next to no time, and gives the same after a reload. The slices stay the state's.
type Appraiser interface {
	Appraise() Appraisal
}

// A Shaper is a state whose parts have sizes that vary in a run. Shape gives a fresh state
// the sizes of a stored one, for loading to write over.
type Shaper interface {
	Shape(stored codec.Doc) error
}

// A Chooser is a state that runs one of several strategies, which it stores as its
// field "strategy". Choose turns a fresh state into one of that strategy, for loading to write over.
type Chooser interface {
	Choose(strategy string) error
}

// A Relay is a [Chooser] that may change its strategy after a transition, which may have ended the
// run. If HandOver reports true it has become a fresh state of another, which is to learn the record and go on.
type Relay interface {
	HandOver(ended bool) bool
}
