package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/program"
	"github.com/zoprox/zoprox/internal/cli/program/programflags"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

func evaluateCommand(c console) *cobra.Command {
	var flags programflags.Flags
	cmd := &cobra.Command{
		Use:   "evaluate RUN [flags] -- PROGRAM [ARGS...]",
		Short: "Turn lines from ask into lines for tell, by starting a program",
		Long: `Start PROGRAM for each query on standard input, by the rules of run, and print
its answer. RUN is only read, for the problem, and is not locked. So this suits
a task of a batch system, whose answer another machine will tell.

A failed evaluation is an answer too. A program gives none if it cannot be
started, prints a list of the wrong length, or is interrupted by Ctrl-C or
SIGTERM. The exit code is then not 0.`,
		Example: "  zoprox ask run.json | zoprox evaluate run.json -- ./simulate {rate} > answers.jsonl",
		Args: func(cmd *cobra.Command, args []string) error {
			if cmd.ArgsLenAtDash() != 1 || len(args) < 2 {
				return errors.New("evaluate needs the run's file, then --, then a program: zoprox evaluate run.json -- ./simulate {rate}")
			}
			return flags.Check()
		},
		RunE: func(_ *cobra.Command, args []string) error {
			m, err := runfile.Load(args[0])
			if err != nil {
				return err
			}
			p := m.Problem()
			prog, err := flags.Program(m, args[1:])
			if err != nil {
				return err
			}
			queries, err := readQueries(c.in, p)
			if err != nil {
				return fmt.Errorf("standard input: %w", err)
			}
			return c.evaluate(prog, queries)
		},
	}
	flags.Add(cmd)
	return cmd
}

// readQueries reads them all, so that a bad line is found before any time is spent.
func readQueries(in io.Reader, p asktell.Problem) (queries []asktell.Query, err error) {
	data, err := io.ReadAll(in)
	if err != nil {
		return nil, err
	}
	for i, line := range bytes.Split(data, []byte("\n")) {
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		q, sampled, err := wire.ParseQuery(line)
		if err == nil && (len(q.X) != len(p.X0) || sampled != (p.Samples != 0)) {
			err = errors.New("the query is not of this run: its variables or its sample do not fit")
		}
		if err != nil {
			return nil, &wire.LineError{Line: i + 1, Err: err}
		}
		queries = append(queries, q)
	}
	return queries, nil
}

// evaluate prints each answer as soon as it is known.
func (c console) evaluate(prog *program.Program, queries []asktell.Query) error {
	ctx, stop := exit.OnSignal()
	defer stop()
	for _, q := range queries {
		outputs, err := prog.Simulate(ctx, q)
		if failure, ok := errors.AsType[*program.Failure](err); ok {
			c.note(failure.Note(q.ID))
		} else if errors.Is(err, context.Canceled) {
			return context.Cause(ctx)
		} else if err != nil {
			return err
		}
		line := wire.AppendAnswer(nil, outputs)
		if _, err := fmt.Fprintf(c.out, "%s\n", line); err != nil {
			return fmt.Errorf("%w; to keep the answer, give zoprox tell this line: %s", err, line)
		}
	}
	return nil
}
