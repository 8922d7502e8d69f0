package asktell_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/serialize"
)

var inf, nan = math.Inf(1), math.NaN()

// compass is a small real method: it tries a step each way along each axis, moves
// to the best point, and halves the step if none is better.
type compass struct{}

func (compass) Name() string { return "compass" }

func (compass) Start(s *asktell.Space) (asktell.State, error) {
	return &compassState{space: s, X: s.Start(), F: nan, Step: 1}, nil
}

func init() {
	if err := serialize.RegisterMethod(compass{}); err != nil {
		panic(err)
	}
}

type compassState struct {
	space *asktell.Space `json:"-"`
	X     []float64      `json:"x" check:"len"`
	F     float64        `json:"f"`
	Step  float64        `json:"step"`
}

func (c *compassState) Phase() string {
	if math.IsNaN(c.F) {
		return "start"
	}
	return "poll"
}

func (c *compassState) Batch() asktell.Batch {
	if math.IsNaN(c.F) {
		return asktell.Batch{Size: 1, Whole: true}
	}
	return asktell.Batch{Size: 2 * len(c.X), Whole: true}
}

func (c *compassState) Point(dst []float64, i int) int {
	if copy(dst, c.X); !math.IsNaN(c.F) {
		dst[i/2] += c.Step * float64(1-i%2*2)
		c.space.Prox(dst, dst, 1e-20)
	}
	return 0
}

func (c *compassState) Advance(values []float64) asktell.Outcome {
	if math.IsNaN(c.F) {
		c.F = values[0]
		return asktell.Outcome{X: c.X, Value: c.F}
	}
	best, f := c.X, c.F
	for i, v := range values {
		x := make([]float64, len(c.X))
		if c.Point(x, i); v+c.space.Penalty(x) < f+c.space.Penalty(best) {
			best, f = x, v
		}
	}
	if slices.Equal(best, c.X) {
		c.Step /= 2
	}
	c.X, c.F = best, f
	out := asktell.Outcome{Stepped: true, X: c.X, Value: c.F}
	if c.Step < 1e-7 {
		out.Stop = asktell.Converged
	}
	return out
}

func (c *compassState) Recommend() []float64 { return c.X }

func (c *compassState) Check() error {
	if !(c.Step > 0) {
		return errors.New("step: it must be positive")
	}
	return nil
}

// A puppet is a method and its own state, and does whatever its test says.
type puppet struct {
	batch   asktell.Batch
	point   func(dst []float64, i int) int
	advance func(values []float64) asktell.Outcome
	x       []float64
	space   *asktell.Space
}

// stage is the Method that starts a puppet. The machine's copy shares the puppet.
type stage struct{ p *puppet }

func (stage) Name() string { return "puppet" }

func (s stage) Start(space *asktell.Space) (asktell.State, error) {
	s.p.space, s.p.x = space, space.Start()
	return s.p, nil
}

func (p *puppet) Phase() string        { return "play" }
func (p *puppet) Batch() asktell.Batch { return p.batch }
func (p *puppet) Recommend() []float64 { return p.x }
func (p *puppet) Check() error         { return nil }

func (p *puppet) Point(dst []float64, i int) int {
	if p.point != nil {
		return p.point(dst, i)
	}
	copy(dst, p.x)
	dst[0] += float64(i)
	return 0
}

func (p *puppet) Advance(values []float64) asktell.Outcome {
	if p.advance != nil {
		return p.advance(values)
	}
	return asktell.Outcome{Stepped: true}
}

// batches returns a method that asks for batches of one size for ever.
func batches(size int) stage { return stage{&puppet{batch: asktell.Batch{Size: size}}} }

func origin(n int) asktell.Problem { return asktell.Problem{X0: make([]float64, n)} }

// bowl has its minimum, 0, at (0.3, 0.6, …).
func bowl(q asktell.Query) (sum float64) {
	for i, x := range q.X {
		d := x - 0.3*float64(i+1)
		sum += d * d
	}
	return sum
}

func start(t testing.TB, p asktell.Problem, method asktell.Method, o asktell.Options) *asktell.Machine {
	t.Helper()
	m, err := asktell.New(p, method, o)
	must(t, err)
	return m
}

// answer tells the values of the queries in one call.
func answer(t testing.TB, m *asktell.Machine, queries []asktell.Query, f func(asktell.Query) float64) {
	t.Helper()
	var answers []asktell.Answer
	for _, q := range queries {
		answers = append(answers, q.Answer(f(q)))
	}
	must(t, m.Tell(answers...))
}

// finish is the plain loop. It returns every query.
func finish(t testing.TB, m *asktell.Machine, f func(asktell.Query) float64) (asked []asktell.Query) {
	t.Helper()
	for !m.Done() {
		queries := m.Ask()
		answer(t, m, queries, f)
		asked = append(asked, queries...)
	}
	return asked
}

func marshal(t testing.TB, m *asktell.Machine) string {
	t.Helper()
	data, err := serialize.Marshal(m)
	must(t, err)
	return string(data)
}

func reload(t testing.TB, m *asktell.Machine) *asktell.Machine {
	t.Helper()
	m, err := serialize.Unmarshal([]byte(marshal(t, m)))
	must(t, err)
	return m
}

func ids(queries []asktell.Query) (ids []int) {
	for _, q := range queries {
		ids = append(ids, q.ID)
	}
	return ids
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, what string, got, want T, options ...cmp.Option) {
	t.Helper()
	if diff := cmp.Diff(want, got, append(options, cmpopts.EquateNaNs())...); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func near(margin float64) cmp.Option { return cmpopts.EquateApprox(0, margin) }

func mentions(t testing.TB, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("the error is %v; want one that mentions %q", err, want)
	}
}
