package answers

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/zoprox/zoprox/internal/cli/labels"
)

// A tool is another program whose tables we know. Its patterns match folded names.
type tool struct {
	signature *regexp.Regexp // a column that gives it away
	own       *regexp.Regexp // those of its bookkeeping

	// The names that it gives to outputs by default, in their order. Each may be nil.
	value, residuals, constraints *regexp.Regexp
}

var tools = []tool{
	{ // Optuna's trials_dataframe. With metric names its values are value_loss, or values_mass and values_cost.
		signature: regexp.MustCompile(`^params_`),
		own:       regexp.MustCompile(`^(number|state|duration|datetime_\w+|(user_attrs|system_attrs|distributions|intermediate_values)_.*)$`),
		value:     regexp.MustCompile(`^values?_`),
	},
	{ // Dakota's tabular file
		signature:   regexp.MustCompile(`^eval_id$`),
		own:         regexp.MustCompile(`^(eval_id|interface)$`),
		value:       regexp.MustCompile(`^obj_fn(_\d+)?$`),
		residuals:   regexp.MustCompile(`^least_sq_term_\d+$`),
		constraints: regexp.MustCompile(`^nln_(in)?eq_con_\d+$`),
	},
	{ // Ax's summarize, to_df and get_trials_data_frame
		signature: regexp.MustCompile(`^arm_name$`),
		own:       regexp.MustCompile(`^(trial_index|arm_name|trial_status|(status_|fail_)?reason|generation_(method|node)|is_feasible)$`),
	},
}

// pandasIndex matches the column of row numbers that to_csv writes first, even after read_csv has named it.
var pandasIndex = regexp.MustCompile(`^(unnamed: \d+)?$`)

// tool returns the one that wrote the header, or nil.
func (n *naming) tool() *tool {
	for i := range tools {
		if slices.ContainsFunc(n.written, func(cell string) bool {
			return tools[i].signature.MatchString(labels.Key(cell)) && n.label(cell) == ""
		}) {
			return &tools[i]
		}
	}
	return nil
}

// giveOptunas labels the variables, and any outputs that a study has kept as attributes or further objectives.
func (n *naming) giveOptunas() {
	for _, prefix := range []string{"params_", "values_", "user_attrs_"} {
		for place, cell := range n.written {
			cell = strings.TrimSpace(cell)
			if len(cell) <= len(prefix) || !strings.EqualFold(cell[:len(prefix)], prefix) || n.label(cell) != "" {
				continue
			}
			name := cell[len(prefix):]
			label := n.label(name)
			if i := slices.Index(n.problem.Names, name); i >= 0 { // its label may differ, as that of "value" does
				label = n.layout.Labels[i]
			}
			if _, variable := n.layout.Variable(label); variable == (prefix == "params_") && label != labels.ID && (variable || n.find(labels.Key(name)) < 0) {
				n.give(label, place)
			}
		}
	}
}

// follow labels the outputs by a tool's habits. The value is the one column that can be it.
func (n *naming) follow(t *tool) {
	n.spare = []int{}
	for place, cell := range n.written {
		if key := labels.Key(cell); !n.claimed[place] && !t.own.MatchString(key) && !pandasIndex.MatchString(key) {
			n.spare = append(n.spare, place)
		}
	}
	shape := n.columns.shape
	n.giveInOrder(n.columns.names[1:][:shape.Residuals], n.matching(t.residuals))
	n.giveInOrder(n.columns.names[1:][:shape.Objectives], n.matching(t.value))
	n.giveInOrder(n.columns.names[1+shape.Lists():], n.matching(t.constraints))
	if shape.Lists() == 0 {
		candidates := n.matching(t.value)
		if len(candidates) == 0 {
			candidates = slices.DeleteFunc(n.matching(anything), func(place int) bool { return t.signature.MatchString(labels.Key(n.written[place])) })
		}
		if len(candidates) == 1 && n.give(labels.Value, candidates[0]) {
			n.notes = append(n.notes, fmt.Sprintf("the value is the column %q", n.written[candidates[0]]))
		}
	}
	if left := n.others(); len(left) > 0 {
		n.notes = append(n.notes, fmt.Sprintf("warning: columns left out, which the spec does not have: %.1000s", strings.Join(left, ", ")))
	}
}

var anything = regexp.MustCompile(``)

// matching returns the places of the spare columns that match, and are still free.
func (n *naming) matching(pattern *regexp.Regexp) []int {
	return slices.DeleteFunc(slices.Clone(n.spare), func(place int) bool {
		return pattern == nil || n.claimed[place] || !pattern.MatchString(labels.Key(n.written[place]))
	})
}

// giveInOrder pairs the outputs that have no column with those columns, if they are as many.
func (n *naming) giveInOrder(outputs []string, places []int) {
	outputs = slices.DeleteFunc(slices.Clone(outputs), func(label string) bool { return n.place(label) >= 0 })
	if len(outputs) != len(places) {
		return
	}
	for k, label := range outputs {
		n.give(label, places[k])
	}
}

// An ending is what became of a trial.
type ending int

const (
	unknown ending = iota
	complete
	failed
	unfinished // any value that it has is a partial one
)

// endings has the states of Optuna and Ax, and the words that people write for the first two.
var endings = map[string]ending{
	"COMPLETE": complete, "COMPLETED": complete, "DONE": complete, "FINISHED": complete, "OK": complete, "SUCCESS": complete, "SUCCEEDED": complete,
	"FAIL": failed, "FAILED": failed, "ERROR": failed, "CRASHED": failed,
	"PRUNED": unfinished, "RUNNING": unfinished, "WAITING": unfinished, "CANDIDATE": unfinished, "STAGED": unfinished,
	"DISPATCHED": unfinished, "ABANDONED": unfinished, "EARLY_STOPPED": unfinished, "STALE": unfinished,
}

// stateOf returns a state's name without that of its type, which Python may print before it.
func stateOf(cell string) string {
	state := strings.ToUpper(strings.TrimRight(cell, ".!"))
	return state[strings.LastIndexByte(state, '.')+1:]
}
