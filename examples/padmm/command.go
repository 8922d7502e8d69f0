package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strconv"

	"github.com/zoprox/zoprox/examples/padmm/admm"
)

const synopsis = `Usage:
  padmm [flags]                     tune the ADMM's penalty sigma
  padmm eval -sigma S [flags]       print the residual reduction of one instance
  padmm validate -sigma S [flags]   compare S with the paper's values, out of sample
`

var errInterrupted = errors.New("interrupted")

// A usageError is a fault in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// command runs a command line and returns its exit status.
func command(args []string, stdout, stderr io.Writer) int {
	run, name := tuneCommand, "padmm"
	if len(args) > 0 {
		switch args[0] {
		case "eval":
			run, name, args = evalCommand, "padmm eval", args[1:]
		case "validate":
			run, name, args = validateCommand, "padmm validate", args[1:]
		}
	}
	f := flags{flag.NewFlagSet(name, flag.ContinueOnError), args}
	f.SetOutput(io.Discard) // errors and help are written below

	err := run(f, stdout, stderr)
	if err == nil {
		return 0
	}
	if errors.Is(err, flag.ErrHelp) {
		fmt.Fprintf(stdout, "%s\nFlags of %s:\n", synopsis, name)
		f.SetOutput(stdout)
		f.PrintDefaults()
		return 0
	}
	fmt.Fprintf(stderr, "%s: %v\n", name, err)
	switch {
	case errors.As(err, new(usageError)):
		fmt.Fprintf(stderr, "Run '%s -h' for help.\n", name)
		return 2
	case errors.Is(err, errInterrupted):
		return 130
	}
	return 1
}

// flags is the command line of one subcommand. Its methods define the flags
// that several of them share.
type flags struct {
	*flag.FlagSet
	args []string
}

func (f flags) parse(required ...string) error {
	if err := f.Parse(f.args); errors.Is(err, flag.ErrHelp) {
		return err
	} else if err != nil {
		return usageError{err}
	}
	if f.NArg() > 0 {
		return usagef("unexpected argument %q; the subcommands are eval and validate, and come first", f.Arg(0))
	}
	for _, name := range required {
		if !f.given(name) {
			return usagef("-%s is required", name)
		}
	}
	return nil
}

func (f flags) given(name string) (found bool) {
	f.Visit(func(set *flag.Flag) { found = found || set.Name == name })
	return found
}

func (f flags) pdeVar(p *admm.PDE) {
	*p = admm.Poisson
	f.Func("pde", "problem `class`: poisson or convection (default poisson)", func(name string) (err error) {
		*p, err = admm.ParsePDE(name)
		return err
	})
}

// countVar defines a whole number with a least value.
func (f flags) countVar(p *int, name string, value, least int, usage string) {
	*p = value
	f.Func(name, fmt.Sprintf("%s (default %d)", usage, value), func(s string) (err error) {
		if *p, err = strconv.Atoi(s); err != nil || *p < least {
			return fmt.Errorf("want a whole number of at least %d", least)
		}
		return nil
	})
}

func (f flags) workersVar(p *int) {
	f.countVar(p, "workers", runtime.GOMAXPROCS(0), 1, "run `N` evaluations at once")
}

func (f flags) iterationsVar(p *int) {
	f.countVar(p, "k", admm.Iterations, 0, "make `N` ADMM iterations")
}

// maxGrid defines -max-grid for a set, and returns the function that applies it.
func (f flags) maxGrid(set func(admm.PDE) []admm.Instance) func(admm.PDE) []admm.Instance {
	all := set(admm.Poisson)
	var limit int
	f.countVar(&limit, "max-grid", all[len(all)-1].Grid, all[0].Grid, "leave out grids above `N`, for a quicker job")
	return func(pde admm.PDE) []admm.Instance {
		return slices.DeleteFunc(set(pde), func(in admm.Instance) bool { return in.Grid > limit })
	}
}
