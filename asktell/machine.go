package asktell

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/clone"
	"github.com/zoprox/zoprox/internal/vec"
)

const (
	// window is the most terms of a finite sum that are open at once.
	window = 1 << 16

	// patience is the number of wholly failed batches in a row that ends a run.
	patience = 30
)

// A Machine is one run of a method on a problem. It is not safe for concurrent
// use: evaluate in parallel, and call it from one goroutine or under a lock.
type Machine struct {
	problem Problem
	method  Method
	options Options

	space     *Space
	state     State
	appraiser books.Appraiser // the state, if it is one
	modeller  books.Modeller  // likewise
	dealer    dealer          // likewise
	books     books.Books     // all but IDs, Values and Outputs, which the fields below hold

	record *books.Record // the space's
	least  float64       // of its values, in the sign of minimising
	spare  []int         // places in it, as indexRecord sorts them
	late   int           // queries in the table that are late, or open in a job

	// The current batch of queries, of which the i-th has ID books.Closed + 1 + i.
	size       int
	sweeping   bool // they are terms of a whole batch
	values     []float64
	outputs    [][]float64 // only where the problem has any
	told       []bool
	open       int
	first      int // no earlier one is open
	recallable int // how many of the next batch the record answers

	explained explained

	// Scratch. z is in the method's units, and x holds the point number shown of a sweep.
	answers     []Answer
	entered     []Evaluation
	taken       []books.Observation
	cited       []int
	z, x, asked []float64
	shown       int
}

// New starts a run. It keeps its own copies of its arguments.
func New(p Problem, method Method, o Options) (*Machine, error) { return NewFrom(p, method, o, nil) }

func build(p Problem, method Method, o Options) (*Machine, error) {
	if clone.IsNil(method) {
		return nil, errors.New("the method is nil; methods.Auto{} is the default")
	}
	if clone.IsNil(p.Regularizer) {
		p.Regularizer = nil
	}
	if clone.IsNil(p.Loss) {
		p.Loss = nil
	}
	if err := p.check(); err != nil {
		return nil, err
	}
	if err := o.check(&p); err != nil {
		return nil, err
	}
	m := &Machine{problem: clone.Of(p), method: clone.Of(method), options: clone.Of(o)}
	m.books.BestValue = math.NaN()
	var err error
	if m.space, err = newSpace(&m.problem, o.Seed); err != nil {
		return nil, err
	}
	m.z, m.x, m.asked = make([]float64, m.space.Dim()), make([]float64, len(p.X0)), make([]float64, len(p.X0))
	m.record = &m.space.record
	if m.space.Dim() == 0 {
		m.state = &pinned{stream: p.Samples == Stream}
	} else if m.state, err = m.method.Start(m.space); err != nil {
		return nil, fmt.Errorf("%s: %w", method.Name(), err)
	}
	if clone.IsNil(m.state) {
		return nil, fmt.Errorf("%s: Start returned no state", method.Name())
	}
	return m, m.adoptState()
}

// adoptState finds what the state can do, and fails unless that serves the problem and options.
func (m *Machine) adoptState() error {
	state := m.state
	if chooser, ok := state.(interface{ Chosen() State }); ok {
		state = chooser.Chosen()
	}
	m.appraiser, _ = state.(books.Appraiser)
	m.modeller, _ = state.(books.Modeller)
	m.dealer, _ = state.(dealer)
	_, global := m.serves()
	switch name := m.method.Name(); {
	case m.space.Dim() == 0:
	case len(m.problem.Objectives) > 0 && !global:
		return fmt.Errorf("Problem.Objectives need a method that searches for a front, which %s does not; auto does", name)
	case m.modeller != nil:
	case len(m.problem.Constraints) > 0:
		return fmt.Errorf("Problem.Constraints need a method that models them, which %s does not; auto does", name)
	case len(m.problem.Linear) > 0:
		return fmt.Errorf("Problem.Linear needs a method that keeps its queries within them, which %s does not; auto does", name)
	case m.space.stepped && len(m.problem.Choices) > 0:
		return fmt.Errorf("Problem.Choices need a method that keeps to them, which %s does not; auto does", name)
	case m.space.stepped:
		return fmt.Errorf("Problem.Step needs a method that keeps to a grid, which %s does not; auto does", name)
	}
	return m.checkLimits(&m.options)
}

// serves is [books.Modeller.Serves] for any state.
func (m *Machine) serves() (residuals, global bool) {
	if m.modeller == nil {
		return false, false
	}
	return m.modeller.Serves()
}

// Problem returns a copy of the run's problem.
func (m *Machine) Problem() Problem { return clone.Of(m.problem) }

// Method returns a copy of the run's method, with its options as they were given.
func (m *Machine) Method() Method { return clone.Of(m.method) }

// Done reports whether the run has stopped. [Result.Status] says why.
func (m *Machine) Done() bool { return !m.books.Begun && m.late == 0 }

// offered returns the highest ID so far.
func (m *Machine) offered() int { return m.books.Closed + len(m.told) }

// spent returns the budget taken so far, by answers and by open queries.
func (m *Machine) spent() int { return m.offered() - m.books.Unspent }

// answered returns the part of that which has its answers.
func (m *Machine) answered() int { return m.spent() - m.open - m.late }

// needed returns the budget that the run will have taken with its next batch.
func (m *Machine) needed() int {
	if m.dealing() {
		return m.spent() + max(1, m.unasked())
	}
	return m.spent() + m.size - m.recallable
}

func (m *Machine) affords(evaluations int) bool {
	return m.options.MaxEvaluations == 0 || evaluations <= m.options.MaxEvaluations
}

// checkBatch sizes the next batch of queries from the method's description.
func (m *Machine) checkBatch() error {
	b, terms := m.state.Batch(), m.problem.Samples
	if b.Size < 1 || b.Size > maxBatch {
		return fmt.Errorf("its batch has %d points, which is outside 1 to %d", b.Size, maxBatch)
	}
	if b.Whole && terms == Stream {
		return errors.New("it needs all of f, which a stream never gives")
	}
	m.size, m.sweeping = b.Size, b.Whole && terms > 0
	if m.sweeping {
		left := int64(b.Size-len(m.books.Sweep.Means))*int64(terms) - int64(m.books.Sweep.Terms)
		m.size = int(min(left, window))
	}
	return nil
}

// begin offers the next batch that the record does not answer, unless the run is to stop.
func (m *Machine) begin() {
	for m.late == 0 || m.dealing() {
		if m.dealing() {
			m.deal(m.books.Workers)
			return
		}
		matches := m.matches()
		m.recallable = len(matches)
		if m.verdict() != Running {
			return
		}
		m.offer()
		m.recall(matches)
		if m.open > 0 {
			return
		}
		m.closeBatch()
	}
}

func (m *Machine) offer() {
	m.books.Begun = true
	m.values = vec.Resize(m.values, m.size)
	m.told = vec.Resize(m.told, m.size)
	clear(m.told)
	m.open, m.first = m.size, 0
	if m.problem.hasOutputs() {
		m.outputs = vec.Resize(m.outputs, m.size)
	}
}

// closeBatch hands a fully answered batch to the record and the method, and sizes the next.
func (m *Machine) closeBatch() {
	m.enterBatch()
	m.dropBatch()
	m.endBatch()
	if m.sweeping {
		m.sweep()
	} else {
		m.advance(m.values)
	}
	m.sizeBatch()
	m.thin()
}

// sweep adds a batch of terms to their sums, and hands the method the means once it has them all.
func (m *Machine) sweep() {
	s := &m.books.Sweep
	for i, v := range m.values {
		if len(m.problem.Constraints) > 0 && !math.IsNaN(v) {
			s.Constraints.Add(len(s.Means), m.constraintsIn(m.outputs[i]), m.problem.Samples)
		}
		s.Add(v, m.problem.Samples)
	}
	if len(s.Means) < m.state.Batch().Size {
		return
	}
	m.taken = m.appendMeans(m.taken[:0], &s.Constraints, len(s.Means))
	if m.modeller != nil && len(m.taken) > 0 {
		m.modeller.Take(m.taken)
	}
	m.advance(s.Means)
	s.Means, s.Constraints = s.Means[:0], s.Constraints[:0]
}

// appendMeans appends the constraints' means at so many points, if there are constraints.
func (m *Machine) appendMeans(dst []books.Observation, means *books.Means, points int) []books.Observation {
	for point := 0; point < points && len(m.problem.Constraints) > 0; point++ {
		dst = append(dst, books.Observation{Outputs: means.Of(point, len(m.problem.Constraints))})
	}
	return dst
}

func (m *Machine) endBatch() {
	b := &m.books
	b.Begun, b.Closed, b.Recalled, b.Censored, m.told = false, m.offered(), b.Recalled[:0], b.Censored[:0], m.told[:0]
}

func (m *Machine) sizeBatch() {
	if m.books.Stop == "" && m.checkBatch() != nil {
		m.books.Stop = string(Faulty)
	}
}

// advance makes the method's transition, and books its outcome.
func (m *Machine) advance(values []float64) {
	b := &m.books
	b.FailedBatches++
	for i, v := range values {
		if vec.Finite(v) {
			values[i], b.FailedBatches = m.problem.signed(v), 0
		} else {
			values[i] = math.NaN()
		}
	}
	m.bookOutcome(m.state.Advance(values))
}

// bookOutcome reports whether another strategy has taken over.
func (m *Machine) bookOutcome(out Outcome) (relayed bool) {
	b := &m.books
	if out.Stepped {
		b.Iterations++
	}
	misshapen := out.X != nil && len(out.X) != m.space.Dim()
	if out.X != nil && !misshapen {
		m.consider(out.X, out.Value)
	}
	relayed = m.relay(out.Stop)
	if relayed {
		out.Stop = ""
	}
	switch {
	case misshapen:
		b.Stop = string(Faulty)
	case out.Stop.final():
		b.Stop = string(out.Stop)
	case out.Stop != "" && out.Stop != Running:
		b.Stop = string(Faulty)
	case b.FailedBatches >= patience:
		b.Stop = string(Failed)
	case m.space.escaped(m.state.Recommend()):
		b.Stop = string(Diverged)
	}
	return relayed
}

// consider keeps the iterate z, where f is known, if it is the best so far. A
// tie goes to the later one, which a coarse f cannot tell from the earlier.
func (m *Machine) consider(z []float64, f float64) {
	if !m.space.structure.Grid.Holds(z) { // rounding it would part it from its value
		return
	}
	if len(m.problem.Constraints) > 0 {
		if m.space.Dim() > 0 {
			return // the method's appraisal speaks for it
		}
		m.books.BestConstraints = slices.Clone(m.constraintsIn(m.outputs[0]))
		if m.sweeping {
			m.books.BestConstraints = slices.Clone(m.books.Sweep.Constraints)
		}
	}
	if m.improve(f + m.space.Penalty(z)) {
		m.space.outward(m.books.Best, z)
	}
}

// improve books F as the best value, and reports true, unless a better one is known.
// The caller then writes its point to books.Best.
func (m *Machine) improve(value float64) bool {
	if !vec.Finite(value) || value > m.problem.signed(m.books.BestValue) {
		return false
	}
	if len(m.books.Best) == 0 {
		m.books.Best = make([]float64, len(m.x))
	}
	m.books.BestValue = m.problem.signed(value)
	return true
}

func failedAsNaN(v float64) float64 {
	if vec.Finite(v) {
		return v
	}
	return math.NaN()
}

func countFailed(values []float64) int {
	failed := 0
	for _, v := range values {
		if math.IsNaN(v) {
			failed++
		}
	}
	return failed
}
