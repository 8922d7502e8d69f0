package global

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
	"github.com/zoprox/zoprox/methods/internal/sampling"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// What a race keeps. A fit takes time as the cube of the settings. The runs fit a record of the default size.
const maxSettings, maxInstances, maxRuns = 128, 1024, 4096

// A field is a race's view of the record, as a table of settings and instances.
type field struct {
	view.View
	// Instances are the samples that are in play, in the order that they came. Drawn counts those of
	// the random order that have been passed, and Seen the runs so far.
	Instances []int `json:"instances" check:"count"`
	Drawn     int   `json:"drawn" check:"count"`
	Seen      int   `json:"seen" check:"count"`

	// Leader is the result. It was Chosen on so many of its runs.
	Leader []float64 `json:"leader" check:"len,finite"`
	Chosen int       `json:"chosen" check:"count"`

	box   *box           `json:"-"`
	order sampling.Order `json:"-"`
	local bool           `json:"-"`

	// What gather makes of those. Entrants that have been tried have an answer, and those that are placed a value.
	entrants, tried, placed []*entrant       `json:"-"`
	leader, start           *entrant         `json:"-"`
	byPoint                 map[int]*entrant `json:"-"`
	columns                 map[int]int      `json:"-"` // the places of the instances
	solved                  []int            `json:"-"` // for each, how many settings have a value on it
	runs                    []trialRun       `json:"-"` // those with a value
	spare                   []*entrant       `json:"-"`
}

// A trialRun is a setting on an instance, which is a column or [kriging.Lone]. An open one has no entry.
type trialRun struct {
	*view.Entry
	of *entrant
	on int
}

// An entrant is a setting, and what has been run of it.
type entrant struct {
	x, u  []float64
	place int // among the placed, or −1
	// cells has for each instance the number of its run, or one of the states below.
	cells, runs    []int
	open, failures int // a failure counts once for each instance
	failing        bool

	outlook
}

// The states of a cell that has no value. Each failure takes one from unrun: the first ones may be accidents.
const (
	unrun    = -1
	hopeless = unrun - 3
	underWay = hopeless - 1
)

// wanting reports whether a cell is still to be run, and retried whether it has failed before.
func wanting(cell int) bool { return cell <= unrun && cell > hopeless }
func retried(cell int) bool { return cell < unrun && cell > hopeless }

// count is the number of runs that it has, or is about to have.
func (e *entrant) count() int { return len(e.runs) + e.open }

func newField(b *box, local bool) field {
	return field{
		View: view.New(b.Domain, 0, maxRuns), Leader: b.Start(), box: b, local: local,
		order: sampling.NewOrder(b.Samples(), draw.New(b.Seed(), drawSamples)), byPoint: map[int]*entrant{}, columns: map[int]int{},
	}
}

// seeded reports whether runs have instances. Otherwise f is random, and each is one more draw.
func (f *field) seeded() bool { return f.box.Samples() != 0 }

// finite reports whether f is a sum.
func (f *field) finite() bool { return f.box.Samples() > 0 }

// unseen is the share of all instances that are not among so many.
func (f *field) unseen(count int) float64 {
	if !f.finite() {
		return 1
	}
	return 1 - float64(count)/float64(f.box.Samples())
}

// most is the number of runs that a setting can have.
func (f *field) most() int {
	if f.finite() {
		return min(f.box.Samples(), maxInstances)
	}
	return maxInstances
}

// enter adds the row with that key, unless it is of no use or known.
func (f *field) enter(key int) {
	if view.Latest(f.Entries, func(e *view.Entry) bool { return e.Key == key }) != nil {
		return
	}
	e := f.Add(books.Observation{Key: key}, 1, 0)
	if e == nil {
		return
	}
	if !e.Allowed || !f.box.Holds(e.X) || f.seeded() && !f.admit(e.Sample) {
		f.Remove(e)
		return
	}
	f.Seen++
}

// admit puts a sample in play, and reports whether there is room.
func (f *field) admit(sample int) bool {
	if !slices.Contains(f.Instances, sample) && len(f.Instances) < maxInstances {
		f.Instances = append(f.Instances, sample)
	}
	return slices.Contains(f.Instances, sample)
}

// drawInstance puts the next of the random order in play and returns its column, unless there is none.
func (f *field) drawInstance() (column int, ok bool) {
	column = len(f.Instances)
	for len(f.Instances) == column && column < f.most() {
		f.admit(f.order.At(f.Drawn))
		f.Drawn++
	}
	if len(f.Instances) == column {
		return 0, false
	}
	f.columns[f.Instances[column]], f.solved = column, append(f.solved, 0)
	for _, e := range f.entrants {
		e.cells = append(e.cells, unrun)
	}
	return column, true
}

// gather builds the table, with these jobs under way.
func (f *field) gather(open []books.Job) {
	f.spare = append(f.spare, f.entrants...)
	f.entrants, f.tried, f.placed, f.runs = f.entrants[:0], f.tried[:0], f.placed[:0], f.runs[:0]
	clear(f.byPoint)
	clear(f.columns)
	for i, sample := range f.Instances {
		f.columns[sample] = i
	}
	f.solved = vec.Resize(f.solved, len(f.Instances))
	clear(f.solved)
	for j := range f.Entries {
		f.book(&f.Entries[j], f.inOutage(j))
	}
	for _, e := range f.tried {
		e.failing = e.failures > len(e.runs) && e.failures >= unrun-hopeless
		for i, cell := range e.cells { // an instance that no setting solves says nothing of this one
			e.failing = e.failing || cell == hopeless && f.solved[i] > 0
		}
	}
	f.leader, f.start = f.entrant(f.Leader), f.entrant(f.box.Start())
	for _, job := range open {
		for k, sample := range job.Samples {
			f.send(f.entrant(vec.Row(job.Points, k, f.box.n)), f.column(sample))
		}
	}
	f.frame()
}

func (f *field) column(sample int) int {
	if i, found := f.columns[sample]; found {
		return i
	}
	return kriging.Lone
}

// inOutage reports whether the j-th entry is among so many failures in a row that the fault is not a setting's.
func (f *field) inOutage(j int) bool {
	const row = 2 * (unrun - hopeless)
	first, last := j, j
	for first >= 0 && j-first < row && f.Entries[first].Failed() {
		first--
	}
	for last < len(f.Entries) && last-j < row && f.Entries[last].Failed() {
		last++
	}
	return last-first > row
}

// book enters an answer in the table. An outage is not held against a setting that has had values.
func (f *field) book(answer *view.Entry, outage bool) {
	e, i := f.entrant(answer.X), f.column(answer.Sample)
	if len(e.runs)+e.failures == 0 {
		f.tried = append(f.tried, e)
	}
	switch {
	case i != kriging.Lone && e.cells[i] >= 0: // an instance counts once
	case outage && len(e.runs) > 0:
	case answer.Failed():
		if i == kriging.Lone || e.cells[i] == unrun {
			e.failures++
		}
		if i != kriging.Lone {
			e.cells[i] = max(e.cells[i]-1, hopeless)
		}
	default:
		if e.place < 0 {
			e.place, f.placed = len(f.placed), append(f.placed, e)
		}
		if i != kriging.Lone {
			e.cells[i], f.solved[i] = len(f.runs), f.solved[i]+1
		}
		e.runs, f.runs = append(e.runs, len(f.runs)), append(f.runs, trialRun{answer, e, i})
	}
}

// send notes that a run is under way.
func (f *field) send(e *entrant, on int) {
	e.open++
	if on != kriging.Lone && e.cells[on] < 0 {
		e.cells[on] = underWay
	}
}

// entrant returns the one at x, which is added if it is new.
func (f *field) entrant(x []float64) *entrant {
	key := fingerprint(x)
	if e := f.byPoint[key]; e != nil {
		return e
	}
	if len(f.spare) == 0 {
		f.spare = append(f.spare, new(entrant))
	}
	e := f.spare[len(f.spare)-1]
	*e = entrant{x: append(e.x[:0], x...), u: vec.Resize(e.u, len(x)), place: -1, cells: vec.Resize(e.cells, len(f.Instances)), runs: e.runs[:0]}
	for i := range e.cells {
		e.cells[i] = unrun
	}
	f.box.inward(e.u, x)
	f.spare, f.entrants, f.byPoint[key] = f.spare[:len(f.spare)-1], append(f.entrants, e), e
	return e
}

// frame fits the cube of a local race to its settings, so that it follows them however loose the bounds.
// While they are few it also holds what the variables' sizes suggest.
func (f *field) frame() {
	const sizes = 2
	b := f.box
	for i := 0; i < b.n && f.local; i++ {
		if b.Grid.Listed(i) {
			continue
		}
		low, high := f.Leader[i], f.Leader[i]
		for _, e := range f.tried {
			low, high = min(low, e.x[i]), max(high, e.x[i])
		}
		if reach := sizes * max(b.Size(i), b.Spacing(i, low)); len(f.tried) < maxSettings/2 || !(high-low > math.Abs(low)/hugeRatio) {
			low, high = max(min(low, f.Leader[i]-reach), b.Low[i]), min(max(high, f.Leader[i]+reach), b.High[i])
		}
		b.low[i], b.high[i] = low, high
	}
	for _, e := range f.entrants {
		b.inward(e.u, e.x)
	}
}

// hugeRatio leaves a frame some digits to tell its points apart by.
const hugeRatio = 1e9

// trim gathers what fits the capacity, and spares the leader and the start. The settings with the fewest runs go
// first. Among those a local race loses the farthest, and so closes in, and a global one the most crowded.
func (f *field) trim() {
	for f.gather(nil); len(f.tried) > maxSettings || len(f.Entries) > maxRuns; f.gather(nil) {
		older := slices.DeleteFunc(slices.Clone(f.tried[:len(f.tried)-len(f.tried)/4]), func(e *entrant) bool { return e == f.leader || e == f.start })
		if len(older) == 0 {
			f.Remove(&f.Entries[0])
			continue
		}
		for _, e := range older {
			e.score = f.worth(e)
		}
		slices.SortStableFunc(older, func(a, b *entrant) int { return cmp.Compare(a.score, b.score) })
		older = older[:min(max(1, (len(f.tried)-maxSettings+1)/2), len(older))]
		f.Drop(func(answer *view.Entry) bool { return slices.Contains(older, f.byPoint[fingerprint(answer.X)]) })
	}
}

// worth is how much a setting would be missed.
func (f *field) worth(e *entrant) float64 {
	runs := float64(len(e.runs) + e.failures)
	if f.local {
		return runs / f.box.Square(e.u, f.leader.u)
	}
	nearest := math.Inf(1)
	for _, other := range f.tried {
		if other != e {
			nearest = min(nearest, f.box.Square(e.u, other.u))
		}
	}
	if len(f.Entries) > maxRuns { // only the loss of many runs makes room
		return nearest / runs
	}
	return runs * nearest
}

// resume lets the setting with the most runs lead a race that has learnt earlier ones, unless it was given a leader.
func (f *field) resume() {
	f.gather(nil)
	if f.leader == f.start && len(f.placed) > 0 {
		copy(f.Leader, slices.MaxFunc(f.placed, func(a, b *entrant) int { return cmp.Compare(len(a.runs), len(b.runs)) }).x)
	}
	f.Chosen = len(f.entrant(f.Leader).runs)
}

func (f *field) check() error {
	if err := f.Check(); err != nil {
		return err
	}
	sorted := slices.Sorted(slices.Values(f.Instances))
	switch {
	case !f.box.Holds(f.Leader):
		return errors.New("leader: it lies outside the bounds or the constraint set")
	case len(sorted) > f.most() || len(slices.Compact(sorted)) < len(f.Instances) || !f.seeded() && len(sorted) > 0,
		f.finite() && slices.ContainsFunc(f.Instances, func(sample int) bool { return sample >= f.box.Samples() }):
		return errors.New("instances: they do not fit the problem's samples")
	case slices.ContainsFunc(f.Entries, func(e view.Entry) bool {
		return !f.box.Holds(e.X) || f.seeded() && !slices.Contains(f.Instances, e.Sample)
	}):
		return errors.New("entries: one lies outside the bounds, or its sample is not among the instances")
	}
	return nil
}
