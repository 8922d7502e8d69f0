package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/zoprox/zoprox/internal/above/problems"
)

// chanceSeeds is the number of runs of each gamble.
const chanceSeeds = 20

// gamble prints in how many runs the result is good, and in how many the truth lies within two errors of each estimate.
func (j *job) gamble(stdout io.Writer) error {
	rows := [][]string{{fmt.Sprintf("of %d runs", chanceSeeds), "good", "honest"}}
	for _, g := range problems.Gambles() {
		if !strings.Contains(g.Name, j.only) {
			continue
		}
		good, honest, err := g.Count(j.Seed, chanceSeeds)
		if err != nil {
			return err
		}
		rows = append(rows, []string{g.Name, fmt.Sprint(good), fmt.Sprint(honest)})
	}
	fmt.Fprint(stdout, markdown(rows))
	return nil
}
