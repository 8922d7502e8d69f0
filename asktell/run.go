package asktell

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"time"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/pace"
)

// An Objective evaluates f for one query. It reports a failed evaluation as NaN
// with a nil error. An error stops the run and leaves the query open.
type Objective func(ctx context.Context, q Query) (float64, error)

// A Simulator is an [Objective] for a problem with residuals or constraints. It need
// not set the ID. Its lists are read after it returns, so workers must not share one.
type Simulator func(ctx context.Context, q Query) (Outputs, error)

// An Evaluator is a [Simulator] that may find anything that [Machine.Enter] takes: several
// objectives, a censored value, or outputs at another point. It need set neither the ID nor X.
type Evaluator func(ctx context.Context, q Query) (Evaluation, error)

// RunOptions configure [Run], [RunOutputs] and [Machine.Run]. None of them changes which points are asked.
type RunOptions struct {
	// Workers is how many evaluations run at once; 0 means 1. With more than one,
	// the objective must be safe for concurrent use.
	Workers int

	// Checkpoint, if set, stores the machine, typically with serialize.Save. It is
	// called before the first evaluation, after every answer when evaluations are
	// slow, for about 5% of the time when they are fast, and on the way out.
	Checkpoint func(*Machine) error

	// Progress, if set, is called with each query and its value once the machine
	// has been told. It runs on the goroutine of Run, and may read the machine.
	Progress func(q Query, value float64)
}

// Run evaluates the machine's queries until it is done, and returns its result.
//
// If the context ends, the objective returns an error or panics, or a checkpoint
// fails, Run starts no more evaluations. It waits for those under way, keeps
// their values, saves, and returns the result so far with the error. A failure
// reported after the context has ended counts as interrupted, and stays open. If the
// run ends with evaluations under way, as [Machine.SetWorkers] allows, their context ends.
func Run(ctx context.Context, m *Machine, f Objective, o RunOptions) (Result, error) {
	switch {
	case m == nil || f == nil:
		return Result{}, errNothingToRun
	case len(m.problem.Objectives) > 0:
		return m.Result(), errSeveralValues
	case m.problem.hasOutputs():
		return m.Result(), errors.New("the problem has residuals or constraints, which an Objective cannot give; use RunOutputs")
	}
	return m.Run(ctx, func(ctx context.Context, q Query) (Evaluation, error) {
		value, err := f(ctx, q)
		return Evaluation{Value: value}, err
	}, o)
}

// RunOutputs is [Run] for a simulator. A list of the wrong length is an error. Progress is given
// f, which is NaN if any output failed.
func RunOutputs(ctx context.Context, m *Machine, simulate Simulator, o RunOptions) (Result, error) {
	switch {
	case m == nil || simulate == nil:
		return Result{}, errNothingToRun
	case len(m.problem.Objectives) > 0:
		return m.Result(), errSeveralValues
	}
	return m.Run(ctx, func(ctx context.Context, q Query) (Evaluation, error) {
		outputs, err := simulate(ctx, q)
		return outputs.evaluation(), err
	}, o)
}

var (
	errNothingToRun  = errors.New("there is nothing to run: give a machine from New, and an objective")
	errSeveralValues = errors.New("the problem has several objectives, whose values only an Evaluator can give; use Machine.Run")
)

// Run is what [Run] and [RunOutputs] call, and serves any problem.
func (m *Machine) Run(ctx context.Context, evaluate Evaluator, o RunOptions) (result Result, err error) {
	if m == nil || m.state == nil || evaluate == nil {
		return Result{}, errNothingToRun
	}
	if o.Workers < 0 {
		return m.Result(), fmt.Errorf("RunOptions.Workers is %d; it cannot be negative", o.Workers)
	}
	r := runner{m: m, f: evaluate, progress: o.Progress}
	if o.Checkpoint != nil {
		r.saver = pace.New(func() error { return o.Checkpoint(m) })
		if r.saved(r.saver.Changed()); r.err != nil {
			return m.Result(), r.err
		}
	}
	// Deferred, so that not even a panic in Progress loses an answer.
	defer func() {
		if r.saver != nil {
			r.saved(r.saver.Flush())
		}
		result, err = m.Result(), r.err
	}()
	if o.Workers <= 1 {
		r.serial(ctx)
	}
	for !m.Done() && !r.stopping(ctx) { // a straggler's answer may revive a run
		r.parallel(ctx, o.Workers)
	}
	if r.err == nil && !m.Done() {
		r.err = ctx.Err()
	}
	return
}

type runner struct {
	m        *Machine
	f        Evaluator
	progress func(Query, float64)
	saver    *pace.Saver // nil without checkpoints
	err      error       // why the run must stop
	unsaved  bool        // err includes a failed checkpoint
}

// An evaluation is a query and what the objective made of it.
type evaluation struct {
	Query
	found Evaluation
	err   error
}

func (r *runner) stopping(ctx context.Context) bool { return r.err != nil || ctx.Err() != nil }

// serial evaluates on the caller's goroutine, which a fast objective needs.
func (r *runner) serial(ctx context.Context) {
	const chunk = 64
	var queries []Query
	for !r.m.Done() && !r.stopping(ctx) {
		clear(queries) // the objective may have kept the points
		queries = r.m.AppendAsk(queries[:0], 0, chunk)
		for _, q := range queries {
			if r.stopping(ctx) || r.m.Done() {
				return
			}
			e := evaluation{Query: q}
			r.evaluate(ctx, &e)
			r.settle(ctx, &e)
		}
	}
}

func (r *runner) parallel(ctx context.Context, workers int) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	finished := make(chan *evaluation)
	abandoned := make(chan struct{}) // frees the workers if Progress panics
	defer close(abandoned)
	for busy, last := 0, 0; ; {
		if busy < workers && !r.stopping(ctx) {
			for _, q := range r.m.AppendAsk(nil, last, workers-busy) {
				busy, last = busy+1, q.ID
				go func() {
					e := &evaluation{Query: q, err: errors.New("the objective ended its goroutine")}
					defer func() {
						select {
						case finished <- e:
						case <-abandoned:
						}
					}()
					r.evaluate(ctx, e)
				}()
			}
		}
		if busy == 0 {
			return
		}
		if r.m.Done() {
			cancel()
		}
		var due <-chan time.Time
		if r.saver != nil {
			due = r.saver.Due()
		}
		select {
		case e := <-finished:
			busy--
			r.settle(ctx, e)
		case <-due:
			r.saved(r.saver.Flush())
		}
	}
}

func (r *runner) evaluate(ctx context.Context, e *evaluation) {
	defer func() {
		if p := recover(); p != nil {
			e.err = fmt.Errorf("the objective panicked: %v\n%s", p, debug.Stack())
		}
	}()
	e.found, e.err = r.f(ctx, e.Query)
	e.found.ID = e.ID
}

// settle tells the machine the outcome of an evaluation, if it has one.
func (r *runner) settle(ctx context.Context, e *evaluation) {
	found := &e.found
	if (e.err != nil || math.IsNaN(books.Objective(nil, found.Value, found.Residuals, found.Values, found.Constraints))) && ctx.Err() != nil {
		return
	}
	if e.err == nil {
		e.err = r.m.Enter(e.found)
	}
	if e.err != nil {
		if r.err == nil {
			r.err = fmt.Errorf("query %d: %w", e.ID, e.err)
		}
		return
	}
	if r.saver != nil {
		r.saved(r.saver.Changed())
	}
	value := found.Value
	if r.m.problem.hasOutputs() { // not on a worker, as a loss keeps scratch
		value = r.m.space.objective(found)
	}
	if r.progress != nil {
		r.progress(e.Query, value)
	}
}

// saved notes the first failed checkpoint, whatever else has gone wrong.
func (r *runner) saved(err error) {
	if err != nil && !r.unsaved {
		r.err, r.unsaved = errors.Join(r.err, fmt.Errorf("checkpoint: %w", err)), true
	}
}
