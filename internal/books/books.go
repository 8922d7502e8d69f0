// Package books defines what a machine stores beside its method's state, and what
// our own states may tell it beyond the public interface. The JSON names are part of
// the checkpoint format.
package books

// Books are the accounts of one run. Values have the caller's sign, and points
// the caller's units.
type Books struct {
	// Stop is the status with which the run ended for good, if it has. A run that
	// a limit holds has none, since the limit may be raised.
	Stop string `json:"stop"`

	// Closed counts the queries of finished batches, so the next ID is Closed + 1.
	Closed     int `json:"closed" check:"count"`
	Failures   int `json:"failures" check:"count"`
	Iterations int `json:"iterations" check:"count"`

	// FailedBatches counts the latest batches in a row that gave no finite value.
	FailedBatches int `json:"barren" check:"count"`

	// Best is the best iterate at which F is known, if any, and BestValue is F there.
	Best      []float64 `json:"best" check:"finite"`
	BestValue float64   `json:"best_value"`

	// BestConstraints are the constraints' values at Best.
	BestConstraints []float64 `json:"best_constraints,omitempty" check:"finite"`

	Sweep Sweep `json:"sweep"`

	// Begun says that the current batch is on offer.
	Begun bool `json:"begun"`

	// Queries are, by rising ID, those that are late or withdrawn, and then those of the current
	// batch: of a large one, an evenly spaced few with the last. They outrank what the state computes.
	Queries []Query `json:"queries,omitempty"`
	// IDs, rising, and Values are the batch's answers so far, which enter the record when it closes.
	IDs    []int     `json:"told_ids"`
	Values []float64 `json:"told_values"`
	// Outputs has those of each answer, as a [Row] does.
	Outputs [][]float64 `json:"told_outputs,omitempty"`
	// Censored lists those of the IDs whose values are bounds.
	Censored []int `json:"told_censored,omitempty"`
	// Recalled lists the answers that came from the record, by rising ID.
	Recalled []Recall `json:"recalled,omitempty"`

	// Unspent counts the IDs that have cost no budget: those withdrawn, those answered
	// from the record, and the failures of a run that began again.
	Unspent int `json:"unspent,omitempty" check:"count"`

	// Workers is the number of queries to keep open, and Jobs are the points that they are of.
	Workers int   `json:"workers,omitempty" check:"count"`
	Jobs    []Job `json:"jobs,omitempty"`
}

// A Query is a point as it was asked for.
type Query struct {
	ID     int       `json:"id" check:"count"`
	X      []float64 `json:"x" check:"finite"`
	Sample int       `json:"sample,omitempty" check:"count"`
	// State is empty in the current batch, and [Open] in a [Job]. A [Late] query has outlived its
	// batch, and is still asked and budgeted for. A [Withdrawn] one is neither, but its answer is taken.
	State string `json:"state,omitempty"`
	// Moved says that it has been answered, and that X is where that was really done.
	Moved bool `json:"moved,omitempty"`
}

// States of a [Query].
const (
	Open      = "open"
	Withdrawn = "withdrawn"
)

// A Recall is a query, and the key of the row that answers it.
type Recall struct {
	ID  int `json:"id" check:"count"`
	Key int `json:"key" check:"count"`
}

// A Sweep averages a finite sum at one point after another.
type Sweep struct {
	// Means are those of the finished points.
	Means []float64 `json:"means"`

	// Terms of the next point have been added to Sum, whose rounding error is Carry.
	Terms int     `json:"terms" check:"count"`
	Sum   float64 `json:"sum"`
	Carry float64 `json:"carry"`

	// Constraints has the means of those, for each finished point and then as far as the next has come.
	Constraints Means `json:"constraints,omitempty"`
}

// Empty reports whether no term has been added.
func (s *Sweep) Empty() bool { return s.Terms == 0 && len(s.Means) == 0 }

// Add takes the next of a point's n terms. A NaN makes that point's mean NaN.
// The sum is compensated, because methods difference these means.
func (s *Sweep) Add(value float64, n int) {
	term := value/float64(n) - s.Carry
	sum := s.Sum + term
	s.Sum, s.Carry = sum, (sum-s.Sum)-term
	s.Terms++
	if s.Terms == n {
		*s = Sweep{Means: append(s.Means, sum), Constraints: s.Constraints}
	}
}

// Means are those of some outputs over the terms of a sum, for one point after another, end to end.
type Means []float64

// Of returns the means of a point that has so many outputs, and makes room for them if need be.
func (m *Means) Of(point, outputs int) []float64 {
	*m = append(*m, make([]float64, max((point+1)*outputs-len(*m), 0))...)
	return (*m)[point*outputs : (point+1)*outputs]
}

// Add takes the outputs of one of a point's n terms.
func (m *Means) Add(point int, outputs []float64, n int) {
	means := m.Of(point, len(outputs))
	for k, v := range outputs {
		means[k] += v / float64(n)
	}
}
