package main

import (
	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/examples/papers/internal/lab"
	"github.com/zoprox/zoprox/examples/papers/internal/linear"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

type varianceSize struct {
	sets []string
	rows int // the most to train on

	// The budget is this many coordinate estimates of the whole gradient, at 2dN
	// evaluations each, and at most limit.
	gradients, limit int
}

var (
	varianceDefault = varianceSize{[]string{"20news", "a9a", "w8a"}, 500, 8, 1_000_000}
	varianceFull    = varianceSize{[]string{"20news", "a9a", "w8a", "covtype"}, all, 10, all}
)

// The methods of Huang, Gu, Huo, Chen and Huang, by their estimators.
const (
	rspgf, sgdCoo    = "RSPGF", "ZO-ProxSGD-CooSGE"
	svrgGau, svrgCoo = "ZO-ProxSVRG-GauSGE", "ZO-ProxSVRG-CooSGE"
	sagaGau, sagaCoo = "ZO-ProxSAGA-GauSGE", "ZO-ProxSAGA-CooSGE"
)

// huang returns the method of that name in d variables, as a function of its step.
func huang(name string, d, batch int) func(step float64) asktell.Method {
	e := methods.GauSGE(d)
	if name == sgdCoo || name == svrgCoo || name == sagaCoo {
		e = methods.CooSGE(d)
	}
	return func(step float64) asktell.Method {
		switch name {
		case svrgGau, svrgCoo:
			return methods.ProxSVRG{Step: methods.Constant(step), Estimator: e, Batch: batch}
		case sagaGau, sagaCoo:
			return methods.ProxSAGA{Step: methods.Constant(step), Estimator: e, Batch: batch}
		}
		return methods.ProxSGD{Step: methods.Constant(step), Estimator: e, Batch: batch}
	}
}

// variance repeats Figures 1 and 2 of Huang et al., against evaluations of one term
// where the paper has processor time. It gives no steps, so each method gets its best.
func variance(b bench, size varianceSize) error {
	sets, err := b.load(size.sets...)
	if err != nil {
		return err
	}
	b.Plan(len(sets))
	results := make([]lab.Comparison, len(sets))
	for i, set := range sets {
		train, test := set.split(len(set.rows) / 2)
		train, _ = train.split(size.rows)
		p, unseen := composite{train.mean(linear.Sigmoid), prox.ElasticNet{L1: 1e-5, L2: 2 * 1e-5}}, test.mean(linear.Sigmoid)
		d, terms := set.features, len(train.rows)
		task := lab.Task{
			Title: set.name, Metrics: []string{"training objective", "test loss"},
			Marks: lab.Evenly(min(size.gradients*2*d*terms, size.limit), 60),
			Instance: func(int) lab.Instance {
				return lab.Instance{
					Problem:   asktell.Problem{X0: lab.Normal(lab.Random(0), d, 1), Regularizer: p.r, Samples: terms},
					Objective: func(q asktell.Query) float64 { return p.f.Term(q.X, q.Sample) },
					Measure:   func(x []float64) []float64 { return []float64{p.value(x), unseen.Value(x)} },
				}
			},
		}
		entry := func(name string, guess float64) lab.Entry {
			return lab.Entry{Name: name, Tune: huang(name, d, min(20, terms)), Step: guess}
		}
		results[i], err = b.Compare(task,
			entry(rspgf, 0.5), entry(svrgGau, 0.5), entry(sagaGau, 0.5), entry(svrgCoo, 16), entry(sagaCoo, 16), auto(1))
		if err != nil {
			return err
		}
	}

	proposed := []string{svrgGau, sagaGau, svrgCoo, sagaCoo}
	b.Claim("SVRG and SAGA lower the objective faster than RSPGF, with either estimator.", results, lab.Beat(0, proposed, rspgf))
	b.Claim("They lower the test loss faster too.", results, lab.Beat(1, proposed, rspgf))
	b.Claim("CooSGE does better than GauSGE.", results, lab.All(lab.Beats(svrgCoo, svrgGau), lab.Beats(sagaCoo, sagaGau)))
	b.Claim("SAGA does better than SVRG.", results, lab.All(lab.Beats(sagaGau, svrgGau), lab.Beats(sagaCoo, svrgCoo)))
	return b.Save(lab.Figure{Name: "variance", Columns: len(sets), Panels: append(lab.Panels(0, results...), lab.Panels(1, results...)...)})
}
