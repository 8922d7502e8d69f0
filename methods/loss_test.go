package methods_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// readings have the median 2, the midrange 5.5 and the mean 3.6.
var readings = []float64{1, 1.5, 2, 3.5, 10}

func level(loss prox.Operator) asktell.Problem {
	return asktell.Problem{X0: []float64{0, 0}, Lower: []float64{-1, -2}, Upper: []float64{12, 3}, Residuals: len(readings) + 2, Loss: loss}
}

// misses has the misses of a level from the readings, and two that want a second variable at 1.
// The level is the constraint.
func misses(p *asktell.Problem, x []float64) asktell.Outputs {
	o := asktell.Outputs{Constraints: x[:len(p.Constraints)]}
	for _, v := range readings {
		o.Residuals = append(o.Residuals, x[0]-v)
	}
	o.Residuals = append(o.Residuals, 6*math.Expm1(x[1]-1), -6*math.Expm1(x[1]-1))
	return o
}

func solveLoss(t testing.TB, m *asktell.Machine, simulate func(q asktell.Query) asktell.Outputs) asktell.Result {
	t.Helper()
	_, err := asktell.RunOutputs(t.Context(), m, func(_ context.Context, q asktell.Query) (asktell.Outputs, error) { return simulate(q), nil }, asktell.RunOptions{})
	rig.Must(t, err)
	return rig.Reload(t, m).Result()
}

func TestALossGivesItsOwnEstimate(t *testing.T) {
	l1 := prox.L1{Weight: 1}
	for name, c := range map[string]struct {
		loss    prox.Operator
		change  func(p *asktell.Problem)
		method  asktell.Method
		workers int
		want    float64
		active  []int
	}{
		"l1":          {loss: l1, want: 2, active: []int{2, 5, 6}},
		"linf_norm":   {loss: prox.LInfNorm{Weight: 2}, want: 5.5, active: []int{0, 4}},
		"largest":     {loss: prox.Largest{Weight: 1}, change: func(p *asktell.Problem) { p.Lower[0], p.X0[0] = 8, 9 }, want: 8, active: []int{0}},
		"huber":       {loss: prox.Huber{Weight: 1, Delta: 2}, want: 2.5},
		"squared_l2":  {loss: prox.SquaredL2{Weight: 3}, want: 3.6},
		"l2_norm":     {loss: prox.L2Norm{Weight: 1}, want: 3.6},
		"weights":     {loss: prox.L1{Weights: []float64{1, 1, 1, 5, 1, 1, 1}}, want: 3.5},
		"constraint":  {loss: l1, change: func(p *asktell.Problem) { p.Constraints = []asktell.Constraint{{Upper: new(1.2)}} }, want: 1.2},
		"step":        {loss: l1, change: func(p *asktell.Problem) { p.Step = []float64{0.8, 0} }, want: 2.2},
		"regulariser": {loss: l1, change: func(p *asktell.Problem) { p.Regularizer = prox.L1{Weights: []float64{2, 0}} }, want: 1.5},
		"global":      {loss: l1, method: methods.Auto{Global: true}, want: 2},
		"workers":     {loss: l1, workers: 4, want: 2},
	} {
		t.Run(name, func(t *testing.T) {
			p := level(c.loss)
			if c.change != nil {
				c.change(&p)
			}
			if c.method == nil {
				c.method = methods.Auto{}
			}
			m, err := asktell.New(p, c.method, asktell.Options{MaxEvaluations: 70})
			rig.Must(t, errors.Join(err, m.SetWorkers(c.workers)))
			r := solveLoss(t, m, func(q asktell.Query) asktell.Outputs { return misses(&p, q.X) })
			if math.Abs(r.X[0]-c.want) > 1e-5 || c.active != nil && !slices.Equal(r.Active, c.active) {
				t.Errorf("got %+v, want %v held by %v", r, c.want, c.active)
			}
			if smooth := name == "huber" || name == "squared_l2"; smooth != (r.StandardErrors != nil) {
				t.Errorf("the standard errors are %v", r.StandardErrors)
			}
		})
	}
}

func TestAnyMethodIsToldTheLoss(t *testing.T) {
	p := level(prox.Huber{Weight: 1, Delta: 2})
	for _, method := range []asktell.Method{methods.QuasiNewton{}, methods.ZOPN{}} {
		m, err := asktell.New(p, method, asktell.Options{MaxEvaluations: 400})
		rig.Must(t, err)
		if r := solveLoss(t, m, func(q asktell.Query) asktell.Outputs { return misses(&p, q.X) }); math.Abs(r.X[0]-2.5) > 1e-3 || math.Abs(r.Value-15.25) > 1e-5 {
			t.Errorf("%s gives %+v", method.Name(), r)
		}
	}
}

func TestARevisionMayChangeTheLoss(t *testing.T) {
	p := level(nil)
	m, err := asktell.New(p, methods.Auto{}, asktell.Options{})
	rig.Must(t, err)
	simulate := func(q asktell.Query) asktell.Outputs { return misses(&p, q.X) }
	solveLoss(t, m, simulate)
	p.Loss = prox.L1{Weight: 1}
	summed := slices.Concat(m.Record().Evaluations, []asktell.Evaluation{{X: []float64{3, 0}, Value: 1}})
	if err := m.Revise(p, m.Method(), m.Options(), summed); err == nil || !strings.Contains(err.Error(), "lacks its residuals") {
		t.Errorf("the error is %v", err)
	}
	rig.Must(t, m.Revise(p, m.Method(), m.Options(), m.Record().Evaluations))
	if r := solveLoss(t, m, simulate); math.Abs(r.Value-11) > 1e-6 {
		t.Errorf("got %+v", r)
	}
}

func TestAnUnfitLossIsRefused(t *testing.T) {
	none := level(prox.L1{Weight: 1})
	none.Residuals = 0
	for cause, p := range map[string]asktell.Problem{
		"there are none": none, "l2_ball is a constraint set": level(prox.L2Ball{Radius: 1}), "non_negative is a constraint set": level(prox.NonNegative{}),
		"give it a weight": level(prox.L1{}), "Weight is -1": level(prox.Largest{Weight: -1}),
	} {
		if _, err := asktell.New(p, methods.Auto{}, asktell.Options{}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

// The errors that one fit states are compared with the scatter of many.
func TestHubersStandardErrorsHoldUnderOutliers(t *testing.T) {
	const fits, points = 60, 40
	var stated, missed float64
	for seed := range uint64(fits) {
		rng, data := rand.New(rand.NewPCG(seed, 7)), make([]float64, points)
		for i := range data {
			data[i] = 0.1 * rng.NormFloat64() * float64(1+30*(i%10/9))
		}
		m, err := asktell.New(asktell.Problem{X0: []float64{1, 1}, Residuals: points, Loss: prox.Huber{Weight: 5, Delta: 0.15}}, methods.Auto{}, asktell.Options{MaxEvaluations: 14})
		rig.Must(t, err)
		r := solveLoss(t, m, func(q asktell.Query) (o asktell.Outputs) {
			for i, y := range data {
				o.Residuals = append(o.Residuals, q.X[0]+q.X[1]*math.Sin(float64(i))-y)
			}
			return o
		})
		stated, missed = stated+floats.Dot(r.StandardErrors, r.StandardErrors), missed+floats.Dot(r.X, r.X)
	}
	if ratio := math.Sqrt(stated / missed); !(ratio > 0.8 && ratio < 1.25) {
		t.Errorf("the stated errors are %.2f of the real ones", ratio)
	}
}

func TestALossOfNoisyResiduals(t *testing.T) {
	p, rng := level(prox.LInfNorm{Weight: 1}), rand.New(rand.NewPCG(1, 2))
	m, err := asktell.New(p, methods.Auto{}, asktell.Options{MaxEvaluations: 80})
	rig.Must(t, err)
	r := solveLoss(t, m, func(q asktell.Query) asktell.Outputs {
		o := misses(&p, q.X)
		for i := range o.Residuals {
			o.Residuals[i] += 0.02 * rng.NormFloat64()
		}
		return o
	})
	if math.Abs(r.X[0]-5.5) > 0.05 {
		t.Errorf("got %+v", r)
	}
}

// BenchmarkOwnTimeWithALoss reports the time for each evaluation, at 10 variables and 200 residuals.
func BenchmarkOwnTimeWithALoss(b *testing.B) {
	const n, points = 10, 200
	for _, loss := range []prox.Operator{prox.L1{Weight: 1}, prox.LInfNorm{Weight: 1}} {
		b.Run(loss.Name(), func(b *testing.B) {
			evaluations := 0
			for b.Loop() {
				m, err := asktell.New(asktell.Problem{X0: make([]float64, n), Residuals: points, Loss: loss}, methods.Auto{}, asktell.Options{MaxEvaluations: 150})
				rig.Must(b, err)
				evaluations += solveLoss(b, m, func(q asktell.Query) (o asktell.Outputs) {
					for k := range points {
						angle, sum := math.Pi*float64(k)/points, 0.0
						for i, x := range q.X {
							sum += x * math.Cos(float64(i)*angle)
						}
						o.Residuals = append(o.Residuals, math.Exp(sum)-2-math.Abs(math.Cos(angle)))
					}
					return o
				}).Evaluations
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e3/float64(evaluations), "ms/evaluation")
		})
	}
}

func TestALossIsFollowedRoundABendAndLeftOnAFlat(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		loss      prox.Operator
		residuals func(x []float64) []float64
		least     float64
		most      int
	}{
		"a cubic valley": {prox.LInfNorm{Weight: 1}, func(x []float64) []float64 {
			r := []float64{x[0] - 1}
			for i, z := range x[:4] {
				r = append(r, 10*(x[i+1]-z*z*z))
			}
			return r
		}, 0, 100},
		// Only the sum matters, and it is best at the median.
		"a plane of minima": {prox.L1{Weight: 1}, func(x []float64) []float64 {
			sum := x[0] + 2*x[1] + 3*x[2] + 4*x[3] + 5*x[4]
			return []float64{sum - 1, sum - 2, sum - 4, sum - 4, sum - 5}
		}, 6, 100},
	} {
		p := asktell.Problem{X0: []float64{0.5, 0.5, 0.5, 0.5, 0.5}, Residuals: 5, Loss: c.loss}
		m, err := asktell.New(p, methods.Auto{}, asktell.Options{Seed: 1, MaxEvaluations: c.most})
		rig.Must(t, err)
		rig.DriveBy(t, m, func(q asktell.Query) error { return m.Enter(asktell.Evaluation{ID: q.ID, Residuals: c.residuals(q.X)}) }, c.most)
		if r := m.Result(); r.Status != asktell.Converged || r.Value > c.least+1e-7 {
			t.Errorf("%s: it is %s at %v, after %d", name, r.Status, r.Value, r.Evaluations)
		}
	}
}
