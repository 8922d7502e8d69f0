package trustregion

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// With workers, every answer is an iteration, which chooses one point with the open ones in
// mind. The other phases deal out their batch, and keep spare workers on points around the
// centre. They end once the batch is in, or so many other answers are that the rest is overdue.

// dealing is how far that has come.
type dealing struct {
	// Of the batch, so many points have been Dealt. Since its last, so many answers have been Heard.
	Dealt int `json:"dealt,omitempty" check:"count"`
	Heard int `json:"heard,omitempty" check:"count"`
	// Spares counts the points at the end of Pending that are not of the batch, and Draws all so far.
	Spares int `json:"spares,omitempty" check:"count"`
	Draws  int `json:"draws,omitempty" check:"count"`
}

// overdue is the number of answers for each worker that overtake a straggler before it is given up.
const overdue = 2

func (s *State) iterating() bool {
	return s.Stage == stepping || s.Stage == exploring || s.Stage == verifying
}

// bundling reports whether the phase is one of differences, or of a step from them.
func (s *State) bundling() bool {
	return s.Stage == sloping || s.Stage == cutting || s.Stage == auditing
}

// patience is overdue, or far more for a batch that is of no use unless it is whole.
func (s *State) patience() int {
	if s.bundling() {
		return visible * overdue
	}
	return overdue
}

// Deal hands out the next point.
func (s *State) Deal(open []books.Job) (books.Deal, asktell.Outcome) {
	defer s.among(open)()
	if s.Dealt >= s.pending() && s.iterating() {
		s.transition(s.iterate)
	}
	for s.passOpen(); s.Dealt >= s.pending() && s.out.Stop == "" && !s.awaited(); s.passOpen() {
		s.transition(s.closeBatch)
	}
	ticket := books.Ticket{Phase: s.Stage, Round: s.Rounds, Group: s.Sampling.Group}
	first := min(s.Dealt, s.pending())
	switch t := &s.Trial; {
	case s.out.Stop != "" || first == s.pending() && !s.proposeSpare():
		return books.Deal{}, s.out
	case s.Spares > 0:
		ticket.Round = books.NoRound
	case s.iterating():
		s.Dealt++
		if k := first - s.pending() + len(t.Promises); k >= 0 && k < len(t.Lengths) {
			ticket.Base, ticket.Promise, ticket.Length = t.Base, t.Promises[k], t.Lengths[k]
			ticket.Size, ticket.Misses, ticket.Leads = s.Region.relativeSize(), t.Misses, k == 0 && t.Leads
		}
	default:
		s.Dealt++
	}
	s.Sampling.Members++
	return books.Deal{Ticket: ticket, First: first * s.Sampling.Replicates, Count: s.Sampling.Replicates}, s.out
}

// among readies a transition beside the open jobs, and returns what ends it.
func (s *State) among(open []books.Job) (end func()) {
	s.out, s.open, s.async = asktell.Outcome{}, open, true
	s.Pending, s.Spares = s.Pending[:max(len(s.Pending)-s.Spares*s.n, s.n)], 0
	return func() {
		s.open, s.async, s.Sampling.Taken = nil, false, nil
		s.trim()
	}
}

// transition lets next choose a new batch.
func (s *State) transition(next func()) {
	s.batch, s.Pending = append(s.batch[:0], s.Pending...), s.Pending[:0]
	s.Rounds, s.Dealt, s.Heard = s.Rounds+1, 0, 0
	next()
	if s.Limits.any() && !s.Model.noisy() {
		s.Report.keepFeasible(&s.ground)
	}
}

// stepIsOut reports whether an open step is as good as the model's new one, for all that the
// model knows. Steps that differ by less than their error would pile up at the centre.
func (s *State) stepIsOut() bool {
	m := &s.Model
	return m.gain < m.regret && slices.ContainsFunc(s.open, func(j books.Job) bool {
		return j.Phase == stepping && j.Leads && j.Promise < m.regret*m.unit
	})
}

// passOpen counts a poll's next points as dealt if they are out already.
func (s *State) passOpen() {
	for s.Stage == polling && s.Dealt < s.pending() && s.isOpen(vec.Row(s.Pending, s.Dealt, s.n)) {
		s.Dealt++
	}
}

// awaited reports whether a point of the batch is still out.
func (s *State) awaited() bool {
	for x := range slices.Chunk(s.Pending, s.n) {
		if s.Stage == polling && s.isOpen(x) {
			return true
		}
	}
	return slices.ContainsFunc(s.open, func(j books.Job) bool { return j.Round == s.Rounds && j.Phase == s.Stage })
}

// proposeSpare adds a point around the centre, and reports whether it found a new one.
func (s *State) proposeSpare() bool {
	const tries = 32 // and then a small grid has been used up
	_, distance := probing(&s.ground)
	if s.Stage != starting && s.Stage != designing {
		distance = firstRadius
	}
	for try := 0; try < tries && s.Spares == 0; try++ {
		s.Draws++
		stream := draw.New(s.domain.Seed(), drawSpare, s.Draws)
		if proposeAround(&s.ground, &stream, distance) {
			s.Spares = 1
		}
	}
	return s.Spares > 0
}

// Hear takes the values of a job.
func (s *State) Hear(job *books.Job, open []books.Job) asktell.Outcome {
	defer s.among(open)()
	count, noted := len(job.Values), min(s.Noted, len(s.View.Entries))
	s.Noted = 0
	s.add(job.X(), s.Sampling.Average(job.X(), job.Values, 0, count, s.View.Outputs()), count, job.Group)
	heard := s.View.Entries[len(s.View.Entries)-1:]
	s.book(heard, job.Phase == stepping && job.Leads || job.Phase == cutting, count == 1 && s.Sampling.Whole)
	if s.Dealt >= s.pending() {
		s.Heard++
	}
	switch {
	case s.Stage == stopped:
	case noted > 0 && s.Stage != starting && !s.Limits.any() && !s.Model.noisy() && s.moveToBest(s.View.Entries[:noted], s.Trial.Margin):
		s.startAfresh()
		s.transition(s.resume)
	case s.iterating():
		s.weigh(job, &heard[0])
		s.out.Stepped = true
		s.transition(func() { s.goOn(job.Phase, heard) })
	case (s.Stage == starting || s.Stage == designing) && s.spannedEarly():
		s.transition(s.resume)
	case s.Dealt >= s.pending() && (!s.awaited() || s.Heard > s.patience()*(len(open)+1)):
		s.transition(s.closeBatch)
	}
	return s.out
}

// weigh moves the centre and resizes the region by one answer. Its ticket says how large the
// region was then, so the answers that were asked together do not compound.
func (s *State) weigh(job *books.Job, e *view.Entry) {
	m, t := &s.Model, &s.Trial
	if job.Phase == verifying {
		s.Progress.Verified++
	}
	switch {
	case job.Group != s.Sampling.Group: // its seeds differ from the centre's
		return
	case s.Sampling.Stream() && slices.Equal(e.X, s.Region.Centre) && !e.Failed():
		s.moveToEntry(e)
		s.Progress.Reference = s.merit()
		return
	case s.Sampling.Stream() && !m.noisy() && s.View.Find(s.Region.Centre, job.Group) == nil:
		return
	}
	o := outcome{phase: job.Phase, gained: job.Base - s.meritOf(e), promised: job.Promise, length: job.Length, fruitless: s.Progress.Fruitless / s.crowd()}
	if e.Value >= t.Cliff {
		o.gained = math.NaN()
	}
	before, lead := s.filtered(), s.merit()-s.meritOf(e)
	moves := lead > 0 && (!s.Locked || s.onRung(e.X, s.Region.Centre)) && (!m.noisy() || lead > certain*t.Noise || o.promised > 0 && !t.Hidden)
	if moves {
		s.moveToEntry(e)
	}
	s.account(before, 1)
	if !(job.Size > 0) || !moves && !job.Leads {
		return
	}
	misses := t.Misses
	verdict := t.resize(m, o)
	factor := verdict * job.Size / s.Region.relativeSize()
	// It may agree with what later answers have done to the region, but does not undo that.
	factor = vec.Clamp(factor, min(verdict, 1), max(verdict, 1))
	switch {
	case t.Misses > misses: // it counts once for all that were asked before it
		t.Misses = max(misses, min(job.Misses+1, t.Misses))
	case !moves && job.Misses < misses: // it was asked before them
		t.Misses = misses
	}
	m.zoom(factor)
}

// spannedEarly moves to the best entry, and reports true, if the answers so far can stand in
// for the design. They cannot while a size may be one that its probes would mend.
func (s *State) spannedEarly() bool {
	s.Region.align(firstRadius)
	s.Model.fit.locate(&s.View, &s.Region)
	best := s.bestFeasible()
	if best == nil || !s.Progress.Changed || s.Sampling.Group > 0 || !spanned(&s.ground) || s.Region.suspect() {
		return false
	}
	if start := s.View.Find(s.Region.Centre, 0); s.Limits.any() && start != nil && !start.Failed() {
		best = start // there are no multipliers yet to judge by
	}
	s.moveToEntry(best)
	s.Model.reset()
	endDesign(&s.ground)
	return true
}

// closeBatch gives the phase its batch. For as long as that takes, a point that is overdue has failed.
func (s *State) closeBatch() {
	const absent = math.MaxInt32 // the group of such an entry
	count := len(s.batch) / s.n
	for x := range slices.Chunk(s.batch, s.n) {
		if e := s.View.Find(x, s.Sampling.Group); e != nil && !s.isOpen(x) {
			s.View.Renew(e)
		} else {
			s.add(x, books.Observation{X: x, Value: math.NaN()}, 1, absent)
		}
	}
	batch := slices.Clone(s.View.Entries[len(s.View.Entries)-count:])
	s.View.Drop(func(e *view.Entry) bool { return e.Group == absent })
	missed := batch[0].Group == absent
	switch best := s.bestFeasible(); {
	case s.Stage == starting && best != nil && !vec.Finite(batch[0].Value):
		s.started(best)
	case s.Stage == repeating && missed:
		s.repeat()
	case s.Stage == repeating:
		s.repeated(&s.View.Entries[len(s.View.Entries)-1])
	case s.Stage != starting && !s.Limits.any() && !s.Model.noisy() && s.Stage != designing && s.Sampling.Whole && !s.bundling() && !s.Locked &&
		s.bestOf(batch, s.merit()-s.Trial.Margin) == nil && s.moveToBest(s.View.Entries, s.Trial.Margin): // a spare point is better
		s.startAfresh()
		s.resume()
	default:
		s.proceed(batch)
	}
}
