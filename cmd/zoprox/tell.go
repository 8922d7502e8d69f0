package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cmd/zoprox/internal/answers"
	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

func tellCommand(c console) *cobra.Command {
	o := runfile.Options{Note: c.note}
	var flags answerFlags
	var replace bool
	var assigned []string
	cmd := &cobra.Command{
		Use:   "tell RUN [FILE]",
		Short: "Give the run the values of its queries",
		Long: `Give the run answers, from FILE, from standard input, or from --id and --value.

Answers are JSON such as {"id": 7, "value": 0.25}, in lines or in an array, or a
CSV or TSV table with an id and a value column. null or NaN is a failed
evaluation, and a row with an empty value stays open.

"censored": true, or a cell such as >=60, says that the truth is this bad or worse.
Where the spec has "residuals" or "constraints", an answer has those lists too,
with "objectives" it has "values", and
a table has the columns that 'zoprox ask --format csv' prints.

A row whose variables were changed, by more than the rounding of their digits,
is taken at its own point. So is a row with every variable and no id.

The answers are on disk before tell exits with 0, and many processes may tell at
once. An id that is already answered is skipped with a warning, or corrected
with --replace. An unknown id, or any other fault, refuses the whole input.`,
		Example: "  zoprox tell run.json --id 7 --value 0.25\n  zoprox tell run.json sheet.csv\n  zoprox tell run.json --id 4 --value 41.0 --replace",
		Args:    files(runArg, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			flags.given = cmd.Flags().Changed
			source := args[0]
			var scan scanner
			var err error
			switch hasID := flags.given("id"); {
			case hasID != slices.ContainsFunc([]string{"value", "values", "residuals", "constraints"}, flags.given):
				err = exit.Usagef("--id and --value go together, as do --id and --values, --residuals or --constraints")
			case hasID && (len(args) > 1 || len(assigned) > 0):
				err = exit.Usagef("give a file, or --id and --value, not both")
			case hasID:
				scan, err = flags.answer, flags.parse()
			case flags.given("censored"):
				err = exit.Usagef("--censored goes with --id and --value; in a file, mark the answer itself")
			default:
				// Read before locking: the input may take hours to come.
				var data []byte
				data, source, err = c.readAnswers(append(args, "-")[1])
				scan = func(p asktell.Problem, take func(wire.Answer) error) (answers.Report, error) {
					return answers.Scan(data, p, assigned, take)
				}
			}
			if err != nil {
				return err
			}
			return withRun(args[0], o, func(f *runfile.File) error {
				var report answers.Report
				receipt, err := f.Tell(func(take func(wire.Answer) error) (err error) {
					report, err = scan(f.Machine.Problem(), take)
					return err
				}, replace)
				if err != nil {
					return refused(source, err)
				}
				// Even if all were skipped: the process that told them may have died before its sync.
				if err := f.Save(); err != nil {
					return err
				}
				c.noteReceipt(args[0], f.Machine, receipt, report)
				return nil
			})
		},
	}
	cmd.Flags().StringVar(&flags.id, "id", "", "the `ID` of one query")
	cmd.Flags().StringVar(&flags.value, "value", "", "its value: a `number`, or NaN if it failed")
	cmd.Flags().BoolVar(&flags.outputs.Censored, "censored", false, "the truth is as bad as that value or worse, as after a timeout")
	cmd.Flags().StringVar(&flags.values, "values", "", "the values of its objectives, as a `list` such as 12.5,3100")
	cmd.Flags().StringVar(&flags.residuals, "residuals", "", "its residuals, in place of a value: a `list` such as 0.1,-0.2")
	cmd.Flags().StringVar(&flags.constraints, "constraints", "", "the values of its constraints, as a `list`")
	cmd.Flags().BoolVar(&replace, "replace", false, "correct answers that were told before, and rebuild the run")
	columnFlag(cmd, &assigned)
	historyFlag(cmd, &o)
	return cmd
}

// A scanner is [answers.Scan] for one input.
type scanner func(p asktell.Problem, take func(wire.Answer) error) (answers.Report, error)

// answerFlags give one answer on the command line.
type answerFlags struct {
	id, value, values, residuals, constraints string
	given                                     func(name string) bool
	outputs                                   asktell.Evaluation
}

func (a *answerFlags) parse() (err error) {
	o := &a.outputs
	var ok bool
	o.ID, ok = text.Whole(a.id)
	if !ok {
		return exit.Usagef("--id is %.40q, which is not a whole number", a.id)
	}
	o.Value, ok = text.Value(a.value)
	if !ok && a.given("value") {
		return exit.Usagef("--value is %.40q; give a number with a decimal point, or NaN for a failed evaluation", a.value)
	}
	if o.Values, err = text.Row(a.values); err != nil {
		return exit.Usagef("--values: %v", err)
	}
	if o.Residuals, err = text.Row(a.residuals); err != nil {
		return exit.Usagef("--residuals: %v", err)
	}
	if o.Constraints, err = text.Row(a.constraints); err != nil {
		return exit.Usagef("--constraints: %v", err)
	}
	return nil
}

func (a *answerFlags) answer(p asktell.Problem, take func(wire.Answer) error) (report answers.Report, err error) {
	if p.Residuals+len(p.Objectives) == 0 && !a.given("value") {
		return report, errors.New("the problem has no residuals, so the answer needs --value")
	}
	return report, take(wire.Answer{Evaluation: a.outputs})
}

func (c console) readAnswers(path string) (data []byte, source string, err error) {
	if path == "-" && columns(c.in) > 0 {
		c.note("reading answers from the terminal; end them with Ctrl-D")
	}
	in, source, err := c.open(path)
	if err != nil {
		return nil, source, err
	}
	data, err = text.Read(in, answers.MaxBytes)
	if err = errors.Join(err, in.Close()); err != nil {
		err = refused(source, err)
	}
	return data, source, err
}

func refused(source string, err error) error {
	return fmt.Errorf("%s: %w; no answer was taken", source, err)
}

func (c console) noteReceipt(path string, m *asktell.Machine, r runfile.Receipt, report answers.Report) {
	for _, note := range report.Notes() {
		c.note(note)
	}
	c.noteSkipped(r.Skipped)
	count := func(what string, n int) {
		if n > 0 {
			c.notef("%s: %d", what, n)
		}
	}
	tally := func(what string, t runfile.Tally, advice string) {
		if t.Count > 0 {
			c.notef("%s: %d%s%s", what, t.Count, listIDs(t), advice)
		}
	}
	count("rows left open, with no value", report.Empty)
	count("rows without an id, added at no cost to the budget", r.Added)
	count("rows without an id, skipped as known already", r.Repeated)
	tally("answers replaced", r.Replaced, "")
	tally("edited rows, taken at their own point", r.Moved, "")
	tally("warning: rows with few digits, taken as rounded from the point asked", r.Coarse,
		"; if one is what was really used, write it with more digits, as 6.00 for 6, and tell it with --replace")
	advice := ""
	if len(r.Failed.First) > 0 {
		advice = fmt.Sprintf("; to take one back: zoprox tell %s --id %d %s --replace", shellWord(path), r.Failed.First[0], answerUsage(m.Problem()))
	}
	tally("failures booked", r.Failed, advice)
	if columns(c.err) > 0 { // a person is watching
		result := m.Result()
		c.notef("answers taken: %d; open queries: %d; status: %s", r.Taken, result.Open, result.Status)
	}
}

// listIDs returns " (id 3, 4, ...)".
func listIDs(t runfile.Tally) string {
	if len(t.First) == 0 {
		return ""
	}
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(t.First), "[]"), " ", ", ")
	if t.Count > len(t.First) {
		list += ", ..."
	}
	return " (id " + list + ")"
}

// answerUsage returns the flags that answer a query of the problem.
func answerUsage(p asktell.Problem) string {
	usage := "--value V"
	if p.Residuals > 0 {
		usage = "--residuals LIST"
	}
	if len(p.Objectives) > 0 {
		usage = "--values LIST"
	}
	if len(p.Constraints) > 0 {
		usage += " --constraints LIST"
	}
	return usage
}
