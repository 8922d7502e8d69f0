package cluster_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cluster"
	"github.com/zoprox/zoprox/cluster/internal/embedded"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/serialize"
)

// No test depends on anything happening sooner than this.
const deadline = 90 * time.Second

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(deadline); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func serve(t testing.TB, listen, store string) *embedded.Server {
	s := must(embedded.Start(t.Context(), embedded.Options{Listen: listen, Store: store}))
	t.Cleanup(s.Stop)
	return s
}

// A site is a real server on loopback, and the notes of all who use it.
type site struct {
	testing.TB
	server *embedded.Server
	url    string
	store  string

	mu    sync.Mutex
	notes []string
}

func newSite(t testing.TB) *site {
	store := t.TempDir()
	server := serve(t, "127.0.0.1:0", store)
	return &site{TB: t, server: server, url: server.URL(), store: store}
}

// siteWith is a site whose server is set up by its owner.
func siteWith(t *testing.T, o *server.Options) *site {
	o.Host, o.Port, o.NoSigs, o.StoreDir = "127.0.0.1", server.RANDOM_PORT, true, t.TempDir()
	own := must(server.NewServer(o))
	own.Start()
	t.Cleanup(own.Shutdown)
	eventually(t, "the server listens", func() bool { return own.ReadyForConnections(time.Second) })
	return &site{TB: t, url: own.ClientURL()}
}

func (s *site) connect() *nats.Conn {
	nc := must(nats.Connect(s.url, nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond), nats.Timeout(deadline),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})))
	s.Cleanup(nc.Close)
	return nc
}

func (s *site) note(message string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.notes = append(s.notes, message)
	if _, test := s.TB.(*testing.T); test {
		s.Log(message)
	}
}

func (s *site) awaitNote(part string) {
	s.Helper()
	eventually(s, "a note says "+part, func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return slices.ContainsFunc(s.notes, func(note string) bool { return strings.Contains(note, part) })
	})
}

// A job is a call in the background.
type job struct {
	t    testing.TB
	stop func()
	done chan struct{}
	err  error
}

func (s *site) start(call func(context.Context, *nats.Conn) error) *job {
	nc := s.connect()
	ctx, stop := context.WithCancel(s.Context())
	j := &job{t: s, stop: stop, done: make(chan struct{})}
	go func() {
		defer close(j.done)
		j.err = call(ctx, nc)
	}()
	s.Cleanup(func() { <-j.done })
	return j
}

func (j *job) wait() error {
	j.t.Helper()
	select {
	case <-j.done:
	case <-time.After(deadline):
		j.t.Fatal("gave up waiting for a call to return")
	}
	return j.err
}

func succeed(jobs ...*job) {
	for _, j := range jobs {
		j.t.Helper()
		if err := j.wait(); err != nil {
			j.t.Fatal(err)
		}
	}
}

func (s *site) coordinate(m *asktell.Machine, o cluster.CoordinatorOptions) *job {
	o.Note = s.note
	return s.start(func(ctx context.Context, nc *nats.Conn) error {
		_, err := cluster.Coordinate(ctx, nc, m, o)
		return err
	})
}

func (s *site) work(f asktell.Objective, o cluster.WorkerOptions) *job {
	o.Note = s.note
	return s.start(func(ctx context.Context, nc *nats.Conn) error { return cluster.Work(ctx, nc, f, o) })
}

// A stranger speaks the protocol as docs/reference/cluster.md gives it, with none of the package's code.
type stranger struct {
	*site
	js      jetstream.JetStream
	stream  jetstream.Stream
	queries jetstream.Consumer
}

func (s *site) stranger() *stranger {
	w := &stranger{site: s, js: must(jetstream.New(s.connect(), jetstream.WithDefaultTimeout(deadline)))}
	eventually(s, "the queue exists", func() (ok bool) {
		ctx, cancel := context.WithTimeout(s.Context(), 5*time.Second) // a request is not sure of a reply
		defer cancel()
		var err error
		w.queries, err = w.js.Consumer(ctx, "zoprox-default", "workers")
		return err == nil
	})
	w.stream = must(w.js.Stream(s.Context(), "zoprox-default"))
	return w
}

func (w *stranger) pull() (jetstream.Msg, asktell.Query) {
	msg := must(w.queries.Next(jetstream.FetchMaxWait(deadline)))
	q, _, err := wire.ParseQuery(msg.Data())
	return msg, must(q, err)
}

func answerSubject(query jetstream.Msg) string {
	return strings.Replace(query.Subject(), ".query.", ".answer.", 1)
}

func (w *stranger) publish(subject, data string) {
	must(w.js.Publish(w.Context(), subject, []byte(data)))
}

func (w *stranger) answer(query jetstream.Msg, a asktell.Answer) {
	w.publish(answerSubject(query), string(wire.AppendOutputs(nil, asktell.Evaluation{ID: a.ID, Value: a.Value})))
}

// held counts the stored messages of a kind.
func (w *stranger) held(kind string) int {
	return len(must(w.stream.Info(w.Context(), jetstream.WithSubjectFilter("zoprox.default."+kind+".>"))).State.Subjects)
}

func bowl(q asktell.Query) float64 {
	sum := float64(q.Sample%7) * q.X[0] / 10
	for i, x := range q.X {
		sum += (x - 1/float64(i+3)) * (x - 1/float64(i+3))
	}
	return sum
}

func failing(id int) func(asktell.Query) float64 {
	return func(q asktell.Query) float64 {
		if q.ID == id {
			return math.NaN()
		}
		return bowl(q)
	}
}

// batches returns a run of that many batches of size queries each.
func batches(count, size int) *asktell.Machine {
	return must(asktell.New(asktell.Problem{X0: []float64{2, -1}, Samples: asktell.Stream},
		methods.ZProxSG{Batch: size / 2}, asktell.Options{Seed: 1, MaxEvaluations: count * size}))
}

// A tally is an objective that counts its calls.
type tally struct {
	f     func(asktell.Query) float64
	mu    sync.Mutex
	calls map[int]int
}

func newTally(f func(asktell.Query) float64) *tally { return &tally{f: f, calls: map[int]int{}} }

func (c *tally) objective(_ context.Context, q asktell.Query) (float64, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.calls[q.ID]++
	return c.f(q), nil
}

// check wants each of the IDs up to n evaluated that many times, and the others never.
func (c *tally) check(t testing.TB, n, times int, except ...int) {
	t.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()
	want := map[int]int{}
	for id := 1; id <= n; id++ {
		if !slices.Contains(except, id) {
			want[id] = times
		}
	}
	if diff := cmp.Diff(want, c.calls); diff != "" {
		t.Errorf("evaluations of each ID (-want +got):\n%s", diff)
	}
}

// sameAsLocal compares a machine's whole state with that of a fresh one, run here.
func sameAsLocal(t testing.TB, got, fresh *asktell.Machine, f func(asktell.Query) float64) {
	t.Helper()
	must(asktell.Run(t.Context(), fresh, newTally(f).objective, asktell.RunOptions{}))
	if diff := cmp.Diff(string(must(serialize.Marshal(fresh))), string(must(serialize.Marshal(got)))); diff != "" {
		t.Errorf("the final state (-local +cluster):\n%s", diff)
	}
}

func wantError(t testing.TB, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got the error %v, want one that says %q", err, part)
	}
}
