package main

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// clockSeeds is the number of runs of each case on the simulated clock.
const clockSeeds = 5

// race prints how much sooner each number of workers solves the cases than one does. Times
// are geometric means over cases and seeds.
func (j *job) race(stdout io.Writer, standings []standing) error {
	fmt.Fprintln(stdout, "| workers | time | speed-up | busy |\n|---|---|---|---|")
	var alone float64
	for _, workers := range append([]int{1}, j.workers...) {
		var logs, shares, runs float64
		for _, s := range standings {
			for _, c := range s.cases {
				before := logs
				for k := 0; k < clockSeeds && !c.FixedBudget; k++ {
					time, busy, err := c.Race(workers, j.Seed+uint64(k))
					if err != nil {
						return err
					}
					logs, shares, runs = logs+math.Log(time), shares+busy, runs+1
				}
				if j.verbose {
					fmt.Fprintf(stdout, "| %d, %s | %.1f | | |\n", workers, c.Name, math.Exp((logs-before)/clockSeeds))
				}
			}
		}
		time := math.Exp(logs / runs)
		if workers == 1 {
			alone = time
		}
		fmt.Fprintf(stdout, "| %d | %.1f | %.1f | %.0f%% |\n", workers, time, alone/time, 100*shares/runs)
	}
	return nil
}

// addWorkers reads the flag's list.
func (j *job) addWorkers(list string) error {
	for item := range strings.SplitSeq(list, ",") {
		workers, err := strconv.Atoi(item)
		if err != nil || workers < 2 {
			return fmt.Errorf("%q is not a number from 2 up", item)
		}
		j.workers = append(j.workers, workers)
	}
	return nil
}
