package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/program"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/internal/vec"
)

// A delivery is one query in a worker's hands.
type delivery struct {
	*worker
	msg     jetstream.Msg
	address address
	query   asktell.Query
	problem address

	sequence     uint64
	count, limit uint64        // this is the count-th delivery
	beat         time.Duration // between progress reports
	admitted     mark
}

// A malformed message is dropped. If it was an open query, its coordinator
// publishes it again.
type malformed struct{ error }

// A crash is a panic in the objective.
type crash struct{ error }

var errUnwanted = errors.New("the query is answered or withdrawn")

// handle does what a message calls for. An error stops the worker.
func (w *worker) handle(ctx context.Context, msg jetstream.Msg) error {
	d, err := w.parse(msg)
	if err == nil {
		err = d.resolve(ctx)
	}
	// A lost acknowledgement brings a redelivery, which ends in errUnwanted.
	switch {
	case err == nil:
	case errors.Is(err, errUnwanted):
		_ = msg.Ack()
		return nil
	case errors.As(err, new(malformed)):
		w.notef("dropped the message on %q: %v", msg.Subject(), err)
		_ = msg.Term()
		return nil
	case errors.As(err, new(crash)):
		_ = msg.Nak()
	default:
		d.handBack(ctx)
	}
	if err != nil {
		return fmt.Errorf("query %d: %w", d.query.ID, err)
	}
	return nil
}

func (w *worker) parse(msg jetstream.Msg) (*delivery, error) {
	d := &delivery{worker: w, msg: msg, address: addressOf(msg.Subject())}
	meta, err := msg.Metadata()
	if err != nil {
		return nil, malformed{err}
	}
	if d.query, _, err = wire.ParseQuery(msg.Data()); err != nil {
		return nil, malformed{err}
	}
	header := msg.Headers()
	d.problem = address{kindProblem, d.address.run, header.Get(headerProblem)}
	d.limit, _ = strconv.ParseUint(header.Get(headerDeliveries), 10, 64)
	ackWait, _ := time.ParseDuration(header.Get(headerAckWait) + "s")
	switch {
	case !token.MatchString(d.address.run) || !token.MatchString(d.address.key) || d.query.ID != d.address.id():
		return nil, malformed{errors.New("its subject does not name a run and its id")}
	case !token.MatchString(d.problem.key) || d.limit == 0 || ackWait < minAckWait:
		return nil, malformed{fmt.Errorf("it needs the headers %s, %s and %s", headerProblem, headerAckWait, headerDeliveries)}
	}
	d.sequence, d.count, d.beat = meta.Sequence.Stream, meta.NumDelivered, ackWait/3
	return d, nil
}

// resolve sees to it that the query gets an answer.
func (d *delivery) resolve(ctx context.Context) error {
	// Each report restarts the server's acknowledgement wait. They go on until the
	// answer is stored, even if the worker has been told to stop.
	var reporter sync.WaitGroup
	defer reporter.Wait()
	holding, letGo := context.WithCancel(context.WithoutCancel(ctx))
	defer letGo()
	reporter.Go(func() {
		d.repeat(holding, d.beat, func(context.Context) (more bool, err error) {
			err = d.msg.InProgress()
			if errors.Is(err, jetstream.ErrMsgAlreadyAckd) {
				return false, nil
			}
			return true, err
		})
	})

	if d.heldElsewhere(ctx) {
		return nil
	}
	release, err := d.claim(d.address)
	if err != nil {
		return err
	}
	defer release()
	p, err := d.admit(ctx)
	if err != nil {
		return err
	}
	if d.count > d.limit {
		return d.answer(ctx, asktell.Evaluation{Value: math.NaN()}, &program.Failure{Reason: fmt.Sprintf("it passed the limit of %d on deliveries, so it may be killing its workers", d.limit)})
	}
	f, err := d.bind(p)
	if err != nil {
		return err
	}
	outputs, err := d.evaluate(ctx, f)
	failure, failed := errors.AsType[*program.Failure](err)
	if err != nil && !failed {
		return err
	}
	if err := p.Check(outputs); err != nil {
		return err
	}
	return d.answer(ctx, outputs, failure)
}

// heldElsewhere reports whether a live worker has the query. A restarted server
// redelivers those whose wait ran out while it was down, and repeats as first
// deliveries those of its last 100 ms, which it had not yet recorded. The holder's
// reports and acknowledgement serve for any delivery, so the query is left to it.
func (d *delivery) heldElsewhere(ctx context.Context) bool {
	reconnect := min(d.beat, 3*time.Second) // the holder may be on its way back
	if d.count == 1 {
		reconnect -= d.online()
	}
	if reconnect > 0 {
		sleep(ctx, reconnect)
	}
	return d.claimed(ctx, d.address)
}

// admit returns the query's problem, if the query still needs evaluating.
func (d *delivery) admit(ctx context.Context) (p problem, err error) {
	err = d.retry(ctx, func(ctx context.Context) error {
		l, err := d.list(ctx, d.stream, d.address.as(every))
		if err != nil {
			return err
		}
		if !l.held[d.address] || l.held[d.address.as(kindAnswer)] {
			return fatal{errUnwanted}
		}
		if p, err = d.lookUp(ctx); err != nil {
			return err
		}
		if p.Dim != len(d.query.X) || len(p.Names) != 0 && len(p.Names) != p.Dim {
			return fatal{malformed{fmt.Errorf("it has %d variables, but its run has %d, with %d names", len(d.query.X), p.Dim, len(p.Names))}}
		}
		d.admitted = l.mark
		d.hasServed(l)
		return nil
	})
	return p, err
}

func (d *delivery) lookUp(ctx context.Context) (problem, error) {
	const remembered = 64
	d.mu.Lock()
	p, known := d.problems[d.problem]
	d.mu.Unlock()
	if known {
		return p, nil
	}
	msg, err := d.stream.GetLastMsgForSubject(ctx, d.subject(d.problem))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return p, fatal{malformed{errors.New("its run is not on the server")}}
	} else if err != nil {
		return p, err
	}
	if err := json.Unmarshal(msg.Data, &p); err != nil {
		return p, fatal{malformed{fmt.Errorf("its run's problem is unreadable: %w", err)}}
	}
	if min(p.Residuals, p.Constraints, p.Objectives) < 0 {
		return p, fatal{malformed{errors.New("its run's problem has a negative number of outputs")}}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.problems) >= remembered {
		clear(d.problems)
	}
	d.problems[d.problem] = p
	return p, nil
}

// evaluate calls f, and interrupts it if its value is no longer wanted.
func (d *delivery) evaluate(ctx context.Context, f asktell.Evaluator) (outputs asktell.Evaluation, err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watch := time.AfterFunc(d.beat, func() {
		d.repeat(ctx, d.beat, func(ctx context.Context) (bool, error) {
			l, err := d.list(ctx, d.stream, d.address.as(every))
			// A server that has lost messages will be given the query again.
			if err == nil && (l.held[d.address.as(kindAnswer)] || !l.held[d.address] && l.follows(d.admitted)) {
				cancel(errUnwanted)
			}
			return true, err
		})
	})
	defer watch.Stop()
	defer func() {
		if p := recover(); p != nil {
			err = crash{fmt.Errorf("the objective panicked: %v\n%s", p, debug.Stack())}
		}
	}()
	outputs, err = f(ctx, d.query)
	switch cause := context.Cause(ctx); {
	case errors.Is(cause, errUnwanted):
		return outputs, cause
	case errors.Is(cause, errEnded), cause != nil && (err != nil || !vec.Finite(wire.Objective(outputs))):
		return outputs, ctx.Err() // as in asktell.Run, a failure now is only the interruption
	}
	return outputs, err
}

// answer stores a value, however long the server is away, and then acknowledges the
// query. Failure says why there is no value, if that is known.
func (d *delivery) answer(ctx context.Context, outputs asktell.Evaluation, failure *program.Failure) error {
	msg := nats.NewMsg(d.subject(d.address.as(kindAnswer)))
	outputs.ID = d.query.ID
	msg.Data = wire.AppendOutputs(nil, outputs)
	var options []jetstream.PublishOpt
	if !vec.Finite(wire.Objective(outputs)) {
		options = append(options, ifAbsent) // it must not replace a slower worker's value
	}
	if failure != nil {
		msg.Header.Set(headerFailure, failure.Reason)
		d.notef("%s", failure.Note(d.query.ID))
	}
	ctx, cancel := lingering(ctx)
	defer cancel()
	err := d.retry(ctx, func(ctx context.Context) error {
		if _, err := d.js.PublishMsg(ctx, msg, options...); !unmet(err) {
			return err
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("its answer did not reach the server (%v); to keep it, give zoprox tell this line: %s", err, msg.Data) //nolint:errorlint // it must not pass for a clean interruption
	}
	_ = d.msg.Ack() // the coordinator deletes the query if this is lost
	return nil
}

// handBack replaces the query by a copy, which is delivered at once and counts
// from 1, so that stopped or misconfigured workers cannot fail an evaluation. If
// that cannot be done, the acknowledgement wait brings the query back.
func (d *delivery) handBack(ctx context.Context) {
	if !d.nc.IsConnected() {
		return
	}
	msg := &nats.Msg{Subject: d.msg.Subject(), Data: d.msg.Data(), Header: d.msg.Headers()}
	_, _ = d.js.PublishMsg(context.WithoutCancel(ctx), msg, jetstream.WithExpectLastSequencePerSubject(d.sequence))
}
