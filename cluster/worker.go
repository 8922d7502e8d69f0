package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/program"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

// WorkerOptions configure [Work], [WorkOutputs], [Serve] and [WorkProgram].
type WorkerOptions struct {
	// Queue is that of the runs to serve; "" means "default".
	Queue string

	// Workers is how many evaluations run at once; 0 means 1. With more than one,
	// the objective must be safe for concurrent use.
	Workers int

	// Stay keeps the worker waiting for new runs after the queue's last has ended.
	Stay bool

	// Idle, if positive, ends the worker once it has held no query for that long,
	// whether or not there is a run or a server.
	Idle time.Duration

	// Note, if set, is given warnings for a person, one at a time.
	Note func(string)

	// Program is read only by [WorkProgram].
	Program ProgramOptions
}

// ProgramOptions say what a program reads besides its arguments, and where its answer is.
type ProgramOptions struct {
	// Inputs are files. Each evaluation runs in a fresh temporary folder, with copies
	// whose placeholders are filled. A failed evaluation's folder is kept.
	Inputs []string

	// Output is a file in such a folder, to be read in place of standard output.
	Output string

	// Value is a regular expression, whose last match in any line gives the value.
	Value string

	// Residuals and Constraints each hold such an expression for every output of
	// that kind, or one whose matches give them all.
	Residuals, Constraints []string
	// Objectives does the same for a run that has several.
	Objectives []string

	// Instances is a folder or a pattern with a file for each sample, in the order of their
	// names, which fills the placeholder {instance}.
	Instances string
	// Runtime, if "wall" or "cpu", makes the program's running time in seconds the value, or the
	// first objective. Where that is the only output, a timeout is censored and no failure.
	Runtime string
	// TimeoutValue, if set, is the censored value of an evaluation that times out.
	TimeoutValue *float64
}

// Work evaluates the queries on a queue. It waits for the server and for a run,
// and returns nil when the last run on the queue has ended. The objective's context
// ends if its value is no longer wanted.
//
// If the context ends, or the objective returns an error or panics, Work takes no
// more queries. It waits for the evaluations under way, stores their values, hands
// back the queries that have none, and returns the error. Only a panic counts
// towards [CoordinatorOptions.MaxDeliveries].
func Work(ctx context.Context, nc *nats.Conn, f asktell.Objective, o WorkerOptions) error {
	if f == nil {
		return errors.New("the objective is nil")
	}
	return work(ctx, nc, o, func(p problem) (asktell.Evaluator, error) {
		if p.Objectives > 0 {
			return nil, errSeveralValues
		}
		if p.Shape != (wire.Shape{}) {
			return nil, errors.New("its run has residuals or constraints, which an Objective cannot give; use WorkOutputs")
		}
		return func(ctx context.Context, q asktell.Query) (asktell.Evaluation, error) {
			value, err := f(ctx, q)
			return asktell.Evaluation{Value: value}, err
		}, nil
	})
}

// WorkOutputs is [Work] for a simulator. A list of the wrong length is an error.
func WorkOutputs(ctx context.Context, nc *nats.Conn, simulate asktell.Simulator, o WorkerOptions) error {
	if simulate == nil {
		return errors.New("the simulator is nil")
	}
	return work(ctx, nc, o, func(p problem) (asktell.Evaluator, error) {
		if p.Objectives > 0 {
			return nil, errSeveralValues
		}
		return func(ctx context.Context, q asktell.Query) (asktell.Evaluation, error) {
			o, err := simulate(ctx, q)
			return asktell.Evaluation{Value: o.Value, Residuals: o.Residuals, Constraints: o.Constraints}, err
		}, nil
	})
}

var errSeveralValues = errors.New("its run has several objectives, whose values only an Evaluator can give; use Serve")

// Serve is [Work] for an evaluator, and serves any problem. Its evaluations must be at the points that were asked.
func Serve(ctx context.Context, nc *nats.Conn, evaluate asktell.Evaluator, o WorkerOptions) error {
	if evaluate == nil {
		return errors.New("the evaluator is nil")
	}
	return work(ctx, nc, o, func(problem) (asktell.Evaluator, error) { return evaluate, nil })
}

// WorkProgram is [Work] for a program, which it starts for each query as "zoprox run"
// does: args may hold {NAME}, {id} and {sample}, the query is on standard input, and
// the answer is the last line printed, unless [ProgramOptions] say otherwise. A non-zero
// exit, no number, or a run beyond a positive timeout is a failed evaluation.
func WorkProgram(ctx context.Context, nc *nats.Conn, args []string, timeout time.Duration, o WorkerOptions) error {
	if timeout < 0 {
		return fmt.Errorf("the timeout is %v; it cannot be negative", timeout)
	}
	// Names come from the server, so any braces could become a placeholder.
	if len(args) > 0 && strings.Contains(args[0], "{") {
		return fmt.Errorf("the program's name, %q, cannot hold braces: no message may choose what is run", args[0])
	}
	if _, err := program.New(program.Config{Args: args[:min(1, len(args))]}); err != nil {
		return err
	}
	setup, err := program.Options(o.Program).Load()
	if err != nil {
		return err
	}
	return work(ctx, nc, o, func(p problem) (asktell.Evaluator, error) {
		if err := checkScripts(args, p.Choices); err != nil {
			return nil, err
		}
		prog, err := program.New(program.Config{
			Args: args, Dim: p.Dim, Names: p.Names, Variables: p.Variables, Choices: p.Choices, When: p.When,
			Sampled: p.Sampled, Terms: p.Terms, Shape: p.Shape, Timeout: timeout, Setup: setup,
		})
		if err != nil {
			return nil, err
		}
		return prog.Simulate, nil
	})
}

var plainName = regexp.MustCompile(`^[\pL\pN_.,:=+/@%-]+$`)

// checkScripts refuses a name that could be read as code in an argument such as that of sh -c,
// since the names come from the server.
func checkScripts(args []string, choices []asktell.Choices) error {
	k := slices.IndexFunc(args, func(arg string) bool { return strings.Contains(arg, "{") && strings.ContainsFunc(arg, unicode.IsSpace) })
	for _, c := range choices {
		for _, name := range slices.Concat(c.Names, c.Dropped) {
			if k >= 0 && !plainName.MatchString(name) {
				return fmt.Errorf("the choice %.60q could be read as code in the argument %.60q; give each placeholder an argument of its own", name, args[k])
			}
		}
	}
	return nil
}

// errEnded is why a worker stops when no run is left.
var errEnded = errors.New("the runs have ended")

type worker struct {
	*queue
	options WorkerOptions
	bind    func(problem) (asktell.Evaluator, error)
	stream  jetstream.Stream

	pulling  sync.Mutex // held by the one slot that has a pull out
	consumer jetstream.Consumer

	mu       sync.Mutex
	problems map[address]problem
	served   mark        // when a run was last seen
	busy     int         // queries held
	idle     *time.Timer // nil without a limit
}

func work(ctx context.Context, nc *nats.Conn, o WorkerOptions, bind func(problem) (asktell.Evaluator, error)) error {
	if o.Workers < 0 || o.Idle < 0 {
		return fmt.Errorf("WorkerOptions.Workers is %d and Idle is %v; neither can be negative", o.Workers, o.Idle)
	}
	q, err := newQueue(nc, o.Queue, o.Note)
	if err != nil {
		return err
	}
	w := &worker{queue: q, options: o, bind: bind, problems: map[address]problem{}}
	ctx, explain := q.watchPermissions(ctx)
	return explain(w.run(ctx))
}

func (w *worker) run(parent context.Context) error {
	o, nc := w.options, w.nc

	// Evaluations last as long as ctx, and queries are taken as long as taking.
	ctx, end := context.WithCancelCause(parent)
	defer end(nil)
	taking, stopTaking := context.WithCancel(ctx)
	defer stopTaking()
	if o.Idle > 0 {
		w.idle = time.AfterFunc(o.Idle, stopTaking)
		defer w.idle.Stop()
	}
	endings := make(chan struct{}, 1)
	sub, err := nc.Subscribe(w.subject(address{kindEnded, every, every}), func(*nats.Msg) {
		select {
		case endings <- struct{}{}:
		default:
		}
	})
	if err != nil {
		return errors.Join(err, nc.LastError())
	}
	defer func() { _ = sub.Unsubscribe() }() // it fails only on a closed connection
	if err := w.retry(taking, w.attach); err != nil {
		return cmp.Or(parent.Err(), unlessOver(taking, err))
	}

	var watcher, slots sync.WaitGroup
	if !o.Stay {
		watcher.Go(func() {
			if w.awaitEnd(ctx, endings) == nil {
				end(errEnded)
			}
		})
	}
	errs := make([]error, max(1, o.Workers))
	for i := range errs {
		slots.Go(func() {
			defer stopTaking()
			errs[i] = errors.New("the objective ended its goroutine")
			errs[i] = w.serve(ctx, taking)
		})
	}
	slots.Wait()
	end(nil)
	watcher.Wait()
	return cmp.Or(cmp.Or(errs...), parent.Err())
}

// unlessOver drops an error that only says that ctx has ended.
func unlessOver(ctx context.Context, err error) error {
	if errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}

// attach finds the queue, which only a coordinator makes.
func (w *worker) attach(ctx context.Context) (err error) {
	w.stream, err = w.existingStream(ctx)
	if err == nil {
		w.consumer, err = w.stream.Consumer(ctx, workersConsumer)
	}
	if errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrConsumerNotFound) {
		return fmt.Errorf("no run has used queue %s yet", w.name)
	}
	return err
}

// serve handles one query after another. It pulls each only when it is free, so
// that none waits behind an hour's evaluation while another worker is idle.
func (w *worker) serve(ctx, taking context.Context) error {
	for {
		msg, err := w.pull(taking)
		if err != nil {
			return unlessOver(taking, err)
		}
		w.count(+1)
		err = w.handle(ctx, msg)
		w.count(-1)
		if err != nil {
			return unlessOver(ctx, err)
		}
	}
}

// count books a query as taken or let go, and runs the idle timer while none is held.
func (w *worker) count(change int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.busy += change
	if w.idle == nil {
		return
	}
	w.idle.Stop()
	if w.busy == 0 {
		w.idle.Reset(w.options.Idle)
	}
}

// awaitEnd returns nil once a queue that has had a run has none. A coordinator's
// notice may be missed, so it also looks from time to time.
func (w *worker) awaitEnd(ctx context.Context, endings <-chan struct{}) error {
	noticed := false
	return w.retry(ctx, func(ctx context.Context) error {
		for {
			l, err := w.list(ctx, w.stream, address{kindProblem, every, every})
			if err != nil {
				return err
			}
			if (w.hasServed(l) || noticed) && len(l.held) == 0 {
				return nil
			}
			select {
			case <-endings:
				noticed = true
			case <-time.After(patience):
				noticed = false
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	})
}

// hasServed notes any run in the listing, and reports whether one has been seen. A
// stream that has lost its messages is empty only until its coordinators notice.
func (w *worker) hasServed(l listing) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(l.held) > 0 {
		w.served = l.mark
	}
	return l.follows(w.served)
}
