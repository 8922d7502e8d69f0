package asktell

import (
	"fmt"
	"math"
	"strings"

	"github.com/zoprox/zoprox/internal/books"
)

// namedItems is the most variables or constraints that one sentence names.
const namedItems = 5

// message says what the status means, and which variables deserve a look.
func (m *Machine) message(r *Result, a *books.Appraisal) string {
	message := r.Status.Advice()
	if r.Status == Running || r.Evaluations == 0 {
		return message
	}
	if r.Status == Stalled && a.Obstacle != "" {
		message = a.Obstacle
	}
	if stop := Status(m.books.Stop); r.Status == Infeasible && stop != Converged && stop != Stalled && stop != Infeasible {
		message += " " + stop.Advice()
	}
	if r.Status == Infeasible && Status(m.books.Stop) == Converged {
		message += m.conflict(a)
	}
	var idle, level, low, high, undetermined []int
	for _, k := range a.Idle {
		idle = append(idle, m.space.axes[k].index)
	}
	for _, k := range a.Level {
		level = append(level, m.space.axes[k].index)
	}
	matters := m.problem.Matters(r.X)
	for _, axis := range m.space.axes {
		if !matters[axis.index] || m.problem.choices(axis.index).unordered() {
			continue
		}
		switch i := axis.index; r.X[i] {
		case m.space.floor[i]:
			low = append(low, i)
		case m.space.roof[i]:
			high = append(high, i)
		}
		if len(a.StandardErrors) > 0 && math.IsNaN(entry(r.StandardErrors, axis.index, 0)) {
			undetermined = append(undetermined, axis.index)
		}
	}
	if taken, _ := m.serves(); m.problem.Residuals > 0 && !taken && m.space.Dim() > 0 {
		undetermined = nil
		message += " The method used the sum of squares alone, so there are no standard errors; auto models the residuals of smaller problems without samples."
	}
	if a.Kinked && m.problem.Residuals == 0 {
		message += " There is a kink, as in a largest value or a sum of absolute ones; it is faster to tell its pieces, as residuals with a loss or as separate constraints."
	}
	if m.record.Full() {
		message += fmt.Sprintf(" The record is full, and lacks %d evaluations.", m.record.Missing)
	}
	return message + m.frontMessage(r) + bounded(r) + m.violations(a) + m.sentence("No effect on f, even far off", idle) + m.sentence("No effect on f nearby", level) +
		m.sentence("On the lower bound", low) + m.sentence("On the upper bound", high) +
		m.sentence("No standard error", undetermined)
}

// violations is a sentence on the constraints that the result breaks, if any.
func (m *Machine) violations(a *books.Appraisal) string {
	var broken []int
	for j, v := range a.Constraints {
		if m.breaks(a, j, v) {
			broken = append(broken, j)
		}
	}
	heading := "The result is infeasible"
	switch {
	case len(broken) == 0 && a.Unproven:
		return " Its evaluations do not yet show that the result keeps its limits."
	case m.excused(a):
		heading = "The result may be infeasible"
	}
	return enumerate(heading, broken, func(j int) string {
		v := a.Constraints[j]
		limit, side := m.nearest(j, v), "above"
		if v < limit {
			side = "below"
		}
		return fmt.Sprintf("%s is %.3g %s its limit of %v (tolerance %.3g)",
			m.problem.constraintLabel(j), math.Abs(v-limit), side, limit, m.tolerance(a, j, v))
	})
}

// conflict is a sentence on the constraints that hold the least violation, if they are several.
// They are broken alike, in tolerances, since mending one breaks another more.
func (m *Machine) conflict(a *books.Appraisal) string {
	const alike = 0.98
	excesses, worst := make([]float64, len(a.Constraints)), 0.0
	for j, v := range a.Constraints {
		if m.breaks(a, j, v) {
			excesses[j] = math.Abs(v-m.nearest(j, v)) / m.tolerance(a, j, v)
			worst = max(worst, excesses[j])
		}
	}
	var holding []int
	for j, excess := range excesses {
		if excess >= alike*worst {
			holding = append(holding, j)
		}
	}
	if len(holding) < 2 {
		return ""
	}
	return enumerate("These limits conflict", holding, m.problem.constraintLabel)
}

// sentence lists variables after a heading, or is empty if there are none.
func (m *Machine) sentence(heading string, variables []int) string {
	return enumerate(heading, variables, m.problem.label)
}

func enumerate(heading string, items []int, describe func(int) string) string {
	if len(items) == 0 {
		return ""
	}
	var names []string
	for _, i := range items[:min(len(items), namedItems)] {
		names = append(names, describe(i))
	}
	list := strings.Join(names, ", ")
	if more := len(items) - len(names); more > 0 {
		list += fmt.Sprintf(" and %d more", more)
	}
	return fmt.Sprintf(" %s: %s.", heading, list)
}

// label is a variable's name, or else its position as a table's header gives it.
func (p *Problem) label(i int) string {
	if name := entry(p.Names, i, ""); name != "" {
		return name
	}
	return fmt.Sprint("x", i+1)
}
