package methods_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

var mixes = flag.Int("mixes", 60, "how many random problems TestEveryVerdictIsTrue draws")

// side is that of a mix's box, which begins at 0.
const side = 5

// A mix is a small convex problem, with any of the features, and how it is run.
type mix struct {
	asktell.Problem
	rng      *rand.Rand
	features []string

	// The first whole variables are whole numbers. f is a function of the residuals a·x − b.
	whole   int
	a       [][]float64
	b       []float64
	f       func(residuals []float64) float64
	penalty func(x []float64) float64
	// outputs are those that the constraints limit.
	outputs []func(x []float64) float64

	method  methods.Auto
	options asktell.Options
	workers int
}

// features are added to a mix in this order, each by its chance. One reports false if it does
// not suit the mix so far. Each keeps the problem convex, so that brute force finds the truth.
var features = []struct {
	name   string
	chance float64
	add    func(m *mix) bool
}{
	{"whole numbers", 0.5, func(m *mix) bool {
		m.whole, m.Step = min(len(m.X0), 1+m.rng.IntN(2)), make([]float64, len(m.X0))
		for i := range m.whole {
			m.Step[i], m.X0[i] = 1, math.Round(m.X0[i])
		}
		return true
	}},
	{"a total", 0.4, func(m *mix) bool {
		row := make([]float64, len(m.X0))
		for i := range m.whole {
			row[i] = float64(1 + m.rng.IntN(2))
		}
		if total := floats.Dot(row, m.X0); m.whole > 1 {
			m.Linear = append(m.Linear, asktell.LinearConstraint{Coefficients: row, Lower: &total, Upper: &total})
		}
		return m.whole > 1
	}},
	{"a row", 0.3, func(m *mix) bool {
		row := m.normals(len(m.X0))
		m.Linear = append(m.Linear, asktell.LinearConstraint{Coefficients: row, Upper: new(floats.Dot(row, m.X0) + 3*float64(m.rng.IntN(2)))})
		return true
	}},
	{"a limit", 0.5, (*mix).addLimit},
	{"a limit", 0.3, (*mix).addLimit},
	{"a slope", 0.15, func(m *mix) bool { m.f = func(r []float64) float64 { return r[0] }; return true }},
	{"a kink", 0.3, func(m *mix) bool {
		order := [...]float64{1, math.Inf(1)}[m.rng.IntN(2)]
		m.f = func(r []float64) float64 { return floats.Norm(r, order) }
		return true
	}},
	{"residuals", 0.35, func(m *mix) bool { m.Residuals, m.f = len(m.b), sumOfSquares; return true }},
	{"a loss", 0.4, func(m *mix) bool {
		if m.Residuals > 0 {
			m.Loss, m.f = prox.L1{Weight: 1}, func(r []float64) float64 { return floats.Norm(r, 1) }
		}
		return m.Residuals > 0
	}},
	{"a penalty", 0.15, func(m *mix) bool {
		m.Regularizer = prox.Shift{Operator: prox.L1{Weight: 2}, Center: []float64{2}}
		m.penalty = func(x []float64) float64 { return 2 * floats.Distance(x, vec.Full(len(x), 2), 1) }
		return true
	}},
	{"scales", 0.15, func(m *mix) bool {
		for range m.X0 {
			m.Scale = append(m.Scale, math.Exp(m.rng.NormFloat64()))
		}
		return true
	}},
	{"choices", 0.2, func(m *mix) bool { // the first whole variable lists its values, in no order
		if m.whole == 0 || len(m.Linear) > 0 || m.Regularizer != nil {
			return false
		}
		m.Choices = make([]asktell.Choices, len(m.X0))
		m.Choices[0].Names = []string{"0", "1", "2", "3", "4", "5"}
		return true
	}},
	{"a tolerance", 0.2, func(m *mix) bool { m.options.Tolerance = 1e-3; return true }},
	{"a width", 0.15, func(m *mix) bool { m.method.Width = 3; return true }},
	{"workers", 0.15, func(m *mix) bool { m.workers = 3; return true }},
	{"samples", 0.12, func(m *mix) bool { // enough of them for a race, now and then
		if m.Residuals == 0 {
			m.Samples = [...]int{2, 2, 2, 9}[m.rng.IntN(4)]
		}
		return m.Residuals == 0
	}},
}

func sumOfSquares(r []float64) float64 { return floats.Dot(r, r) }

func (m *mix) normals(n int) (v []float64) {
	for range n {
		v = append(v, m.rng.NormFloat64())
	}
	return v
}

func (m *mix) inBox(n int) (x []float64) {
	for range n {
		x = append(x, side*m.rng.Float64())
	}
	return x
}

// addLimit keeps x to a half-space or a ball, which may conflict with the rest.
func (m *mix) addLimit() bool {
	slope, centre, curve := m.normals(len(m.X0)), m.inBox(len(m.X0)), float64(m.rng.IntN(2))
	m.Constraints = append(m.Constraints, asktell.Constraint{Upper: new(1 + 4*m.rng.Float64())})
	m.outputs = append(m.outputs, func(x []float64) (sum float64) {
		for i := range x {
			sum += (x[i] - centre[i]) * (slope[i] + curve*(x[i]-centre[i]))
		}
		return sum
	})
	return true
}

func drawMix(seed uint64) *mix {
	m := &mix{rng: rand.New(rand.NewPCG(seed, 0)), f: sumOfSquares, penalty: func([]float64) float64 { return 0 }}
	n := 1 + m.rng.IntN(4)
	m.X0, m.Lower, m.Upper = m.inBox(n), make([]float64, n), vec.Full(n, side)
	for i := range m.X0 {
		if m.rng.IntN(3) == 0 {
			m.X0[i] = side * float64(m.rng.IntN(2))
		}
	}
	for best := m.inBox(n); len(m.b) <= 2*n; {
		row := m.normals(n)
		m.a, m.b = append(m.a, row), append(m.b, floats.Dot(row, best)+m.rng.NormFloat64())
	}
	for _, f := range features {
		if m.rng.Float64() < f.chance && f.add(m) {
			m.features = append(m.features, f.name)
		}
	}
	return m
}

func (m *mix) residuals(x []float64) []float64 {
	r := make([]float64, len(m.b))
	for k, row := range m.a {
		r[k] = floats.Dot(row, x) - m.b[k]
	}
	return r
}

func (m *mix) value(x []float64) float64 { return m.f(m.residuals(x)) + m.penalty(x) }

// outside is by how much x breaks a bound or a row, and excess counts the constraints too.
func (m *mix) outside(x []float64) float64 {
	worst := max(-slices.Min(x), slices.Max(x)-side)
	for _, row := range m.Linear {
		sum := floats.Dot(row.Coefficients, x)
		if worst = max(worst, sum-*row.Upper); row.Lower != nil {
			worst = max(worst, *row.Lower-sum)
		}
	}
	return worst
}

func (m *mix) excess(x []float64) float64 {
	worst := m.outside(x)
	for c, output := range m.outputs {
		worst = max(worst, output(x)-*m.Constraints[c].Upper)
	}
	return worst
}

// run answers the open queries in a random order, and reloads the run after every so many.
func (m *mix) run(t *testing.T, seed uint64, reload int) asktell.Result {
	t.Helper()
	m.options.Seed, m.options.MaxEvaluations = seed, 300*(len(m.X0)+1)*max(m.Samples, 1)
	machine, err := asktell.New(m.Problem, m.method, m.options)
	rig.Must(t, err)
	rig.Must(t, machine.SetWorkers(m.workers))
	for told := 1; !machine.Done(); told++ {
		queries := machine.Ask()
		q := queries[m.rng.IntN(len(queries))]
		if m.outside(q.X) > 1e-12 || slices.ContainsFunc(q.X[:m.whole], func(x float64) bool { return x != math.Round(x) }) {
			t.Errorf("%v is not allowed", q.X)
		}
		answer := asktell.Outputs{ID: q.ID, Residuals: m.residuals(q.X)}
		tilt := (float64(q.Sample) - float64(max(m.Samples-1, 0))/2) * (q.X[0] + 1) / 8 // has a mean of 0
		if m.Residuals == 0 {
			answer.Value, answer.Residuals = m.f(answer.Residuals)+tilt, nil
		}
		for _, output := range m.outputs {
			answer.Constraints = append(answer.Constraints, output(q.X)-tilt)
		}
		if rig.Must(t, machine.TellOutputs(answer)); told%reload == 0 {
			machine = rig.Reload(t, machine)
		}
	}
	return machine.Result()
}

// leastOn returns the least feasible value that the ellipsoid method finds with the whole
// numbers of x, or +Inf.
func (m *mix) leastOn(x []float64) float64 {
	x = slices.Clone(x)
	free, least := x[m.whole:], math.Inf(1)
	if len(free) == 0 {
		if m.excess(x) <= 0 {
			least = m.value(x)
		}
		return least
	}
	n := float64(len(free))
	vec.Fill(free, side/2.0)
	shape := mat.NewSymDense(len(free), nil)
	for i := range free {
		shape.SetSym(i, i, n*side*side)
	}
	slope, move := mat.NewVecDense(len(free), nil), mat.NewVecDense(len(free), nil)
	for range int(30 * n * (n + 1)) {
		cut := m.excess
		if m.excess(x) <= 0 {
			cut, least = m.value, min(least, m.value(x))
		}
		for i, z := range free {
			base := cut(x)
			free[i] += 1e-8
			slope.SetVec(i, cut(x)-base)
			free[i] = z
		}
		move.MulVec(shape, slope)
		width := math.Sqrt(mat.Dot(slope, move))
		if !(width > 0) {
			break
		}
		floats.AddScaled(free, -1/width/(n+1), move.RawVector().Data)
		if n == 1 { // it is bisection
			shape.ScaleSym(0.25, shape)
			continue
		}
		shape.SymRankOne(shape, -2/(n+1)/width/width, move)
		shape.ScaleSym(n*n/(n*n-1), shape)
	}
	return least
}

// least is that over all whole numbers from the i-th on.
func (m *mix) least(x []float64, i int) float64 {
	if i == m.whole {
		return m.leastOn(x)
	}
	x, least := slices.Clone(x), math.Inf(1)
	for x[i] = 0; x[i] <= side; x[i]++ {
		least = min(least, m.least(x, i+1))
	}
	return least
}

// judge says what is false in a result, if anything, and whether it falls short of the truth.
func (m *mix) judge(r asktell.Result) (falsehood string, short bool) {
	above := func(least float64) bool { return m.value(r.X)-least > 1e-5*(1+math.Abs(least))+m.options.Tolerance }
	least, feasible := m.least(r.X, 0), m.excess(r.X) <= 1e-5
	switch {
	case r.Instances > 0 && math.IsNaN(r.Value) && math.Abs(r.Estimate-m.value(r.X)) > 4*r.Uncertainty+1e-9:
		return "the estimate is four errors out", false
	case !(math.Abs(r.Value-m.value(r.X)) <= 1e-9*(1+math.Abs(r.Value))) && (r.Instances == 0 || !math.IsNaN(r.Value)):
		return "the value was not measured at the point", false
	case r.Status == asktell.Infeasible && least < math.Inf(1):
		return "there is a feasible point", false
	case r.Status == asktell.Infeasible:
		return "", false
	case r.Status != asktell.Converged && r.Status != asktell.ToleranceReached:
		return "", !feasible || above(least) || r.Status != asktell.Stalled
	case !feasible:
		return "it breaks a limit", false
	case above(m.leastOn(r.X)):
		return fmt.Sprint("the continuous variables reach ", m.leastOn(r.X)), false
	}
	for k := range 2 * m.whole {
		x := slices.Clone(r.X)
		if x[k/2] += float64(1 - k%2*2); m.excess(x) <= 0 && above(m.value(x)) {
			return fmt.Sprint("a neighbour is better: ", x), false
		}
	}
	return "", above(least)
}

func TestEveryVerdictIsTrue(t *testing.T) {
	t.Parallel()
	shorts := 0
	seeds := []uint64{1351, 2545, 3830} // these have choices and a kink, which few have
	for seed := range uint64(*mixes) {
		seeds = append(seeds, seed)
	}
	for _, seed := range slices.Compact(slices.Sorted(slices.Values(seeds))) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := drawMix(seed)
			r := m.run(t, seed, math.MaxInt)
			if seed%4 == 0 {
				if again := drawMix(seed).run(t, seed, 5); !slices.Equal(again.X, r.X) || again.Evaluations != r.Evaluations {
					t.Errorf("with %q it ends at %v after %d, but once reloaded at %v after %d", m.features, r.X, r.Evaluations, again.X, again.Evaluations)
				}
			}
			falsehood, short := m.judge(r)
			if falsehood != "" {
				t.Errorf("with %q it is %s at %v, with %v after %d, but %s", m.features, r.Status, r.X, r.Value, r.Evaluations, falsehood)
			}
			if short {
				shorts++
				t.Logf("with %q it is %s at %v after %d, short of the optimum", m.features, r.Status, r.Value, r.Evaluations)
			}
		})
	}
	if shorts > *mixes/20 {
		t.Errorf("%d runs end short of the optimum", shorts)
	}
}
