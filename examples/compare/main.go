// Compare measures zoprox beside other Go optimisers, in one process, and prints
// the tables that docs/internals/measurements.md sums up.
//
//	go run . [-rounds N] [SECTION ...]
//
// The sections are cost, targets, tell, workers, checkpoints and growth. With none
// named, it runs them all.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"
)

// A section makes one table.
type section struct {
	name  string
	table func(settings) (table, error)
}

var sections = []section{
	{"cost", costs}, {"targets", targets}, {"tell", tells},
	{"workers", workers}, {"checkpoints", checkpoints}, {"growth", growth},
}

type settings struct {
	rounds int // times that each measurement is made
	n      int // the usual number of variables, by which every section sizes its work

	// window is how long a job is repeated for one timing. It should span several
	// collections, or a job that allocates is timed on pages that the system has to map.
	window time.Duration
}

func main() {
	s := settings{n: 100, window: 100 * time.Millisecond}
	flag.IntVar(&s.rounds, "rounds", 7, "times that each measurement is made; the fastest counts")
	flag.Parse()
	if err := report(os.Stdout, s, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "compare:", err)
		os.Exit(1)
	}
}

// report writes the tables of the named sections, or of all.
func report(w io.Writer, s settings, names []string) error {
	if s.rounds < 1 {
		return errors.New("-rounds must be at least 1")
	}
	var known []string
	for _, section := range sections {
		known = append(known, section.name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("there is no section %q; choose from %s", name, strings.Join(known, ", "))
		}
	}
	for _, section := range sections {
		if len(names) > 0 && !slices.Contains(names, section.name) {
			continue
		}
		t, err := section.table(s)
		if err != nil {
			return fmt.Errorf("%s: %w", section.name, err)
		}
		fmt.Fprintf(w, "## %s\n\n%s\n", section.name, t)
	}
	return nil
}
