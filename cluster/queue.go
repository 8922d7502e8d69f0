package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/program"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

// A subject is zoprox.QUEUE.KIND.RUN.KEY. Workers in other languages depend on
// these names, and on the headers.
const (
	kindQuery   = "query"
	kindAnswer  = "answer"
	kindProblem = "problem" // one for each unfinished run
	kindBusy    = "busy"    // not stored: whoever holds the query or the run replies
	kindEnded   = "ended"   // not stored: a run has left the queue
	every       = "*"

	workersConsumer = "workers"

	headerProblem    = "Zoprox-Problem"        // the KEY of the run's problem
	headerAckWait    = "Zoprox-Ack-Wait"       // in seconds
	headerDeliveries = "Zoprox-Max-Deliveries" // later deliveries are answered with null
	headerFailure    = "Zoprox-Failure"        // why an answer is null
)

// A problem is what a worker needs to know of a run.
type problem struct {
	Dim     int      `json:"dim"`
	Names   []string `json:"names,omitempty"`
	Sampled bool     `json:"sampled"`
	wire.Shape

	// These tell a worker how to write a point for a program.
	Variables []program.Variable    `json:"variables,omitempty"`
	Choices   []asktell.Choices     `json:"choices,omitempty"`
	When      [][]asktell.Condition `json:"when,omitempty"`
	Terms     int                   `json:"terms,omitempty"` // of a finite sum
}

// An address is the end of a subject.
type address struct{ kind, run, key string }

func addressOf(subject string) address {
	tokens := append(strings.Split(subject, "."), "", "", "", "")
	return address{tokens[2], tokens[3], tokens[4]}
}

func (a address) as(kind string) address { return address{kind, a.run, a.key} }

// id returns the ID in the key of a query or an answer, or 0 if it has none.
func (a address) id() int {
	digits, _, _ := strings.Cut(a.key, "-")
	id, _ := strconv.Atoi(digits)
	return id
}

// keyOf binds an ID to its point, so that an answer fits no other query: not even
// one with the same ID after the run's file was replaced.
func keyOf(runID string, q asktell.Query) string {
	data := binary.LittleEndian.AppendUint64(make([]byte, 0, 8+8*len(q.X)), uint64(q.Sample))
	for _, x := range q.X {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(x))
	}
	return strconv.Itoa(q.ID) + "-" + digest(runID, data)
}

func digest(runID string, data []byte) string {
	h := sha256.New()
	h.Write([]byte(runID))
	h.Write(data)
	return hex.EncodeToString(h.Sum(nil)[:8])
}

// token matches what may stand in a subject and in the name of a stream or consumer.
var token = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

const tokenRule = "1 to 64 letters, digits, hyphens and underscores"

// A queue is one stream, which the runs of one program share.
type queue struct {
	*link
	name string
	js   jetstream.JetStream
}

func newQueue(nc *nats.Conn, name string, note func(string)) (*queue, error) {
	name = cmp.Or(name, "default")
	if !token.MatchString(name) {
		return nil, fmt.Errorf("the queue's name is %q; it must be %s", name, tokenRule)
	}
	if nc == nil {
		return nil, errors.New("the connection is nil")
	}
	js, err := jetstream.New(nc, jetstream.WithDefaultTimeout(patience), jetstream.WithPublishAsyncTimeout(patience))
	return &queue{link: &link{nc: nc, note: note}, name: name, js: js}, err
}

func (q *queue) streamName() string { return "zoprox-" + q.name }

func (q *queue) subject(a address) string {
	return "zoprox." + q.name + "." + a.kind + "." + a.run + "." + a.key
}

// workers returns the state of the consumer that all workers pull from, and
// creates it if need be. Its acknowledgement wait is shortened only on an empty
// queue, since workers pace their progress reports by the header of each query.
func (q *queue) workers(ctx context.Context, s jetstream.Stream, ackWait time.Duration) (*jetstream.ConsumerInfo, error) {
	config := jetstream.ConsumerConfig{
		Durable: workersConsumer, FilterSubject: q.subject(address{kindQuery, every, every}),
		AckPolicy: jetstream.AckExplicitPolicy,
		// The defaults would stop at 1,000 busy workers and 512 idle ones.
		MaxAckPending: -1, MaxWaiting: 1 << 17,
		// At its own limit the server only sends an advisory, which is lost while the
		// coordinator is down. Workers count the deliveries instead.
		MaxDeliver: -1,
	}
	c, err := s.Consumer(ctx, workersConsumer)
	if err == nil {
		config = c.CachedInfo().Config
		if config.AckWait == ackWait || config.AckWait > ackWait && s.CachedInfo().State.Msgs > 0 {
			return c.CachedInfo(), nil
		}
	} else if !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return nil, err
	}
	config.AckWait = ackWait
	if c, err = s.CreateOrUpdateConsumer(ctx, config); err != nil {
		return nil, err
	}
	return c.CachedInfo(), nil
}

// A listing is what a stream held at one instant: the server reads up to 100,000
// subjects under one lock.
type listing struct {
	held map[address]bool
	mark
}

// A mark is a moment in the life of a stream.
type mark struct {
	created time.Time
	last    uint64 // the highest sequence so far
}

// follows reports whether the server has lost nothing since an earlier mark, so
// that what is missing now was removed on purpose.
func (m mark) follows(earlier mark) bool {
	return m.created.Equal(earlier.created) && m.last >= earlier.last
}

func (q *queue) list(ctx context.Context, s jetstream.Stream, pattern address) (listing, error) {
	info, err := s.Info(ctx, jetstream.WithSubjectFilter(q.subject(pattern)))
	if err != nil {
		return listing{}, err
	}
	l := listing{make(map[address]bool, len(info.State.Subjects)), mark{info.Created, info.State.LastSeq}}
	for subject := range info.State.Subjects {
		l.held[addressOf(subject)] = true
	}
	return l, nil
}

// remove deletes the message at an address, if there is one. A purge would do it
// in one request, but would also put off every redelivery that is due.
func (q *queue) remove(ctx context.Context, s jetstream.Stream, a address) (err error) {
	for range 2 { // a worker may acknowledge it between the requests
		var msg *jetstream.RawStreamMsg
		if msg, err = s.GetLastMsgForSubject(ctx, q.subject(a)); errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		if err = s.DeleteMsg(ctx, msg.Sequence); err == nil {
			return nil
		}
	}
	return err
}

// ifAbsent makes a publication fail with an error that [unmet] knows if the
// subject holds a message.
var ifAbsent = jetstream.WithExpectLastSequencePerSubject(0)

func unmet(err error) bool {
	code := apiCode(err)
	return code == jetstream.JSErrCodeStreamWrongLastSequence || code == jetstream.JSErrCodeStreamWrongLastSequenceConstant
}

// apiCode returns the code of the server's refusal, or 0 if err is something else.
func apiCode(err error) jetstream.ErrorCode {
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && refusal != nil {
		return refusal.ErrorCode
	}
	return 0
}

// claim answers [queue.claimed] for an address until release is called, or the
// process dies.
func (q *queue) claim(a address) (release func(), err error) {
	sub, err := q.nc.Subscribe(q.subject(a.as(kindBusy)), func(m *nats.Msg) { _ = m.Respond(nil) })
	return func() { _ = sub.Unsubscribe() }, err // it fails only on a closed connection
}

func (q *queue) claimed(ctx context.Context, a address) bool {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second) // the holder's machine may be gone
	defer cancel()
	// The reply comes under the queue's subjects, since the holder may not be allowed to publish to an inbox.
	inbox := q.subject(address{kindBusy, a.run, rand.Text()})
	replies := make(chan *nats.Msg, 1) // SubscribeSync would allocate 512 kB for each query
	sub, err := q.nc.Subscribe(inbox, func(m *nats.Msg) {
		select {
		case replies <- m:
		default:
		}
	})
	if err != nil {
		return false
	}
	defer func() { _ = sub.Unsubscribe() }() // it fails only on a closed connection
	if q.nc.PublishRequest(q.subject(a.as(kindBusy)), inbox, nil) != nil {
		return false
	}
	const noResponders = "503"
	select {
	case m := <-replies:
		return m.Header.Get("Status") != noResponders
	case <-ctx.Done():
		return false
	}
}
