package asktell_test

import (
	"errors"
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/prox"
)

type starter func() (asktell.State, error)

func (starter) Name() string                                  { return "starter" }
func (s starter) Start(*asktell.Space) (asktell.State, error) { return s() }

// The faults of a Problem are tried with every method, in the tests of package methods.
func TestNewRefuses(t *testing.T) {
	one := 1.0
	stream := asktell.Problem{X0: []float64{0}, Samples: asktell.Stream}
	for want, c := range map[string]struct {
		p      asktell.Problem
		method asktell.Method
		o      asktell.Options
	}{
		"the method is nil":        {origin(1), nil, asktell.Options{}},
		"method is nil":            {origin(1), (*compass)(nil), asktell.Options{}},
		"starter: no":              {origin(1), starter(func() (asktell.State, error) { return nil, errors.New("no") }), asktell.Options{}},
		"returned no state":        {origin(1), starter(func() (asktell.State, error) { return nil, nil }), asktell.Options{}},
		"batch has 0 points":       {origin(1), batches(0), asktell.Options{}},
		"has 16777217 points":      {origin(1), batches(1<<24 + 1), asktell.Options{}},
		"a stream never gives":     {stream, compass{}, asktell.Options{}},
		"MaxEvaluations is -1":     {origin(1), compass{}, asktell.Options{MaxEvaluations: -1}},
		"MaxIterations is -1":      {origin(1), compass{}, asktell.Options{MaxIterations: -1}},
		"Target is NaN":            {origin(1), compass{}, asktell.Options{Target: &nan}},
		"Target cannot be reached": {stream, batches(1), asktell.Options{Target: &one}},
		`repeats the name "a"`:     {asktell.Problem{X0: []float64{0, 0}, Names: []string{"a", "a"}}, compass{}, asktell.Options{}},
		"Names[0] is not valid":    {asktell.Problem{X0: []float64{0}, Names: []string{"\xff"}}, compass{}, asktell.Options{}},
		`variable "a": Problem.X0`: {asktell.Problem{X0: []float64{inf}, Names: []string{"a"}}, compass{}, asktell.Options{}},
		"give its Scale":           {asktell.Problem{X0: []float64{1e200}}, compass{}, asktell.Options{}},
	} {
		_, err := asktell.New(c.p, c.method, c.o)
		mentions(t, err, want)
	}
	start(t, asktell.Problem{X0: []float64{0}, Regularizer: (*prox.L1)(nil)}, compass{}, asktell.Options{})
}

func TestEveryStatus(t *testing.T) {
	ending := func(change func(*puppet) asktell.Outcome) stage {
		s := batches(1)
		s.p.advance = func([]float64) asktell.Outcome { return change(s.p) }
		return s
	}
	saying := func(out asktell.Outcome) stage { return ending(func(*puppet) asktell.Outcome { return out }) }
	moving := func(x float64) stage {
		return ending(func(p *puppet) asktell.Outcome { p.x[0] = x; return asktell.Outcome{} })
	}
	target, negative := 0.01, -0.01
	pinned := asktell.Problem{X0: []float64{2}, Lower: []float64{2}, Upper: []float64{2}}
	logarithmic := asktell.Problem{X0: []float64{1}, Lower: []float64{1}, Log: []bool{true}}
	advice := map[string]bool{asktell.Running.Advice(): true, asktell.Status("?").Advice(): true}
	for _, c := range []struct {
		want   string
		p      asktell.Problem
		method asktell.Method
		o      asktell.Options
	}{
		{"target_reached", origin(1), compass{}, asktell.Options{Target: &target}},
		{"target_reached", asktell.Problem{X0: []float64{0}, Maximize: true}, compass{}, asktell.Options{Target: &negative}},
		{"max_evaluations", origin(1), compass{}, asktell.Options{MaxEvaluations: 4}},
		{"max_evaluations", origin(1), batches(5), asktell.Options{MaxEvaluations: 4}},
		{"max_iterations", origin(1), compass{}, asktell.Options{MaxIterations: 2}},
		{"converged", origin(1), compass{}, asktell.Options{Target: &negative}},
		{"stalled", origin(1), saying(asktell.Outcome{Stop: asktell.Stalled}), asktell.Options{}},
		{"flat", origin(1), saying(asktell.Outcome{Stop: asktell.Flat}), asktell.Options{}},
		{"failed", origin(1), saying(asktell.Outcome{Stop: asktell.Failed}), asktell.Options{}},
		{"diverged", origin(1), moving(1e151), asktell.Options{}},
		{"diverged", origin(1), moving(nan), asktell.Options{}},
		{"diverged", logarithmic, moving(800), asktell.Options{}},
		{"fixed", pinned, compass{}, asktell.Options{}},
		{"faulty", origin(1), saying(asktell.Outcome{Stop: "bored"}), asktell.Options{}},
		{"faulty", origin(1), saying(asktell.Outcome{Stop: asktell.MaxEvaluations}), asktell.Options{}},
		{"faulty", origin(1), saying(asktell.Outcome{X: []float64{1, 2}}), asktell.Options{}},
		{"faulty", origin(1), ending(func(p *puppet) asktell.Outcome { p.batch.Size = 0; return asktell.Outcome{} }), asktell.Options{}},
	} {
		m := start(t, c.p, c.method, c.o)
		equal(t, "running unless done", m.Result().Status == asktell.Running, !m.Done())
		finish(t, m, bowl)
		r := m.Result()
		equal(t, "status", r.Status.String(), c.want)
		if math.IsNaN(r.X[0]) || math.IsInf(r.X[0], 0) || r.Open != 0 {
			t.Errorf("%s: the result is %+v", c.want, r)
		}
		advice[r.Status.Advice()] = true
	}
	equal(t, "different sentences of advice", len(advice), 12)
}

func TestEveryVariableFixed(t *testing.T) {
	for _, c := range []struct {
		samples, evaluations int
		f, value             float64
		status               asktell.Status
	}{
		{0, 1, 5, 7, asktell.Fixed}, {4, 4, 5, 7, asktell.Fixed},
		{asktell.Stream, 1, 5, nan, asktell.Fixed}, {0, 1, nan, nan, asktell.Failed},
	} {
		x := []float64{2}
		m := reload(t, start(t, asktell.Problem{X0: x, Lower: x, Upper: x, Samples: c.samples, Regularizer: prox.L1{Weight: 1}}, compass{}, asktell.Options{}))
		finish(t, m, func(asktell.Query) float64 { return c.f })
		r := reload(t, m).Result()
		equal(t, "result", []any{r.X, r.Value, r.Status, r.Evaluations}, []any{x, c.value, c.status, c.evaluations})
	}
}

func TestSetOptions(t *testing.T) {
	free := start(t, origin(2), compass{}, asktell.Options{Seed: 3})
	want := finish(t, free, bowl)
	target := 0.001
	m := start(t, origin(2), compass{}, asktell.Options{Seed: 3, MaxIterations: 2})
	var got []asktell.Query
	for _, next := range []asktell.Options{{Seed: 3, Target: &target}, {Seed: 3, MaxEvaluations: 80}, {Seed: 3}} {
		got = append(got, finish(t, m, bowl)...)
		must(t, m.SetOptions(next))
		equal(t, "done once the limit is lifted", m.Done(), false)
	}
	equal(t, "queries", append(got, finish(t, m, bowl)...), want)
	must(t, m.SetOptions(asktell.Options{Seed: 3, MaxEvaluations: 1e6}))
	equal(t, "status after a final one", m.Result().Status, asktell.Converged)

	m = start(t, origin(1), batches(4), asktell.Options{})
	mentions(t, m.SetOptions(asktell.Options{Seed: 1}), "Seed")
	mentions(t, m.SetOptions(asktell.Options{MaxEvaluations: 3}), "offered 4")
	mentions(t, m.SetOptions(asktell.Options{MaxIterations: -1}), "MaxIterations")
	equal(t, "options after refusals", m.Options(), asktell.Options{})
	must(t, m.SetOptions(asktell.Options{MaxEvaluations: 4}))
	equal(t, "queries under a lowered budget", len(finish(t, m, bowl)), 4)
}

func TestAppendAsk(t *testing.T) {
	m := start(t, origin(2), batches(5), asktell.Options{})
	answer(t, m, m.Ask(), bowl)
	must(t, m.Tell(asktell.Answer{ID: 6}, asktell.Answer{ID: 8}))
	for _, c := range []struct {
		after, limit int
		want         []int
	}{
		{0, 0, []int{7, 9, 10}}, {math.MinInt, -1, []int{7, 9, 10}}, {0, 2, []int{7, 9}}, {6, math.MaxInt, []int{7, 9, 10}},
		{7, 1, []int{9}}, {9, 5, []int{10}}, {10, 0, nil}, {math.MaxInt, 0, nil},
	} {
		equal(t, "IDs", ids(m.AppendAsk(nil, c.after, c.limit)), c.want)
	}

	queries := m.AppendAsk(nil, 0, 2)
	storage := &queries[1].X[0]
	queries = m.AppendAsk(queries[:1], 7, 0)
	equal(t, "appended queries", queries, m.Ask())
	equal(t, "the point's storage is reused", &queries[1].X[0] == storage, true)

	foreign := []asktell.Query{{X: make([]float64, 1), Sample: 9}, {X: make([]float64, 7)}}
	equal(t, "queries in storage of other sizes", m.AppendAsk(foreign[:0], 0, 0), m.Ask())
}

func TestSamplesStayInRange(t *testing.T) {
	for samples, want := range map[int][]int{0: {0, 0, 0}, 5: {0, 4, 0}, asktell.Stream: {math.MaxInt32, 4, 5}} {
		p := &puppet{batch: asktell.Batch{Size: 3}, point: func(_ []float64, i int) int { return []int{-1, 4, 5}[i] }}
		for i, q := range start(t, asktell.Problem{X0: []float64{0}, Samples: samples}, stage{p}, asktell.Options{}).Ask() {
			equal(t, "sample", q.Sample, want[i])
		}
	}
}

func TestAWholeBatchSweepsEveryTermInWindows(t *testing.T) {
	const terms, points = 50_001, 3
	term := func(q asktell.Query) float64 { return 1e6 + q.X[0] + math.Sin(float64(q.Sample)) }
	var means []float64
	p := &puppet{batch: asktell.Batch{Size: points, Whole: true}, advance: func(values []float64) asktell.Outcome {
		means = slices.Clone(values)
		return asktell.Outcome{Stop: asktell.Converged}
	}}
	m := start(t, asktell.Problem{X0: []float64{0}, Samples: terms}, stage{p}, asktell.Options{})
	equal(t, "open queries", m.Result().Open, 1<<16)
	asked := finish(t, m, func(q asktell.Query) float64 {
		if q.X[0] == 1 && q.Sample == 7 {
			return inf
		}
		return term(q)
	})
	equal(t, "queries", len(asked), points*terms)
	sums := [points]big.Float{}
	for i, q := range asked {
		if q.ID != i+1 || q.X[0] != float64(i/terms) || q.Sample != i%terms {
			t.Fatalf("query %d is %+v", i, q)
		}
		sum := sums[i/terms].SetPrec(200)
		sum.Add(sum, big.NewFloat(term(q)))
	}
	mean := func(i int) float64 {
		x, _ := sums[i].Quo(&sums[i], big.NewFloat(terms)).Float64()
		return x
	}
	equal(t, "means, to two ulps", means, []float64{mean(0), nan, mean(2)}, near(0x1p-32))
}

func TestResumeInMidSweep(t *testing.T) {
	const terms = 40_000
	p, o := asktell.Problem{X0: []float64{0}, Samples: terms}, asktell.Options{MaxIterations: 1}
	f := func(q asktell.Query) float64 { return (q.X[0]-1)*(q.X[0]-1) + 1/float64(1+q.Sample) }
	plain, m := start(t, p, compass{}, o), start(t, p, compass{}, o)
	finish(t, plain, f)
	for !m.Done() {
		answer(t, m, m.AppendAsk(nil, 0, 50_000), f)
		m = reload(t, m)
	}
	equal(t, "checkpoint", marshal(t, m), marshal(t, plain))
	equal(t, "X", m.Result().X, []float64{1})
}
