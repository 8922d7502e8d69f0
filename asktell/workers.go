package asktell

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// With workers there are no batches. The state deals one point at a time, which becomes a job,
// and hears of each job as soon as its queries are answered. Every open query is in the table.

// A dealer is a modeller that need not wait for a whole batch. Both calls are transitions,
// and are shown the other jobs that are open.
type dealer interface {
	Deal(open []books.Job) (books.Deal, Outcome)
	// Hear follows [books.Modeller.Take], as Advance does.
	Hear(job *books.Job, open []books.Job) Outcome
}

// maxWorkers is about where the open points outnumber all that a model can read.
const maxWorkers = 1024

// Workers returns the number that [Machine.SetWorkers] has set, or 0.
func (m *Machine) Workers() int { return m.books.Workers }

// SetWorkers keeps that many queries open: each answer then opens another at once, chosen with
// the rest in mind. The run depends on the order of the answers, and may end with queries
// out, which are then withdrawn. A method without a model keeps its batches.
//
// A batch that is partly answered is finished first. With 0 the run goes back to batches, which
// rebuilds it from its record.
func (m *Machine) SetWorkers(workers int) error {
	switch {
	case m.state == nil:
		return errors.New("there is nothing to run: give a machine from New")
	case workers < 0 || workers > maxWorkers:
		return fmt.Errorf("workers is %d; it must lie between 1 and %d, or be 0 for batches", workers, maxWorkers)
	}
	b, dealt := &m.books, m.dealing()
	b.Workers = workers
	switch {
	case dealt && workers == 0 && b.Stop == "":
		return m.rebuild()
	case !b.Begun:
		m.begin()
	case m.dealer != nil && workers > 0 && m.open == m.size && m.size <= maxWorkers && b.Sweep.Empty():
		// The state deals the same points in the same order, so every ID keeps its query.
		offered := m.size
		m.dropBatch()
		b.Begun, m.told, m.open = false, m.told[:0], 0
		m.deal(max(workers, offered))
	}
	return nil
}

// dealing reports whether the run goes by jobs.
func (m *Machine) dealing() bool {
	return m.books.Workers > 0 && m.dealer != nil && !m.books.Begun && m.books.Sweep.Empty()
}

// terms returns the number of queries in each of a job's replicates.
func (m *Machine) terms(j *books.Job) int {
	if j.Whole {
		return max(m.problem.Samples, 1)
	}
	return 1
}

// unasked returns the number of queries that the latest job has yet to ask.
func (m *Machine) unasked() int {
	if len(m.books.Jobs) == 0 {
		return 0
	}
	j := &m.books.Jobs[len(m.books.Jobs)-1]
	return len(j.Samples)*m.terms(j) - j.Asked
}

// deal opens queries until there are so many. If the run is to stop, it withdraws them, but
// for those that the budget has been spent on.
func (m *Machine) deal(open int) {
	b := &m.books
	for idle := false; ; {
		switch status := m.verdict(); {
		case status != Running && status != MaxEvaluations:
			m.dropJobs()
			return
		case status == MaxEvaluations || m.late >= open || idle && m.late > 0:
			return
		case idle:
			b.Stop = string(Faulty)
		case m.unasked() > 0:
			m.askJob(&b.Jobs[len(b.Jobs)-1])
		default:
			idle = !m.addJob()
		}
	}
}

func (m *Machine) dropJobs() {
	b := &m.books
	for i := range b.Queries {
		b.Queries[i].State = books.Withdrawn
	}
	b.Unspent, b.Jobs, m.late = b.Unspent+m.late, nil, 0
}

// addJob takes the state's next point, and reports whether it had one. One that has been out
// since before a revision is not asked again.
func (m *Machine) addJob() bool {
	b, n := &m.books, m.space.Dim()
	d, out := m.dealer.Deal(b.Jobs)
	if m.bookOutcome(out) && b.Stop == "" {
		return m.addJob()
	}
	if d.Count == 0 || b.Stop != "" {
		return false
	}
	j := books.Job{
		Ticket: d.Ticket, Points: make([]float64, d.Count*n), Whole: m.state.Batch().Whole, ID: b.Closed + 1,
		Values: make([]float64, d.Count), Keys: make([]int, d.Count),
	}
	for i := range d.Count {
		z := vec.Row(j.Points, i, n)
		j.Samples = append(j.Samples, m.state.Point(z, d.First+i))
		vec.Clip(z, m.space.lower, m.space.upper)
	}
	if k := slices.IndexFunc(b.Jobs, func(o books.Job) bool { return o.Phase == "" && slices.Equal(o.Points, j.Points) }); k >= 0 {
		b.Jobs[k].Ticket = j.Ticket
	} else {
		b.Jobs = append(b.Jobs, j)
	}
	return true
}

// askJob opens a job's next query, unless the record can answer it.
func (m *Machine) askJob(j *books.Job) {
	b, replicate := &m.books, j.Asked/m.terms(j)
	q := books.Query{ID: b.Closed + 1, X: make([]float64, len(m.x)), State: books.Open}
	m.space.outward(q.X, vec.Row(j.Points, replicate, m.space.Dim()))
	q.Sample = m.guard(q.X, j.Samples[replicate])
	if j.Whole {
		q.Sample = j.Asked % m.terms(j)
	}
	b.Closed, j.Asked = q.ID, j.Asked+1
	if match := m.match(books.Row{X: q.X, Sample: q.Sample}, nil); match >= 0 {
		r := &m.record.Rows[match]
		r.Spare, b.Unspent = false, b.Unspent+1
		m.spare = slices.DeleteFunc(m.spare, func(i int) bool { return i == match })
		m.hear(q.ID, r.Key)
		return
	}
	b.Queries, m.late = append(b.Queries, q), m.late+1
}

// jobOf returns the place of the job that has asked a query, or −1.
func (m *Machine) jobOf(id int) int {
	return slices.IndexFunc(m.books.Jobs, func(j books.Job) bool { return id >= j.ID && id < j.ID+j.Asked })
}

// hear gives a job the row that answers one of its queries, and the state the job if that completes it.
func (m *Machine) hear(id, key int) {
	b, k := &m.books, m.jobOf(id)
	j := &b.Jobs[k]
	terms, value := m.terms(j), m.problem.signed(m.record.Find(key).Value)
	replicate := (id - j.ID) / terms
	j.Values[replicate], j.Keys[replicate], j.Told = j.Values[replicate]+value/float64(terms), key, j.Told+1
	if j.Whole && m.problem.Samples > 0 && !math.IsNaN(value) {
		j.Constraints.Add(replicate, m.constraintsIn(m.record.Find(key).Outputs), terms)
	}
	if value < m.least && m.problem.Samples == 0 {
		m.least = value
	}
	if j.Told < terms*len(j.Samples) {
		return
	}
	done := *j
	b.Jobs, m.taken = slices.Delete(b.Jobs, k, k+1), m.taken[:0]
	for i, key := range done.Keys {
		done.Values[i] = failedAsNaN(done.Values[i])
		if !done.Whole || m.problem.Samples == 0 {
			m.taken = append(m.taken, books.Observation{Key: key, Outputs: m.record.Find(key).Outputs, Censored: m.record.Find(key).Censored})
		}
	}
	if len(m.taken) == 0 {
		m.taken = m.appendMeans(m.taken, &done.Constraints, len(done.Keys))
	}
	switch failed := countFailed(done.Values); {
	case failed < len(done.Values):
		b.FailedBatches = 0
	case b.Closed%b.Workers < terms*failed: // so many workers' failures count as one batch
		b.FailedBatches++
	}
	m.modeller.Take(m.taken)
	m.bookOutcome(m.dealer.Hear(&done, b.Jobs))
}

// inherit keeps the open queries of the run before a revision open, as far as they are still
// worth evaluating and the budget allows.
func (m *Machine) inherit(before *Machine) {
	b := &m.books
	for i := range b.Queries {
		q, z := &b.Queries[i], make([]float64, m.space.Dim())
		if m.dealing() && m.problem.Samples == 0 && before.jobOf(q.ID) >= 0 && m.affords(m.spent()+1) &&
			m.inBounds(q.X) && vec.Finite(m.space.penaltyAt(q.X)) && m.space.sees(z, q.X) {
			q.State, b.Unspent, m.late = books.Open, b.Unspent-1, m.late+1
			b.Jobs = append(b.Jobs, books.Job{Points: z, Samples: []int{0}, Whole: true, ID: q.ID, Asked: 1, Values: []float64{0}, Keys: []int{0}})
		}
	}
}

// checkJobs checks loaded jobs against the table and the record.
func (m *Machine) checkJobs() error {
	b, open := &m.books, make([]int, len(m.books.Jobs))
	if b.Workers > maxWorkers || len(b.Jobs) > 0 && !m.dealing() {
		return errors.New("workers: there are too many, or there are jobs without them")
	}
	for k, q := range b.Queries {
		if j := m.jobOf(q.ID); (j >= 0) != (q.State == books.Open) {
			return fmt.Errorf("queries[%d].state: it does not fit the jobs", k)
		} else if j >= 0 {
			open[j]++
		}
	}
	for k, j := range b.Jobs {
		count, last := len(j.Samples), k == len(b.Jobs)-1
		size := count * m.terms(&j)
		unknown := 0
		for _, key := range j.Keys {
			if m.record.Find(key) == nil && (!j.Whole || m.problem.Samples == 0) {
				unknown++
			}
		}
		switch {
		case count == 0 || len(j.Points) != count*m.space.Dim() || len(j.Values) != count || len(j.Keys) != count || j.Whole && m.problem.Samples == Stream:
			return fmt.Errorf("jobs[%d].samples: there are %d, which does not fit points, values, keys and whole", k, count)
		case j.Asked > size || j.Told >= size || j.Asked != j.Told+open[k] || j.Asked < size && (!last || j.ID+j.Asked != b.Closed+1):
			return fmt.Errorf("jobs[%d].asked: it does not fit id, told and the queries", k)
		case unknown > size-j.Told || slices.ContainsFunc(j.Keys, func(key int) bool { return key != 0 && m.record.Find(key) == nil }):
			return fmt.Errorf("jobs[%d].keys: one is not in the record", k)
		case slices.ContainsFunc(j.Values, func(v float64) bool { return math.IsInf(v, 0) }) && m.terms(&j) == 1:
			return fmt.Errorf("jobs[%d].values: one is infinite", k)
		}
	}
	return nil
}
