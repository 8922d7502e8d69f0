package main

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/examples/papers/internal/lab"
	"github.com/zoprox/zoprox/methods"
)

// A tableRow is a size in the paper's Table 2, with the evaluations that it reports.
type tableRow struct {
	n          int
	bfgs, lazy float64
}

type hessianSize struct {
	table     []tableRow
	instances int
}

var hessianSizes = hessianSize{[]tableRow{{10, 232, 253}, {20, 465, 441}, {50, 1174, 1836}}, 10}

// hessian repeats Table 2 and Figure 2 of the ZOPN paper: LASSO from near its solution,
// to an error of 10⁻⁶ in x. The paper has one instance of each size, and we average.
func hessian(b bench, size hessianSize) error {
	const bfgs, lazy = "ZOPN-BFGS", "ZOPN-LazyH"
	b.Plan(len(size.table))
	var results []lab.Comparison
	paper := map[string]tableRow{}
	for _, row := range size.table {
		n, budget := row.n, 60*(row.n+1)
		task := lab.Task{
			Title: fmt.Sprintf("LASSO, n = %d", n), Metrics: []string{"‖x − x*‖"}, Marks: lab.Evenly(budget, budget), Goal: 1e-6,
			Instance: func(seed int) lab.Instance {
				rng := lab.Random(1000*n + seed)
				p := sparseLasso(rng, n, 0.1)
				solution, x0 := p.solution(), lab.Normal(rng, n, 1/float64(n))
				floats.Add(x0, solution)
				return p.instance(x0, func(x []float64) float64 { return floats.Distance(x, solution, 2) })
			},
		}
		// A forward difference errs by half its radius, which must not hide the goal.
		estimator := methods.Estimator{Radius: methods.Constant(1e-9)}
		c, err := b.Compare(task,
			lab.Entry{Name: bfgs, Seeds: size.instances, Method: methods.ZOPN{Estimator: estimator}},
			lab.Entry{Name: lazy, Seeds: size.instances, Method: methods.ZOPN{Estimator: estimator, Hessian: methods.Lazy}},
			auto(size.instances))
		if err != nil {
			return err
		}
		results, paper[c.Title] = append(results, c), row
	}

	near := func(curve lab.Curve, theirs float64) (string, bool) {
		return fmt.Sprintf("%s, paper %.0f", curve.Quote(0), theirs), curve.Reached() && math.Abs(math.Log2(curve.Evaluations()/theirs)) <= 1
	}
	b.Claim("BFGS reaches an error of 1e-6 in the evaluations of Table 2 (within a factor of 2).", results,
		func(c lab.Comparison) (string, bool) { return near(c.Curve(bfgs), paper[c.Title].bfgs) })
	b.Claim("The lazy Hessian does so too.", results,
		func(c lab.Comparison) (string, bool) { return near(c.Curve(lazy), paper[c.Title].lazy) })
	b.Claim("The lazy Hessian takes fewer iterations than BFGS.", results, func(c lab.Comparison) (string, bool) {
		ours, theirs := c.Curve(lazy).Iterations(), c.Curve(bfgs).Iterations()
		return fmt.Sprintf("%.1f against %.1f", ours, theirs), ours < theirs
	})
	b.Claim("BFGS converges superlinearly: the k-th root of the error is lower at the end than half way.", results,
		func(c lab.Comparison) (string, bool) {
			half := c.Curve(bfgs).Average(func(t lab.Trace) float64 { return rootError(t.At(len(t.Points) / 2)) })
			end := c.Curve(bfgs).Average(func(t lab.Trace) float64 { return rootError(t.Last()) })
			return fmt.Sprintf("%.2f against %.2f", end, half), end < half
		})
	return b.Save(lab.Figure{Name: "hessian", Columns: 3, Panels: lab.Panels(0, results...)})
}

// rootError is the paper's measure of the rate: the error after k iterations, to the
// power 1/(k + 1).
func rootError(p lab.Point) float64 { return math.Pow(p.Metrics[0], 1/float64(p.Iterations+1)) }
