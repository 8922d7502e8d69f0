package serialize_test

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
	"github.com/zoprox/zoprox/serialize"
)

// The archive, testdata/v*, holds checkpoints in mid-batch that every later release
// must open and finish. A released file is never changed or removed.

var extend = flag.Bool("archive", false, "write the checkpoints that testdata lacks")

// These are read before any test registers more.
var builtinMethods, builtinOperators = catalog.Methods.Names(), catalog.Operators.Names()

// archived is the objective of every run in the archive.
func archived(q asktell.Query) float64 {
	if q.ID == 25 {
		return math.NaN()
	}
	return rig.Smooth(q)
}

// outputsOf answers a query of any problem from f. The squares of the residuals add
// up to the mean of f over as many samples, and each constraint is on ‖x‖².
func outputsOf(p *asktell.Problem, f rig.Objective, q asktell.Query) asktell.Outputs {
	o := asktell.Outputs{ID: q.ID, Value: f(q), Constraints: make([]float64, len(p.Constraints))}
	for c := range o.Constraints {
		for _, x := range q.X {
			o.Constraints[c] += float64(x * x)
		}
	}
	for k := range p.Residuals {
		q.Sample = k
		o.Residuals = append(o.Residuals, math.Sqrt(f(q)/float64(p.Residuals)))
	}
	return o
}

func driveOutputs(t *testing.T, m *asktell.Machine, f rig.Objective, answers int) {
	p := m.Problem()
	rig.DriveBy(t, m, func(q asktell.Query) error { return m.TellOutputs(outputsOf(&p, f, q)) }, answers)
}

func archive(t rig.T) []string {
	paths, _ := filepath.Glob("testdata/v*/*.json")
	if len(paths) == 0 {
		t.Fatalf("the archive is empty")
	}
	return paths
}

// everyOperator gives each built-in operator two variables of its own.
func everyOperator() asktell.Problem {
	pair := []float64{1, 2}
	var blocks prox.Blocks
	for i, op := range []prox.Operator{
		prox.None{}, prox.L1{Weight: 0.1}, prox.L1{Weights: pair}, prox.SquaredL2{Weight: 0.1}, prox.ElasticNet{L1: 0.1, L2: 0.2},
		prox.L2Norm{Weight: 0.1}, prox.LInfNorm{Weight: 0.1}, prox.GroupLasso{Groups: [][]int{{0, 1}}, Weight: 0.1},
		prox.Huber{Weight: 0.1, Delta: 1}, prox.Hinge{Weight: 0.1, Labels: []float64{1, -1}}, prox.TotalVariation{Weight: 0.1},
		prox.Box{Lower: []float64{-1}, Upper: pair}, prox.NonNegative{}, prox.L1Ball{Radius: 1}, prox.L2Ball{Radius: 1},
		prox.Simplex{Total: 1}, prox.HalfSpace{A: pair, B: 1}, prox.Affine{A: [][]float64{pair}, B: []float64{1}},
		prox.Shift{Center: pair, Operator: prox.L1{Weight: 0.1}},
	} {
		blocks.Parts = append(blocks.Parts, prox.Block{Indices: []int{2 * i, 2*i + 1}, Operator: op})
	}
	return asktell.Problem{X0: make([]float64, 2*len(blocks.Parts)), Regularizer: blocks}
}

// everyOutput has residuals, a constraint, a linear constraint and a step. Its start is feasible.
func everyOutput() asktell.Problem {
	return asktell.Problem{
		X0: []float64{-0.75, 0, 0.5}, Names: []string{"a", "b", "c"}, Step: []float64{0, 0, 0.25}, Residuals: 4,
		Regularizer: prox.L1{Weight: 0.05},
		Constraints: []asktell.Constraint{{Name: "size", Upper: new(1.5)}},
		Linear:      []asktell.LinearConstraint{{Coefficients: []float64{1, 1, 0}, Upper: new(1.0)}},
	}
}

// archiveRuns starts the runs that the archive should hold, by file name.
func archiveRuns(t *testing.T) map[string]*asktell.Machine {
	o := asktell.Options{Seed: 1, MaxEvaluations: 2000}
	m, err := asktell.New(everyOperator(), methods.ZProxSG{}, o)
	rig.Must(t, err)
	outputs, err := asktell.New(everyOutput(), methods.Auto{Width: 3}, o)
	rig.Must(t, err)
	box := asktell.Problem{X0: []float64{-2, 0}, Lower: []float64{-3, -3}, Upper: []float64{3, 3}, Step: []float64{0, 0.5}, Regularizer: prox.None{}}
	global, err := asktell.New(box, methods.Auto{Global: true, Width: 3}, asktell.Options{Seed: 1, MaxEvaluations: 60})
	rig.Must(t, err)
	peak := everyOutput()
	peak.Loss = prox.Largest{Weight: 1}
	loss, err := asktell.New(peak, methods.Auto{Width: 3}, asktell.Options{Seed: 1, MaxEvaluations: 60})
	rig.Must(t, err)
	runs := map[string]*asktell.Machine{"auto-loss": loss, "operators": m, "auto-outputs": outputs, "auto-global": global}
	for _, name := range builtinMethods {
		method, err := catalog.Methods.New(name)
		rig.Must(t, err)
		// Only a width gives these a batch that can be partly answered.
		switch method.(type) {
		case methods.Auto:
			method = methods.Auto{Width: 3}
		case methods.TrustRegion:
			method = methods.TrustRegion{Width: 3}
		}
		for kind, samples := range map[string]int{"function": 0, "sum": 4, "stream": asktell.Stream} {
			p := asktell.Problem{
				X0: []float64{-2, 0, 4}, Lower: []float64{math.Inf(-1), -2, 0.1}, Upper: []float64{math.Inf(1), 0.25, 9},
				Names: []string{"a", "b", "c"}, Regularizer: prox.L1{Weight: 0.05}, Samples: samples,
			}
			if kind == "sum" {
				p.Scale, p.Log = []float64{2, 0, 0}, []bool{false, false, true}
			}
			if m, err := asktell.New(p, method, o); err == nil { // conformance tests judge the refusals
				runs[name+"-"+kind] = m
			}
		}
	}
	return runs
}

// midBatch takes a run past its first iterations, to a batch that is partly answered.
func midBatch(t *testing.T, m *asktell.Machine) {
	for !m.Done() {
		r := m.Result()
		if r.Iterations >= 2 && r.Open >= 2 {
			driveOutputs(t, m, archived, r.Open/2)
			return
		}
		driveOutputs(t, m, archived, r.Open)
	}
	t.Fatalf("%s ended too soon: %+v", m.Method().Name(), m.Result())
}

func TestTheArchiveHasEveryMethodAndOperator(t *testing.T) {
	for name, m := range archiveRuns(t) {
		var header struct{ Version int }
		rig.Must(t, json.Unmarshal(rig.Save(t, m), &header))
		path := fmt.Sprintf("testdata/v%d/%s.json", header.Version, name)
		switch _, err := os.Stat(path); {
		case errors.Is(err, fs.ErrNotExist) && *extend:
			midBatch(t, m)
			rig.Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
			rig.Must(t, serialize.Save(path, m))
		case err != nil:
			t.Errorf("%v; write it with go test ./serialize -run Archive -archive", err)
		}
	}
	var all strings.Builder
	for _, path := range archive(t) {
		data, err := os.ReadFile(path)
		rig.Must(t, err)
		all.Write(data)
	}
	for _, name := range builtinOperators {
		if !strings.Contains(all.String(), fmt.Sprintf(`"name": %q`, name)) {
			t.Errorf("no checkpoint holds the operator %s; add a run to archiveRuns", name)
		}
	}
}

// merit returns F, with a stream's f averaged over its first samples.
func merit(t *testing.T, p asktell.Problem, x []float64) float64 {
	r, err := p.Regularizer.Bind(len(x))
	rig.Must(t, err)
	terms, value := max(p.Samples, p.Residuals, 1), r.Value(x)
	if p.Samples == asktell.Stream {
		terms = 1000
	}
	for s := range terms {
		value += rig.Smooth(asktell.Query{X: x, Sample: s}) / float64(terms)
	}
	return value
}

func TestTheArchiveOpensAndFinishes(t *testing.T) {
	for _, path := range archive(t) {
		t.Run(path, func(t *testing.T) {
			m, err := serialize.Load(path)
			rig.Must(t, err)
			checkToldAnswers(t, path, m)
			p, before := m.Problem(), m.Result()
			driveOutputs(t, m, archived, math.MaxInt)
			r := rig.Reload(t, m).Result()
			fine := r.Status == asktell.Converged || r.Status == asktell.Stalled || r.Status == asktell.MaxEvaluations
			if !fine || !(merit(t, p, r.X) <= merit(t, p, before.X)+0.01) || !(merit(t, p, r.X) < merit(t, p, p.X0)) {
				t.Errorf("the run went from %+v to %+v", before, r)
			}
		})
	}
}

// checkToldAnswers checks that the stored answers are kept, and still belong to their
// points. Version 1 holds no points, so a release that made other ones would spoil
// the batch in silence; in a later one the queries would be late. Without its answers, the file asks for those points again.
func checkToldAnswers(t *testing.T, path string, m *asktell.Machine) {
	data, err := os.ReadFile(path)
	rig.Must(t, err)
	var file map[string]any
	rig.Must(t, json.Unmarshal(data, &file))
	books := file["books"].(map[string]any)
	ids, values := books["told_ids"].([]any), books["told_values"].([]any)
	if r := m.Result(); len(ids) == 0 || r.Open == 0 || r.Evaluations != int(books["closed"].(float64))+len(ids) {
		t.Fatalf("with the answers %v the result is %+v", ids, r)
	}
	rows, _ := books["told_outputs"].([]any)
	books["told_ids"], books["told_values"], books["failures"] = []int{}, []int{}, 0
	delete(books, "told_outputs")
	data, err = json.Marshal(file)
	rig.Must(t, err)
	unanswered, err := serialize.Unmarshal(data)
	rig.Must(t, err)
	if strings.Contains(string(rig.Save(t, unanswered)), `"state": "late"`) {
		t.Error("the state gives other queries than it did")
	}
	p := m.Problem()
	for i, q := range unanswered.Ask()[:len(ids)] {
		o := outputsOf(&p, archived, q)
		got, told := []float64{o.Value}, []any{values[i]}
		if p.Residuals > 0 {
			got = slices.Concat([]float64{floats.Dot(o.Residuals, o.Residuals)}, o.Residuals, o.Constraints)
			if p.Loss != nil {
				got[0] = slices.Max(o.Residuals)
			}
			told = append(told, rows[i].([]any)...)
		}
		for k := range told {
			if want, finite := told[k].(float64); m.IsOpen(q.ID) || finite && !(math.Abs(got[k]-want) <= 1e-13*(1+want)) {
				t.Errorf("query %d has the outputs %v, and %v were told", q.ID, got, told)
			}
		}
	}
}

// Whatever loads must save again as it is, and run within its bounds.
func FuzzUnmarshal(f *testing.F) {
	for _, path := range archive(f) {
		data, err := os.ReadFile(path)
		rig.Must(f, err)
		f.Add([]byte(strings.Join(strings.Fields(string(data)), "")))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := serialize.Unmarshal(data); err == nil {
			driveOutputs(t, rig.Reload(t, m), rig.Hostile, 100)
		}
	})
}
