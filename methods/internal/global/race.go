package global

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
)

// The phases of a race, beside designing, searching and stopped. Each names the first run of a batch.
const (
	confirming = "confirm" // run the leader on a new instance
	racing     = "race"    // run a rival on the leader's instances
)

var racePhases = []string{designing, searching, confirming, racing, stopped}

// A Race is a search for the setting with the best mean over instances, in which a run is of one setting on
// one instance. A model proposes settings, and the instances that tell most about them. A setting
// becomes the leader, which is the result, only on the evidence of its own runs. docs/internals/racing.md describes it.
type Race struct {
	Stage string `json:"phase"`
	// Rounds counts the transitions, and keys the random draws. Turns counts the runs that have been planned.
	Rounds int `json:"rounds" check:"count"`
	Turns  int `json:"turns" check:"count"`

	// Pending holds the points of the batch, end to end, and Samples their instances. Dealt counts
	// those that have been handed to workers.
	Pending []float64 `json:"pending" check:"finite"`
	Samples []int     `json:"samples" check:"count"`
	Dealt   int       `json:"dealt" check:"count"`

	Field field `json:"field"`
	// Walks has the constants of the objective's model, and then of each constraint's.
	Walks    []kriging.Walk `json:"walks" check:"len"`
	Failures kriging.Hyper  `json:"failures" check:"len,finite"`
	// Hope is the most that any setting of the last few searches might gain on the leader.
	Hope   float64    `json:"hope" check:"count"`
	Report raceReport `json:"report"`

	proposer `json:"-"`
	width    int                 `json:"-"`
	taken    []books.Observation `json:"-"`

	// These follow from the stored fields, and are worked out afresh in each transition.
	surfaces []surface `json:"-"` // one for each walk
	odds     odds      `json:"-"`
	modelled bool      `json:"-"`
	choice   candidate `json:"-"`
}

// NewRace returns a race with batches of width runs. Unless it is local it
// searches the whole box, and needs finite bounds.
func NewRace(space *asktell.Space, width int, local bool) *Race {
	b := newBox(space)
	r := &Race{
		Field: newField(b, local), Failures: kriging.NewHyper(b.n), Hope: math.Inf(1),
		proposer: proposer{box: b, trial: newCandidate(b.n)}, width: min(width, maxWidth), choice: newCandidate(b.n),
		surfaces: make([]surface, 1+len(b.Lower)),
	}
	for k := range r.surfaces {
		r.Walks = append(r.Walks, kriging.NewWalk(b.n))
		r.surfaces[k].init(&r.Field, k-1)
	}
	r.plan(nil, r.width, false)
	return r
}

// Nominate makes x the leader of a race that is about to learn, if it may be asked for.
func (r *Race) Nominate(x []float64) {
	x = slices.Clone(x)
	if r.box.confine(x) {
		r.Field.Leader = x
	}
}

// Phase implements [asktell.State].
func (r *Race) Phase() string { return r.Stage }

// Recommend implements [asktell.State].
func (r *Race) Recommend() []float64 { return r.Field.Leader }

// Serves implements [books.Modeller].
func (r *Race) Serves() (residuals, global bool) { return false, !r.Field.local }

// Take implements [books.Modeller].
func (r *Race) Take(batch []books.Observation) { r.taken = batch }

// AppendCited implements [books.Modeller].
func (r *Race) AppendCited(keys []int) []int { return r.Field.AppendCited(keys) }

// Batch implements [asktell.State].
func (r *Race) Batch() asktell.Batch { return asktell.Batch{Size: len(r.Samples)} }

// Point implements [asktell.State].
func (r *Race) Point(dst []float64, i int) (sample int) {
	copy(dst, vec.Row(r.Pending, i, r.box.n))
	return r.Samples[i]
}

// Advance implements [asktell.State].
func (r *Race) Advance([]float64) asktell.Outcome {
	judged := r.hear()
	return asktell.Outcome{Stepped: true, Stop: r.plan(nil, r.width, judged)}
}

// Deal hands out the next run.
func (r *Race) Deal(open []books.Job) (books.Deal, asktell.Outcome) {
	if r.Dealt >= len(r.Samples) || r.Stage == stopped {
		switch stop := r.plan(open, 1, false); {
		case stop == "":
		case len(open) > 0 && !r.over(): // what is still out may change the leader, and so give more to do
			return books.Deal{}, asktell.Outcome{}
		default:
			return books.Deal{}, asktell.Outcome{Stop: stop}
		}
	}
	r.Dealt++
	return books.Deal{Ticket: books.Ticket{Phase: r.Stage, Round: books.NoRound}, First: r.Dealt - 1, Count: 1}, asktell.Outcome{}
}

// Hear takes the value of a job.
func (r *Race) Hear(*books.Job, []books.Job) asktell.Outcome {
	r.hear()
	return asktell.Outcome{Stepped: true}
}

// hear enters the runs that have been taken. Unless it knew them all it judges the field anew, and reports true.
func (r *Race) hear() (judged bool) {
	before := r.Field.Seen
	for _, o := range r.taken {
		r.Field.enter(o.Key)
	}
	r.taken = nil
	if r.Field.Seen == before {
		return false
	}
	r.judge(min(stepsBy(r.Field.Seen)-stepsBy(before), longWalk))
	return true
}

// stepsBy is the number of steps that a walk has taken by so many runs. Each new run moves the
// posterior less, and costs more to weigh. Steps come a few at a time, as each set begins with a fit.
func stepsBy(runs int) int {
	const together, pace = 4, 12
	return together * int(pace*math.Sqrt(float64(runs)))
}

// longWalk is about as many steps as a walk needs to forget where it began.
const longWalk = 200

// judge moves the models' constants on, lets a rival take the lead if it has earned that, and reports.
func (r *Race) judge(steps int) {
	r.Rounds++
	r.random = draw.New(r.box.Seed(), drawWalk, r.Rounds)
	r.Field.trim()
	r.fit(steps)
	r.assess()
	r.crown()
	r.report()
}

// fit conditions the models on the field, after so many steps of their walks.
func (r *Race) fit(steps int) {
	const spare = 3 // settings beyond one for each variable, as in a search
	f, varies := &r.Field, false
	for k := range r.surfaces {
		varies = r.surfaces[k].fit(&r.Walks[k], steps, &r.random) || varies
	}
	r.modelled = varies && len(f.placed) > 1 && float64(len(f.tried)) >= min(float64(r.box.n+spare), r.box.points())
	h := r.Failures
	if steps == 0 { // a plan changes no constant
		h = slices.Clone(h)
	}
	r.odds.fitFailures(r.box, h, len(f.tried), func(j int) ([]float64, bool) { return f.tried[j].u, f.tried[j].failing || f.tried[j].place < 0 })
}

// ReadsRuns implements [books.RunReader].
func (r *Race) ReadsRuns() {}

// Note implements [books.Modeller].
func (r *Race) Note(o books.Observation) {
	r.Field.enter(o.Key)
	r.Field.trim()
}

// Learn implements [books.Modeller].
func (r *Race) Learn(observations []books.Observation) bool {
	r.Field.Instances, r.Field.Drawn = r.Field.Instances[:0], 0
	for _, o := range observations {
		r.Field.enter(o.Key)
	}
	r.Turns = r.Field.Seen
	r.Field.resume()
	r.judge(longWalk)
	r.Field.Compact()
	r.plan(nil, r.width, false) // if there is nothing left to run, the first transition says so
	return true
}

// Explain implements [books.Explainer], by a search's model of the settings' expected means.
func (r *Race) Explain(curves bool) (books.Explanation, error) {
	r.Field.gather(nil)
	r.fit(0)
	s, objective := newState(r.box.Space, 1), &r.surfaces[0]
	s.Sampling.Whole = true
	for _, e := range r.Field.placed {
		mean := objective.value(objective.foresee(&objective.blend, e.u, e))
		s.enter(books.Observation{X: e.x, Value: mean, Outputs: make([]float64, len(r.box.Lower))}, s.single())
	}
	return s.Explain(curves)
}

// Check implements [asktell.State].
func (r *Race) Check() error {
	n := r.box.n
	switch {
	case !slices.Contains(racePhases, r.Stage):
		return fmt.Errorf("phase: %.40q is unknown", r.Stage)
	case len(r.Samples) == 0 || len(r.Samples) > maxWidth || len(r.Pending) != n*len(r.Samples):
		return fmt.Errorf("pending: %d entries are no batch of %d points of %d", len(r.Pending), len(r.Samples), n)
	case slices.ContainsFunc(r.Walks, func(w kriging.Walk) bool { return !w.Fits(n) }):
		return errors.New("walks: one does not fit the variables, or lies outside its prior")
	}
	return cmp.Or(codec.Under("field", r.Field.check()), codec.Under("report", r.Report.check(len(r.box.Lower))))
}
