package methods_test

import (
	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
)

// A variant is a method with some options set. Every method of the catalogue goes
// through the conformance suite with its defaults; add a row here for each option
// that leads to other code, other phases or other state.
type variant struct {
	name   string
	method asktell.Method

	// sized stands in for method where options depend on the number of free variables.
	sized func(n int) asktell.Method

	// rough says that the options give up accuracy, as a randomly drawn iterate
	// does. Only the distance of the result from the minimiser then goes unchecked.
	rough bool
}

var variants = []variant{
	{name: "zproxsg-double", method: methods.ZProxSG{Estimator: methods.Estimator{Kind: methods.DoubleGaussian}}},
	{name: "zproxsg-spherical", method: methods.ZProxSG{Estimator: methods.Estimator{Kind: methods.Spherical, Directions: 3}, Batch: 2}},
	{name: "zproxsg-random", method: methods.ZProxSG{Output: methods.RandomIterate}, rough: true},
	{name: "proxsgd-central", method: methods.ProxSGD{Estimator: methods.Estimator{Kind: methods.Central}, Batch: 2}},
	{name: "proxsgd-coordinate", method: methods.ProxSGD{Estimator: methods.Estimator{Kind: methods.Forward, Directions: 1}, Batch: 1}},
	{name: "randomsearch-metric", sized: func(n int) asktell.Method {
		b := make([][]float64, n)
		for i := range b {
			b[i] = make([]float64, n)
			for j := range n {
				b[i][j] = 0.1
			}
			b[i][i] = 1
		}
		return methods.RandomSearch{B: b}
	}},
}
