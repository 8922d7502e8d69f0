package runfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/history"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

// Revise rebuilds the run from its evaluations and any further ones, with the problem, method
// and options of next, and saves it. It returns how many evaluations it has used.
func (f *File) Revise(next *asktell.Machine, further []asktell.Evaluation) (used int, err error) {
	p := next.Problem()
	recast := len(f.problem.Objectives)+len(p.Objectives) > 0 // the machine judges the outputs then
	if !slices.Equal(columns(f.problem, !recast), columns(p, !recast)) {
		return 0, fmt.Errorf("the variables and outputs must keep their names and order; to change those, start another run with zoprox init --from %s", KeptPath(f.path))
	}
	// The run's evaluations have the old indices of the names and the old outputs, and the further ones the new.
	if len(further) > 0 && (!reflect.DeepEqual(f.problem.Choices, p.Choices) || !slices.Equal(columns(f.problem, true), columns(p, true))) {
		if _, err := f.Revise(next, nil); err != nil {
			return 0, err
		}
		next = f.Machine
	}
	k, err := f.known()
	if err != nil {
		return 0, err
	}
	r := f.Machine.Result()
	a := history.Amendment{Put: k.novel(further), Forget: r.Failures == r.Evaluations}
	if r.Status == asktell.Failed {
		// What ended the run has been mended, we must hope. Its points deserve another try.
		for len(k.all) > 0 && k.all[len(k.all)-1].ID != 0 && failed(k.all[len(k.all)-1]) {
			k.all = k.all[:len(k.all)-1]
		}
	}
	return f.rebuild(next, k, a)
}

// Retry begins a run again, with its whole budget, if every evaluation so far has failed.
func (f *File) Retry() error {
	r := f.Machine.Result()
	if r.Evaluations == 0 || r.Failures < r.Evaluations {
		return nil
	}
	f.options.note(fmt.Sprintf("no evaluation has succeeded in %d, so the run begins again with its whole budget", r.Evaluations))
	_, err := f.Revise(f.Machine, nil)
	return err
}

func columns(p asktell.Problem, withOutputs bool) []string {
	variables := labels.Of(p.Names, len(p.X0))
	if !withOutputs {
		return variables
	}
	leading, constraints := labels.Outputs(p)
	return slices.Concat(variables, leading, []string{""}, constraints)
}

func failed(e asktell.Evaluation) bool { return math.IsNaN(wire.Objective(e)) }

// rebuild revises the machine, and replaces the checkpoint and the histories in one step.
func (f *File) rebuild(next *asktell.Machine, k *knowledge, a history.Amendment) (used int, err error) {
	evaluations := a.Apply(k.all)
	if err := f.Machine.Revise(next.Problem(), next.Method(), next.Options(), evaluations); err != nil {
		return 0, err
	}
	if err := f.Machine.SetWorkers(next.Workers()); err != nil {
		return 0, err
	}
	if f.Machine.Record().Missing > 0 && !slices.Equal(columns(f.problem, true), columns(next.Problem(), true)) {
		if err := setAside(KeptPath(f.path), f.options); err != nil { // its successor is written from the record
			return 0, err
		}
	}
	f.problem = f.Machine.Problem()
	if k.missing > 0 && !a.Forget {
		f.options.note(fmt.Sprintf("warning: %d of the run's evaluations were not kept, so it goes on from the others and its best point; zoprox revise --from adds a history", k.missing))
	}
	if err := f.hold(); err != nil {
		return 0, err
	}
	stamp, err := saveStaged(f.path, f.Machine, func(stamp string) error {
		for _, w := range f.histories {
			if err := w.Stage(a, stamp); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		f.stored, err = os.Stat(f.path)
	}
	if err != nil {
		return 0, err
	}
	f.saved()
	return len(evaluations), errors.Join(f.closeHistories(), f.openHistories(stamp))
}

// knowledge is every evaluation that a run can be rebuilt from.
type knowledge struct {
	all     []asktell.Evaluation
	missing int // the run's own that are neither in its record nor in its file
}

// known returns the record. The file of evaluations serves only for what that lacks.
func (f *File) known() (*knowledge, error) {
	record := f.Machine.Record()
	if record.Missing == 0 {
		return &knowledge{all: record.Evaluations}, nil
	}
	logged, err := f.logged(f.Machine)
	if err != nil {
		return nil, err
	}
	k := &knowledge{all: merge(record.Evaluations, logged), missing: f.Machine.Result().Evaluations}
	for _, e := range k.all {
		if e.ID != 0 || e.Origin == asktell.Asked {
			k.missing--
		}
	}
	return k, nil
}

// merge returns the logged evaluations as the record has them, and after them the rest of the record.
func merge(record, logged []asktell.Evaluation) []asktell.Evaluation {
	byID, bySite := map[int]int{}, map[string]bool{}
	for i, e := range logged {
		byID[e.ID], bySite[siteKey(e.X, e.Sample)] = i, true
	}
	for _, e := range record {
		switch i, found := byID[e.ID]; {
		case e.ID != 0 && found:
			logged[i] = e
		case e.ID != 0 || !bySite[siteKey(e.X, e.Sample)]:
			logged = append(logged, e)
		}
	}
	return logged
}

// novel returns the evaluations less those that are known, so that giving them twice is harmless.
func (k *knowledge) novel(evaluations []asktell.Evaluation) []asktell.Evaluation {
	if len(evaluations) == 0 {
		return nil
	}
	// A row may have answered a query that it gives only to within sameGap.
	key := func(e asktell.Evaluation) string {
		return siteKey([]float64{wire.Objective(e)}, e.Sample)
	}
	known := map[string][][]float64{} // points, by sample and value
	for _, e := range k.all {
		known[key(e)] = append(known[key(e)], e.X)
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= sameGap*math.Abs(a) }
	return slices.DeleteFunc(evaluations, func(e asktell.Evaluation) bool {
		key := key(e)
		points := known[key]
		// A sheet that is told again has its rows in the order that they were kept.
		i := slices.IndexFunc(points[:min(len(points), compared)], func(x []float64) bool { return slices.EqualFunc(x, e.X, near) })
		if i >= 0 {
			points[i], known[key] = points[0], points[1:]
		}
		return i >= 0
	})
}

// siteKey is equal for equal points and samples.
func siteKey(x []float64, sample int) string {
	key := binary.AppendVarint(make([]byte, 0, 8*len(x)+binary.MaxVarintLen64), int64(sample))
	for _, v := range x {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(v+0)) // −0 + 0 is 0
	}
	return string(key)
}
