package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cluster/internal/sidecar"
)

// CoordinatorOptions configure [Coordinate]. None of them changes which points are asked.
type CoordinatorOptions struct {
	// Queue names the workers that can evaluate this f; "" means "default". Runs
	// share a queue only if they share their objective.
	Queue string

	// RunID tells this run from every other on the server, and must be the same when
	// it is resumed: see [RunID]. It is NAME or NAME/START, where a new START discards
	// what earlier ones left under that NAME. A run without a Checkpoint may leave it
	// empty, and is then taken off the server however it ends.
	RunID string

	// Window is the most queries that are out at once; 0 means 1024. It limits how
	// many workers can be busy.
	Window int

	// AckWait is how long a worker may be silent before its query goes to another; 0
	// means 30 s. It does not limit an evaluation. A queue in use keeps a longer one.
	AckWait time.Duration

	// MaxDeliveries is how many workers may die with a query before it counts as a
	// failed evaluation; 0 means 3.
	MaxDeliveries int

	// Checkpoint, if set, stores the machine, typically with serialize.Save. The server
	// keeps each answer until a checkpoint holds it. It is called at the end of every
	// batch, and within one as asktell.Run would. With workers it is called before each query.
	Checkpoint func(*asktell.Machine) error

	// Progress, if set, is called with each query and its value once the machine has
	// been told, and before the checkpoint. It runs on the goroutine of Coordinate.
	Progress func(q asktell.Query, value float64)

	// ProgressOutputs, if set, is called just before Progress, with the outputs too.
	ProgressOutputs func(q asktell.Query, o asktell.Outputs)

	// Note, if set, is given warnings for a person, one at a time.
	Note func(string)
	// Entered, if set, is called before both of those, with the whole evaluation.
	Entered func(asktell.Evaluation)
}

// minAckWait leaves a worker the time to report progress.
const minAckWait = 100 * time.Millisecond

func (o *CoordinatorOptions) complete() error {
	name, _, _ := strings.Cut(o.RunID, "/")
	switch {
	case o.Window < 0:
		return fmt.Errorf("CoordinatorOptions.Window is %d; it cannot be negative", o.Window)
	case o.MaxDeliveries < 0:
		return fmt.Errorf("CoordinatorOptions.MaxDeliveries is %d; it cannot be negative", o.MaxDeliveries)
	case o.AckWait != 0 && o.AckWait < minAckWait:
		return fmt.Errorf("the acknowledgement wait is %v; it must be at least %v", o.AckWait, minAckWait)
	case o.RunID == "" && o.Checkpoint != nil:
		return errors.New("CoordinatorOptions.RunID is empty, so a resumed run could not find its answers; cluster.RunID gives one")
	case o.RunID != "" && !token.MatchString(name):
		return fmt.Errorf("CoordinatorOptions.RunID is %q; up to any slash it must be %s", o.RunID, tokenRule)
	}
	o.RunID = cmp.Or(o.RunID, rand.Text())
	o.Window, o.MaxDeliveries = cmp.Or(o.Window, 1024), cmp.Or(o.MaxDeliveries, 3)
	o.AckWait = cmp.Or(o.AckWait, 30*time.Second)
	return nil
}

// RunID returns the identity of the run m, which has just been loaded from or
// saved to path. It is kept in a hidden folder beside the file. It outlasts a kill
// and a move of the folder that holds both, but a copy of the run gets another, and
// so does a run that was started afresh under the same name.
func RunID(path string, m *asktell.Machine) (string, error) {
	if err := check(m); err != nil {
		return "", err
	}
	return sidecar.RunID(path, m.Result().Evaluations == 0)
}

func check(m *asktell.Machine) error {
	if m == nil || len(m.Problem().X0) == 0 {
		return errors.New("there is nothing to run: give a machine from asktell.New")
	}
	return nil
}

// Coordinate has the queue's workers evaluate the machine's queries until it is
// done, takes the run off the server, and returns its result. It waits as long as
// it must for workers, and for a server that has gone away.
//
// If the context ends, a checkpoint fails, a message is too large, the queue's stream is
// unfit, a permission is lacking or the connection is closed, it saves and returns the
// result so far with the error. Workers go on with the queries that are out, and their
// answers wait for the resumed run.
func Coordinate(ctx context.Context, nc *nats.Conn, m *asktell.Machine, o CoordinatorOptions) (asktell.Result, error) {
	if err := check(m); err != nil {
		return asktell.Result{}, err
	}
	resumable := o.RunID != ""
	if err := o.complete(); err != nil {
		return m.Result(), err
	}
	q, err := newQueue(nc, o.Queue, o.Note)
	if err != nil {
		return m.Result(), err
	}
	defer q.js.CleanupPublisher()
	// The machine may be ahead of its file, as after a checkpoint that failed.
	c := &coordinator{queue: q, m: m, options: o, unsaved: m.Result().Evaluations > 0}
	c.run, _, _ = strings.Cut(o.RunID, "/")

	ctx, explain := q.watchPermissions(ctx)
	release, err := c.seat(ctx)
	if err != nil {
		return m.Result(), explain(err)
	}
	defer release()
	if err = c.retry(ctx, c.serve); err == nil || !resumable && nc.IsConnected() {
		c.withdraw(ctx)
	}
	return m.Result(), explain(err)
}

type coordinator struct {
	*queue
	m       *asktell.Machine
	options CoordinatorOptions
	run     string // the NAME of the run's ID
	unsaved bool
	advised bool // on idle workers
}

// seat makes this the run's only coordinator, on a server that can hold its queue.
func (c *coordinator) seat(ctx context.Context) (release func(), err error) {
	seat := address{kindBusy, c.run, "coordinator"}
	err = c.retry(ctx, func(ctx context.Context) error {
		s, err := c.stream(ctx)
		if err != nil {
			return c.streamRefused(err)
		}
		if c.claimed(ctx, seat) {
			return fatal{fmt.Errorf("another coordinator is driving run %s on this server", c.run)}
		}
		if risks := streamRisks(s.CachedInfo().Config); risks != "" {
			c.notef("warning: the stream %s can lose answers before they are collected: %s", c.streamName(), risks)
		}
		release, err = c.claim(seat)
		return err
	})
	return release, err
}

// checkpoint stores the answers told since the last one.
func (c *coordinator) checkpoint() error {
	if c.unsaved && c.options.Checkpoint != nil {
		if err := c.options.Checkpoint(c.m); err != nil {
			return fatal{fmt.Errorf("checkpoint: %w", err)}
		}
	}
	c.unsaved = false
	return nil
}

func (c *coordinator) answersConsumer() string { return "run-" + c.run }

func (c *coordinator) dropAnswersConsumer(ctx context.Context, s jetstream.Stream) error {
	if err := s.DeleteConsumer(ctx, c.answersConsumer()); !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return err
	}
	return nil
}

// withdraw takes the run off the server, and tells the workers. The stream stays,
// since another run may be about to use it.
func (c *coordinator) withdraw(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()
	err := c.retry(ctx, func(ctx context.Context) error {
		s, err := c.stream(ctx)
		if err != nil {
			return err
		}
		if err := s.Purge(ctx, jetstream.WithPurgeSubject(c.subject(address{every, c.run, every}))); err != nil {
			return err
		}
		return errors.Join(c.dropAnswersConsumer(ctx, s),
			c.nc.Publish(c.subject(address{kindEnded, c.run, "coordinator"}), nil), c.nc.FlushWithContext(ctx))
	})
	if err != nil {
		c.notef("run %s could not be taken off the server, so its workers may wait; coordinate it again to finish: %v", c.run, err)
	}
}
