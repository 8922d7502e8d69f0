package methods_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/internal/vec"
)

// The conformance suite puts every method, and every variant, through faults that
// users of optimisers meet. One of them alone: go test -run 'Conformance/^zopn$'.

var builtinNames = catalog.Methods.Names()

// allVariants returns each method with its defaults, and then the variants.
func allVariants(t rig.T) (all []variant) {
	for _, name := range builtinNames {
		method, err := catalog.Methods.New(name)
		rig.Must(t, err)
		all = append(all, variant{name: name, method: method})
	}
	return append(all, variants...)
}

// modelled reports whether the variant fits a model for each batch, which takes time.
func (v variant) modelled() bool {
	return strings.HasPrefix(v.name, "auto") || strings.HasPrefix(v.name, "trustregion")
}

func (v variant) isDefault() bool { return slices.Contains(builtinNames, v.name) }

func (v variant) methodFor(p asktell.Problem) asktell.Method {
	if v.sized == nil {
		return v.method
	}
	free := len(p.X0)
	for i := range min(len(p.Lower), len(p.Upper)) {
		if p.Lower[i] == p.Upper[i] {
			free--
		}
	}
	return v.sized(max(free, 1))
}

// serves returns the values of Problem.Samples that the variant accepts.
func (v variant) serves(t rig.T) (served []int) {
	for _, samples := range []int{0, 3, asktell.Stream} {
		p, o := v.pose(asktell.Problem{X0: []float64{0, 0}, Samples: samples}, asktell.Options{})
		_, err := asktell.New(p, v.methodFor(p), o)
		if err == nil {
			served = append(served, samples)
		} else if samples > 0 || !strings.Contains(err.Error(), "stream") && !strings.Contains(err.Error(), "sum") {
			t.Fatalf("with Samples = %d: %v", samples, err)
		}
	}
	return served
}

// A conformer is one variant on one kind of problem.
type conformer struct {
	*testing.T
	variant
	samples int
}

// conform runs a case for each variant, on each kind of problem that it serves.
// With -short, it is only the defaults, and only the last of those kinds. Without
// ZOPROX_THOROUGH, the other variants take the cases by turns.
func conform(t *testing.T, test func(conformer)) {
	for i, v := range allVariants(t) {
		idle := testing.Short() || (i+len(t.Name()))%rig.Effort(4, 1) != 0
		if idle && !v.isDefault() || v.name == "trustregion" { // on problems so small, auto is that
			continue
		}
		t.Run(v.name, func(t *testing.T) {
			served := v.serves(t)
			if testing.Short() {
				served = served[len(served)-1:]
			}
			if v.modelled() && !v.isDefault() { // it takes so short a sum whole, like a function
				served = slices.DeleteFunc(served, func(samples int) bool { return samples > 0 })
			}
			for _, samples := range served {
				kind := []string{"stream", "function", "sum"}[min(samples, 1)+1]
				t.Run(kind, func(t *testing.T) { test(conformer{t, v, samples}) })
			}
		})
	}
}

func (c conformer) start(p asktell.Problem, o asktell.Options) *asktell.Machine {
	c.Helper()
	p.Samples = c.samples
	p, o = c.pose(p, o)
	m, err := asktell.New(p, c.methodFor(p), o)
	rig.Must(c, err)
	return m
}

// finish runs to the end, and returns the queries.
func (c conformer) finish(m *asktell.Machine, f rig.Objective) (asked []asktell.Query) {
	c.Helper()
	rig.Drive(c, m, func(q asktell.Query) float64 {
		q.X = slices.Clone(q.X)
		asked = append(asked, q)
		return f(q)
	}, math.MaxInt)
	return asked
}

// solve runs to the end within a budget, and checks the result.
func (c conformer) solve(p asktell.Problem, budget int, f rig.Objective) asktell.Result {
	c.Helper()
	m := c.start(p, asktell.Options{Seed: 1, MaxEvaluations: budget})
	rig.Drive(c, m, f, math.MaxInt)
	return honestResult(c, m, f)
}

// honestResult returns the result, once it has checked that its point is feasible,
// that any value is F there, and that the run can be saved and started again.
func honestResult(t rig.T, m *asktell.Machine, f rig.Objective) asktell.Result {
	t.Helper()
	p, r := m.Problem(), rig.Reload(t, m).Result()
	var penalty, mean, size float64
	if p.Regularizer != nil {
		bound, err := p.Regularizer.Bind(len(r.X))
		rig.Must(t, err)
		penalty = bound.Value(r.X)
	}
	if r.Status == asktell.Faulty || !vec.Finite(penalty) && r.Status != asktell.Diverged {
		t.Fatalf("the result is %+v, with the penalty %v", r, penalty)
	}
	if p.Maximize {
		penalty = -penalty
	}
	for s := range max(p.Samples, 1) {
		term := f(asktell.Query{X: r.X, Sample: s}) / float64(max(p.Samples, 1))
		mean, size = mean+term, size+math.Abs(term)
	}
	if !math.IsNaN(r.Value) && (p.Samples == asktell.Stream || !(math.Abs(r.Value-(mean+penalty)) <= 1e-12*(size+math.Abs(penalty)))) {
		t.Fatalf("the result is %+v, but F there is %v", r, mean+penalty)
	}
	if p.X0 = r.X; r.Status != asktell.Diverged {
		_, err := asktell.New(p, m.Method(), m.Options())
		rig.Must(t, err)
	}
	return r
}

// shifted gives each sample of g an offset of its own, which moves no minimiser.
func (c conformer) shifted(g func(x []float64) float64) rig.Objective {
	if c.samples == 0 {
		return func(q asktell.Query) float64 { return g(q.X) }
	}
	return func(q asktell.Query) float64 { return g(q.X) + rig.Noise(q.Sample) }
}

// reaches checks a result against the minimiser, in units of scale: to 0.1 where
// the budget or noise ended the run, and to 0.001 where it claims to have converged.
func (c conformer) reaches(r asktell.Result, want, scale []float64) {
	c.Helper()
	if r.Status == asktell.Failed || r.Status == asktell.Diverged {
		c.Fatalf("the result is %+v", r)
	}
	tolerance := 0.1
	if r.Status == asktell.Converged {
		tolerance = 1e-3
	}
	for i, x := range r.X {
		if !c.rough && !(math.Abs(x-want[i]) <= tolerance*scale[i]) {
			c.Fatalf("the result is %+v, want X = %v", r, want)
		}
	}
}

func (c conformer) ends(r asktell.Result, allowed ...asktell.Status) {
	c.Helper()
	if !slices.Contains(allowed, r.Status) {
		c.Fatalf("the result is %+v, want one of %v", r, allowed)
	}
}

// sameQueries compares bit for bit.
func sameQueries(a, b []asktell.Query) bool {
	return slices.EqualFunc(a, b, func(a, b asktell.Query) bool {
		return a.ID == b.ID && a.Sample == b.Sample &&
			slices.EqualFunc(a.X, b.X, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
	})
}

func (c conformer) asks(got, want []asktell.Query) {
	c.Helper()
	for i := range min(len(got), len(want)) {
		if !sameQueries(got[i:i+1], want[i:i+1]) {
			c.Fatalf("the query is %+v, want %+v", got[i], want[i])
		}
	}
	if len(got) != len(want) {
		c.Fatalf("there are %d queries, want %d", len(got), len(want))
	}
}

func sameRun(t rig.T, got, want *asktell.Machine) {
	t.Helper()
	if diff := cmp.Diff(string(rig.Save(t, want)), string(rig.Save(t, got))); diff != "" {
		t.Fatalf("the checkpoint (-want +got):\n%s", diff)
	}
}
