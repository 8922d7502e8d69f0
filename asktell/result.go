package asktell

import "fmt"

// A Result says where a run stands.
type Result struct {
	// X is the best iterate at which F is known, or else the method's
	// recommendation. It is feasible, and never a probe.
	X []float64

	// Value is F at X with the regulariser included, in the caller's sign. It is
	// NaN unless all of f has been evaluated there.
	Value float64

	// Status says why the run stopped, and Message says it to a person.
	Status  Status
	Message string

	// Evaluations counts the answers, and Failures those that were not finite.
	Evaluations int
	Failures    int

	// Iterations counts the method's steps, and Phase names what it does next.
	Iterations int
	Phase      string

	// Open counts the queries that await an answer.
	Open int

	// Needed is how much more budget the next batch takes, if Status is MaxEvaluations.
	Needed int
}

// Result returns the state of the run, at any time. The answers to an unfinished
// batch are counted, but do not yet move X.
func (m *Machine) Result() Result {
	b := &m.books
	r := Result{
		X: make([]float64, len(m.x)), Value: b.BestValue, Status: Running,
		Evaluations: m.offered() - m.open, Failures: b.Failures,
		Iterations: b.Iterations, Phase: m.state.Phase(), Open: m.open,
	}
	if len(b.Best) > 0 {
		copy(r.X, b.Best)
	} else {
		m.space.outward(r.X, m.state.Recommend())
	}
	if m.Done() {
		r.Status = m.verdict()
	}
	r.Message = r.Status.Advice()
	if r.Status == MaxEvaluations {
		r.Needed = b.Closed + m.size - m.options.MaxEvaluations
		r.Message += fmt.Sprintf(" The next batch needs %d more, for a budget of %d.", r.Needed, b.Closed+m.size)
	}
	return r
}
