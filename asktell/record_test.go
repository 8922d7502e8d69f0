package asktell_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// fitted has two residuals and a constraint. Its least F is 1, at (0, −2).
func fitted() (asktell.Problem, func(asktell.Query) asktell.Outputs) {
	p := square(5)
	p.Residuals, p.Constraints = 2, []asktell.Constraint{{Upper: new(0.0)}}
	return p, func(q asktell.Query) asktell.Outputs {
		return asktell.Outputs{Residuals: []float64{q.X[0] - 1, q.X[1] + 2}, Constraints: []float64{q.X[0]}}
	}
}

func TestTheRecordHoldsEachEvaluationWhole(t *testing.T) {
	p, f := fitted()
	unlimited := p
	unlimited.Constraints = nil
	for method, p := range map[asktell.Method]asktell.Problem{methods.Auto{Width: 3}: p, methods.ZOPN{}: unlimited} {
		d := newDiary(t, p, method, 0)
		d.f = func(q asktell.Query) asktell.Outputs {
			o := f(q)
			o.Constraints = append([]float64(nil), o.Constraints[:len(p.Constraints)]...)
			if q.ID == 3 {
				o.Residuals[1] = nan
			}
			return o
		}
		d.spend(11) // which ends within a batch
		for i, e := range d.all {
			d.all[i].Origin, d.all[i].Value = asktell.Asked, e.Residuals[0]*e.Residuals[0]+e.Residuals[1]*e.Residuals[1]
		}
		equal(t, "the record", d.Record(), asktell.Record{Evaluations: d.all, Size: 5000}, near(1e-14))
	}
}

func TestARunIsCorrectedAndRevisedFromItsOwnRecord(t *testing.T) {
	p, f := fitted()
	m := start(t, p, methods.Auto{}, asktell.Options{MaxEvaluations: 60})
	asked := 0
	simulate := func(_ context.Context, q asktell.Query) (asktell.Outputs, error) {
		asked++
		if q.ID == 2 { // a slip
			return asktell.Outputs{Residuals: []float64{0, 0}, Constraints: []float64{-1}}, nil
		}
		return f(q), nil
	}
	r, err := asktell.RunOutputs(t.Context(), m, simulate, asktell.RunOptions{})
	must(t, err)
	equal(t, "the value with the slip", r.Value, 0)

	truth := f(asktell.Query{X: m.Record().Evaluations[1].X})
	must(t, m.Enter(asktell.Evaluation{ID: 2, Origin: asktell.Corrected, Residuals: truth.Residuals, Constraints: truth.Constraints}))
	equal(t, "the origin", reload(t, m).Record().Evaluations[1].Origin, asktell.Corrected)

	p.Constraints[0].Upper = new(0.5)
	must(t, m.Revise(p, m.Method(), asktell.Options{MaxEvaluations: 90}, m.Record().Evaluations))
	r, err = asktell.RunOutputs(t.Context(), m, simulate, asktell.RunOptions{})
	must(t, err)
	equal(t, "the value", r.Value, 0.25, near(1e-6))
	equal(t, "the evaluations", []int{r.Evaluations, len(m.Record().Evaluations)}, []int{asked, asked})
	mentions(t, m.Enter(asktell.Evaluation{ID: 999}), "id 999")
}

func TestAFullRecordSaysSoAndKeepsWhatMatters(t *testing.T) {
	p := square(5)
	p.Regularizer = prox.L1{Weight: 0.5}
	for _, method := range []asktell.Method{methods.Auto{Width: 20}, methods.Auto{Global: true, Width: 10}, methods.QuasiNewton{}, methods.ProxGD{}} {
		whole, small := newDiary(t, p, method, 300), newDiary(t, p, method, 300)
		must(t, small.SetRecordSize(8))
		for _, d := range []*diary{whole, small} {
			for !d.Done() {
				q := d.Ask()[0]
				must(t, d.Tell(q.Answer(tilted(q.X)+0.3*math.Sin(float64(q.ID*q.ID)))))
				if q.ID%50 == 0 {
					d.check(nil)
				}
			}
		}
		r, want, got := small.Result(), whole.Record(), small.Record()
		equal(t, "the result's point", r.X, whole.Result().X)
		if !slices.ContainsFunc(got.Evaluations, func(e asktell.Evaluation) bool { return slices.Equal(e.X, r.X) }) && r.Uncertainty == 0 {
			t.Errorf("%s has not kept its result", method.Name())
		}
		equal(t, "the first", got.Evaluations[0], want.Evaluations[0])
		kept := slices.DeleteFunc(got.Evaluations, func(e asktell.Evaluation) bool { return e.ID == 0 })
		if want.Missing != 0 || got.Missing == 0 || len(kept)+got.Missing != r.Evaluations || !strings.Contains(r.Message, "record is full") {
			t.Errorf("%s keeps %d and lacks %d: %+v", method.Name(), len(kept), got.Missing, r)
		}
		small.check(small.Revise(small.Problem(), small.Method(), small.Options(), small.Record().Evaluations))
		if after := small.Result(); r.Uncertainty == 0 && !(after.Value <= r.Value+1e-12) {
			t.Errorf("%+v became %+v", r, after)
		}
	}
	mentions(t, start(t, p, compass{}, asktell.Options{}).SetRecordSize(-1), "between 1 and")
}

func TestARowOffItsStepIsNeverTheResult(t *testing.T) {
	for seed := range uint64(20) {
		for _, method := range []methods.Auto{{}, {Global: true}} {
			p := asktell.Problem{
				X0: []float64{0.45 * float64(seed)}, Lower: []float64{0}, Upper: []float64{10}, Maximize: true,
				Constraints: []asktell.Constraint{{Upper: new(2.7)}},
			}
			simulate := func(_ context.Context, q asktell.Query) (asktell.Outputs, error) {
				return asktell.Outputs{Value: q.X[0], Constraints: q.X}, nil
			}
			m := start(t, p, method, asktell.Options{Seed: seed, MaxEvaluations: 20})
			_, err := asktell.RunOutputs(t.Context(), m, simulate, asktell.RunOptions{})
			must(t, err)
			p.Step = []float64{1}
			must(t, m.Revise(p, method, asktell.Options{Seed: seed, MaxEvaluations: 40}, m.Record().Evaluations))
			if r := m.Result(); r.Value != r.X[0] && !math.IsNaN(r.Value) {
				t.Fatalf("seed %d is revised to %+v", seed, r)
			}
			r, err := asktell.RunOutputs(t.Context(), m, simulate, asktell.RunOptions{})
			must(t, err)
			equal(t, r.Message, slices.Concat(r.X, r.Constraints, []float64{r.Value}), []float64{2, 2, 2})
		}
	}
}

func TestAModelGoesOnFromPointsThatWereMoved(t *testing.T) {
	d := newDiary(t, square(5), methods.Auto{Width: 2}, 60)
	for id := 1; !d.Done(); id++ {
		q := d.Ask()[0]
		x := []float64{math.Round(q.X[0]*1e3) / 1e3, math.Round(q.X[1]*1e3) / 1e3}
		equal(t, "the ID", q.ID, id)
		d.check(d.Enter(asktell.Evaluation{ID: q.ID, X: x, Value: tilted(x)}))
	}
	equal(t, "the result", d.Result().X, []float64{1, -2})
}
