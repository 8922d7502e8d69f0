package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// longestPull bounds the wait for a pull that the server has forgotten.
const longestPull = 30 * time.Second

// envelopeBytes is room for what a pull counts beside a message's payload: its subject and reply.
const envelopeBytes = 16 << 10

// answersPull limits the answers that are on their way to a coordinator to the size of the
// largest message. A server drops a client that has more than its max_pending waiting, which is
// no less than that, and a smaller pull would never get past such a message.
func (s *session) answersPull() jetstream.PullMaxBytes {
	return jetstream.PullMaxBytes(s.nc.MaxPayload() + envelopeBytes)
}

// pull waits for the next query.
//
// The server delivers into the pulls of a frozen process too, and that counts against
// the query. So a process has one pull out at a time, and it expires well within the
// acknowledgement wait: none is left from before the freeze when the query comes again.
func (w *worker) pull(ctx context.Context) (msg jetstream.Msg, err error) {
	w.pulling.Lock()
	defer w.pulling.Unlock()
	err = w.retry(ctx, func(ctx context.Context) (err error) {
		for {
			life := min(w.consumer.CachedInfo().Config.AckWait/2, longestPull)
			msg, err = w.consumer.Next(jetstream.FetchContext(expiring{ctx, life}))
			if !errors.Is(err, nats.ErrTimeout) {
				return err
			}
			if _, err := w.consumer.Info(ctx); err != nil { // a new run may have changed the wait
				return err
			}
		}
	})
	return msg, err
}

// An expiring context gives a pull its expiry on the server, but does not end then.
// With a real deadline the client could stop listening while a query was on its way.
type expiring struct {
	context.Context
	life time.Duration
}

func (e expiring) Deadline() (time.Time, bool) { return time.Now().Add(e.life), true }
