// Package wire writes and reads the JSON forms of queries, answers and results.
// Programs in other languages depend on them, so a field may be added to a form
// but never changed. No form ends in a newline.
package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/vec"
)

// AppendQuery appends {"id": 7, "x": [0.5]}, with a "sample" if the problem is sampled.
func AppendQuery(dst []byte, q asktell.Query, sampled bool) []byte {
	dst = strconv.AppendInt(append(dst, `{"id": `...), int64(q.ID), 10)
	dst = appendList(append(dst, `, "x": `...), q.X, appendNumber)
	if sampled {
		dst = strconv.AppendInt(append(dst, `, "sample": `...), int64(q.Sample), 10)
	}
	return append(dst, '}')
}

// ParseQuery is the inverse of [AppendQuery].
func ParseQuery(data []byte) (q asktell.Query, sampled bool, err error) {
	var form struct {
		ID     int       `json:"id"`
		X      []float64 `json:"x"`
		Sample *int      `json:"sample"`
	}
	if err := json.Unmarshal(data, &form); err != nil {
		return q, false, fmt.Errorf("not a query: %w", err)
	}
	if form.ID < 1 || len(form.X) == 0 {
		return q, false, errors.New(`not a query: it needs an "id" from 1 and an "x"`)
	}
	q = asktell.Query{ID: form.ID, X: form.X}
	if form.Sample != nil {
		q.Sample = *form.Sample
	}
	return q, form.Sample != nil, nil
}

// AppendOutputs appends {"id": 7, "value": 0.25}, with the lists that the answer has.
// A failure has none, and the value null.
func AppendOutputs(dst []byte, o asktell.Evaluation) []byte {
	f := Objective(o)
	dst = strconv.AppendInt(append(dst, `{"id": `...), int64(o.ID), 10)
	if math.IsNaN(f) {
		o = asktell.Evaluation{}
	}
	if len(o.Residuals)+len(o.Values) == 0 {
		dst = appendNumber(append(dst, `, "value": `...), f)
	}
	dst = appendCensored(appendField(dst, "values", o.Values), o.Censored)
	return append(appendField(appendField(dst, "residuals", o.Residuals), "constraints", o.Constraints), '}')
}

// AppendUnasked is [AppendOutputs] with the query's point in place of its ID.
func AppendUnasked(dst []byte, o asktell.Evaluation, sampled bool) []byte {
	_, point, _ := bytes.Cut(AppendQuery(nil, QueryOf(o), sampled), []byte(" \"x\""))
	_, outputs, _ := bytes.Cut(AppendOutputs(nil, o), []byte(","))
	return fmt.Appendf(dst, `{"x"%s,%s`, point[:len(point)-1], outputs)
}

func appendCensored(dst []byte, censored bool) []byte {
	if censored {
		return append(dst, `, "censored": true`...)
	}
	return dst
}

// appendField appends a further field of an object, unless its list is empty.
func appendField(dst []byte, name string, list []float64) []byte {
	if len(list) == 0 {
		return dst
	}
	return appendList(fmt.Appendf(dst, ", %q: ", name), list, appendNumber)
}

// AppendResult appends {"done": true, "status": "converged", "x": [0.29], ...}.
func AppendResult(dst []byte, r asktell.Result, p *asktell.Problem) []byte {
	dst = fmt.Appendf(dst, `{"done": %t, "status": %s, "x": %s, "value": %s`,
		r.Status != asktell.Running, quote(string(r.Status)), appendList(nil, r.X, appendNumber), appendNumber(nil, r.Value))
	dst = fmt.Appendf(dst, `, "evaluations": %d, "failures": %d, "iterations": %d, "open": %d, "needed": %d, "phase": %s, "message": %s`,
		r.Evaluations, r.Failures, r.Iterations, r.Open, r.Needed, quote(r.Phase), quote(r.Message))
	if r.Noise > 0 || r.Uncertainty > 0 || r.Instances > 0 {
		dst = fmt.Appendf(dst, `, "noise": %s, "estimate": %s, "uncertainty": %s`,
			appendNumber(nil, r.Noise), appendNumber(nil, r.Estimate), appendNumber(nil, r.Uncertainty))
	}
	if r.Instances > 0 {
		dst = fmt.Appendf(dst, `, "instances": %d`, r.Instances)
	}
	if r.Gain != 0 || r.GainUncertainty > 0 {
		dst = fmt.Appendf(dst, `, "gain": %s, "gain_uncertainty": %s`, appendNumber(nil, r.Gain), appendNumber(nil, r.GainUncertainty))
	}
	if len(r.Constraints) > 0 {
		dst = appendField(appendField(dst, "constraints", r.Constraints), "tolerances", r.Tolerances)
		dst = appendField(dst, "constraint_uncertainties", r.ConstraintUncertainties)
		dst = appendNumber(append(dst, `, "violation": `...), r.Violation)
	}
	dst = appendField(dst, "importance", r.Importance)
	if r.Caution != "" {
		dst = fmt.Appendf(dst, `, "caution": %s`, quote(r.Caution))
	}
	if len(r.Active) > 0 {
		dst = appendList(append(dst, `, "active": `...), r.Active, func(dst []byte, i int) []byte { return strconv.AppendInt(dst, int64(i), 10) })
	}
	dst = appendFront(appendCensored(appendField(dst, "standard_errors", r.StandardErrors), r.Censored), &r, p)
	return WithNames(append(dst, '}'), p, r.X)
}

// AppendQueries appends {"queries": [...]}.
func AppendQueries(dst []byte, qs []asktell.Query, p *asktell.Problem) []byte {
	query := func(dst []byte, q asktell.Query) []byte {
		return WithNames(AppendQuery(dst, q, p.Samples != 0), p, q.X)
	}
	return append(appendList(append(dst, `{"queries": `...), qs, query), '}')
}

// AppendEnd appends {"result": {...}}.
func AppendEnd(dst []byte, r asktell.Result, p *asktell.Problem) []byte {
	return append(AppendResult(append(dst, `{"result": `...), r, p), '}')
}

// AppendError appends {"error": "..."}.
func AppendError(dst []byte, err error) []byte {
	return fmt.Appendf(dst, `{"error": %s}`, quote(err.Error()))
}

func appendList[T any](dst []byte, items []T, appendItem func([]byte, T) []byte) []byte {
	dst = append(dst, '[')
	for i, item := range items {
		if i > 0 {
			dst = append(dst, ", "...)
		}
		dst = appendItem(dst, item)
	}
	return append(dst, ']')
}

func appendNumber(dst []byte, x float64) []byte {
	if !vec.Finite(x) {
		return append(dst, "null"...)
	}
	return text.AppendFloat(dst, x)
}

func quote(s string) []byte {
	quoted, _ := json.Marshal(s) // every string can be written
	return quoted
}
