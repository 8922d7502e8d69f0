package methods_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

var descents = map[string]asktell.Method{
	"proxgd":         methods.ProxGD{},
	"proxgd central": methods.ProxGD{Estimator: methods.Estimator{Kind: methods.Central}},
	"ipzopm":         methods.IPZOPM{},
	"zopn":           methods.ZOPN{},
	"zopn central":   methods.ZOPN{Estimator: methods.Estimator{Kind: methods.Central}},
	"zopn lazy":      methods.ZOPN{Hessian: methods.Lazy},
}

// hash is a uniform number in [0, 1) that depends on x alone.
func hash(x []float64) float64 {
	var seed uint64
	for _, v := range x {
		s := draw.New(seed ^ math.Float64bits(v))
		seed = s.Uint64()
	}
	s := draw.New(seed)
	return s.Float64()
}

func TestDescentsStopWithATrueStatus(t *testing.T) {
	type statuses = []asktell.Status
	var (
		origin      = asktell.Problem{X0: []float64{0, 0}}
		ones        = []float64{1, 1}
		converged   = statuses{asktell.Converged}
		unconverged = statuses{asktell.Stalled, asktell.Flat}
		diverged    = statuses{asktell.Diverged}
		unfinished  = statuses{asktell.Diverged, asktell.Stalled, asktell.MaxEvaluations}
	)
	coupled := func(x []float64) float64 { return bowl(x, 0) + (x[0]-1)*(x[1]-1) + math.Pow(x[0]-1, 4) }
	for _, c := range []struct {
		name    string
		problem asktell.Problem
		f       func(x []float64) float64
		want    statuses
		x       []float64 // nil for any
		margin  float64
	}{
		{"smooth", origin, coupled, converged, ones, 1e-6},
		{"offset", origin, func(x []float64) float64 { return 100 + coupled(x) }, converged, ones, 1e-5},
		{"steep", origin, func(x []float64) float64 { return 1e12 * coupled(x) }, converged, ones, 1e-6},
		{"shallow", origin, func(x []float64) float64 { return 1e-12 * coupled(x) }, converged, ones, 1e-5},
		{"start at the minimum", asktell.Problem{X0: ones}, coupled, converged, ones, 1e-6},
		{"start far away", asktell.Problem{X0: []float64{1e9, -1e9}}, func(x []float64) float64 { return bowl(x, 0) }, converged, ones, 1e-6},
		{"minimum far away", asktell.Problem{X0: []float64{1e9}}, func(x []float64) float64 { return square(x[0] - 1e9 - 5) }, converged, []float64{1e9 + 5}, 1e-3},
		{"idle variable", origin, func(x []float64) float64 { return bowl(x[:1], 0) }, converged, []float64{1, 0}, 1e-6},
		{"linear in a box", asktell.Problem{X0: []float64{0, 0}, Upper: ones}, func(x []float64) float64 { return -x[0] - 2*x[1] }, converged, ones, 0},
		{"linear in a ball", asktell.Problem{X0: []float64{0, 0}, Regularizer: prox.L2Ball{Radius: 5}}, func(x []float64) float64 { return -3*x[0] - 4*x[1] }, converged, []float64{3, 4}, 1e-5},
		{"held at zero", asktell.Problem{X0: ones, Regularizer: prox.L1{Weight: 9}}, func(x []float64) float64 { return bowl(x, 0) }, converged, []float64{0, 0}, 0},
		{"constant", origin, func([]float64) float64 { return 7 }, statuses{asktell.Flat}, origin.X0, 0},
		{"three digits", origin, func(x []float64) float64 { return math.Round(coupled(x)*1e2) / 1e2 }, unconverged, nil, 0},
		{"single precision", origin, func(x []float64) float64 { return float64(float32(10 + coupled(x))) }, unconverged, nil, 0},
		{"noisy", origin, func(x []float64) float64 { return coupled(x) + 1e-4*hash(x) }, unconverged, nil, 0},
		{"ridge", asktell.Problem{X0: []float64{0.3, 0}}, func(x []float64) float64 { return 5*math.Abs(x[0]-x[1]) + bowl(x, 0)/10 }, unfinished, nil, 0},
		{"downhill", asktell.Problem{X0: []float64{0}}, func(x []float64) float64 { return -x[0] }, diverged, nil, 0},
		{"downhill aslant", origin, func(x []float64) float64 { return 0.1 - 0.3*x[0] + 0.7*x[1] }, diverged, nil, 0},
		{"downhill in a valley", origin, func(x []float64) float64 { return bowl(x[1:], 0) - x[0] }, unfinished, nil, 0},
		{"downhill in a turned valley", origin, func(x []float64) float64 { return square(x[1]-0.7*x[0]) - x[0] }, unfinished, nil, 0},
		{"concave", origin, func(x []float64) float64 { return -bowl(x, 0) }, diverged, nil, 0},
		{"overflow", origin, func(x []float64) float64 { return math.Copysign(1e308, 1e-8-x[0]) }, diverged, origin.X0, 0},
		{"wall before the minimum", asktell.Problem{X0: []float64{0}}, func(x []float64) float64 { return bowl(x, 0) + 0*math.Sqrt(0.7-x[0]) }, statuses{asktell.Failed}, []float64{0.7}, 1e-6},
		{"start on a wall", asktell.Problem{X0: []float64{1.2}}, func(x []float64) float64 { return bowl(x, 0) + 0*math.Sqrt(1.2-x[0]) }, converged, []float64{1}, 1e-6},
	} {
		for name, method := range descents {
			t.Run(c.name+"/"+name, func(t *testing.T) {
				r := watch(t, c.problem, method, asktell.Options{MaxEvaluations: 6000}, func(x []float64, _ int) float64 { return c.f(x) }, nil)
				if !slices.Contains(c.want, r.Status) {
					t.Errorf("want %v, got %+v", c.want, r)
				}
				if c.x != nil {
					wantNear(t, "the result", r.X, c.x, c.margin)
				}
			})
		}
	}
}

// Noise now and then mimics a parabola with its minimum at the iterate.
func TestNoiseAloneIsNeverCalledConverged(t *testing.T) {
	for name, method := range descents {
		for start := range 100 {
			r := watch(t, asktell.Problem{X0: []float64{float64(start)}}, method, asktell.Options{},
				func(x []float64, _ int) float64 { return hash(x) }, nil)
			if r.Status != asktell.Stalled {
				t.Errorf("%s, from %d: %+v", name, start, r)
			}
		}
	}
}

func TestDescentsConvergeThroughCrashes(t *testing.T) {
	const n, weight = 12, 0.1
	data := newRegression(60, n, 0.1)
	want := data.lasso(weight)
	for name, method := range descents {
		for seed := range uint64(3) {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				crashes := draw.New(seed)
				r := watch(t, asktell.Problem{X0: make([]float64, n), Regularizer: prox.L1{Weight: weight}}, method, asktell.Options{},
					func(x []float64, _ int) float64 {
						if crashes.Float64() < 0.05 {
							return math.NaN()
						}
						return data.mean(x, 0)
					}, nil)
				if r.Status != asktell.Converged {
					t.Errorf("%+v", r)
				}
				wantNear(t, "the result", r.X, want, 1e-5)
			})
		}
	}
}

func TestProxGDWithAFixedStepStops(t *testing.T) {
	for step, want := range map[float64]asktell.Status{0.25: asktell.Converged, 1e-3: asktell.Converged, 1: asktell.Stalled, 3: asktell.Diverged} {
		method := methods.ProxGD{Step: methods.Constant(step), Estimator: methods.Estimator{Kind: methods.Central}}
		if r := watch(t, asktell.Problem{X0: []float64{0}}, method, asktell.Options{MaxEvaluations: 100_000}, bowl, nil); r.Status != want {
			t.Errorf("step %v: want %v, got %+v", step, want, r)
		}
	}
}

// On (x − 1)², both methods below multiply the error by 1 − 2η at each step.
func fixedSteps(eta, minChange float64, output methods.Output) []asktell.Method {
	return []asktell.Method{
		methods.ProxGD{Step: methods.Constant(eta), Estimator: methods.Estimator{Kind: methods.Central}, MinChange: minChange, Output: output},
		methods.IPZOPM{Radius: methods.Constant(1), Sigma: 1/eta - 2, AllowIncrease: true, MinChange: minChange, Output: output},
	}
}

// From 0, F is 4⁻ᵏ, so step k lowers it by 3·4⁻ᵏ: by 0.0029 at 5, and 0.00073 at 6.
func TestMinChangeEndsTheRunAtTheFirstSmallChange(t *testing.T) {
	for _, method := range fixedSteps(0.25, 1e-3, "") {
		m, err := asktell.New(asktell.Problem{X0: []float64{0}}, method, asktell.Options{})
		rig.Must(t, err)
		for !m.Done() {
			rig.Drive(t, m, func(q asktell.Query) float64 { return bowl(q.X, 0) }, 1)
			m = rig.Reload(t, m)
		}
		r := m.Result()
		if r.Status != asktell.Stalled || !strings.Contains(r.Message, "min_change") || r.Iterations != 6 || r.Evaluations != 1+6*3 || m.Method() != method {
			t.Errorf("%s: %+v", method.Name(), r)
		}
		wantNear(t, method.Name(), r.X, []float64{1 - 0x1p-6}, 1e-9)
	}
}

// With four variables in one sum, these steps multiply the error by 1 − 8η. A rise in F is a change too.
func TestTheLastIterateIsReportedThoughItIsWorse(t *testing.T) {
	f := func(x []float64, _ int) float64 { return square(x[0] + x[1] + x[2] + x[3] - 1) }
	for output, want := range map[methods.Output]float64{"": 1, methods.BestIterate: 1, methods.LastIterate: math.Pow(1-8*0.4, 6)} {
		for _, method := range fixedSteps(0.4, 1e-3, output) {
			r := watch(t, asktell.Problem{X0: make([]float64, 4)}, method, asktell.Options{MaxIterations: 3}, f, nil)
			if math.Abs(f(r.X, 0)-want) > 1e-6 || math.IsNaN(r.Value) != (output == methods.LastIterate) {
				t.Errorf("%s with the output %q: F should be %v in %+v", method.Name(), output, want, r)
			}
		}
	}
}

func TestLaterOptionsAreSavedOnlyWhenSet(t *testing.T) {
	radius := methods.Schedule{Ratio: 0.5, Order: 2, Ceiling: 1e-3}
	for method, want := range map[asktell.Method]bool{
		methods.ProxGD{}: false,
		methods.IPZOPM{}: false,
		methods.ProxGD{Step: radius, MinChange: 1, Output: methods.LastIterate}:   true,
		methods.IPZOPM{Radius: radius, MinChange: 1, Output: methods.LastIterate}: true,
	} {
		m, err := asktell.New(wavyProblem(0), method, asktell.Options{})
		rig.Must(t, err)
		for _, name := range []string{`"order"`, `"ceiling"`, `"min_change"`, `"output"`} {
			if strings.Contains(string(rig.Save(t, m)), name) != want {
				t.Errorf("%+v: %s should be saved: %v", method, name, want)
			}
		}
		if got := rig.Reload(t, m).Method(); got != method {
			t.Errorf("%+v came back as %+v", method, got)
		}
	}
}
