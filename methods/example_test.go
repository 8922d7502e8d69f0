package methods_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// Auto takes Rosenbrock's valley up to a bound, with no tuning, and stops by itself.
func ExampleAuto() {
	problem := asktell.Problem{X0: []float64{-1.2, 1}, Upper: []float64{0.5, 2}}
	m, err := asktell.New(problem, methods.Auto{}, asktell.Options{})
	if err != nil {
		log.Fatal(err)
	}
	r, err := asktell.Run(context.Background(), m, func(_ context.Context, q asktell.Query) (float64, error) {
		a, b := 1-q.X[0], q.X[1]-q.X[0]*q.X[0]
		return a*a + 100*b*b, nil
	}, asktell.RunOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: F(%v, %.3f) = %.3f\n", r.Status, r.X[0], r.X[1], r.Value)
	// Output: converged: F(0.5, 0.250) = 0.250
}

// The mean distance from x to a random number is least at their median, here 3.
// It is a nonsmooth expectation, so each query carries the seed of its sample, and
// F itself is never known.
func ExampleZProxSG() {
	problem := asktell.Problem{X0: []float64{0}, Samples: asktell.Stream}
	method := methods.ZProxSG{Step: methods.PowerDecay(1, 0.75)}
	m, err := asktell.New(problem, method, asktell.Options{Seed: 1, MaxIterations: 5000})
	if err != nil {
		log.Fatal(err)
	}
	r, err := asktell.Run(context.Background(), m, func(_ context.Context, q asktell.Query) (float64, error) {
		sample := 2.5 + rand.New(rand.NewPCG(uint64(q.Sample), 0)).Float64()
		return math.Abs(q.X[0] - sample), nil
	}, asktell.RunOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = %.1f and F = %v, after %d evaluations\n", r.X[0], r.Value, r.Evaluations)
	// Output: x = 3.0 and F = NaN, after 10000 evaluations
}

// A lasso in two coupled variables, of which the penalty removes one exactly.
func ExampleZOPN() {
	problem := asktell.Problem{X0: []float64{1, 1}, Regularizer: prox.L1{Weight: 1}}
	m, err := asktell.New(problem, methods.ZOPN{Hessian: methods.Lazy}, asktell.Options{})
	if err != nil {
		log.Fatal(err)
	}
	r, err := asktell.Run(context.Background(), m, func(_ context.Context, q asktell.Query) (float64, error) {
		a, b := q.X[0]+q.X[1]/2-3, q.X[1]
		return (a*a + b*b) / 2, nil
	}, asktell.RunOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: F(%.3f, %v) = %.3f\n", r.Status, r.X[0], r.X[1], r.Value)
	// Output: converged: F(2.000, 0) = 2.500
}
