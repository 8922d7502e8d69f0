package methods_test

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/methods"
)

func TestARefusalNamesItsCause(t *testing.T) {
	small := func(samples int) asktell.Problem { return asktell.Problem{X0: []float64{0, 0}, Samples: samples} }
	for _, c := range []struct {
		problem asktell.Problem
		method  asktell.Method
		want    string
	}{
		{small(0), methods.ZProxSG{Step: methods.Constant(-1)}, "step.initial"},
		{small(0), methods.ZProxSG{Step: methods.Geometric(1, 2)}, "step.ratio"},
		{small(0), methods.ZProxSG{Step: methods.PowerDecay(1, math.NaN())}, "step.power"},
		{small(0), methods.ZProxSG{Step: methods.Schedule{Ceiling: -1}}, "step.ceiling"},
		{small(0), methods.ZProxSG{Step: methods.Schedule{Floor: 2, Ceiling: 1}}, "step.ceiling is 1, which is below the floor"},
		{small(0), methods.ZProxSG{Step: methods.Schedule{Ratio: 0.5, Order: 0.5}}, "step.order is 0.5"},
		{small(0), methods.ZProxSG{Step: methods.Schedule{Ratio: 0.5, Order: math.NaN()}}, "step.order is NaN"},
		{small(0), methods.ZProxSG{Step: methods.Schedule{Order: 2}}, "needs a ratio below 1"},
		{small(0), methods.ZProxSG{Batch: -1}, "batch"},
		{small(asktell.Stream), methods.ZProxSG{Batch: math.MaxInt}, "batch"},
		{small(0), methods.ZProxSG{Output: "lats"}, `"last"`},
		{small(0), methods.ZProxSG{Estimator: methods.Estimator{Kind: "gausian"}}, `estimator.kind`},
		{small(0), methods.ZProxSG{Estimator: methods.Estimator{Directions: math.MaxInt}}, "estimator.directions"},
		{small(0), methods.ZProxSG{Estimator: methods.Estimator{Radius: methods.Constant(math.Inf(1))}}, "estimator.radius.initial"},
		{small(0), methods.ZProxSG{Estimator: methods.Estimator{OuterRadius: methods.Schedule{Floor: -1}}}, "estimator.outer_radius.floor"},
		{small(0), methods.RandomSearch{B: [][]float64{{1}}}, "b: it has 1 rows"},
		{small(0), methods.RandomSearch{B: [][]float64{{1, 0}, {1}}}, "b: row 1"},
		{small(0), methods.RandomSearch{B: [][]float64{{1, 0.5}, {0, 1}}}, "not symmetric"},
		{small(0), methods.RandomSearch{B: [][]float64{{1, 2}, {2, 1}}}, "not positive definite"},
		{small(0), methods.RandomSearch{B: [][]float64{{1, 0}, {0, 1}}, Estimator: methods.CooSGE(2)}, "must be gaussian"},
		{small(asktell.Stream), methods.RandomSearch{}, "zproxsg"},
		{small(asktell.Stream), methods.ProxGD{}, "zproxsg"},
		{small(asktell.Stream), methods.ProxGD{Estimator: methods.GauSGE(2)}, "zproxsg"},
		{small(0), methods.ProxGD{Tolerance: -1}, "tolerance"},
		{small(0), methods.ProxGD{Step: methods.Constant(-1)}, "step.initial"},
		{small(0), methods.ProxGD{MinChange: -1}, "min_change"},
		{small(0), methods.ProxGD{MinChange: 1, Estimator: methods.GauSGE(2)}, "min_change needs differences"},
		{small(0), methods.ProxGD{Output: methods.RandomIterate, Estimator: methods.GauSGE(2)}, "output"},
		{small(0), methods.IPZOPM{Output: methods.RandomIterate}, "output"},
		{small(0), methods.IPZOPM{MinChange: math.NaN()}, "min_change"},
		{small(0), methods.ProxSVRG{}, "proxgd"},
		{small(asktell.Stream), methods.ProxSAGA{}, "proxsgd"},
		{small(5), methods.ProxSVRG{Epoch: -1}, "epoch"},
		{small(math.MaxInt32), methods.ProxSAGA{}, "proxsvrg"},
		{small(5), methods.ProxSAGA{Batch: 1 << 30}, "512 MiB"},
		{small(asktell.Stream), methods.IPZOPM{}, "zproxsg"},
		{small(0), methods.IPZOPM{Radius: methods.Constant(-1)}, "ipzopm: radius.initial"},
		{small(0), methods.IPZOPM{Sigma: -1}, "sigma"},
		{small(asktell.Stream), methods.ZOPN{}, "zproxsg"},
		{small(0), methods.ZOPN{Estimator: methods.GauSGE(2)}, "forward or central"},
		{small(0), methods.ZOPN{Estimator: methods.Estimator{Kind: "centre"}}, "estimator.kind"},
		{small(0), methods.ZOPN{Hessian: "sr1"}, "hessian"},
		{small(0), methods.ZOPN{Gamma: 2}, "gamma"},
		{small(0), methods.ZOPN{InnerIterations: math.MaxInt}, "inner_iterations"},
		{asktell.Problem{X0: make([]float64, 6000)}, methods.ZOPN{}, "ipzopm"},
	} {
		if _, err := asktell.New(c.problem, c.method, asktell.Options{}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%#v: the error is %v, which lacks %q", c.method, err, c.want)
		}
	}
}

func TestEveryOptionStatesItsDefault(t *testing.T) {
	var visit func(reflect.Type)
	visit = func(options reflect.Type) {
		for f := range options.Fields() {
			if !strings.Contains(f.Tag.Get("help"), "; default ") {
				t.Errorf("%v.%s has no help that ends with its default", options, f.Name)
			}
			if f.Type.Kind() == reflect.Struct {
				visit(f.Type)
			}
		}
	}
	for _, name := range catalog.Methods.Names() {
		method, err := catalog.Methods.New(name)
		if err != nil {
			t.Fatal(err)
		}
		if options := reflect.TypeOf(method); options.PkgPath() == reflect.TypeFor[methods.Schedule]().PkgPath() {
			visit(options)
		}
	}
}
