package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/exit"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/limits"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

// shownItems is the most variables, or constraints, that a report lists.
const shownItems = 20

// shownDigits is about as many as values of f can settle in a variable. --json gives all.
const shownDigits = 6

func statusCommand(c console) *cobra.Command {
	var asJSON, front bool
	cmd := &cobra.Command{
		Use:   "status RUN",
		Short: "Say where a run stands, and what to do next",
		Long:  "Say where a run stands, and what to do next. It works while another process drives the run.",
		Args:  files(runArg, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			m, err := runfile.Load(args[0])
			switch {
			case err != nil:
				return err
			case front && asJSON:
				return exit.Usagef("give --front or --json, not both; the JSON has the front too")
			case front:
				return writeFront(c.out, m)
			case asJSON:
				return c.printResult(m)
			}
			return report(c.out, args[0], m, runfile.Driven(args[0]))
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the result as one line of JSON")
	cmd.Flags().BoolVar(&front, "front", false, "print the front of several objectives as CSV")
	return cmd
}

func (c console) printResult(m *asktell.Machine) error {
	r, p := explained(m), m.Problem()
	_, err := c.out.Write(append(wire.AppendResult(nil, r, &p), '\n'))
	return err
}

// explained is the result, with the importance of the variables even while a search goes on.
func explained(m *asktell.Machine) asktell.Result {
	r := m.Result()
	if !m.Done() {
		effects, _ := m.Effects() // without a model there is nothing to say
		r.Importance, r.Caution = effects.Importance, effects.Caution
	}
	return r
}

// listImportance writes the shares, the greatest first.
func listImportance(w io.Writer, names []string, r *asktell.Result) {
	order, sorted := make([]int, len(names)), make([]string, len(names))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(r.Importance[j], r.Importance[i]) })
	for k, i := range order {
		sorted[k] = names[i]
	}
	fmt.Fprintf(w, "importance\t%s\n", cmp.Or(r.Caution, "by the model, over the whole box"))
	listItems(w, sorted, func(k int) string { return fmt.Sprintf("%3.0f%%", 100*r.Importance[order[k]]) })
}

func report(out io.Writer, path string, m *asktell.Machine, driven bool) error {
	r, p, o := explained(m), m.Problem(), m.Options()
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "status\t%s\n", r.Status)
	method := m.Method().Name()
	if !m.Done() {
		method += ", in phase " + r.Phase
	}
	fmt.Fprintf(w, "method\t%s\n", method)
	fmt.Fprintf(w, "evaluations\t%s, %d failed, %d open\n", outOf(r.Evaluations, o.MaxEvaluations), r.Failures, r.Open)
	if m.Workers() > 0 {
		fmt.Fprintf(w, "workers\t%d\n", m.Workers())
	}
	if r.Open > 0 {
		fmt.Fprintf(w, "open ids\t%s\n", openIDs(m, r.Open))
	}
	if s, _ := m.Snapshot(); s.Record.Missing > 0 {
		fmt.Fprintf(w, "record\tholds up to %d, and lacks %d; %s is the overflow\n", s.Record.Size, s.Record.Missing, runfile.KeptPath(path))
	}
	fmt.Fprintf(w, "iterations\t%s\n", outOf(r.Iterations, o.MaxIterations))
	if o.Target != nil {
		fmt.Fprintf(w, "target\t%s\n", text.AppendFloat(nil, *o.Target))
	}
	if o.Tolerance > 0 {
		fmt.Fprintf(w, "tolerance\t%s\n", text.AppendFloat(nil, o.Tolerance))
	}
	if r.Noise > 0 {
		fmt.Fprintf(w, "noise\t%.2g in one evaluation\n", r.Noise)
	}
	describeEvidence(w, &p, &r)
	describeValue(w, &p, &r)
	matters := p.Matters(r.X)
	listItems(w, labels.Of(p.Names, len(r.X)), func(i int) string {
		if !matters[i] {
			return "-  (does not matter with these choices)"
		}
		return describeVariable(&p, &r, i)
	})
	if _, names := labels.Outputs(p); len(names) > 0 && !math.IsNaN(r.Violation) {
		fmt.Fprintf(w, "violation\t%.3g\n", r.Violation)
		listItems(w, names, func(j int) string { return describeConstraint(p.Constraints[j], &r, j) })
	}
	if len(r.Importance) > 1 {
		listImportance(w, labels.Of(p.Names, len(r.X)), &r)
	}
	if err := w.Flush(); err != nil {
		return err
	}
	listFront(out, &p, &r)
	fmt.Fprintf(w, "\n%s\n%s", r.Message, nextStep(shellWord(path), r, o, driven))
	return w.Flush()
}

func describeValue(w io.Writer, p *asktell.Problem, r *asktell.Result) {
	switch objectives, _ := labels.Outputs(*p); {
	case len(r.Values) > 0 && !math.IsNaN(r.Values[0]):
		fmt.Fprintln(w, "best compromise\t")
		listItems(w, objectives, func(k int) string {
			if r.Uncertainties != nil {
				return withError(r.Values[k], r.Uncertainties[k])
			}
			return string(text.AppendFloat(nil, r.Values[k]))
		})
		fmt.Fprintln(w, "is at\t")
	case len(r.Values) > 0:
		fmt.Fprintln(w, "front\tempty, as no feasible point is known")
	case math.IsNaN(r.Value):
		fmt.Fprintln(w, "value\tnot known, as all of f has not been evaluated at this point")
	case r.Censored:
		fmt.Fprintf(w, "best value\t%s or worse\n", text.AppendFloat(nil, r.Value))
	default:
		fmt.Fprintf(w, "best value\t%s\n", text.AppendFloat(nil, r.Value))
	}
}

// openIDs lists the first of so many open queries.
func openIDs(m *asktell.Machine, open int) string {
	var ids []string
	for _, q := range m.AppendAsk(nil, 0, shownItems) {
		ids = append(ids, strconv.Itoa(q.ID))
	}
	if more := open - len(ids); more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(ids, ", "), more)
	}
	return strings.Join(ids, ", ")
}

// listItems writes an indented line for each of the first few names.
func listItems(w io.Writer, names []string, describe func(int) string) {
	for i, name := range names[:min(len(names), shownItems)] {
		if strings.ContainsFunc(name, unicode.IsControl) {
			name = strconv.Quote(name)
		}
		fmt.Fprintf(w, "  %s\t%s\n", name, describe(i))
	}
	if len(names) > shownItems {
		fmt.Fprintf(w, "  ...\t%d more, which --json gives\n", len(names)-shownItems)
	}
}

func describeVariable(p *asktell.Problem, r *asktell.Result, i int) string {
	if name, ok := labels.Choice(p, i, r.X[i]); ok {
		return name
	}
	if len(p.Choices) > 0 && len(p.Choices[i].Numbers) > 0 {
		return string(text.AppendFloat(nil, r.X[i]))
	}
	x, lower, upper := r.X[i], at(p.Lower, i, math.Inf(-1)), at(p.Upper, i, math.Inf(1))
	s := string(text.AppendFloat(nil, x)) // a bound or a step has the digits that a person gave it
	stdErr := at(r.StandardErrors, i, math.NaN())
	if x != lower && x != upper && at(p.Step, i, 0) == 0 {
		// Digits count from the first that can vary, or that is known.
		size := min(math.Abs(x), upper-lower, cmp.Or(at(p.Scale, i, 0), math.Inf(1)))
		if stdErr > 0 {
			size = min(size, stdErr*math.Pow10(shownDigits-2))
		}
		s = string(text.AppendFloat(nil, roundWithin(x, size, lower, upper)))
	}
	if !math.IsNaN(stdErr) {
		s += fmt.Sprintf(" ± %.2g", stdErr)
	}
	switch {
	case lower == upper:
		s += "  (fixed)"
	case x == lower:
		s += "  (at its lower bound)"
	case x == upper:
		s += "  (at its upper bound)"
	}
	return s
}

// roundWithin rounds x at the last shown digit of size, or as much later as keeps it off the bounds.
func roundWithin(x, size, lower, upper float64) float64 {
	const allDigits = 17
	if x == 0 {
		return x
	}
	for digits := shownDigits + decade(x) - decade(size); digits < allDigits; digits++ {
		rounded, err := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
		if err == nil && lower < rounded && rounded < upper {
			return rounded
		}
	}
	return x
}

func decade(x float64) int { return int(math.Floor(math.Log10(math.Abs(x)))) }

// at reads a list that may be absent.
func at(list []float64, i int, absent float64) float64 {
	if len(list) == 0 {
		return absent
	}
	return list[i]
}

func describeConstraint(c asktell.Constraint, r *asktell.Result, j int) string {
	v, tolerance, verdict := r.Constraints[j], r.Tolerances[j], "kept"
	if !limits.Keeps(c, v, tolerance) {
		verdict = "BROKEN"
	}
	return fmt.Sprintf("%s, %s: %s, with a tolerance of %.2g", withError(v, at(r.ConstraintUncertainties, j, 0)), verdict, limits.Describe(c), tolerance)
}

// withError writes a value to the second digit of its error.
func withError(value, err float64) string {
	if err == 0 {
		return string(text.AppendFloat(nil, value))
	}
	digits := 2 + math.Floor(math.Log10(math.Abs(value))) - math.Floor(math.Log10(err))
	return fmt.Sprintf("%.*g ± %.2g", int(min(max(digits, 1), 17)), value, err)
}

func outOf(count, limit int) string {
	if limit == 0 {
		return strconv.Itoa(count)
	}
	return fmt.Sprintf("%d of %d", count, limit)
}

func nextStep(path string, r asktell.Result, o asktell.Options, driven bool) string {
	switch r.Status {
	case asktell.Running:
		if driven {
			return "Another process (zoprox run, pipe or a coordinator) is driving it; this is its latest save.\n"
		}
		return fmt.Sprintf("Next: zoprox ask %s, evaluate, and zoprox tell %[1]s\n  or: zoprox run %[1]s -- PROGRAM ARGS...\n", path)
	case asktell.MaxEvaluations:
		return fmt.Sprintf("Next: zoprox extend %s --max-evaluations %d\n", path, o.MaxEvaluations+max(o.MaxEvaluations, r.Needed))
	case asktell.MaxIterations:
		return fmt.Sprintf("Next: zoprox extend %s --max-iterations %d\n", path, 2*r.Iterations)
	case asktell.TargetReached:
		return fmt.Sprintf("Next: zoprox extend %s --target none\n", path)
	case asktell.ToleranceReached:
		return fmt.Sprintf("Next: zoprox extend %s --tolerance %.3g\n", path, o.Tolerance/10)
	}
	return ""
}

var plainWord = regexp.MustCompile(`^[\pL\pN_./:\\+@=,-]+$`)

// shellWord quotes a path, if need be, for a command that a person may paste.
func shellWord(path string) string {
	if plainWord.MatchString(path) {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
