package runfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/history"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

// A Tally counts IDs, and lists the first few.
type Tally struct {
	Count int
	First []int
}

func (t *Tally) add(id int) {
	const listed = 5
	t.Count++
	if id != 0 && len(t.First) < listed {
		t.First = append(t.First, id)
	}
}

// A Receipt says what became of the answers of one input.
type Receipt struct {
	Taken    int   // of every kind
	Failed   Tally // those of them that are failures
	Replaced Tally // those that corrected an answer
	Moved    Tally // those whose point is not the one that was asked
	Coarse   Tally // those whose point was written with so few digits that it may not be
	Added    int   // those that had no ID, and answer no query

	Skipped  Tally // IDs that were answered already
	Repeated int   // answers without an ID that were known already
}

// A Source gives the answers of one input to a function, and stops at its first error.
type Source func(take func(wire.Answer) error) error

// Tell gives the run the answers of a source, or none: not if an ID has not been asked yet,
// even one that the other answers would bring on, or has two different answers, or if a list
// has the wrong length. An ID that is answered already is skipped, unless replace is set.
//
// Evaluations that the run did not ask for rebuild it, which saves it. Otherwise Tell does not save.
func (f *File) Tell(source Source, replace bool) (Receipt, error) {
	t := telling{File: f, replace: replace, fresh: map[int]asktell.Evaluation{}, others: map[int]asktell.Evaluation{}}
	err := source(func(a wire.Answer) error {
		if err := t.take(a); err != nil {
			return &wire.LineError{Line: a.Line, Err: err}
		}
		return nil
	})
	if err == nil {
		err = t.commit()
	}
	return t.Receipt, err
}

// A telling sorts the answers of one input. It keeps only those that will be taken.
type telling struct {
	*File
	Receipt
	replace bool

	// Answers to open queries, as they were asked, and their IDs in the order given. Their
	// points are left to the machine, since those could be far larger than the input, unless a
	// format has moved them.
	fresh map[int]asktell.Evaluation
	order []int

	others  map[int]asktell.Evaluation // the other answers with an ID
	changed []asktell.Evaluation       // those of them that say something new
	outside []asktell.Evaluation       // answers with no ID

	// These are found when first needed.
	offered  int
	open     []asktell.Query
	answered map[int]asktell.Evaluation // by ID
}

func (t *telling) take(a wire.Answer) error {
	if err := wire.ShapeOf(t.problem).Check(a.Evaluation); err != nil {
		return fmt.Errorf("%s: %w", wire.Which(a.ID, a.NoID), err)
	}
	if a.NoID {
		return t.takeOutside(a)
	}
	q, open := t.Machine.Query(a.ID)
	var old asktell.Evaluation
	if !open {
		if t.offered == 0 {
			t.offered = history.Offered(t.Machine)
		}
		if a.ID < 1 || a.ID > t.offered {
			return fmt.Errorf("id %d is unknown: %w (the highest so far is %d)", a.ID, asktell.ErrUnknownID, t.offered)
		}
		if !t.replace {
			t.Skipped.add(a.ID)
			return nil
		}
		e, err := t.recorded(a.ID)
		if err != nil {
			return err
		}
		q, old = wire.QueryOf(e), e
	}
	used, moved, err := a.Site.Edit(q)
	if err == nil && moved {
		err = t.checkWoken(a.Site, q, used)
	}
	if err != nil {
		return fmt.Errorf("id %d: %w", a.ID, err)
	}
	e := wire.Evaluated(used, a.Evaluation)
	if earlier, repeated := t.first(a.ID); repeated {
		t.Skipped.add(a.ID)
		return t.conflict(earlier, e)
	}
	switch {
	case open && !moved:
		t.addFresh(a.Evaluation)
	case open && a.Site.Exact && used.Sample == q.Sample:
		e.Origin = wire.Moved
		t.addFresh(e)
		return nil
	case !open && !moved && wire.Agree(old, a.Evaluation):
		t.others[a.ID] = e
		return nil
	default:
		t.others[a.ID], t.changed = e, append(t.changed, e)
	}
	if !open {
		t.Replaced.add(a.ID)
	}
	if moved {
		t.Moved.add(a.ID)
	}
	if differs(a.Site, used, coarseGap) {
		t.Coarse.add(a.ID)
	}
	return t.checkPoints(len(t.changed))
}

// checkWoken refuses an edit that makes a variable matter, and does not say what it was.
func (t *telling) checkWoken(s wire.Site, asked, used asktell.Query) error {
	before := t.problem.Matters(asked.X)
	for i, matters := range t.problem.Matters(used.X) {
		if matters && !before[i] && !slices.ContainsFunc(s.Readings, func(r wire.Reading) bool { return r.Index == i }) {
			return fmt.Errorf("the edited choices make %q matter, so give its value too", labels.Of(t.problem.Names, len(used.X))[i])
		}
	}
	return nil
}

// maxRebuilt is the most numbers in the points of the answers with an ID, where an input
// rebuilds the run. A rebuild holds those points, though a row need not spell its own out.
const maxRebuilt = 1 << 23

func (t *telling) checkPoints(answers int) error {
	if most := max(1, maxRebuilt/len(t.problem.X0)); answers > most {
		return fmt.Errorf("corrected, edited or added rows rebuild the run, and at %d variables such an input may hold %d answers with an id; "+
			"tell the other answers first, and then these", len(t.problem.X0), most)
	}
	return nil
}

func (t *telling) addFresh(o asktell.Evaluation) {
	t.fresh[o.ID], t.order = o, append(t.order, o.ID)
}

// asked joins a fresh answer and its query, which must still be open.
func (t *telling) asked(id int) asktell.Evaluation {
	if e := t.fresh[id]; e.Origin == wire.Moved {
		return e
	}
	q, _ := t.Machine.Query(id)
	return wire.Evaluated(q, t.fresh[id])
}

// first returns the input's first answer to a query, if there has been one.
func (t *telling) first(id int) (asktell.Evaluation, bool) {
	if _, ok := t.fresh[id]; ok {
		return t.asked(id), true
	}
	e, ok := t.others[id]
	return e, ok
}

const (
	// A variable that passes for rounded, but is off by more than coarseGap of its size,
	// has lost more than a display of three digits would explain.
	coarseGap = 0.01

	// A row without an ID claims no query, so it answers one only within sameGap. It is
	// compared with so many, which are more than anyone answers by hand.
	sameGap, compared = 1e-4, 256
)

// differs reports whether a variable is off by more than that part of its size.
func differs(s wire.Site, q asktell.Query, gap float64) bool {
	return slices.ContainsFunc(s.Readings, func(r wire.Reading) bool { return math.Abs(r.Value-q.X[r.Index]) > gap*math.Abs(q.X[r.Index]) })
}

// takeOutside takes an answer without an ID.
func (t *telling) takeOutside(a wire.Answer) error {
	e, err := a.Unasked(&t.problem)
	if err != nil {
		return err
	}
	if t.open == nil {
		t.open = t.Machine.AppendAsk([]asktell.Query{}, 0, compared)
	}
	var near []asktell.Query
	for _, q := range t.open {
		_, fresh := t.fresh[q.ID]
		if _, other := t.others[q.ID]; fresh || other || q.Sample != e.Sample || differs(a.Site, q, sameGap) {
			continue
		}
		if slices.Equal(q.X, e.X) {
			near = []asktell.Query{q}
			break
		}
		near = append(near, q)
	}
	if len(near) != 1 {
		t.outside, err = wire.Collect(t.outside, e)
		return err
	}
	a.ID = near[0].ID
	t.addFresh(a.Evaluation)
	return nil
}

// recorded returns the evaluation that answered a query.
func (t *telling) recorded(id int) (asktell.Evaluation, error) {
	if t.answered == nil {
		k, err := t.known()
		if err != nil {
			return asktell.Evaluation{}, err
		}
		t.answered = make(map[int]asktell.Evaluation, len(k.all))
		for _, e := range k.all {
			t.answered[e.ID] = e
		}
	}
	e, ok := t.answered[id]
	if !ok {
		return e, fmt.Errorf("id %d is not among the evaluations kept in %s, so it cannot be replaced; correct a history of your own, and give that to zoprox init --from", id, KeptPath(t.path))
	}
	return e, nil
}

// conflict returns an error unless two answers with one ID say the same.
func (t *telling) conflict(a, b asktell.Evaluation) error {
	switch {
	case !slices.Equal(a.X, b.X) || a.Sample != b.Sample:
		return fmt.Errorf("id %d has two answers at different points; keep the id on one", a.ID)
	case wire.Agree(a, b):
		return nil
	case wire.ShapeOf(t.problem) != wire.Shape{}:
		return fmt.Errorf("id %d has two answers with different outputs; keep one", a.ID)
	}
	return fmt.Errorf("id %d has two values, %v and %v; keep one", a.ID, a.Value, b.Value)
}

// lateLast moves a fresh answer behind any at the same point with a higher ID. If it is to
// a withdrawn query, it would settle that other query, whose own answer would be lost.
func (t *telling) lateLast() {
	next := t.Machine.AppendAsk(nil, 0, 1)
	withdrawn := func(id int) bool { return len(next) > 0 && id < next[0].ID }
	point := func(id int) string { return siteKey(t.asked(id).X, 0) }
	highest := map[string]int{} // IDs, at the points of withdrawn queries
	for _, id := range t.order {
		if withdrawn(id) {
			highest[point(id)] = id
		}
	}
	if len(highest) == 0 {
		return
	}
	for _, id := range t.order {
		if key := point(id); highest[key] != 0 {
			highest[key] = max(highest[key], id)
		}
	}
	var first, last []int
	for _, id := range t.order {
		if withdrawn(id) && highest[point(id)] > id {
			last = append(last, id)
		} else {
			first = append(first, id)
		}
	}
	t.order = slices.Concat(first, last)
}

func (t *telling) count(e asktell.Evaluation) {
	t.Taken++
	if failed(e) {
		t.Failed.add(e.ID)
	}
}

func (t *telling) commit() error {
	for _, id := range t.order {
		t.count(t.fresh[id])
	}
	if len(t.changed)+len(t.outside) == 0 {
		return t.tellFresh()
	}
	k, err := t.known()
	if err != nil {
		return err
	}
	given := len(t.outside)
	t.outside = k.novel(t.outside)
	t.Added, t.Repeated = len(t.outside), given-len(t.outside)
	unasked := slices.Insert(t.outside, 0, t.changed...)
	if len(unasked) == 0 {
		return t.tellFresh()
	}
	if err := t.checkPoints(len(t.fresh) + len(t.changed)); err != nil {
		return err
	}
	for _, e := range unasked {
		t.count(e)
	}
	asked := make([]asktell.Evaluation, len(t.fresh))
	for i, id := range t.order {
		asked[i] = t.asked(id)
	}
	_, err = t.rebuild(t.Machine, k, history.Amendment{Put: slices.Insert(unasked, 0, asked...)})
	return err
}

// tellFresh gives the answers to the machine as it is.
func (t *telling) tellFresh() error {
	t.lateLast()
	for _, id := range t.order {
		e := t.asked(id)
		if err := t.Machine.Enter(t.fresh[id]); err != nil {
			return err
		}
		t.Record(e)
	}
	return nil
}
