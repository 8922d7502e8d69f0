// Package suggest finds the name that a person probably meant.
package suggest

import (
	"fmt"
	"strings"
)

// Hint completes a message about an unknown name with the nearest known one, if
// it is near, and otherwise with all of them.
func Hint(name string, known []string) string {
	if len(known) == 0 {
		return "there are none to choose from"
	}
	nearest, least := "", 1+max(2, len(name)/2)
	if len(name) <= 100 { // the distance is quadratic, and nothing longer is a slip
		name = strings.ToLower(name)
		for _, k := range known {
			d := distance(name, k)
			if len(name) >= 3 && strings.HasPrefix(k, name) {
				d = min(d, 2)
			}
			if d < least {
				nearest, least = k, d
			}
		}
	}
	if nearest != "" {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return "choose from " + strings.Join(known, ", ")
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
