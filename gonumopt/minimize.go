package gonumopt

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"gonum.org/v1/gonum/optimize"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
	"github.com/zoprox/zoprox/serialize"
)

// Options hold what gonum's problem and settings have no place for. The zero
// value is an unbounded run of methods.Auto with no checkpoint.
type Options struct {
	// Method is the algorithm. Nil is methods.Auto{}.
	Method asktell.Method

	// Lower, Upper, Regularizer, Scale and Log are those of [asktell.Problem].
	// Func is never called outside the bounds, and leaves the regulariser out.
	Lower, Upper []float64
	Regularizer  prox.Operator
	Scale        []float64
	Log          []bool

	// Seed fixes every random draw.
	Seed uint64

	// Checkpoint, if set, is the path of a file that holds the run. Minimize goes
	// on from it if it exists, and saves to it as [asktell.Run] does.
	Checkpoint string
}

// Stalled is the status of a run that got as close to a minimum as the noise,
// rounding or roughness of Func allows. Like a limit, it is an early status that
// comes with no error from [Minimize].
var Stalled = optimize.NewStatus("Stalled", true, errors.New("gonumopt: noise, rounding or roughness in Func hides any further progress"))

// Minimize searches from initX for a local minimum of p.Func plus the regulariser.
// Nil settings are the zero value.
//
// The result's X is feasible, and its F includes the regulariser. F is NaN if Func
// has given no value at X. The result is nil only if the run could not begin:
// with any later error it holds the best point so far.
//
// p.Status is called before the first evaluation and after each one, never from
// two goroutines at once. If it returns an error or [optimize.Failure], the value
// just computed is dropped, and a resumed run asks for it again.
func Minimize(p optimize.Problem, initX []float64, settings *optimize.Settings, o Options) (*optimize.Result, error) {
	r := run{problem: p, began: time.Now()}
	if settings != nil {
		r.settings = *settings
	}
	if p.Func == nil {
		return nil, errors.New("Problem.Func is nil")
	}
	if err := checkSettings(&r.settings); err != nil {
		return nil, err
	}
	var err error
	r.machine, err = asktell.New(
		asktell.Problem{X0: initX, Lower: o.Lower, Upper: o.Upper, Regularizer: o.Regularizer, Scale: o.Scale, Log: o.Log},
		cmp.Or[asktell.Method](o.Method, methods.Auto{}),
		asktell.Options{Seed: o.Seed, MaxEvaluations: r.settings.FuncEvaluations, MaxIterations: r.settings.MajorIterations},
	)
	if err != nil {
		return nil, err
	}
	var save func(*asktell.Machine) error
	if o.Checkpoint != "" {
		if r.machine, err = resume(o.Checkpoint, r.machine); err != nil {
			return nil, err
		}
		save = func(m *asktell.Machine) error { return serialize.Save(o.Checkpoint, m) }
	}
	return r.minimize(save)
}

func checkSettings(s *optimize.Settings) error {
	switch {
	case s.InitValues != nil:
		return errors.New("Settings.InitValues cannot be used, as the run takes every value from Func; leave it nil")
	case s.GradientThreshold != 0:
		return errors.New("Settings.GradientThreshold cannot be tested, as Grad is never called; leave it 0")
	case s.Runtime < 0:
		return fmt.Errorf("Settings.Runtime is %v; it cannot be negative", s.Runtime)
	case s.FuncEvaluations < 0:
		return fmt.Errorf("Settings.FuncEvaluations is %d; it cannot be negative", s.FuncEvaluations)
	case s.MajorIterations < 0:
		return fmt.Errorf("Settings.MajorIterations is %d; it cannot be negative", s.MajorIterations)
	case s.Concurrent < 0:
		return fmt.Errorf("Settings.Concurrent is %d; it cannot be negative", s.Concurrent)
	}
	return nil
}

// translate gives gonum's status for a run that the machine has ended.
func translate(r asktell.Result) (optimize.Status, error) {
	switch r.Status {
	case asktell.Converged:
		return optimize.MethodConverge, nil
	case asktell.Fixed:
		return optimize.Success, nil
	case asktell.Stalled:
		return Stalled, nil
	case asktell.MaxEvaluations:
		return optimize.FunctionEvaluationLimit, nil
	case asktell.MaxIterations:
		return optimize.IterationLimit, nil
	}
	return optimize.Failure, fmt.Errorf("%s: %s", r.Status, r.Message)
}
