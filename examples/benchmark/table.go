package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/zoprox/zoprox/internal/above/problems"
)

// familyTable has a row for each family. The method and the peers are given
// as geometric means of their ratios. A case is unsolved if no query reached the
// target, and its result is short if the point that was returned does not.
func familyTable(standings []standing, method string, firstHit bool) string {
	rows := [][]string{{"family", "cases", method, "worst", "unsolved", "result short", "faults", "stop / first hit", "peers"}}
	for _, s := range standings {
		sum := problems.Summarize(s.scores)
		missed, overrun := "-", "-"
		if !firstHit && !s.cases[0].FixedBudget {
			missed = strconv.Itoa(sum.Missed)
		}
		if !firstHit && !math.IsNaN(sum.Overrun) {
			overrun = ratio(sum.Overrun)
		}
		rows = append(rows, []string{
			s.family, strconv.Itoa(len(s.cases)), ratio(sum.Mean), ratio(sum.Worst),
			strconv.Itoa(sum.Unsolved), missed, strconv.Itoa(sum.Faults), overrun, peerMeans(s.cases),
		})
	}
	return markdown(rows)
}

// peerMeans lists the peers by the same measure, the best first.
func peerMeans(cases []problems.Case) string {
	means := make(map[string]float64)
	for name, scores := range problems.PeerScores(cases) {
		means[name] = problems.Summarize(scores).Mean
	}
	names := slices.SortedFunc(maps.Keys(means), func(a, b string) int {
		return cmp.Or(cmp.Compare(means[a], means[b]), cmp.Compare(a, b))
	})
	for i, name := range names {
		names[i] += " " + ratio(means[name])
	}
	return strings.Join(names, ", ")
}

// caseTable has a row for each case. The gap is the result's true value less the optimum.
func caseTable(s *standing, method string) string {
	rows := [][]string{{s.family, "n", "best peer", method, "ratio", "stopped at", "gap", "status", "fault"}}
	for _, score := range s.scores {
		c := score.Case
		rows = append(rows, []string{
			c.Name, strconv.Itoa(len(c.Problem.X0)), cost(c, c.BestPeer()), cost(c, score.Cost), ratio(c.Ratio(score.Cost)),
			fmt.Sprint(score.Evaluations), fmt.Sprintf("%.2g", score.Gap), score.Status.String(), string(score.Fault),
		})
	}
	return markdown(rows)
}

func cost(c *problems.Case, v float64) string {
	switch v {
	case c.Unsolved():
		return "unsolved"
	case math.Round(v):
		return fmt.Sprint(v)
	}
	return fmt.Sprintf("%.3g", v)
}

func ratio(v float64) string { return fmt.Sprintf("%.2f", v) }

// markdown lines up the columns, so that the table reads in a terminal too.
func markdown(rows [][]string) string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 1, ' ', 0)
	for _, row := range slices.Insert(rows, 1, slices.Repeat([]string{"---"}, len(rows[0]))) {
		fmt.Fprintf(w, "| %s |\n", strings.Join(row, "\t| "))
	}
	_ = w.Flush() // a Builder takes everything
	return text.String()
}
