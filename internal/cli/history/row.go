package history

import (
	"bytes"
	"math"
	"slices"
	"strconv"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/limits"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/internal/vec"
)

// The columns are one of:
//
//	evaluation, id, value, best, [sample], variables
//	evaluation, id, best, [sample], variables, value, [feasible, constraints], [residuals or objectives]
//
// No variable is labelled "value", so in the second form it marks where the outputs begin. With
// objectives it repeats the first. A censored value has >= before it, or <= where f is maximised.
// An evaluation from outside the run has no id, and the number of the last one that had.

// maxResiduals is the most that get columns, so that a spreadsheet can open the file.
// With more, only their sum is kept.
const maxResiduals = 10_000

func plain(p *asktell.Problem) bool { return wire.ShapeOf(*p) == wire.Shape{} }

func bestColumn(p *asktell.Problem) int {
	if plain(p) {
		return 3
	}
	return 2
}

func header(p asktell.Problem) []byte {
	point := []string{labels.Best}
	if p.Samples != 0 {
		point = append(point, labels.Sample)
	}
	point = append(point, labels.Of(p.Names, len(p.X0))...)
	first, outputs := []string{labels.Evaluation, labels.ID}, []string{labels.Value}
	if plain(&p) {
		return labels.Header(slices.Concat(first, outputs, point)...)
	}
	residuals, constraints := labels.Outputs(p)
	if len(constraints) > 0 {
		outputs = append(append(outputs, labels.Feasible), constraints...)
	}
	if len(residuals) <= maxResiduals {
		outputs = append(outputs, residuals...)
	}
	return labels.Header(slices.Concat(first, point, outputs)...)
}

// appendRow appends the line of an answer, after which the run's result is r.
func appendRow(row []byte, p *asktell.Problem, o asktell.Evaluation, r *asktell.Result) []byte {
	row = strconv.AppendInt(row, int64(r.Evaluations), 10)
	row = append(row, ',')
	if o.ID != 0 {
		row = strconv.AppendInt(row, int64(o.ID), 10)
	}
	if plain(p) {
		row = appendValue(row, p, o.Value, o.Censored)
	}
	row = append(row, ',')
	if vec.Finite(r.Value) && limits.Feasible(p.Constraints, r.Constraints, r.Tolerances) {
		row = text.AppendFloat(row, r.Value)
	}
	if p.Samples != 0 {
		row = strconv.AppendInt(append(row, ','), int64(o.Sample), 10)
	}
	row = appendPoint(row, p, o.X)
	if !plain(p) {
		row = appendOutputs(row, p, o, r.Tolerances)
	}
	return append(row, '\n')
}

// appendPoint appends a cell for each variable, which is empty if that does not matter.
func appendPoint(row []byte, p *asktell.Problem, x []float64) []byte {
	if len(p.Choices) == 0 {
		return appendCells(row, x...)
	}
	for i, matters := range p.Matters(x) {
		switch name, named := labels.Choice(p, i, x[i]); {
		case !matters:
			row = append(row, ',')
		case named:
			row = append(append(row, ','), bytes.TrimSuffix(labels.Header(name), []byte("\n"))...)
		default:
			row = appendCells(row, x[i])
		}
	}
	return row
}

func appendOutputs(row []byte, p *asktell.Problem, o asktell.Evaluation, tolerances []float64) []byte {
	f := wire.ObjectiveOf(p)(o)
	row = appendValue(row, p, f, o.Censored)
	if len(p.Constraints) > 0 {
		row = append(row, ',')
		if !math.IsNaN(f) && len(o.Constraints) > 0 {
			row = strconv.AppendBool(row, limits.Feasible(p.Constraints, o.Constraints, tolerances))
		}
		row = appendList(row, o.Constraints, len(p.Constraints))
	}
	if p.Residuals <= maxResiduals {
		row = appendList(row, o.Residuals, p.Residuals)
	}
	return appendList(row, o.Values, len(p.Objectives))
}

func appendValue(row []byte, p *asktell.Problem, f float64, censored bool) []byte {
	switch {
	case !censored || !vec.Finite(f):
		return appendCells(row, f)
	case p.Maximize:
		return text.AppendFloat(append(row, ",<="...), f)
	}
	return text.AppendFloat(append(row, ",>="...), f)
}

// appendList appends n cells, which are empty where a failure came without its list.
func appendList(row []byte, list []float64, n int) []byte {
	row = appendCells(row, list...)
	for range n - len(list) {
		row = append(row, ',')
	}
	return row
}

func appendCells(row []byte, values ...float64) []byte {
	for _, v := range values {
		row = append(row, ',')
		if vec.Finite(v) {
			row = text.AppendFloat(row, v)
		} else {
			row = append(row, "NaN"...)
		}
	}
	return row
}
