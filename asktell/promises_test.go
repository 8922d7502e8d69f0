package asktell_test

import (
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/prox"
)

func TestAskChangesNothing(t *testing.T) {
	m := start(t, origin(2), compass{}, asktell.Options{})
	for next := 1; !m.Done(); {
		before, first := marshal(t, m), m.Ask()
		if len(first) == 0 {
			t.Fatal("no query, but the run is not done")
		}
		for _, q := range m.Ask() {
			equal(t, "ID", q.ID, next)
			next++
			_ = append(q.X, 7) // must not reach a neighbour
			clear(q.X)
		}
		equal(t, "the queries, asked again", m.Ask(), first)
		equal(t, "the checkpoint", marshal(t, m), before)
		answer(t, m, first, bowl)
	}
	equal(t, "queries after the end", len(m.Ask()), 0)
	equal(t, "queries after the end and a reload", len(reload(t, m).Ask()), 0)
}

func TestOrderGroupingAndReloadsDoNotMatter(t *testing.T) {
	p := asktell.Problem{X0: []float64{1, 2}, Samples: 3, Regularizer: prox.L1{Weight: 0.1}}
	o := asktell.Options{MaxEvaluations: 100}
	f := func(q asktell.Query) float64 { return bowl(q) * float64(1+q.Sample) / 7 }
	plain := start(t, p, compass{}, o)
	want := finish(t, plain, f)
	rapid.Check(t, func(r *rapid.T) {
		m := start(t, p, compass{}, o)
		var got []asktell.Query
		for !m.Done() {
			open := rapid.Permutation(m.Ask()).Draw(r, "order")
			open = open[:rapid.IntRange(1, len(open)).Draw(r, "count")]
			answer(t, m, open, f)
			if got = append(got, open...); rapid.Bool().Draw(r, "reload") {
				m = reload(t, m)
			}
		}
		slices.SortFunc(got, func(a, b asktell.Query) int { return a.ID - b.ID })
		equal(t, "queries", got, want)
		equal(t, "checkpoint", marshal(t, m), marshal(t, plain))
	})
}

func TestARefusedTellChangesNothing(t *testing.T) {
	m := start(t, origin(2), compass{}, asktell.Options{})
	answer(t, m, m.Ask(), bowl)
	answer(t, m, m.Ask()[1:2], bowl)
	before := marshal(t, m)
	for id, want := range map[int]error{
		math.MinInt: asktell.ErrUnknownID, 0: asktell.ErrUnknownID, 6: asktell.ErrUnknownID, math.MaxInt: asktell.ErrUnknownID,
		1: asktell.ErrAnswered, 3: asktell.ErrAnswered, 2: asktell.ErrAnswered,
	} {
		err := m.Tell(asktell.Answer{ID: 2, Value: nan}, asktell.Answer{ID: 4}, asktell.Answer{ID: id}, asktell.Answer{ID: 5})
		if !errors.Is(err, want) {
			t.Errorf("ID %d: the error is %v, want %v", id, err, want)
		}
		equal(t, "checkpoint", marshal(t, m), before)
		equal(t, "IsOpen", m.IsOpen(id), id == 2)
	}
	must(t, m.Tell())
	equal(t, "open IDs", ids(m.Ask()), []int{2, 4, 5})
}

func TestNoQueryLeavesTheBounds(t *testing.T) {
	wild := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{nan, inf, -inf, math.MaxFloat64, 710, -750}))
	rapid.Check(t, func(r *rapid.T) {
		var p asktell.Problem
		for range rapid.IntRange(1, 3).Draw(r, "n") {
			ends := rapid.SliceOfN(rapid.Float64Range(-1e6, 1e6), 3, 3).Draw(r, "ends")
			slices.Sort(ends)
			if rapid.Bool().Draw(r, "unbounded above") {
				ends[2] = inf
			}
			p.Lower, p.X0, p.Upper = append(p.Lower, ends[0]), append(p.X0, ends[1]), append(p.Upper, ends[2])
			p.Log = append(p.Log, ends[0] > 0 && rapid.Bool().Draw(r, "log"))
			p.Scale = append(p.Scale, rapid.SampledFrom([]float64{0, 1e-100, 3, 1e100}).Draw(r, "scale"))
		}
		m := start(t, p, stage{&puppet{batch: asktell.Batch{Size: 4}, point: func(dst []float64, _ int) int {
			for i := range dst {
				dst[i] = wild.Draw(r, "z")
			}
			return 0
		}}}, asktell.Options{})
		for _, q := range m.Ask() {
			for i, x := range q.X {
				if !(x >= p.Lower[i] && x <= p.Upper[i]) || math.IsInf(x, 0) {
					r.Fatalf("x[%d] = %v, outside [%v, %v]", i, x, p.Lower[i], p.Upper[i])
				}
			}
		}
	})
}

func TestFailuresReachTheMethodAsNaN(t *testing.T) {
	var got []float64
	p := &puppet{batch: asktell.Batch{Size: 4}, advance: func(values []float64) asktell.Outcome {
		got = slices.Clone(values)
		return asktell.Outcome{}
	}}
	m := start(t, asktell.Problem{X0: []float64{0}, Maximize: true}, stage{p}, asktell.Options{})
	answer(t, m, m.Ask(), func(q asktell.Query) float64 { return []float64{nan, inf, 2, -inf}[q.ID-1] })
	equal(t, "values", got, []float64{nan, nan, -2, nan})
	equal(t, "failures", m.Result().Failures, 3)
}

func TestOnlyPersistentFailureEndsARun(t *testing.T) {
	m := start(t, origin(1), batches(1), asktell.Options{})
	finish(t, m, func(q asktell.Query) float64 {
		if q.ID == 30 || q.ID == 60 {
			return 1
		}
		return nan
	})
	r := m.Result()
	equal(t, "status", r.Status, asktell.Failed)
	equal(t, "evaluations and failures", []int{r.Evaluations, r.Failures}, []int{90, 88})
}

func TestTheBudgetIsHardAndCanBeRaised(t *testing.T) {
	whole := start(t, origin(2), compass{}, asktell.Options{MaxEvaluations: 60})
	want := finish(t, whole, bowl)
	for budget := 1; budget < 57; budget++ {
		m := start(t, origin(2), compass{}, asktell.Options{MaxEvaluations: budget})
		got := finish(t, m, bowl)
		spent := 1 + (budget-1)/4*4
		equal(t, "evaluations", len(got), spent)
		equal(t, "Needed", m.Result().Needed, spent+4-budget)
		m = reload(t, m)
		must(t, m.SetOptions(asktell.Options{MaxEvaluations: 60}))
		equal(t, "queries", append(got, finish(t, m, bowl)...), want)
		equal(t, "checkpoint", marshal(t, m), marshal(t, whole))
	}
}

func TestTheResultIsTheBestKnownIterate(t *testing.T) {
	outcomes := []asktell.Outcome{
		{}, {X: []float64{1}, Value: -5}, {X: []float64{4}, Value: -7}, {X: []float64{0}, Value: nan},
		{X: []float64{0}, Value: -inf}, {X: []float64{-2}, Value: -6},
	}
	wantX, wantValue := []float64{9, 1, 1, 1, 1, -2}, []float64{nan, 4, 4, 4, 4, 4}
	p := &puppet{batch: asktell.Batch{Size: 1}}
	m := start(t, asktell.Problem{X0: []float64{9}, Regularizer: prox.L1{Weight: 1}, Maximize: true}, stage{p}, asktell.Options{})
	for i, out := range outcomes {
		p.advance = func([]float64) asktell.Outcome { return out }
		answer(t, m, m.Ask(), func(asktell.Query) float64 { return 1e9 }) // a lucky probe
		r := m.Result()
		equal(t, "X and Value", append(r.X, r.Value), []float64{wantX[i], wantValue[i]})
		clear(r.X)
	}
}

func TestTheMachineKeepsItsOwnCopies(t *testing.T) {
	problem := func() asktell.Problem {
		return asktell.Problem{X0: []float64{1}, Lower: []float64{0}, Regularizer: prox.Box{Upper: []float64{2}}}
	}
	p, target := problem(), 0.5
	m := start(t, p, compass{}, asktell.Options{Target: &target})
	for _, p := range []asktell.Problem{p, m.Problem()} {
		p.X0[0], p.Lower[0], p.Regularizer.(prox.Box).Upper[0] = 7, 7, 7
	}
	target, *m.Options().Target = 7, 7
	equal(t, "problem", m.Problem(), problem())
	equal(t, "target", *m.Options().Target, 0.5)
	equal[asktell.Method](t, "method", m.Method(), compass{})
}

func TestAskReturnsAtMost32MiB(t *testing.T) {
	const n, size = 1 << 14, 1 << 20 // 128 GiB if it were made at once
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	m := start(t, origin(n), batches(size), asktell.Options{})
	queries := m.Ask()
	runtime.ReadMemStats(&after)
	if bytes := len(queries) * n * 8; bytes > 32<<20 || bytes < 31<<20 {
		t.Errorf("Ask returned %d bytes of points", bytes)
	}
	if spent := after.TotalAlloc - before.TotalAlloc; spent > 100<<20 {
		t.Errorf("New and Ask allocated %d bytes", spent)
	}
	equal(t, "the query after those", ids(m.AppendAsk(queries[:0], len(queries), 1)), []int{len(queries) + 1})
	equal(t, "open queries", m.Result().Open, size)
}

func TestTheLoopDoesNotAllocate(t *testing.T) {
	for _, p := range []asktell.Problem{
		origin(3),
		{X0: []float64{1, 1}, Lower: []float64{0.5, 0}, Log: []bool{true, false}, Samples: 5},
	} {
		m := start(t, p, stage{&puppet{batch: asktell.Batch{Size: 4, Whole: true}}}, asktell.Options{})
		var queries []asktell.Query
		allocations := testing.AllocsPerRun(100, func() {
			queries = m.AppendAsk(queries[:0], 0, 0)
			for _, q := range queries {
				if err := m.Tell(q.Answer(1)); err != nil {
					t.Fatal(err)
				}
			}
		})
		equal(t, "allocations a batch", allocations, 0)
	}
}
