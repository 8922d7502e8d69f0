package asktell

// A Method is an algorithm with its options. It is plain data, which a
// checkpoint stores through its exported fields.
type Method interface {
	// Name identifies the method in JSON. It never changes.
	Name() string

	// Start returns a pointer to the state of a new run. Its error names an option
	// at fault, or says why the method cannot serve the problem.
	Start(s *Space) (State, error)
}

// A State is a method in mid-run: an explicit state machine that describes a
// batch of points, and moves on when it has all their values. It minimises, and
// works in the coordinates of its [Space].
//
// A checkpoint stores its exported fields, and loading writes them over a state
// fresh from [Method.Start]. Any other field is tagged `json:"-"`, and holds
// only what Start or Check can rebuild.
type State interface {
	// Phase names what the current batch is for.
	Phase() string

	// Batch describes the current batch.
	Batch() Batch

	// Point stores the i-th point of the batch in dst, and returns its sample. It
	// is called in any order and any number of times, and changes nothing that is
	// stored. The machine clamps the point to the bounds.
	Point(dst []float64, i int) (sample int)

	// Advance takes a value for each point of the batch, and makes the transition.
	// A value is finite, or NaN where the evaluation failed. The slice is not the
	// state's to keep. After 30 batches in a row with no finite value the machine
	// ends the run, so a method that backs off does it in small batches.
	Advance(values []float64) Outcome

	// Recommend returns the feasible iterate to report while F is known at none.
	// The machine does not change or keep it.
	Recommend() []float64

	// Check is called once stored fields have been loaded. It returns an error,
	// naming the field, unless the other methods are safe to call.
	Check() error
}

// A Batch is a set of points whose values a method needs before it can go on.
type Batch struct {
	// Size is the number of points, from 1 to 2²⁴.
	Size int

	// Whole asks for all of f at each point. On a finite sum the machine queries
	// every term, a bounded number at a time, and gives Advance the means; a mean
	// fails if any of its terms does. A stream has no whole.
	Whole bool
}

// An Outcome reports a transition to the machine.
type Outcome struct {
	// Stepped says that an iteration ended.
	Stepped bool

	// X, unless nil, is a feasible iterate at which all of f has become known, and
	// Value is f there, without r. The machine keeps the best for the result.
	X     []float64
	Value float64

	// Stop, unless empty, ends the run: Converged, Stalled, Flat, Diverged, Failed or Infeasible.
	Stop Status
}

const maxBatch = 1 << 24

// pinned stands in for the method when bounds fix every variable.
type pinned struct {
	stream bool `json:"-"`
}

func (*pinned) Phase() string            { return "evaluate" }
func (p *pinned) Batch() Batch           { return Batch{Size: 1, Whole: !p.stream} }
func (*pinned) Point([]float64, int) int { return 0 }
func (*pinned) Recommend() []float64     { return nil }
func (*pinned) Check() error             { return nil }

func (p *pinned) Advance(values []float64) Outcome {
	switch {
	case countFailed(values) > 0:
		return Outcome{Stop: Failed}
	case p.stream:
		return Outcome{Stop: Fixed}
	}
	return Outcome{X: []float64{}, Value: values[0], Stop: Fixed}
}
