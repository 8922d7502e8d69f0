package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/text"
)

var errNoFront = errors.New(`the run has no front, as its spec has no "objectives"`)

// frontTable returns a header, and a row for each point of the front, whose numbers have so many digits or with −1 all.
func frontTable(p *asktell.Problem, front []asktell.Evaluation, digits int) [][]string {
	number := func(v float64) string {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64) // an overflow shows as such
		return string(text.AppendFloat(nil, rounded))
	}
	objectives, constraints := labels.Outputs(*p)
	table := [][]string{slices.Concat([]string{labels.ID}, objectives, constraints, labels.Of(p.Names, len(p.X0)))}
	for _, e := range front {
		row := []string{""}
		if e.ID != 0 {
			row[0] = strconv.Itoa(e.ID)
		}
		for _, v := range slices.Concat(e.Values, e.Constraints) {
			row = append(row, number(v))
		}
		for i, matters := range p.Matters(e.X) {
			switch name, named := labels.Choice(p, i, e.X[i]); {
			case !matters:
				row = append(row, "")
			case named:
				row = append(row, name)
			default:
				row = append(row, number(e.X[i]))
			}
		}
		table = append(table, row)
	}
	return table
}

// writeFront writes it as CSV.
func writeFront(w io.Writer, m *asktell.Machine) error {
	p := m.Problem()
	if len(p.Objectives) == 0 {
		return errNoFront
	}
	table := frontTable(&p, m.Result().Front, -1)
	csv, first := labels.Header(table[0]...), len(table[0])-len(p.X0)
	for _, row := range table[1:] {
		for j, cell := range row {
			if _, named := labels.Choice(&p, max(j-first, 0), 0); named && j >= first {
				row[j] = strings.TrimSuffix(string(labels.Header(cell)), "\n")
			}
		}
		csv = append(csv, strings.Join(row, ",")+"\n"...)
	}
	_, err := w.Write(csv)
	return err
}

// listFront writes it for a person. Of a long one it shows both ends, the compromise and evenly spaced points between.
func listFront(out io.Writer, p *asktell.Problem, r *asktell.Result) {
	const digits, widest = 5, 12 // columns
	if len(r.Front) == 0 {
		return
	}
	w, last := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0), len(r.Front)-1
	fmt.Fprintln(w, "\nThe front, with * at the best compromise; status --front writes all of it as CSV:")
	for k, row := range frontTable(p, r.Front, digits) {
		mark := " "
		if k > 0 && slices.Equal(r.Front[k-1].X, r.X) {
			mark = "*"
		} else if k > 1 && (k-1)*shownItems/last == (k-2)*shownItems/last {
			continue
		}
		fmt.Fprintf(w, "%s %s\n", mark, strings.Join(row[:min(len(row), widest)], "\t"))
	}
	_ = w.Flush() // the next write reports a failure
}
