package rig

import (
	"flag"
	"math"
	"os"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/serialize"
)

// T is what testing.T and rapid.T have in common.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Must ends the test on an error.
func Must(t T, err error) {
	if err != nil {
		t.Helper()
		t.Fatalf("%v", err)
	}
}

// Drive answers queries one at a time, in order, until the run is done or has had
// so many answers. It checks that every query, and the result, is in range.
func Drive(t T, m *asktell.Machine, f Objective, answers int) {
	t.Helper()
	DriveBy(t, m, func(q asktell.Query) error { return m.Tell(q.Answer(f(q))) }, answers)
}

// DriveBy is [Drive] with any way of answering a query.
func DriveBy(t T, m *asktell.Machine, tell func(asktell.Query) error, answers int) {
	t.Helper()
	p := m.Problem()
	terms := max(p.Samples, 1)
	var queries []asktell.Query
	for answers > 0 && !m.Done() {
		queries = m.AppendAsk(queries[:0], 0, min(answers, 64))
		if len(queries) == 0 {
			t.Fatalf("there is no query, but the run is not done")
		}
		for _, q := range queries {
			if !inside(&p, q.X) || q.Sample < 0 || q.Sample > math.MaxInt32 || q.Sample >= terms && p.Samples != asktell.Stream {
				t.Fatalf("the query %+v is out of range", q)
			}
			Must(t, tell(q))
		}
		answers -= len(queries)
	}
	r := m.Result()
	if budget := m.Options().MaxEvaluations; !inside(&p, r.X) || budget > 0 && r.Evaluations+r.Open > budget {
		t.Fatalf("the result %+v is out of range", r)
	}
}

func inside(p *asktell.Problem, x []float64) bool {
	for i, v := range x {
		if !vec.Finite(v) || len(p.Lower) > 0 && v < p.Lower[i] || len(p.Upper) > 0 && v > p.Upper[i] {
			return false
		}
	}
	return len(x) == len(p.X0)
}

// Save returns the machine's checkpoint.
func Save(t T, m *asktell.Machine) []byte {
	t.Helper()
	data, err := serialize.Marshal(m)
	Must(t, err)
	return data
}

// Reload saves and loads a machine, and checks that it saves to the same bytes again.
func Reload(t T, m *asktell.Machine) *asktell.Machine {
	t.Helper()
	data := Save(t, m)
	m, err := serialize.Unmarshal(data)
	if err != nil {
		t.Fatalf("%v, in\n%s", err, data)
	}
	if again := Save(t, m); string(again) != string(data) {
		t.Fatalf("the checkpoint\n%s\nwas loaded, and saved as\n%s", data, again)
	}
	return m
}

// Seed makes a test's rapid properties repeatable, unless -rapid.seed chooses a seed.
func Seed(t *testing.T) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		Must(t, seed.Set("1"))
		t.Cleanup(func() { Must(t, seed.Set("0")) })
	}
}

// Effort returns how many times to try something: a few, so that the tests stay quick, or
// many if ZOPROX_THOROUGH is set, as it is in CI.
func Effort(few, many int) int {
	if os.Getenv("ZOPROX_THOROUGH") == "" || testing.Short() {
		return few
	}
	return many
}
