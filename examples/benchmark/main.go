// Benchmark counts the evaluations that a method needs on standard problems, and
// prints them in Markdown beside those of other optimisers.
//
//	go run ./examples/benchmark [flags] [FAMILY...]
//
// A case's ratio is the method's cost over that of the best peer on that case, so
// no peer scores below 1. Package internal/above/problems defines the cases and the cost,
// and its peers folder says how each peer was run. ZOPROX_DATA names the folder of
// data sets; without it, the cases that need one are skipped.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/internal/above/problems"
)

var families = []string{"smooth", "noisy", "fits", "lab", "wide", "choices", "instances", "fronts", "residuals", "constrained", "kinks", "losses", "dense", "sparse", "bounded", "rough"}

// A job is what the command line asks for.
type job struct {
	problems.Options
	method          asktell.Method
	families        []string
	data            string // a folder
	only, profiles  string
	verbose, chance bool
	workers         []int
}

func main() { os.Exit(command(os.Args[1:], os.Stdout, os.Stderr)) }

// command returns the exit status: 1 for an error and 2 for bad arguments. An
// unsolved case or a fault is a result, not an error.
func command(args []string, stdout, stderr io.Writer) int {
	j := job{data: os.Getenv("ZOPROX_DATA")}
	flags := flag.NewFlagSet("benchmark", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.Usage = func() {
		fmt.Fprintf(stderr, "usage: benchmark [flags] [FAMILY...]\nThe families are %s.\n", strings.Join(families, ", "))
		flags.PrintDefaults()
	}
	method := flags.String("method", "auto", "the method's `name`")
	flags.StringVar(&j.only, "only", "", "run only the cases whose name holds this `text`")
	flags.StringVar(&j.profiles, "profiles", "", "draw the data profiles of smooth, noisy and fits in this .svg or .png `file`")
	flags.BoolVar(&j.verbose, "v", false, "print a line for each case")
	flags.Uint64Var(&j.Seed, "seed", 1, "the first seed")
	flags.BoolVar(&j.FirstHit, "first-hit", false, "end each run at the query that solves it, which leaves its stop unjudged")
	flags.BoolVar(&j.Tolerance, "tolerance", false, "give each run a tolerance: its target less its optimum")
	flags.BoolVar(&j.Rotate, "rotate", false, "pose each case with rotated variables in mixed units; the peers' costs stay")
	flags.BoolVar(&j.Perturb, "perturb", false, "move each start by up to a tenth; the peers' costs stay")
	flags.BoolVar(&j.chance, "chance", false, "in place of the families, count the good results and honest error bars under random evaluations")
	flags.Func("workers", "time auto on a simulated clock, with each of this `list` of numbers of workers", j.addWorkers)
	err := flags.Parse(args)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if err != nil {
		return 2
	}
	if err := j.choose(*method, flags.Args()); err != nil {
		fmt.Fprintln(stderr, "benchmark:", err)
		return 2
	}
	if err := j.run(stdout, stderr); err != nil {
		fmt.Fprintln(stderr, "benchmark:", err)
		return 1
	}
	return 0
}

// choose refuses bad arguments before any time is spent.
func (j *job) choose(method string, names []string) (err error) {
	j.families = names
	if len(names) == 0 {
		j.families = families
	}
	for _, name := range names {
		if strings.HasPrefix(name, "-") {
			return fmt.Errorf("%s must come before the families", name)
		}
		if !slices.Contains(families, name) {
			return fmt.Errorf("there is no family %q; choose from %s", name, strings.Join(families, ", "))
		}
	}
	if j.profiles != "" {
		if ext := filepath.Ext(j.profiles); ext != ".svg" && ext != ".png" {
			return fmt.Errorf("-profiles %s: the name must end in .svg or .png", j.profiles)
		}
		if !slices.ContainsFunc(j.families, hasProfile) {
			return errors.New("-profiles needs the family smooth, noisy or fits")
		}
	}
	j.method, err = catalog.Methods.New(method)
	return err
}

func (j *job) run(stdout, stderr io.Writer) error {
	if j.chance {
		return j.gamble(stdout)
	}
	standings, err := j.load(stderr)
	if err != nil {
		return err
	}
	if len(j.workers) > 0 {
		return j.race(stdout, standings)
	}
	for i := range standings {
		s := &standings[i]
		if err := s.score(j.method, j.Options); err != nil {
			return err
		}
		if j.verbose {
			fmt.Fprintln(stdout, caseTable(s, j.method.Name()))
		}
	}
	fmt.Fprint(stdout, familyTable(standings, j.method.Name(), j.FirstHit))
	if j.profiles == "" {
		return nil
	}
	return saveProfiles(j.profiles, standings, j.method.Name())
}

// load returns the chosen cases by family, and says which it has to skip.
func (j *job) load(stderr io.Writer) (standings []standing, err error) {
	for _, family := range j.families {
		cases, err := problems.FamilyWith(family, j.data, readMargins)
		switch {
		case errors.Is(err, problems.ErrNoData) && len(cases) == 0:
			fmt.Fprintf(stderr, "skipped %s: ZOPROX_DATA names no folder of data sets\n", family)
		case errors.Is(err, problems.ErrNoData):
			fmt.Fprintf(stderr, "skipped all but %d cases of %s: ZOPROX_DATA names no folder of data sets\n", len(cases), family)
		case err != nil:
			return nil, fmt.Errorf("%s: %w", family, err)
		}
		cases = slices.DeleteFunc(cases, func(c problems.Case) bool { return !strings.Contains(c.Name, j.only) })
		if len(cases) > 0 {
			standings = append(standings, standing{family: family, cases: cases})
		}
	}
	if len(standings) == 0 {
		return nil, errors.New("no case is left to run")
	}
	return standings, nil
}
