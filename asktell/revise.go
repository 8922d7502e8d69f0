package asktell

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// An Evaluation is what was found at a point, by a run or outside any. NaN or an
// infinity among its outputs makes it a failure.
type Evaluation struct {
	// ID is that of the query that it answers, or 0 if the run did not ask for it.
	ID int

	// X is where it was really made, which may be out of bounds. Sample is as in a [Query].
	X      []float64
	Sample int

	// These are as in [Outputs], but a list that is not known may be empty. Without
	// its residuals, Value is their loss or the sum of their squares.
	Value                  float64
	Residuals, Constraints []float64
	// Values has one for each of [Problem.Objectives]. Value then serves only to report a
	// failure, and in a [Record] it is the first of them.
	Values []float64
	// Censored says that the truth is as bad as Value or worse, as after a timeout.
	Censored bool
	// Origin is set in a [Record]. Elsewhere it may be empty, but see [Machine.Enter].
	Origin Origin
}

// An Origin says how an evaluation came to a run. Its value is a stable name.
type Origin string

// The origins.
const (
	Asked     Origin = books.Asked     // it answered a query of the method
	Late      Origin = books.Late      // it answered one that the method no longer waited for
	Corrected Origin = books.Corrected // it replaced an answer
	Given     Origin = books.Given     // the run did not ask for it
)

func (o Origin) known() bool { return o == Asked || o == Late || o == Corrected || o == Given }

// NewFrom is [New] for a run that begins with earlier evaluations, oldest first. They
// spend no budget, and their IDs are ignored.
//
// A method with a model learns them all, and any other has the best feasible one as
// its X0. That one is the result until a better is found. A query for one of them is
// answered by the machine, so its ID is never seen.
func NewFrom(p Problem, method Method, o Options, earlier []Evaluation) (*Machine, error) {
	earlier = slices.Clone(earlier)
	for i := range earlier {
		earlier[i].ID, earlier[i].Origin = 0, Given
	}
	m, err := buildFrom(p, method, o, earlier, books.Record{}, nil)
	if err != nil {
		return nil, err
	}
	m.begin()
	return m, nil
}

// Revise begins the run again as [NewFrom] would, whatever its status, but keeps its
// accounts: IDs rise on, and what was spent stays spent. It serves to correct an answer,
// to add evaluations, and to change the bounds, the method or any option. The numbers of
// variables, samples and outputs must stay. After an error the run is as it was.
//
// An objective may become a constraint of the same name, and the reverse. The evaluations have
// the outputs that the run has had so far.
//
// Names may be added, dropped or reordered. The evaluations hold the indices that the run has
// had so far, and are given the new ones. Those of a dropped name stay in the record.
//
// The evaluations replace the record, so pass those of [Machine.Record] to keep them. One
// with the ID of an open query answers it. Other open queries are withdrawn: Ask no
// longer returns them, but Tell takes their answers. With workers, those that the new
// problem allows stay open. If every answer so far has failed,
// and evaluations leave them out, the run has its whole budget again.
func (m *Machine) Revise(p Problem, method Method, o Options, evaluations []Evaluation) error {
	if m.state == nil {
		return errors.New("there is nothing to revise: give a machine from New")
	}
	if err := m.problem.checkSameShape(&p); err != nil {
		return err
	}
	p, reindex, err := m.problem.handOver(p)
	if err != nil {
		return err
	}
	recast, err := m.problem.recast(&p)
	if err != nil {
		return err
	}
	evaluations = slices.Clone(evaluations)
	for i := range evaluations {
		if err := m.problem.checkKnown(&evaluations[i]); err != nil {
			return fmt.Errorf("evaluation %d of %d: %w", i+1, len(evaluations), err)
		}
		evaluations[i].X = reindex(evaluations[i].X)
		recast(&evaluations[i])
	}
	if err := m.problem.checkSameLoss(&p, evaluations); err != nil {
		return err
	}
	spent, failures, answered, err := m.recount(evaluations)
	if err != nil {
		return err
	}
	var iterate []float64 // all that a method has to show, while it knows F nowhere
	if p.Samples != 0 && spent > 0 {
		iterate = reindex(m.Result().X)
	}
	record := books.Record{Size: m.record.Size, Missing: spent}
	for _, e := range evaluations {
		if e.ID != 0 || e.Origin == Asked {
			record.Missing = max(0, record.Missing-1)
		}
	}
	next, err := buildFrom(p, method, o, evaluations, record, iterate)
	if err != nil {
		return err
	}
	if err := o.covers(spent); err != nil {
		return err
	}
	b := &next.books
	b.Closed, b.Unspent, b.Failures = m.offered(), m.offered()-spent, failures
	if spent > 0 {
		b.Iterations = m.books.Iterations
	}
	b.Queries, b.Workers = m.withdraw(answered), m.books.Workers
	for i := range b.Queries {
		b.Queries[i].X = reindex(b.Queries[i].X)
	}
	next.inherit(m)
	*m = *next
	m.begin()
	return nil
}

func (p *Problem) checkSameShape(next *Problem) error {
	constraints := len(next.Constraints)
	if len(p.Objectives)+len(next.Objectives) > 0 { // recast judges these
		constraints = len(p.Constraints)
	}
	for _, count := range []struct {
		field    string
		old, new int
	}{
		{"the number of variables", len(p.X0), len(next.X0)}, {"Problem.Samples", p.Samples, next.Samples},
		{"Problem.Residuals", p.Residuals, next.Residuals}, {"the number of constraints", len(p.Constraints), constraints},
	} {
		if count.old != count.new {
			return fmt.Errorf("%s would change from %d to %d, so the run's queries would lose their meaning; start a new run from its evaluations",
				count.field, count.old, count.new)
		}
	}
	return nil
}

// recount returns the accounts after a revision with these evaluations, and the IDs that they answer.
func (m *Machine) recount(evaluations []Evaluation) (spent, failures int, answered map[int]bool, err error) {
	before := m.answered()
	spent, answered = before, map[int]bool{}
	unlisted := m.books.Failures
	for _, e := range evaluations {
		switch {
		case e.ID == 0:
			continue
		case e.ID < 0 || e.ID > m.offered():
			return 0, 0, nil, fmt.Errorf("id %d: %w", e.ID, ErrUnknownID)
		case answered[e.ID]:
			return 0, 0, nil, fmt.Errorf("id %d stands twice among the evaluations", e.ID)
		}
		answered[e.ID] = true
		failed := math.IsNaN(m.space.objective(&e))
		if failed {
			failures++
		}
		switch q := m.outstanding(e.ID); {
		case q != nil && q.State == books.Withdrawn && !m.affords(spent+m.open+m.late+1):
		case m.IsOpen(e.ID):
			spent++
		case failed:
			unlisted--
		}
	}
	if len(answered) == 0 && m.books.Failures == before {
		return 0, 0, answered, nil
	}
	failures += max(0, min(unlisted, spent-len(answered)))
	return spent, min(failures, spent), answered, nil
}

// buildFrom returns a machine that has yet to begin, with the evaluations in that record. Unless
// they give a feasible point at which F is known, it starts from the iterate, if there is one.
func buildFrom(p Problem, method Method, o Options, evaluations []Evaluation, record books.Record, iterate []float64) (*Machine, error) {
	m, err := build(p, method, o)
	if err != nil {
		return nil, err
	}
	record.Size, _ = p.recordSize(record.Size) // it has been checked for this shape
	record.Rows = make([]books.Row, len(evaluations))
	for i := range evaluations {
		if err := p.checkEvaluation(&evaluations[i]); err != nil {
			return nil, fmt.Errorf("evaluation %d of %d: %w", i+1, len(evaluations), err)
		}
		record.Rows[i] = m.rowFrom(&evaluations[i])
		record.Rows[i].Key, record.Rows[i].Spare = i+1, true
	}
	*m.record = record
	observations := m.observations(func(*books.Row) bool { return true })
	learned := m.teach(observations)
	if start := m.startAmong(observations, iterate); !learned && start != nil {
		p.X0 = start
		if m, err = build(p, method, o); err != nil {
			return nil, err
		}
		*m.record = record
	}
	m.compete(observations)
	m.indexRecord()
	m.thin() // first, so that only the rows that stay are copied
	m.record.Own(p.rowWidth())
	if err := m.checkBatch(); err != nil {
		return nil, fmt.Errorf("%s: %w", method.Name(), err)
	}
	return m, nil
}

func (p *Problem) checkEvaluation(e *Evaluation) error {
	switch {
	case len(e.X) != len(p.X0):
		return fmt.Errorf("it has %d variables, but the problem has %d", len(e.X), len(p.X0))
	case !vec.AllFinite(e.X):
		return errors.New("its variables must be finite")
	case e.Origin != "" && !e.Origin.known():
		return fmt.Errorf("its origin, %.40q, is unknown", e.Origin)
	case !p.hasSample(e.Sample):
		return fmt.Errorf("its sample, %d, does not fit Problem.Samples", e.Sample)
	}
	if err := p.checkIndices(e.X); err != nil {
		return err
	}
	return p.checkKnown(e)
}

// checkKnown is checkAnswer for an evaluation that may lack its residuals or, with one objective, its constraints.
func (p *Problem) checkKnown(e *Evaluation) error {
	known := e.shape()
	if len(p.Objectives) == 0 {
		known.Residuals, known.Constraints = cmp.Or(known.Residuals, p.Residuals), cmp.Or(known.Constraints, len(p.Constraints))
	}
	return p.shape().Check(known, e.Value, e.Censored)
}

func (p *Problem) hasSample(sample int) bool {
	return sample >= 0 && sample <= math.MaxInt32 && (p.Samples == Stream || sample < max(p.Samples, 1))
}

// rowFrom returns an evaluation as the record has it, but shares e.X.
func (m *Machine) rowFrom(e *Evaluation) books.Row {
	origin := Asked
	if e.ID == 0 {
		origin = Given
	}
	f := m.space.objective(e)
	return books.Row{
		ID: e.ID, Origin: string(cmp.Or(e.Origin, origin)), X: e.X, Sample: e.Sample,
		Value: f, Outputs: m.problem.appendOutputs(nil, e.leading(), e.Constraints), Censored: e.Censored && vec.Finite(f),
	}
}
