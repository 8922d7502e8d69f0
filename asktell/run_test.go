package asktell_test

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/zoprox/zoprox/asktell"
)

var errBroken = errors.New("broken")

// slow returns an objective that takes as long as cost says, on the fake clock.
func slow(cost func(id int) time.Duration) asktell.Objective {
	return func(_ context.Context, q asktell.Query) (float64, error) {
		time.Sleep(cost(q.ID))
		return bowl(q), nil
	}
}

func each(d time.Duration) func(int) time.Duration { return func(int) time.Duration { return d } }

// A store is a checkpoint function that notes how many answers each save held.
type store struct {
	cost  time.Duration
	saved []int
}

func (s *store) save(m *asktell.Machine) error {
	time.Sleep(s.cost)
	s.saved = append(s.saved, m.Result().Evaluations)
	return nil
}

func (s *store) last() int { return s.saved[len(s.saved)-1] }

// withWorkers runs a test on a fake clock, for the serial loop and the parallel one.
func withWorkers(t *testing.T, test func(t *testing.T, workers int)) {
	for name, workers := range map[string]int{"serial": 1, "parallel": 3} {
		t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(t, workers) }) })
	}
}

func TestWorkersAgreeWithThePlainLoop(t *testing.T) {
	plain := start(t, origin(3), compass{}, asktell.Options{})
	want := finish(t, plain, bowl)
	for _, workers := range []int{0, 1, 2, 5, 1000} {
		synctest.Test(t, func(t *testing.T) {
			m, got := start(t, origin(3), compass{}, asktell.Options{}), make([]asktell.Query, len(want))
			result, err := asktell.Run(t.Context(), m, slow(func(id int) time.Duration { return time.Duration(id * 7 % 5) }), asktell.RunOptions{
				Workers:  workers,
				Progress: func(q asktell.Query, _ float64) { got[q.ID-1] = q },
			})
			must(t, err)
			equal(t, "queries, kept by the caller", got, want)
			equal(t, "result", result, plain.Result())
		})
	}
}

func TestRunKeepsEveryWorkerBusy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// One worker takes the long query while the other two share the short ones.
		cost := func(id int) time.Duration { return max(time.Hour, time.Duration(2-id)*4*time.Hour) }
		began := time.Now()
		_, err := asktell.Run(t.Context(), start(t, origin(1), batches(11), asktell.Options{MaxIterations: 1}), slow(cost), asktell.RunOptions{Workers: 3})
		must(t, err)
		equal(t, "time", time.Since(began), 5*time.Hour)
	})
}

func TestAFaultInTheObjectiveLosesNoOtherAnswer(t *testing.T) {
	for want, fault := range map[string]func() error{
		"query 2: broken":                     func() error { return errBroken },
		"query 2: the objective panicked: oh": func() error { panic("oh") },
	} {
		withWorkers(t, func(t *testing.T, workers int) {
			m, s := start(t, origin(1), batches(6), asktell.Options{}), store{cost: time.Hour}
			result, err := asktell.Run(t.Context(), m, func(ctx context.Context, q asktell.Query) (float64, error) {
				if q.ID == 2 {
					return 1, fault()
				}
				return slow(each(time.Minute))(ctx, q)
			}, asktell.RunOptions{Workers: workers, Checkpoint: s.save})
			mentions(t, err, want)
			equal(t, "errors.Is", errors.Is(err, errBroken), want == "query 2: broken")
			equal(t, "open", ids(m.Ask()), map[int][]int{1: {2, 3, 4, 5, 6}, 3: {2, 4, 5, 6}}[workers])
			equal(t, "saved answers", s.last(), result.Evaluations)
		})
	}
}

func TestGoexitInTheObjectiveLosesNoAnswer(t *testing.T) {
	withWorkers(t, func(t *testing.T, workers int) {
		m, s := start(t, origin(1), batches(3), asktell.Options{}), store{cost: time.Hour}
		var err error
		ended := make(chan struct{})
		go func() {
			defer close(ended)
			_, err = asktell.Run(t.Context(), m, func(_ context.Context, q asktell.Query) (float64, error) {
				if q.ID == 3 {
					runtime.Goexit()
				}
				return 1, nil
			}, asktell.RunOptions{Workers: workers, Checkpoint: s.save})
		}()
		<-ended
		equal(t, "saved answers", s.last(), 2)
		if workers > 1 {
			mentions(t, err, "query 3: the objective ended its goroutine")
		}
	})
}

func TestAPanicInProgressStillSaves(t *testing.T) {
	withWorkers(t, func(t *testing.T, workers int) {
		s := store{cost: time.Hour}
		defer func() {
			equal[any](t, "panic", recover(), "oh")
			equal(t, "saved answers", s.last(), 1)
		}()
		_, _ = asktell.Run(t.Context(), start(t, origin(1), batches(6), asktell.Options{}), slow(each(time.Second)), asktell.RunOptions{
			Workers: workers, Checkpoint: s.save, Progress: func(asktell.Query, float64) { panic("oh") },
		})
	})
}

func TestCancellingKeepsValuesAndForgetsInterruptions(t *testing.T) {
	withWorkers(t, func(t *testing.T, workers int) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		m, s := start(t, origin(1), batches(5), asktell.Options{MaxIterations: 1}), store{cost: time.Second}
		result, err := asktell.Run(ctx, m, func(ctx context.Context, q asktell.Query) (float64, error) {
			<-ctx.Done()
			return []float64{1, nan, 1}[q.ID-1], []error{nil, nil, errBroken}[q.ID-1]
		}, asktell.RunOptions{Workers: workers, Checkpoint: s.save})
		equal(t, "the error is the context's", errors.Is(err, context.DeadlineExceeded), true)
		equal(t, "open", ids(m.Ask()), []int{2, 3, 4, 5})
		equal(t, "saved answers and failures", []int{s.last(), result.Failures}, []int{1, 0})

		result, err = asktell.Run(t.Context(), m, slow(each(0)), asktell.RunOptions{Workers: workers})
		must(t, err)
		equal(t, "evaluations after a second Run", result.Evaluations, 5)
	})
}

func TestSlowEvaluationsAreEachSaved(t *testing.T) {
	withWorkers(t, func(t *testing.T, workers int) {
		s := store{cost: time.Second}
		f := slow(func(id int) time.Duration { return time.Duration(id) * time.Hour })
		_, err := asktell.Run(t.Context(), start(t, origin(1), batches(2), asktell.Options{MaxIterations: 2}), f, asktell.RunOptions{Workers: workers, Checkpoint: s.save})
		must(t, err)
		equal(t, "saves", s.saved, []int{0, 1, 2, 3, 4})
	})
}

func TestFastEvaluationsSpendATwentiethOnSaving(t *testing.T) {
	withWorkers(t, func(t *testing.T, workers int) {
		s, began := store{cost: 2 * time.Millisecond}, time.Now()
		m := start(t, origin(1), batches(3), asktell.Options{MaxEvaluations: 6000})
		_, err := asktell.Run(t.Context(), m, slow(each(time.Millisecond)), asktell.RunOptions{Workers: workers, Checkpoint: s.save})
		must(t, err)
		equal(t, "share of the time", float64(len(s.saved))*s.cost.Seconds()/time.Since(began).Seconds(), 0.05, near(0.005))
		equal(t, "saved answers", s.last(), 6000)
	})
}

func TestAnAnswerJustAfterASaveDoesNotWaitForTheNext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var saved atomic.Int64
		f := func(_ context.Context, q asktell.Query) (float64, error) {
			if time.Sleep(time.Hour); q.ID == 3 {
				if time.Sleep(time.Minute); saved.Load() != 2 {
					t.Errorf("a minute after two answers, %d are saved", saved.Load())
				}
			}
			return 1, nil
		}
		_, err := asktell.Run(t.Context(), start(t, origin(1), batches(3), asktell.Options{MaxIterations: 1}), f, asktell.RunOptions{
			Workers: 3, Checkpoint: func(m *asktell.Machine) error {
				time.Sleep(time.Second)
				saved.Store(int64(m.Result().Evaluations))
				return nil
			},
		})
		must(t, err)
	})
}

func TestAFailedCheckpointStopsTheRunAndIsTriedAgain(t *testing.T) {
	withWorkers(t, func(t *testing.T, workers int) {
		var s store
		calls := 0
		result, err := asktell.Run(t.Context(), start(t, origin(1), batches(6), asktell.Options{}), slow(each(time.Hour)), asktell.RunOptions{
			Workers: workers, Checkpoint: func(m *asktell.Machine) error {
				if calls++; calls == 2 {
					return errBroken
				}
				return s.save(m)
			},
		})
		mentions(t, err, "checkpoint: broken")
		equal(t, "answers, told and saved", []int{result.Evaluations, s.last()}, []int{workers, workers})
	})
}

func TestRunRefuses(t *testing.T) {
	m, f := start(t, origin(1), compass{}, asktell.Options{}), slow(each(0))
	for _, bad := range []*asktell.Machine{nil, {}} {
		_, err := asktell.Run(t.Context(), bad, f, asktell.RunOptions{})
		mentions(t, err, "nothing to run")
	}
	_, err := asktell.Run(t.Context(), m, nil, asktell.RunOptions{})
	mentions(t, err, "nothing to run")
	_, err = asktell.Run(t.Context(), m, f, asktell.RunOptions{Workers: -1})
	mentions(t, err, "Workers")
}
