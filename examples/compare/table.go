package main

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// A table is rows of cells, of which the first row is the heading.
type table [][]string

// String returns the table in Markdown, with its columns aligned.
func (t table) String() string {
	widths := make([]int, len(t[0]))
	for _, row := range t {
		for j, cell := range row {
			widths[j] = max(widths[j], utf8.RuneCountInString(cell))
		}
	}
	var b strings.Builder
	for i, row := range t {
		for j, cell := range row {
			b.WriteString("| " + cell + strings.Repeat(" ", widths[j]-utf8.RuneCountInString(cell)+1))
		}
		b.WriteString("|\n")
		if i == 0 {
			for _, width := range widths {
				b.WriteString("|" + strings.Repeat("-", width+2))
			}
			b.WriteString("|\n")
		}
	}
	return b.String()
}

// figure writes v ≥ 0 to three digits, and to at most two decimal places.
func figure(v float64) string {
	if v < 1000 {
		return strconv.FormatFloat(v, 'f', min(2, 2-int(math.Log10(max(v, 1)))), 64)
	}
	unit := math.Pow10(int(math.Log10(v)) - 2)
	return count(int(math.Round(v/unit) * unit))
}

// count writes n ≥ 0 with its thousands apart.
func count(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}
