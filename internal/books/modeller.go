package books

// An Observation is what the record says of f at one point, as a method sees it: in the
// sign of minimising and the coordinates of the space. It may lie out of bounds, or off a step.
type Observation struct {
	// Key is that of its row, or 0 if it is a mean of several.
	Key int
	X   []float64
	// Value is NaN for a failure. Outputs are as in a [Row], and the record's to keep.
	Value   float64
	Outputs []float64
	// Censored says that Value is a lower bound, as a mean is that holds one.
	Censored bool
	// Where f has samples, Value is the mean over Count of them, and Set is a positive
	// number that is the same for the same samples.
	Count, Set int
	// Sample is that of its row.
	Sample int
}

// A Modeller is a state whose model is a view of the record. It serves constraints, linear
// ones and steps.
type Modeller interface {
	// Serves says whether it takes residuals, and not just their sum, and whether it
	// searches the whole box. Then it needs finite bounds, and a limit.
	Serves() (residuals, global bool)
	// Learn is called on a fresh state, with observations oldest first. The state goes on from
	// the best feasible one. It returns false, and changes nothing, if it cannot use them.
	Learn(observations []Observation) bool
	// Note takes an observation that the batch did not ask for. The batch stays as it is.
	Note(o Observation)
	// Take is called just before Advance, with the key and outputs of each of its values.
	// The means of a finite sum have no key, and it is called for them only if they have constraints.
	Take(batch []Observation)
	// AppendCited appends the keys of the rows that it reads.
	AppendCited(keys []int) []int
}

// A RunReader is a modeller that tells samples apart. It learns, and is given to note, each row by itself, and never a mean.
type RunReader interface{ ReadsRuns() }

// A Structure is what a problem has beyond one value and a penalty.
type Structure struct {
	// Residuals is how many a state may take. A sampled problem offers only their sum.
	Residuals int
	Loss      Loss
	// With Objectives, a row's outputs begin with their values in the caller's signs.
	Objectives Objectives
	// The limits of each constraint, infinite where there is none, and its tolerance,
	// which is 0 where the method is to choose. All are in the constraint's own units.
	Lower, Upper, Tolerances []float64
	// Linear says that the penalty includes linear constraints, which every query must keep.
	Linear bool
	// Grid holds the steps. The space's start and bounds lie on it, but its prox ignores it.
	Grid Grid
	// Tree holds the choices without an order, which lie on the grid too, and the conditions.
	Tree Tree
	// Read returns the row with that key, with its point in z. It reports false if
	// there is none that a method can see.
	Read func(key int, z []float64) (Observation, bool)
	// Settle moves z by rounding alone, so that Read will give it back exactly. Outward
	// stores in x the point that the machine would ask for.
	Settle  func(z []float64)
	Outward func(x, z []float64)
}

// A Loss is f as a function of the residuals. Its functions are nil for their sum of squares.
type Loss struct {
	Value func(residuals []float64) float64
	Prox  func(dst, v []float64, step float64)
	// Delta is that of Huber's loss, +Inf for a multiple of the sum of squares, and otherwise 0.
	Delta float64
}
