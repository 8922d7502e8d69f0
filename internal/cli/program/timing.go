package program

import (
	"errors"
	"fmt"
	"math"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/internal/vec"
)

// The clocks by which a program's running time can be its value.
const (
	WallClock = "wall"
	CPUClock  = "cpu"
)

func (o *Options) checkTiming() error {
	switch {
	case o.Runtime != "" && o.Runtime != WallClock && o.Runtime != CPUClock:
		return fmt.Errorf("--runtime is %.40q; choose %s or %s", o.Runtime, WallClock, CPUClock)
	case o.Runtime != "" && o.Value != "":
		return errors.New("--runtime and --value would both give the value; drop one")
	case o.TimeoutValue != nil && !vec.Finite(*o.TimeoutValue):
		return fmt.Errorf("--timeout-value is %v; it must be finite", *o.TimeoutValue)
	}
	return nil
}

func (c *Config) checkTiming() error {
	switch {
	case c.runtime != "" && c.Shape.Residuals > 0:
		return errors.New("--runtime gives the value, but the problem has residuals")
	case c.timeoutValue != nil && c.Timeout <= 0:
		return errors.New("--timeout-value needs --timeout")
	case c.timeoutValue != nil && c.Shape != wire.Shape{}:
		return errors.New("--timeout-value gives one value, but an answer has more outputs, which a program that was stopped does not give; without it a timeout is a failure")
	}
	return nil
}

// seconds returns the running time of a program, by the clock that was chosen.
func (c *Config) seconds(e ending) float64 {
	if c.runtime == CPUClock {
		return e.cpu.Seconds()
	}
	return e.wall.Seconds()
}

// timedOut returns the answer of a program that the timeout has stopped, and reports whether there is one.
func (c *Config) timedOut(e ending) (asktell.Evaluation, bool) {
	switch {
	case c.timeoutValue != nil:
		return asktell.Evaluation{Value: *c.timeoutValue, Censored: true}, true
	case c.runtime != "" && c.Shape == wire.Shape{}:
		e.wall = c.Timeout
		return asktell.Evaluation{Value: c.seconds(e), Censored: true}, true
	}
	return asktell.Evaluation{Value: math.NaN()}, false
}

// clock puts the running time in the place of the value, or of the first objective.
func (c *Config) clock(answer *asktell.Evaluation, e ending) {
	switch {
	case c.runtime == "":
	case len(answer.Values) > 0:
		answer.Values[0] = c.seconds(e)
	default:
		answer.Value = c.seconds(e)
	}
}
