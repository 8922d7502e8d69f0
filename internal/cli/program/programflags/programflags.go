// Package programflags gives the same flags to every command that starts a program.
package programflags

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/program"
	"github.com/zoprox/zoprox/internal/cli/text"
)

// Flags holds their values.
type Flags struct {
	program.Options
	Timeout time.Duration
}

// Add declares the flags.
func (f *Flags) Add(cmd *cobra.Command) {
	set := cmd.Flags()
	set.DurationVar(&f.Timeout, "timeout", 0, "fail an evaluation that takes longer, such as 90s or 2h (default no limit)")
	set.Func("timeout-value", "book a timeout as this `number` or worse, and not as a failure", func(s string) error {
		v, ok := text.Value(s)
		if !ok {
			return errors.New("it is not a number")
		}
		f.TimeoutValue = &v
		return nil
	})
	set.StringVar(&f.Runtime, "runtime", "", "take the program's running time in seconds as the value or first objective, by the `clock` wall or cpu")
	set.Lookup("runtime").NoOptDefVal = program.WallClock
	set.StringVar(&f.Instances, "instances", "", "fill {instance} with a file for each sample, from this `folder` or pattern, in the order of their names")
	set.StringArrayVar(&f.Inputs, "input", nil, "run in a fresh folder, with a copy of this `file` whose placeholders are filled; repeatable")
	set.StringVar(&f.Output, "output", "", "run in a fresh folder, and read this `file` there in place of standard output")
	set.StringVar(&f.Value, "value", "", "take the value from the last match of this `pattern`, such as 'cost = (\\S+)'")
	set.StringArrayVar(&f.Objectives, "objective", nil, "a `pattern` for each objective in turn, or one whose matches give them all")
	set.StringArrayVar(&f.Residuals, "residual", nil, "a `pattern` for each residual in turn, or one whose matches give them all")
	set.StringArrayVar(&f.Constraints, "constraint", nil, "a `pattern` for each constraint in turn, or one whose matches give them all")
}

// Given reports whether any of them is on the command line.
func Given(cmd *cobra.Command) bool {
	return slices.ContainsFunc([]string{"timeout", "timeout-value", "runtime", "instances", "objective", "input", "output", "value", "residual", "constraint"}, cmd.Flags().Changed)
}

// Check finds the faults of the command line, before anything is locked or connected.
func (f *Flags) Check() error {
	if f.Timeout < 0 {
		return fmt.Errorf("--timeout is %v; it cannot be negative", f.Timeout)
	}
	if f.TimeoutValue != nil && f.Timeout == 0 {
		return errors.New("--timeout-value needs --timeout")
	}
	written := f.Options
	written.Inputs, written.Instances = nil, "" // a missing file is not such a fault
	_, err := written.Load()
	return err
}

// Program returns the program that evaluates the queries of m. Its formats may move them.
func (f *Flags) Program(m *asktell.Machine, args []string) (*program.Program, error) {
	setup, err := f.Load()
	if err != nil {
		return nil, err
	}
	c := program.For(m.Problem(), args, f.Timeout, setup)
	c.Leeway = program.LeewayOf(m)
	return program.New(c)
}
