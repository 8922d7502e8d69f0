package main

import (
	"math"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/methods"
)

const (
	defaultMethod = "auto"
	defaultBudget = 3200 // auto stops by itself within this

	// defaultTolerance is under 1% of the best mean, which is 0.12 or 0.58.
	defaultTolerance = 1e-3

	startSigma = 1
)

// miniBatch is Z-ProxSG set for this job. The mean curves gently in log σ, by
// about 0.04 at Poisson's minimum, so the steps are long. They decay to quieten
// the sampling noise, and a batch of 32 evaluations keeps the workers busy.
var miniBatch = methods.ZProxSG{
	Step:  methods.Schedule{Initial: 10, Power: 1, Delay: 25},
	Batch: 16,
}

// miniBatchBudget ends its run, since it never stops by itself.
const miniBatchBudget = 1600

// paperRecipe is Z-ProxSG as the authors' program runs it, on σ itself.
var paperRecipe = methods.ZProxSG{
	Step:      methods.Constant(1 / (2 * math.Sqrt(8000))),
	Estimator: methods.Estimator{Kind: methods.Gaussian, Radius: methods.Constant(5e-10)},
	Output:    methods.LastIterate,
}

// paperBudget pays for its 40,000 iterations.
const paperBudget = 2 * 40_000

// methodNamed returns the method for -method: Z-ProxSG as set above, or any
// other with its defaults.
func methodNamed(name string) (asktell.Method, error) {
	if name == miniBatch.Name() {
		return miniBatch, nil
	}
	return catalog.Methods.New(name)
}

// takesTolerance reports whether a method can tell how much remains.
func takesTolerance(method asktell.Method) bool {
	_, err := asktell.New(asktell.Problem{X0: []float64{startSigma}, Samples: 2}, method, asktell.Options{Tolerance: defaultTolerance})
	return err == nil
}
