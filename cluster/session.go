package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/limits"
	"github.com/zoprox/zoprox/internal/cli/program"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/internal/pace"
	"github.com/zoprox/zoprox/internal/vec"
)

// chunk is the most queries that are published between two looks at the answers.
const chunk = 64

// A session is a coordinator's work over one unbroken connection. It learns what
// is out from the server, so a resumed run and a restarted server are the same case.
type session struct {
	*coordinator
	stream  jetstream.Stream
	ackWait time.Duration // the queue's, which may be longer than the option

	posed       asktell.Problem
	shape       wire.Shape
	objective   func(asktell.Evaluation) float64
	problem     address
	description []byte

	out     map[int]string  // the keys of the open queries that the server holds, or holds answers to
	cursor  int             // every open query up to this ID is out
	unacked []jetstream.Msg // answers that the machine has seen
	queries []asktell.Query // scratch
}

// serve runs one session, until the run is done or something fails.
func (c *coordinator) serve(ctx context.Context) (err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	// Deferred, so that not even a panic in Progress leaves an answer unsaved.
	defer func() {
		if c.m.Done() {
			err = nil // the rest is for withdraw, which needs only the checkpoint
		} else if errors.Is(err, ctx.Err()) {
			err = context.Cause(ctx)
		}
		if failed := c.checkpoint(); failed != nil {
			err = failed
		}
	}()
	s, err := c.newSession(ctx)
	if err != nil {
		return err
	}
	answers, err := s.listen(ctx, cancel)
	if err != nil {
		return err
	}
	saver := pace.New(func() error { return s.settle(ctx) })
	rounds := time.Tick(min(s.ackWait/3, patience))
	now := make(chan struct{})
	close(now)

	for err == nil && !c.m.Done() {
		var again <-chan struct{}
		if more, err := s.publish(ctx); err != nil {
			return err
		} else if more {
			again = now
		}
		select {
		case msg := <-answers:
			s.take(msg)
			for range len(answers) {
				s.take(<-answers)
			}
			err = saver.Changed()
		case <-saver.Due():
			err = saver.Flush()
		case <-rounds:
			err = s.inspect(ctx)
		case <-again:
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}

func (c *coordinator) newSession(ctx context.Context) (s *session, err error) {
	p := c.m.Problem()
	s = &session{coordinator: c, posed: p, shape: wire.ShapeOf(p), objective: wire.ObjectiveOf(&p)}
	s.description, _ = json.Marshal(problem{len(p.X0), p.Names, p.Samples != 0, s.shape, program.Variables(p), p.Choices, p.When, max(p.Samples, 0)}) // none of these can fail
	s.problem = address{kindProblem, c.run, digest(c.options.RunID, s.description)}
	if s.stream, err = c.stream(ctx); err != nil {
		return nil, err
	}
	if err := s.checkRoom(); err != nil {
		return nil, err
	}
	info, err := c.workers(ctx, s.stream, c.options.AckWait)
	if err != nil {
		return nil, err
	}
	s.ackWait = info.Config.AckWait
	if s.ackWait != c.options.AckWait {
		c.complain(fmt.Sprintf("queue %s is in use, and keeps its acknowledgement wait of %v", c.name, s.ackWait))
	}
	return s, s.audit(ctx)
}

// listen delivers the run's answers until ctx ends. Its consumer is a new one, which
// sends at once what an earlier session took and did not acknowledge: a work queue
// keeps the messages of a deleted consumer.
func (s *session) listen(ctx context.Context, broken func(error)) (<-chan jetstream.Msg, error) {
	if err := s.dropAnswersConsumer(ctx, s.stream); err != nil {
		return nil, err
	}
	consumer, err := s.stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
		Durable: s.answersConsumer(), FilterSubject: s.subject(address{kindAnswer, s.run, every}),
		AckPolicy: jetstream.AckExplicitPolicy, AckWait: time.Hour, MaxAckPending: -1, InactiveThreshold: time.Hour,
	})
	if err != nil {
		return nil, err
	}
	answers := make(chan jetstream.Msg, 4*chunk)
	consuming, err := consumer.Consume(func(msg jetstream.Msg) {
		select {
		case answers <- msg:
		case <-ctx.Done():
		}
	}, s.answersPull(), jetstream.ConsumeErrHandler(func(_ jetstream.ConsumeContext, err error) { broken(err) }))
	if err == nil {
		context.AfterFunc(ctx, consuming.Stop)
	}
	return answers, err
}

// checkRoom fails if an answer might not fit in a message, before one is paid for.
func (s *session) checkRoom() error {
	// The longest number with its separator, and the rest of an answer with its headers.
	const numberBytes, otherBytes = 27, 256
	size := otherBytes + numberBytes*int64(s.shape.Width())
	switch limit := int64(s.stream.CachedInfo().Config.MaxMsgSize); {
	case s.shape == wire.Shape{}:
	case size > s.nc.MaxPayload():
		return fatal{fmt.Errorf("an answer may take %d bytes, but the server allows %d; raise its max_payload", size, s.nc.MaxPayload())}
	case limit > 0 && size > limit:
		return fatal{fmt.Errorf("an answer may take %d bytes; raise the max_msg_size of the stream %s", size, s.streamName())}
	}
	return nil
}

// publish puts out the next few queries, and reports whether there may be more.
func (s *session) publish(ctx context.Context) (more bool, err error) {
	room := min(chunk, s.options.Window-len(s.out))
	if room <= 0 {
		return false, nil
	}
	// A batch may have ended. With workers, a query depends on the order of the answers, which a
	// resumed run need not get from the server again.
	if len(s.out) == 0 || s.m.Workers() > 0 {
		if err := s.checkpoint(); err != nil {
			return false, err
		}
	}
	var receipts []jetstream.PubAckFuture
	s.queries = s.m.AppendAsk(s.queries[:0], s.cursor, room)
	for _, q := range s.queries {
		s.cursor = q.ID
		if s.out[q.ID] != "" {
			continue
		}
		s.out[q.ID] = keyOf(s.options.RunID, q)
		msg := s.message(q)
		receipt, err := s.js.PublishMsgAsync(msg, ifAbsent)
		if err != nil {
			return false, s.refused(msg, err)
		}
		receipts = append(receipts, receipt)
	}
	for _, receipt := range receipts {
		select {
		case <-receipt.Ok():
		case err := <-receipt.Err():
			if !unmet(err) {
				return false, s.refused(receipt.Msg(), err)
			}
		case <-ctx.Done():
			return false, ctx.Err()
		}
	}
	return len(s.queries) > 0, nil
}

func (s *session) message(q asktell.Query) *nats.Msg {
	return &nats.Msg{
		Subject: s.subject(address{kindQuery, s.run, s.out[q.ID]}),
		Data:    wire.WithNames(wire.AppendQuery(nil, q, s.posed.Samples != 0), &s.posed, q.X),
		Header: nats.Header{
			headerProblem:    {s.problem.key},
			headerAckWait:    {strconv.FormatFloat(s.ackWait.Seconds(), 'f', -1, 64)},
			headerDeliveries: {strconv.Itoa(s.options.MaxDeliveries)},
		},
	}
}

// refused explains why a query or the problem was not stored.
func (s *session) refused(msg *nats.Msg, err error) error {
	const aboveStreamLimit = 10054
	what := "the list of the variables' names"
	if a := addressOf(msg.Subject); a.kind == kindQuery {
		what = fmt.Sprintf("query %d", a.id())
	}
	switch size := msg.Size() - len(msg.Subject) - len(msg.Reply); {
	case errors.Is(err, nats.ErrMaxPayload):
		return fatal{fmt.Errorf("%s takes %d bytes, but the server allows %d; raise its max_payload: %w", what, size, s.nc.MaxPayload(), err)}
	case apiCode(err) == aboveStreamLimit:
		return fatal{fmt.Errorf("%s takes %d bytes; raise the max_msg_size of the stream %s: %w", what, size, s.streamName(), err)}
	}
	return fmt.Errorf("cannot publish a query: %w", err)
}

// open returns the open query that an address names, if there is one.
func (s *session) open(a address) (q asktell.Query, ok bool) {
	q, ok = s.m.Query(a.id())
	return q, ok && a.key == keyOf(s.options.RunID, q)
}

// asks reports whether an open query is of the current batch, and not withdrawn.
func (s *session) asks(id int) bool {
	next := s.m.AppendAsk(nil, id-1, 1)
	return len(next) > 0 && next[0].ID == id
}

// take tells the machine an answer, or drops it. Either way it is acknowledged only
// after the next checkpoint, since a duplicate may have replaced the first copy.
func (s *session) take(msg jetstream.Msg) {
	s.unacked = append(s.unacked, msg)
	if err := s.tell(msg); err != nil && !errors.Is(err, asktell.ErrAnswered) {
		s.notef("dropped the message on %q: %v", msg.Subject(), err)
	}
}

func (s *session) tell(msg jetstream.Msg) error {
	a := addressOf(msg.Subject())
	answers, err := s.shape.ParseAnswers(msg.Data())
	if err != nil {
		return err
	}
	if len(answers) != 1 || answers[0].ID != a.id() {
		return errors.New("it must hold one answer, with the id in its subject")
	}
	answer := answers[0].Evaluation
	q, ok := s.open(a)
	if !ok && s.m.IsOpen(answer.ID) {
		return errors.New("it answers another point, or an earlier start of this run")
	}
	if err := s.m.Enter(answer); err != nil {
		return err
	}
	delete(s.out, q.ID)
	s.unsaved = true
	value := s.objective(answer)
	if why := msg.Headers().Get(headerFailure); why != "" && !vec.Finite(value) {
		s.notef("evaluation of id %d failed: %.200q", q.ID, why)
	}
	if s.options.Entered != nil {
		s.options.Entered(wire.Evaluated(q, answer))
	}
	if s.options.ProgressOutputs != nil {
		s.options.ProgressOutputs(q, asktell.Outputs{ID: q.ID, Value: answer.Value, Residuals: answer.Residuals, Constraints: answer.Constraints})
	}
	if s.options.Progress != nil {
		s.options.Progress(q, value)
	}
	return nil
}

// settle lets the server forget the answers so far, in the order that the
// package's documentation explains.
func (s *session) settle(ctx context.Context) error {
	if err := s.checkpoint(); err != nil {
		return err
	}
	if err := s.audit(ctx); err != nil {
		return err
	}
	for _, msg := range s.unacked {
		if err := msg.Ack(); err != nil { // a lost one brings a duplicate, and no harm
			return err
		}
	}
	s.unacked = nil
	return nil
}

// audit compares the server with the machine. It deletes the queries that are not
// open, and marks for publishing the open ones that have left no trace, as when
// their answer was malformed.
func (s *session) audit(ctx context.Context) error {
	l, err := s.list(ctx, s.stream, address{every, s.run, every})
	if err != nil {
		return err
	}
	if !l.held[s.problem] {
		msg := &nats.Msg{Subject: s.subject(s.problem), Data: s.description}
		if _, err := s.js.PublishMsg(ctx, msg); err != nil {
			return s.refused(msg, err)
		}
	}
	out := make(map[int]string, len(s.out))
	for a := range l.held {
		wanted := s.out[a.id()] == a.key
		if !wanted {
			_, wanted = s.open(a)
			// A withdrawn query may be out of bounds by now, so no worker is to begin it.
			wanted = wanted && (s.asks(a.id()) || a.kind == kindAnswer || s.claimed(ctx, a))
		}
		if wanted {
			out[a.id()] = a.key
		} else if a.kind != kindAnswer && a != s.problem {
			if err := s.remove(ctx, s.stream, a); err != nil {
				return err
			}
		}
	}
	for id := range s.out {
		if out[id] == "" {
			s.cursor = min(s.cursor, id-1)
		}
	}
	s.out = out
	return nil
}

// inspect is the audit of a quiet run, which also says if nobody is working.
func (s *session) inspect(ctx context.Context) error {
	consumer, err := s.stream.Consumer(ctx, workersConsumer)
	if err != nil {
		return err
	}
	if info := consumer.CachedInfo(); info.NumPending > 0 && info.NumAckPending == 0 && info.NumWaiting == 0 {
		s.complain("waiting for a worker on queue " + s.name)
	} else if !s.advised && info.NumPending == 0 && info.NumWaiting > 0 {
		if advice := limits.Idle(s.m, info.NumAckPending+info.NumWaiting, "RUN"); advice != "" {
			s.advised = true
			s.notef("%s", advice)
		}
	}
	return s.audit(ctx)
}
