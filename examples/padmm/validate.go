package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/zoprox/zoprox/examples/padmm/admm"
)

// validateCommand compares a penalty with the paper's, on instances that no
// tuning run has seen.
func validateCommand(f flags, stdout, _ io.Writer) error {
	var pde admm.PDE
	var k, workers int
	f.pdeVar(&pde)
	sigma := f.Float64("sigma", 0, "the `penalty` to compare (required)")
	f.iterationsVar(&k)
	outOfSample := f.maxGrid(admm.OutOfSample)
	f.workersVar(&workers)
	if err := f.parse("sigma"); err != nil {
		return err
	}
	set := outOfSample(pde)

	yours, err := reductions(set, *sigma, k, workers)
	if err != nil {
		return err
	}
	sigmas := append(admm.PaperSigmas(), *sigma)
	slices.Sort(sigmas)

	fmt.Fprintf(stdout, "Residual reduction in %d iterations on %d out-of-sample %s instances (lower is better).\n\n", k, len(set), pde)
	fmt.Fprintf(stdout, "%-10s %-10s %-10s %s\n", "sigma", "mean", "worst", "beats yours on")
	for _, s := range slices.Compact(sigmas) {
		values, wins, note := yours, "-", "yours"
		if s != *sigma {
			if values, err = reductions(set, s, k, workers); err != nil {
				return err
			}
			wins, note = fmt.Sprint(countBelow(values, yours)), ""
		}
		if s == pde.PaperSigma() {
			note = strings.TrimPrefix(note+", tuned in the paper", ", ")
		}
		row := fmt.Sprintf("%-10.6g %#-10.4g %#-10.4g %-15s %s", s, mean(values), slices.Max(values), wins, note)
		if _, err := fmt.Fprintln(stdout, strings.TrimSpace(row)); err != nil {
			return err
		}
	}
	return nil
}

func countBelow(values, others []float64) (n int) {
	for i, v := range values {
		if v < others[i] {
			n++
		}
	}
	return n
}
