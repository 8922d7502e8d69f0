package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/examples/padmm/admm"
	"github.com/zoprox/zoprox/internal/above/catalog"
)

// A job is a tuning run, as the flags describe it.
type job struct {
	pde       admm.PDE
	method    asktell.Method
	paper     bool
	seed      uint64
	budget    int
	tolerance float64
	state     string
	workers   int
	json      bool
}

const variableSuffix = "_sigma"

// variable names σ after its class. A checkpoint knows nothing of the objective,
// so the name is how a later run tells which class it was made for.
func (j job) variable() string { return string(j.pde) + variableSuffix }

func parseJob(f flags) (j job, set []admm.Instance, err error) {
	f.pdeVar(&j.pde)
	method := f.String("method", defaultMethod, "`name` of the optimiser: "+strings.Join(catalog.Methods.Names(), ", "))
	f.BoolVar(&j.paper, "paper", false, fmt.Sprintf("run the authors' recipe, with a budget of %d", paperBudget))
	f.Uint64Var(&j.seed, "seed", 1, "seed the random draws with `N`")
	f.countVar(&j.budget, "budget", defaultBudget, 1, fmt.Sprintf("make at most `N` evaluations; %d for %s unless given", miniBatchBudget, miniBatch.Name()))
	f.Float64Var(&j.tolerance, "tolerance", defaultTolerance, "stop once the mean is expected to be within `T` of a minimum; 0 is none, as for the papers' methods")
	training := f.maxGrid(admm.Training)
	f.StringVar(&j.state, "state", "", "keep the run in `file`, and resume from it if it exists")
	f.workersVar(&j.workers)
	f.BoolVar(&j.json, "json", false, "print the result as one JSON object")
	if err := f.parse(); err != nil {
		return j, nil, err
	}

	if j.method, err = methodNamed(*method); err != nil {
		return j, nil, usageError{err}
	}
	if j.paper {
		if f.given("method") && *method != paperRecipe.Name() {
			return j, nil, usagef("-paper runs %s, so it cannot go with -method %s", paperRecipe.Name(), *method)
		}
		j.method = paperRecipe
	}
	switch {
	case !(j.tolerance >= 0 && j.tolerance <= math.MaxFloat64):
		return j, nil, usagef("-tolerance is %v; it must be finite and not negative", j.tolerance)
	case j.tolerance == 0 || takesTolerance(j.method):
	case f.given("tolerance"):
		return j, nil, usagef("%s cannot tell what remains, so it takes no -tolerance", j.method.Name())
	default:
		j.tolerance = 0
	}
	switch {
	case f.given("budget"):
	case j.paper:
		j.budget = paperBudget
	case *method == miniBatch.Name():
		j.budget = miniBatchBudget
	}
	return j, training(j.pde), nil
}

func tuneCommand(f flags, stdout, stderr io.Writer) error {
	j, set, err := parseJob(f)
	if err != nil {
		return err
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	result, err := tune(ctx, j, set, stderr)
	stop()
	switch {
	case errors.Is(err, context.Canceled):
		next := "run the same command to resume"
		if j.state == "" {
			next = "with -state FILE a run can be resumed"
		}
		return fmt.Errorf("%w at sigma %.4g after %d evaluations; %s", errInterrupted, result.X[0], result.Evaluations, next)
	case err != nil:
		return err
	case result.Status == asktell.MaxEvaluations && result.Iterations == 0:
		return fmt.Errorf("-budget %d does not pay for one step of %s; it needs at least %d", j.budget, j.method.Name(), j.budget+result.Needed)
	}

	r, err := newReport(j, set, result)
	if err != nil {
		return err
	}
	if j.json {
		return r.writeJSON(stdout)
	}
	return r.writeText(stdout)
}
