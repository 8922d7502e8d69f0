package asktell

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// observations returns what the chosen rows say of f, oldest first, in the caller's units and
// sign. With samples that is one mean for each point. A failure is dropped if a retry has succeeded.
func (m *Machine) observations(chosen func(*books.Row) bool) (found []books.Observation) {
	rows := m.record.Rows
	var samples []*books.Row // the latest of each, at the present point
	for order := m.sorted(nil, chosen); len(order) > 0; {
		first, n := &rows[order[0]], 1
		for n < len(order) && compareQueries(first, &rows[order[n]]) == 0 {
			n++
		}
		repeats, latest := order[:n], order[n-1]
		order = order[n:]
		repeats = slices.DeleteFunc(repeats, func(i int) bool { return math.IsNaN(rows[i].Value) })
		if len(repeats) == 0 {
			repeats = append(repeats, latest)
		}
		if m.problem.Samples == 0 {
			for _, i := range repeats {
				found = append(found, meanOf(&rows[i]))
			}
			continue
		}
		samples = append(samples, &rows[repeats[len(repeats)-1]])
		if len(order) == 0 || !slices.Equal(first.X, rows[order[0]].X) {
			found, samples = append(found, meanOf(samples...)), samples[:0]
		}
	}
	slices.SortFunc(found, func(a, b books.Observation) int { return cmp.Compare(a.Key, b.Key) })
	for i, o := range found {
		if m.space.order != nil {
			found[i].X = slices.Clone(m.space.rested(o.X))
		}
		if o.Count > 1 {
			found[i].Key = 0
		}
	}
	return found
}

// meanOf averages rows at one point, by rising sample. The key is that of the latest.
func meanOf(rows ...*books.Row) books.Observation {
	const multiplier = 1_000_003 // a prime, of a polynomial hash
	o := books.Observation{X: rows[0].X, Count: len(rows), Outputs: rows[0].Outputs}
	if len(rows) > 1 {
		o.Outputs = make([]float64, len(o.Outputs))
	}
	var sweep books.Sweep
	var hash int64
	for _, r := range rows {
		sweep.Add(r.Value, len(rows))
		o.Censored = o.Censored || r.Censored
		if len(rows) > 1 && len(r.Outputs) == len(o.Outputs) {
			floats.AddScaled(o.Outputs, 1/float64(len(rows)), r.Outputs)
		}
		o.Key, hash = max(o.Key, r.Key), (hash*multiplier+int64(r.Sample)+1)%math.MaxInt32
	}
	o.Value, o.Set = sweep.Means[0], int(hash)+1
	return o
}

// teach reports whether the fresh state has learnt the observations.
func (m *Machine) teach(observations []books.Observation) bool {
	if m.modeller == nil {
		return false
	}
	if m.readsRuns() {
		observations = nil
		for _, r := range m.record.Rows {
			observations = append(observations, books.Observation{Key: r.Key, X: r.X})
		}
	}
	lessons := make([]books.Observation, 0, len(observations))
	for _, o := range observations {
		if z := make([]float64, m.space.Dim()); m.space.sees(z, o.X) {
			o.X, o.Value = z, m.problem.signed(o.Value)
			lessons = append(lessons, o)
		}
	}
	return len(lessons) > 0 && m.modeller.Learn(lessons)
}

func (m *Machine) readsRuns() bool {
	_, reads := m.modeller.(books.RunReader)
	return reads
}

// relay lets the state hand the run over to another strategy after a transition, and reports whether it has.
func (m *Machine) relay(stop Status) bool {
	relay, ok := m.state.(books.Relay)
	if !ok || stop == Failed || stop == Diverged || stop == Flat || !relay.HandOver(stop != "") {
		return false
	}
	_ = m.adoptState() // it serves what the last one did
	observations := m.observations(func(*books.Row) bool { return true })
	m.teach(observations)
	m.compete(observations)
	if len(m.books.Jobs) > 0 && !m.readsRuns() { // it would take a term for the whole
		m.dropJobs()
	}
	return true
}

// read is [books.Structure.Read].
func (s *Space) read(key int, z []float64) (books.Observation, bool) { return s.readFor(s, key, z) }

// readFor is read for a reader that is s or a section of it.
func (s *Space) readFor(reader *Space, key int, z []float64) (books.Observation, bool) {
	r := s.record.Find(key)
	if r == nil || !reader.sees(z, s.rested(r.X)) {
		return books.Observation{}, false
	}
	return books.Observation{Key: key, X: z, Value: s.signed(r.Value), Outputs: r.Outputs, Censored: r.Censored, Count: 1, Sample: r.Sample}, true
}

// sees stores x in z as a method sees it. It reports false if one cannot: a fixed variable has
// another value there, or a logarithm does not exist, or x is too far to compute with.
func (s *Space) sees(z, x []float64) bool {
	for i, v := range x {
		if s.floor[i] == s.roof[i] && v != s.floor[i] {
			return false
		}
	}
	s.inward(z, x)
	return vec.AllFinite(z) && !s.escaped(z)
}

// settle is [books.Structure.Settle]. A trip through exp and log can move a coordinate by an
// ulp, and a few trips bring it to rest.
func (s *Space) settle(z []float64) {
	const trips = 32
	for k, a := range s.axes {
		for trip, last := 0, s.start[k]; a.log && trip < trips && z[k] != last && z[k] > s.lower[k] && z[k] < s.upper[k]; trip++ {
			last, z[k] = z[k], math.Log(a.ladder.Move(math.Exp(z[k]), 0))
		}
	}
}

// best returns the observation with the least F among those that a query could hold, that keep
// the constraints and that lack no term, or nil. F has the sign of minimising.
func (m *Machine) best(observations []books.Observation) (best *books.Observation, least float64) {
	a, least := m.appraise(), math.Inf(1)
	for i := range observations {
		o := &observations[i]
		value := m.problem.signed(o.Value) + m.space.penaltyAt(o.X)
		if value < least && !o.Censored && o.Count >= m.problem.Samples && m.inBounds(o.X) && m.space.sees(m.z, o.X) && m.feasible(&a, m.constraintsIn(o.Outputs)) {
			best, least = o, value
		}
	}
	return best, least
}

func (m *Machine) constraintsIn(outputs []float64) []float64 {
	return outputs[max(0, len(outputs)-len(m.problem.Constraints)):]
}

// startAmong returns where a method that learns nothing should start, or nil for X0. An
// iterate outranks the luckiest value of a stream, and the best of a record with gaps.
func (m *Machine) startAmong(observations []books.Observation, iterate []float64) []float64 {
	best, _ := m.best(observations)
	switch {
	case best != nil && (iterate == nil || m.problem.Samples != Stream && m.record.Missing == 0):
		return best.X
	case iterate != nil:
		m.space.confine(iterate)
		if m.space.sees(m.z, iterate) {
			return iterate
		}
	}
	return nil
}

// compete makes the best of the observations the result, and reports true, if none is as good.
func (m *Machine) compete(observations []books.Observation) bool {
	best, value := m.best(observations)
	if best == nil || m.problem.Samples == Stream || len(m.problem.Objectives) > 0 || value == m.problem.signed(m.books.BestValue) || !m.improve(value) {
		return false
	}
	copy(m.books.Best, best.X)
	m.books.BestConstraints = slices.Clone(m.constraintsIn(best.Outputs))
	return true
}
