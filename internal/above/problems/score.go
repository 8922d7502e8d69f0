package problems

import (
	"cmp"
	"maps"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
)

// A Score is a method's standing on a case.
type Score struct {
	Case *Case

	// Cost, Evaluations and Gap are medians of the trials' own.
	Cost, Evaluations, Gap float64

	// Status is that of the first trial, and Fault the first that any had.
	Status asktell.Status
	Fault  Fault
}

// Score runs the case with each of its seeds, which count up from that of the options.
func (c *Case) Score(method asktell.Method, o Options) (Score, error) {
	s := Score{Case: c}
	var costs, counts, gaps []float64
	for range c.Seeds {
		t, err := c.Run(method, o)
		if err != nil {
			return Score{}, err
		}
		costs, counts, gaps = append(costs, t.Cost), append(counts, float64(t.Evaluations)), append(gaps, t.Gap)
		s.Status, s.Fault = cmp.Or(s.Status, t.Result.Status), cmp.Or(s.Fault, t.Fault)
		o.Seed++
	}
	s.Cost, s.Evaluations, s.Gap = median(costs), median(counts), median(gaps)
	switch {
	case c.Values != nil, c.Terms != nil:
		s.Cost = stat.Mean(costs, nil)
	case c.Middling:
		s.Cost = stat.GeometricMean(costs, nil)
	}
	return s, nil
}

// A Summary is a method's standing on a family.
type Summary struct {
	// Mean is the geometric mean of [Case.Ratio], and Worst its largest value.
	Mean, Worst float64

	Unsolved, Faults int

	// Missed counts the results that fall short of their target, whatever was seen on the way.
	Missed int

	// Overrun is the median, over the solved cases, of the count at the stop over
	// that at the first hit. It is NaN if there are none.
	Overrun float64
}

// Summarize sums up the scores of a family.
func Summarize(scores []Score) Summary {
	var sum Summary
	var ratios, overruns []float64
	for _, s := range scores {
		ratio := s.Case.Ratio(s.Cost)
		ratios, sum.Worst = append(ratios, ratio), max(sum.Worst, ratio)
		switch {
		case s.Case.FixedBudget:
		case s.Cost > float64(s.Case.Budget):
			sum.Unsolved++
		default:
			overruns = append(overruns, s.Evaluations/s.Cost)
		}
		if !s.Case.FixedBudget && !(s.Gap <= s.Case.Target-s.Case.Optimum) {
			sum.Missed++
		}
		if s.Fault != "" {
			sum.Faults++
		}
	}
	sum.Mean, sum.Overrun = stat.GeometricMean(ratios, nil), median(overruns)
	return sum
}

// PeerScores returns, by name, the scores of each peer that was run on all the
// cases. Only their costs are known.
func PeerScores(cases []Case) map[string][]Score {
	scores := make(map[string][]Score)
	for i := range cases {
		for _, p := range cases[i].Peers {
			scores[p.Name] = append(scores[p.Name], Score{Case: &cases[i], Cost: p.Cost})
		}
	}
	maps.DeleteFunc(scores, func(_ string, s []Score) bool { return len(s) < len(cases) })
	return scores
}

// Profile is Moré and Wild's data profile: the share of the cases that are solved
// within a budget, which is in units of n + 1 evaluations.
func Profile(scores []Score, budget float64) float64 {
	solved := 0
	for _, s := range scores {
		if s.Cost <= min(budget*float64(len(s.Case.Problem.X0)+1), float64(s.Case.Budget)) {
			solved++
		}
	}
	return float64(solved) / float64(len(scores))
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return vec.Median(values)
}
