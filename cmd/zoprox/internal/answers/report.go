package answers

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A Report says what a table held besides answers.
type Report struct {
	// Empty counts the rows that have no value yet.
	Empty int

	header    []string       // notes on its columns
	states    map[string]int // counts of the trials that were skipped
	summaries int
	labels    []string // of the first few of those, with their lines
}

// listed is the most states or labels that a note names.
const listed = 10

func (r *Report) skipTrial(state string) {
	if r.states == nil {
		r.states = map[string]int{}
	}
	if r.states[state] == 0 && len(r.states) >= listed {
		state = "in other states"
	}
	r.states[state]++
}

func (r *Report) skipSummary(label string, line int) {
	r.summaries++
	if len(r.labels) < listed {
		r.labels = append(r.labels, fmt.Sprintf("%.40q on line %d", label, line))
	}
}

// Notes tells a person how the columns were read, and which rows were skipped for a reason other than Empty.
func (r *Report) Notes() []string {
	notes := slices.Clone(r.header)
	total, counts := 0, []string{}
	for _, state := range slices.Sorted(maps.Keys(r.states)) {
		total, counts = total+r.states[state], append(counts, fmt.Sprintf("%d %.60s", r.states[state], state))
	}
	if total > 0 {
		notes = append(notes, fmt.Sprintf("trials skipped, as they are not complete: %d (%s)", total, strings.Join(counts, ", ")))
	}
	if r.summaries > 0 {
		notes = append(notes, fmt.Sprintf("warning: rows skipped as statistics of the others: %d (%s); if one is an evaluation, give it another label",
			r.summaries, strings.Join(r.labels, ", ")))
	}
	return notes
}
