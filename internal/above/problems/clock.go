package problems

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
)

// Race runs the case on a simulated clock, with evaluations that take a lognormal time of
// mean 1. It returns when the first that solves the case ends, or else [Case.Unsolved], and
// the share of that time for which the workers were busy.
func (c Case) Race(workers int, seed uint64) (time, busy float64, err error) {
	const budgets = 4 // workers spend more evaluations
	machine, err := asktell.New(c.Problem, methods.Auto{Global: c.Global}, asktell.Options{Seed: seed, MaxEvaluations: budgets * c.Budget * max(1, workers/8)})
	if err == nil && workers > 1 {
		err = machine.SetWorkers(workers)
	}
	m := meter{Case: &c, noise: generator(seed, noiseStream)}
	if err == nil && c.Problem.Regularizer != nil {
		m.r, err = c.Problem.Regularizer.Bind(len(c.Problem.X0))
	}
	type task struct {
		asktell.Query
		end float64
	}
	var running []task
	for last, durations := 0, generator(seed, clockStream); err == nil && !machine.Done(); {
		if free := workers - len(running); free > 0 {
			for _, q := range machine.AppendAsk(nil, last, free) {
				running, last = append(running, task{q, time + math.Exp(durations.NormFloat64()-0.5)}), q.ID
			}
		}
		slices.SortFunc(running, func(a, b task) int { return int(math.Copysign(1, a.end-b.end)) })
		next := running[0]
		busy += float64(len(running)) * (next.end - time)
		time, running = next.end, running[1:]
		outputs := m.answer(next.Query)
		if m.firstHit > 0 {
			return time, busy / time / float64(workers), nil
		}
		err = machine.TellOutputs(outputs)
	}
	if err != nil {
		return 0, 0, fmt.Errorf("%s: %w", c.Name, err)
	}
	return c.Unsolved(), busy / time / float64(workers), nil
}
