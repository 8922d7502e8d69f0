package main

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/limits"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/internal/vec"
)

// A description is what the Python package knows of a problem, whose spec it need not have seen.
type description struct {
	Names       []string `json:"names"`
	Columns     []string `json:"columns"` // the names as a table has them
	Whole       []bool   `json:"whole"`   // the variable takes only whole numbers
	Residuals   int      `json:"residuals"`
	Objectives  []string `json:"objectives"`
	Constraints []string `json:"constraints"`
	Batches     bool     `json:"batches"` // the method keeps its batches, whatever the workers
}

// describe also renews the host's copy of the problem.
func (h *host) describe() ([]byte, error) {
	h.problem = h.machine.Problem()
	p, n := &h.problem, len(h.problem.X0)
	d := description{Names: labels.Keys(p.Names, n), Columns: labels.Of(p.Names, n), Residuals: p.Residuals}
	d.Objectives, d.Constraints = labels.Outputs(*p)
	d.Objectives = d.Objectives[:len(p.Objectives)]
	d.Batches = !h.machine.Done() && limits.Idle(h.machine, math.MaxInt, h.path) == ""
	for i := range n {
		grid := []float64{at(p.Step, i, 0), at(p.Lower, i, 0)}
		listed := i < len(p.Choices) && len(p.Choices[i].Numbers) > 0
		if listed {
			grid = p.Choices[i].Numbers
		}
		d.Whole = append(d.Whole, (listed || grid[0] > 0) && !slices.ContainsFunc(grid, func(v float64) bool { return v != math.Floor(v) }))
	}
	return json.Marshal(d)
}

// record lists the evaluations, each as its query, its answer and its value of f.
func (h *host) record() ([]byte, error) {
	type row struct {
		Query  json.RawMessage `json:"query"`
		Answer json.RawMessage `json:"answer"`
		Value  *float64        `json:"value"`
	}
	record, rows := h.machine.Record(), []row{}
	for _, e := range record.Evaluations {
		q := wire.QueryOf(e)
		r := row{Query: wire.WithNames(wire.AppendQuery(nil, q, h.problem.Samples != 0), &h.problem, q.X), Answer: wire.AppendOutputs(nil, e)}
		if vec.Finite(e.Value) {
			r.Value = &e.Value
		}
		rows = append(rows, r)
	}
	switch {
	case record.Missing > 0 && h.scratch:
		h.noter.notef("the record lacks %d evaluations; a run with a path logs them all", record.Missing)
	case record.Missing > 0:
		h.noter.notef("the record lacks %d evaluations; see %s", record.Missing, runfile.KeptPath(h.path))
	}
	return json.Marshal(rows)
}

// differences names the fields of a spec in which two runs differ, and reports whether all are limits.
func differences(stored, wanted *asktell.Machine) (fields []string, limitsOnly bool) {
	p, q := stored.Problem(), wanted.Problem()
	// A rebuild moves the start of a method without a model to the best point so far.
	if all := stored.Record().Evaluations; len(all) > 0 && (all[0].Origin == asktell.Given || !slices.Equal(all[0].X, p.X0)) && len(p.X0) == len(q.X0) {
		q.X0 = p.X0
	}
	for i := range min(len(p.Choices), len(q.Choices)) {
		q.Choices[i].Dropped = p.Choices[i].Dropped
	}
	fields = differingFields(p, q)
	if !alike(reflect.ValueOf(stored.Method()), reflect.ValueOf(wanted.Method())) {
		fields = append(fields, "the method or its options")
	}
	limitsOnly = len(fields) == 0 && stored.Options().Seed == wanted.Options().Seed
	fields = append(fields, differingFields(stored.Options(), wanted.Options())...)
	if stored.Workers() != wanted.Workers() {
		fields = append(fields, "workers")
	}
	return fields, limitsOnly
}

// differingFields compares two structs field by field, so that a field added later is compared too.
func differingFields[T any](a, b T) (names []string) {
	for field, v := range reflect.ValueOf(a).Fields() {
		w := reflect.ValueOf(b).FieldByIndex(field.Index)
		if !alike(v, w) {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			names = append(names, strings.Replace(name, "x0", "start", 1))
		}
	}
	return names
}

// alike is [reflect.DeepEqual], except that an empty list equals none, as it does in a checkpoint.
func alike(a, b reflect.Value) bool {
	if !a.IsValid() || !b.IsValid() || a.Type() != b.Type() {
		return a.IsValid() == b.IsValid() && !a.IsValid()
	}
	switch a.Kind() {
	case reflect.Pointer, reflect.Interface:
		return alike(a.Elem(), b.Elem())
	case reflect.Slice:
		for i := range min(a.Len(), b.Len()) {
			if !alike(a.Index(i), b.Index(i)) {
				return false
			}
		}
		return a.Len() == b.Len()
	case reflect.Struct:
		for i := range a.NumField() {
			if !alike(a.Field(i), b.Field(i)) {
				return false
			}
		}
		return true
	}
	return a.Equal(b)
}
