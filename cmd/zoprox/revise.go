package main

import (
	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/spec"
)

var errOneInput = exit.Usagef("only one of --spec and --from can read standard input")

func reviseCommand(c console) *cobra.Command {
	o := runfile.Options{Note: c.note}
	var specPath string
	var from source
	cmd := &cobra.Command{
		Use:   "revise RUN [--spec SPEC]",
		Short: "Go on after any status, or with other bounds, method or options",
		Long: `Rebuild a run from its evaluations, none of which is asked for again.

A new spec takes the place of the old one, limits included. It must have the same
variables and outputs, but may add or drop choices, or turn an objective into a
constraint of the same name. What has been spent counts against its budget. Open
queries are withdrawn, but tell still takes their answers.`,
		Example: "  zoprox revise run.json --spec wider.json",
		Args:    files(runArg, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			if specPath == "-" && from.path == "-" {
				return errOneInput
			}
			return c.revise(args[0], specPath, from, o)
		},
	}
	cmd.Flags().StringVar(&specPath, "spec", "", "the new spec's `file`, or - for standard input")
	from.addFlags(cmd, "add the evaluations in this `file`, as init does")
	historyFlag(cmd, &o)
	return cmd
}

func (c console) revise(path, specPath string, from source, o runfile.Options) error {
	// Read before locking: the input may be slow to come.
	next, err := runfile.Load(path)
	if err == nil && specPath != "" {
		next, err = c.readSpec(specPath)
	}
	var further []asktell.Evaluation
	if err == nil && from.path != "" {
		further, err = c.readEarlier(from, next.Problem())
	}
	if err != nil {
		return err
	}
	return withRun(path, o, func(f *runfile.File) error {
		if specPath == "" {
			next = f.Machine
		}
		used, err := f.Revise(next, further)
		if err != nil {
			return spec.Reword(err)
		}
		c.notef("the run is rebuilt from %d evaluations", used)
		if r := f.Machine.Result(); f.Machine.Done() {
			c.notef("warning: it has nothing more to ask (%s). %s", r.Status, r.Message)
		}
		c.noteNext(path, f.Machine)
		return nil
	})
}
