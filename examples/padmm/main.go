// Padmm tunes the penalty σ of a proximal ADMM over 80 optimal control problems.
// It can be killed at any moment, and with -state resumes to the same answer.
//
//	go run ./examples/padmm [-pde poisson|convection] [-state run.json]
//
// This file is all that the job needs of zoprox. The solver being tuned is in
// package admm, and docs/internals/padmm.md has the results.
package main

import (
	"context"
	"io"
	"os"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/examples/padmm/admm"
	"github.com/zoprox/zoprox/serialize"
)

func main() { os.Exit(command(os.Args[1:], os.Stdout, os.Stderr)) }

// tune finds the σ that shrinks the ADMM's residual most, on average over a set.
func tune(ctx context.Context, j job, set []admm.Instance, log io.Writer) (asktell.Result, error) {
	// The objective is a mean with a term for each instance, so the method may
	// ask for a few terms at a time.
	problem := asktell.Problem{
		Names:   []string{j.variable()},
		X0:      []float64{startSigma},
		Lower:   []float64{admm.MinSigma},
		Upper:   []float64{admm.MaxSigma},
		Log:     []bool{!j.paper}, // the range spans four decades
		Samples: len(set),
	}
	objective := func(_ context.Context, q asktell.Query) (float64, error) {
		return set[q.Sample].Reduction(q.X[0], admm.Iterations)
	}

	// The method is a struct of options, by default methods.Auto{}: see method.go.
	m, err := asktell.New(problem, j.method, asktell.Options{Seed: j.seed, MaxEvaluations: j.budget, Tolerance: j.tolerance})
	if err != nil {
		return asktell.Result{}, err
	}

	run := asktell.RunOptions{Workers: j.workers}
	if j.state != "" {
		// A checkpoint is the whole run, so resuming is serialize.Load in place of New.
		if m, err = resume(j.state, m, log); err != nil {
			return asktell.Result{}, err
		}
		run.Checkpoint = func(m *asktell.Machine) error { return serialize.Save(j.state, m) }
	}

	bar := newProgress(m, log)
	defer bar.clear()
	run.Progress = func(asktell.Query, float64) { bar.show(m.Result()) }

	return asktell.Run(ctx, m, objective, run)
}
