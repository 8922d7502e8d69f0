package main

import (
	"cmp"
	"fmt"
	"math"

	"github.com/zoprox/zoprox/examples/papers/internal/lab"
	"github.com/zoprox/zoprox/examples/papers/internal/linear"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

type ipzopmSize struct {
	shapes     [][2]int // rows and columns of each LASSO
	sets       []string
	iterations int
	work       int // the most iterations × rows on a data set
}

var (
	ipzopmDefault = ipzopmSize{[][2]int{{100, 50}, {200, 100}, {500, 100}, {100, 200}}, []string{"a4a", "a9a", "w8a"}, 1000, 5_000_000}
	ipzopmFull    = ipzopmSize{[][2]int{{1000, 500}, {2000, 1000}, {5000, 1000}, {500, 1000}}, []string{"a4a", "a9a", "w4a", "w8a"}, 1000, all}
)

// ipzopm repeats sections 4.2 and 4.3 of Liu, Wang, Xiao and Liu. IPZOPM and ZOPG both
// spend 2n + 1 values on an iteration, so equal budgets are equal iterations.
func ipzopm(b bench, size ipzopmSize) error {
	sets, err := b.load(size.sets...)
	if err != nil {
		return err
	}
	b.Plan(len(size.shapes) + len(sets))
	compare := func(p composite, task func(string, []float64, []int) lab.Task, title string, iterations int) (lab.Comparison, error) {
		n, radius := p.f.Dim(), methods.PowerDecay(1, 0.5)
		return b.Compare(task(title, lab.Normal(lab.Random(0), n, 1), lab.Geometrically(n, iterations*(2*n+1)+1, 150)),
			lab.Entry{Name: "IPZOPM", Method: methods.IPZOPM{Radius: radius, SigmaFactor: 5000, AllowIncrease: true}},
			lab.Entry{Name: "ZOPG", Method: methods.ProxGD{
				Step:      methods.Constant(1 / p.f.Lipschitz()),
				Estimator: methods.Estimator{Kind: methods.Central, Radius: radius},
			}},
			lab.Entry{Name: "IPZOPM, our defaults", Method: methods.IPZOPM{}},
			auto(1))
	}

	lassos := make([]lab.Comparison, len(size.shapes))
	for i, shape := range size.shapes {
		m, n, rng := shape[0], shape[1], lab.Random(1+i)
		a := linear.Dense(lab.Normal(rng, m*n, 1), n)
		p := composite{regression(rng, a, lab.Normal(rng, n, 1), math.Sqrt(0.001)), prox.ElasticNet{L1: 1}}
		if lassos[i], err = compare(p, p.gapTask, fmt.Sprintf("LASSO, %d × %d", m, n), size.iterations); err != nil {
			return err
		}
	}
	sigmoids := make([]lab.Comparison, len(sets))
	for i, d := range sets {
		p := composite{d.mean(linear.Sigmoid), prox.ElasticNet{L1: 1e-3, L2: 2 * 1e-3}}
		if sigmoids[i], err = compare(p, p.valueTask, "sigmoid, "+d.name, min(size.iterations, size.work/len(d.rows)+1)); err != nil {
			return err
		}
	}

	b.Claim("IPZOPM converges faster than ZOPG on LASSO.", lassos, lab.Beats("IPZOPM", "ZOPG"))
	b.Claim("IPZOPM has a lower F than ZOPG after the same iterations of classification.", sigmoids, lab.Beats("IPZOPM", "ZOPG"))
	return cmp.Or(
		b.Save(lab.Figure{Name: "ipzopm-lasso", Columns: 2, LogX: true, Panels: lab.Panels(0, lassos...)}),
		b.Save(lab.Figure{Name: "ipzopm-sigmoid", Columns: 4, LogX: true, LinearY: true, Panels: lab.Panels(0, sigmoids...)}),
	)
}
