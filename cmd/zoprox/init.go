package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/spec"
)

const completeSpec = `  {
    "method": "auto",
    "options": {},
    "seed": 1,
    "max_evaluations": 400,
    "max_iterations": 0,
    "workers": 0,
    "target": null,
    "tolerance": 0,
    "samples": 0,
    "maximize": false,
    "regularizer": {"name": "l1", "weight": 0.1},
    "variables": [
      {"name": "rate", "start": 1, "lower": 0.01, "upper": 100, "log": true},
      {"name": "shift", "start": 0, "scale": 10}
    ]
  }`

func initCommand(c console) *cobra.Command {
	var specPath string
	var from source
	var keep, record int
	var force bool
	cmd := &cobra.Command{
		Use:   "init RUN --spec SPEC",
		Short: "Start a run from a spec",
		Long: "Start a run from a JSON spec, and store it in the file RUN. A complete spec:\n\n" + completeSpec + `

Only the variables and their starts are required, and "x0": [0, 0] is short for
unnamed, unbounded ones. A limit of 0 is none. "samples" is 0 if f is one
function, N if it is the mean of N terms, or "stream" for an endless supply.
"workers" keeps that many queries open: each answer then opens another at once.

A variable may list its values, and may matter only under some of another's:

    {"name": "solver", "choices": ["gmres", "bicgstab"]}
    {"name": "restart", "choices": [10, 20, 40], "when": {"solver": ["gmres"]}}

A simulator with several outputs, or known limits on the variables, may add:

    "residuals": 40                 f is the sum of the squares of 40 outputs
    "loss": {"name": "linf_norm", "weight": 1}           or that function of them
    "objectives": [{"name": "mass"}, {"name": "life", "maximize": true}]  a front
    "constraints": [{"name": "stress", "upper": 250}]    limits on other outputs
    "linear": [{"coefficients": [1, 1], "upper": 1}]     kept by every query

'zoprox methods' lists the methods, their options and the regularisers.

Evaluations are kept in RUN, and logged in RUN.evaluations.csv. --from takes such a
file, or any table with a column for each variable and the value. Those spend no budget.`,
		Example: "  zoprox init run.json --spec spec.json\n  zoprox init run.json --spec spec.json --from earlier.csv",
		Args:    files(runArg, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			if specPath == "" {
				return exit.Usagef("init needs --spec, with a file or - for standard input")
			}
			if keep < 0 {
				return errNegativeKeep
			}
			return c.initRun(args[0], specPath, from, keep, record, force)
		},
	}
	cmd.Flags().StringVar(&specPath, "spec", "", "the spec's `file`, or - for standard input")
	from.addFlags(cmd, "begin with the evaluations in this `file`")
	keepFlags(cmd, &keep, &record)
	cmd.Flags().BoolVar(&force, "force", false, "replace an existing run")
	return cmd
}

var errNegativeKeep = exit.Usagef("--keep cannot be negative; 0 keeps no evaluations")

func keepFlags(cmd *cobra.Command, mib, record *int) {
	cmd.Flags().IntVar(record, "record", 0, "keep up to `N` evaluations in the run's own file; 0 is 5000, or fewer if they are large")
	cmd.Flags().IntVar(mib, "keep", runfile.DefaultKeep, "keep up to this many `MiB` of evaluations beside the run; 0 keeps none")
}

func (c console) initRun(path, specPath string, from source, keep, record int, force bool) error {
	switch {
	case sameFile(path, specPath):
		return exit.Usagef("%s is the spec; the run needs a file of its own", path)
	case sameFile(path, from.path):
		return exit.Usagef("%s is what --from reads; the run needs a file of its own", path)
	case specPath == "-" && from.path == "-":
		return errOneInput
	}
	m, err := c.readSpec(specPath)
	if err != nil {
		return err
	}
	o := runfile.Options{Note: c.note, Keep: &keep}
	if from.path != "" {
		if o.Earlier, err = c.readEarlier(from, m.Problem()); err != nil {
			return err
		}
		workers := m.Workers()
		if m, err = asktell.NewFrom(m.Problem(), m.Method(), m.Options(), o.Earlier); err != nil {
			return fmt.Errorf("%s: %w", from.path, spec.Reword(err))
		}
		_ = m.SetWorkers(workers) // the spec's number has been checked
	}
	if err := m.SetRecordSize(record); err != nil {
		return fmt.Errorf("--record: %w", err)
	}
	err = runfile.Create(path, m, force, o)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already; zoprox revise changes a run, and --force would replace it", path)
	}
	if err != nil {
		return err
	}
	if from.path != "" {
		c.notef("earlier evaluations taken: %d", len(o.Earlier))
	}
	if m.Done() {
		c.note("the run is done before it begins. " + m.Result().Message)
	}
	c.noteNext(path, m)
	return nil
}

func (c console) noteNext(path string, m *asktell.Machine) {
	fmt.Fprint(c.err, nextStep(shellWord(path), m.Result(), m.Options(), false))
}

func (c console) readSpec(path string) (*asktell.Machine, error) {
	in, name, err := c.open(path)
	if err != nil {
		return nil, err
	}
	m, err := spec.Read(in)
	if err = errors.Join(err, in.Close()); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return m, nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
