package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/limits"
	"github.com/zoprox/zoprox/internal/cli/program"
	"github.com/zoprox/zoprox/internal/cli/program/programflags"
	"github.com/zoprox/zoprox/internal/cli/runfile"
)

func runCommand(c console) *cobra.Command {
	o := runfile.Options{Driver: true, Note: c.note}
	var workers, giveUp int
	var flags programflags.Flags
	cmd := &cobra.Command{
		Use:   "run RUN [flags] -- PROGRAM [ARGS...]",
		Short: "Evaluate queries by starting a program, until the run is done",
		Long: `Start PROGRAM for each query, with no shell between, until the run is done.

In its arguments {NAME} is replaced by that variable ({x1}, {x2} and so on for
unnamed ones), and {id} and {sample} by the query's. The query's JSON is on its
standard input. The value is the last line that it prints, blank ones aside.
That line may be a JSON answer. It may also be a row of numbers: the value, the
objectives or the residuals, and then the constraints.

A program that reads files gets them with --input, which fills the placeholders
into a copy; {NAME:10.4f} gives a field of fixed width. One that prints much else
has its answer picked out by --value, --objective, --residual and --constraint:
patterns, each applied to every line, with parentheses round the number.

To tune a solver, --instances gives {instance} a file for each sample, and
--runtime makes its running time the value. A timeout is then booked as that time
or worse, or as --timeout-value or worse.

Otherwise a timeout, a non-zero exit or no number is a failure. Ctrl-C saves and
exits; the same command then goes on, and repeats what was interrupted.
The result is printed as one line of JSON, and the status on standard error.`,
		Example: "  zoprox run run.json --workers 4 --timeout 30m -- ./simulate --rate {rate}\n" +
			`  zoprox run run.json --input amp.cir --value 'cost = (\S+)' -- ngspice -b amp.cir`,
		Args: func(cmd *cobra.Command, args []string) error {
			if cmd.ArgsLenAtDash() != 1 || len(args) < 2 {
				return errors.New("run needs the run's file, then --, then a program: zoprox run run.json -- ./simulate {rate}")
			}
			return flags.Check()
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if workers < 1 {
				return exit.Usagef("--workers is %d; it must be at least 1", workers)
			}
			if giveUp < 0 {
				return exit.Usagef("--give-up is %d; it cannot be negative", giveUp)
			}
			if !cmd.Flags().Changed("give-up") && columns(c.err) > 0 {
				giveUp = terminalPatience
			}
			return withRun(args[0], o, func(f *runfile.File) error {
				prog, err := flags.Program(f.Machine, args[1:])
				if err != nil {
					return err
				}
				if warning := prog.Warning(); warning != "" {
					c.note(warning)
				}
				if err := f.Retry(); err != nil {
					return err
				}
				if !cmd.Flags().Changed("workers") {
					workers = max(workers, f.Machine.Workers())
				}
				if advice := limits.Idle(f.Machine, workers, shellWord(args[0])); advice != "" {
					c.note(advice)
				}
				return c.run(f, args[0], prog, workers, giveUp)
			})
		},
	}
	cmd.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		if strings.HasPrefix(err.Error(), "unknown ") {
			return fmt.Errorf("%w (the program and its own flags go after --)", suggestFlag(cmd, err))
		}
		return err
	})
	cmd.Flags().IntVar(&workers, "workers", 1, "run up to `N` evaluations at once; by default as many as the run's workers")
	cmd.Flags().IntVar(&giveUp, "give-up", 0, "exit with 1 after `N` failures if nothing has ever succeeded; 0 is never (default 3 on a terminal, otherwise 0)")
	flags.Add(cmd)
	historyFlag(cmd, &o)
	return cmd
}

func (c console) run(f *runfile.File, path string, prog *program.Program, workers, giveUp int) error {
	ctx, stop := exit.OnSignal()
	defer stop()
	meter := newMeter(c, f.Machine)
	patience := newPatience(giveUp, f.Machine.Result())
	simulate := func(ctx context.Context, q asktell.Query) (asktell.Evaluation, error) {
		if patience.exhausted() {
			return asktell.Evaluation{}, errOnlyFailures
		}
		outputs, err := prog.Simulate(ctx, q)
		if failure, ok := errors.AsType[*program.Failure](err); ok {
			patience.failures.Add(1)
			meter.failed(q, failure)
			return outputs, nil
		}
		if err == nil {
			patience.succeeded.Store(true)
		}
		return outputs, err
	}
	r, err := f.Run(ctx, simulate, workers, meter.told)
	// Failures are often quick, so an evaluation that was under way may yet have succeeded.
	if errors.Is(err, errOnlyFailures) && !patience.exhausted() {
		r, err = f.Run(ctx, simulate, workers, meter.told)
	}
	meter.close()
	if patience.exhausted() && (err == nil || errors.Unwrap(err) == errOnlyFailures) { //nolint:errorlint // a failed save is joined to it, and matters more
		return fmt.Errorf("stopped after %d failed evaluations, as %w. Mend the command and run it again; "+
			"if f really fails around the start, add --give-up 0", patience.failures.Load(), errOnlyFailures)
	}
	if err == context.Canceled { //nolint:errorlint // joined with a failed save, it is no clean stop
		c.note(exit.Interrupted(r.Evaluations))
		return context.Cause(ctx)
	}
	if err != nil {
		return err
	}
	_ = report(c.err, path, f.Machine, false) // like a note, it is only for a person
	return c.printResult(f.Machine)
}
