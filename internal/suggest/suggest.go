// Package suggest finds the name that a person probably meant.
package suggest

import (
	"fmt"
	"strconv"
	"strings"
)

// synonyms are the field's other words for some of the names, which no likeness
// of spelling would find.
var synonyms = map[string]string{
	"budget": "max_evaluations", "lasso": "l1", "ridge": "squared_l2", "lambda": "weight", "min": "lower", "max": "upper",
}

// Hint completes a message about an unknown name with the nearest known ones, if
// any is near, and otherwise with all of them.
func Hint(name string, known []string) string {
	near := Near(name, known)
	for i, k := range near {
		near[i] = strconv.Quote(k)
	}
	switch {
	case len(known) == 0:
		return "there are none to choose from"
	case len(near) == 0:
		return "choose from " + strings.Join(known, ", ")
	}
	return fmt.Sprintf("did you mean %s?", strings.Join(near, " or "))
}

// Near returns the known name that is the likeliest meaning of name, if any is
// near, or up to three that it abbreviates.
func Near(name string, known []string) []string {
	if len(name) > 100 { // the distance is quadratic, and nothing longer is a slip
		return nil
	}
	name = bare(name)
	var near []string
	least := 2 + max(2, len(name)/3) // the rank of one slip too many
	for _, k := range known {
		// The same word ranks first, then an abbreviation, then slips by their number.
		rank := 0
		switch {
		case name == bare(k) || k != "" && synonyms[name] == k:
		case abbreviates(name, k):
			rank = 1
		default:
			rank = 1 + distance(name, bare(k))
		}
		if rank < least {
			near, least = []string{k}, rank
		} else if rank == least && rank <= 1 && len(near) < 3 {
			near = append(near, k)
		}
	}
	return near
}

var separators = strings.NewReplacer("_", "", "-", "")

// bare drops what differs between styles of writing one name.
func bare(name string) string { return separators.Replace(strings.ToLower(name)) }

// abbreviates reports whether the bare name, less any plural s, begins one of the
// words of full, as "evals" and "maxevals" do in "max_evaluations".
func abbreviates(name, full string) bool {
	stem := strings.TrimSuffix(name, "s")
	for more := len(stem) >= 2; more; _, full, more = strings.Cut(strings.ReplaceAll(full, "-", "_"), "_") {
		if strings.HasPrefix(bare(full), stem) {
			return true
		}
	}
	return false
}

// distance counts the insertions, deletions and substitutions that turn a into b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
