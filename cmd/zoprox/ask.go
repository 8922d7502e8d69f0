package main

import (
	"bufio"
	"bytes"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cmd/zoprox/internal/answers"
	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

func askCommand(c console) *cobra.Command {
	var limit, after int
	var format string
	cmd := &cobra.Command{
		Use:   "ask RUN",
		Short: "Print the queries that await a value",
		Long: `Print the open queries, one a line: {"id": 7, "x": [0.5], "sample": 12}.

Asking changes nothing, so the same queries come until they are answered. The
exit code is 3 once the run is done. The CSV has empty columns, for the value or
the residuals and for any constraints, to fill in and hand to tell.`,
		Example: "  zoprox ask run.json --format csv > sheet.csv",
		Args:    files(runArg, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			switch {
			case format != "jsonl" && format != "csv":
				return exit.Usagef("--format is %q; choose jsonl or csv", format)
			case limit < 0 || after < 0:
				return exit.Usagef("--max and --after cannot be negative")
			case limit == 0:
				limit = math.MaxInt
			}
			m, err := runfile.Load(args[0])
			if err != nil {
				return err
			}
			if m.Done() {
				r := m.Result()
				c.notef("the run is done (%s). %s", r.Status, r.Message)
				return exit.Done
			}
			if runfile.Driven(args[0]) {
				c.notef("warning: %v, so tell is refused until it ends", runfile.ErrDriven)
			}
			return c.ask(m, after, limit, format == "csv")
		},
	}
	cmd.Flags().IntVar(&limit, "max", 0, "print at most `N` queries (default all)")
	cmd.Flags().IntVar(&after, "after", 0, "print only queries with an id above this `ID`")
	cmd.Flags().StringVar(&format, "format", "jsonl", "jsonl or csv")
	return cmd
}

func (c console) ask(m *asktell.Machine, after, limit int, csv bool) error {
	p, out := m.Problem(), bufio.NewWriter(c.out)
	sampled := p.Samples != 0
	appendQuery := func(dst []byte, q asktell.Query) []byte {
		return wire.WithNames(wire.AppendQuery(dst, q, sampled), &p, q.X)
	}
	if csv {
		cells := append([]string{labels.ID}, labels.Of(p.Names, len(p.X0))...)
		if sampled {
			cells = append(cells, labels.Sample)
		}
		blanks := answers.Header(p)
		_, _ = out.Write(labels.Header(append(cells, blanks...)...)) // the writer keeps its error
		appendQuery = func(dst []byte, q asktell.Query) []byte {
			return append(appendRow(dst, &p, q), strings.Repeat(",", len(blanks))...)
		}
	}
	var queries []asktell.Query
	for ; limit > 0; limit -= len(queries) { // a large batch comes in parts
		queries = m.AppendAsk(queries[:0], after, limit)
		if len(queries) == 0 {
			break
		}
		for _, q := range queries {
			if _, err := out.Write(append(appendQuery(out.AvailableBuffer(), q), '\n')); err != nil {
				return err
			}
			after = q.ID
		}
	}
	return out.Flush()
}

// appendRow leaves the cell of a variable empty where that does not matter.
func appendRow(dst []byte, p *asktell.Problem, q asktell.Query) []byte {
	dst = strconv.AppendInt(dst, int64(q.ID), 10)
	for i, matters := range p.Matters(q.X) {
		dst = append(dst, ',')
		if name, named := labels.Choice(p, i, q.X[i]); matters && named {
			dst = append(dst, bytes.TrimSuffix(labels.Header(name), []byte("\n"))...)
		} else if matters {
			dst = text.AppendFloat(dst, q.X[i])
		}
	}
	if p.Samples != 0 {
		dst = strconv.AppendInt(append(dst, ','), int64(q.Sample), 10)
	}
	return dst
}
