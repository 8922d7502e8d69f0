package gonumopt_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/zoprox/zoprox/gonumopt"
	"github.com/zoprox/zoprox/prox"
)

// A bound keeps Rosenbrock's function from its minimum at (1, 1).
func ExampleMinimize() {
	problem := optimize.Problem{Func: functions.ExtendedRosenbrock{}.Func}
	r, err := gonumopt.Minimize(problem, []float64{-1.2, 1}, nil, gonumopt.Options{Upper: []float64{0.5, 2}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: F(%v, %.3f) = %.3f\n", r.Status, r.X[0], r.X[1], r.F)
	// Output: MethodConverge: F(0.5, 0.250) = 0.250
}

// The l1 penalty sets the variable that matters least to exactly zero.
func ExampleMinimize_regularizer() {
	problem := optimize.Problem{Func: func(x []float64) float64 {
		a, b := x[0]-3, x[1]-0.5
		return (a*a + b*b) / 2
	}}
	r, err := gonumopt.Minimize(problem, []float64{1, 1}, nil, gonumopt.Options{Regularizer: prox.L1{Weight: 1}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("F(%.3f, %v) = %.3f\n", r.X[0], r.X[1], r.F)
	// Output: F(2.000, 0) = 2.625
}

// The second call goes on where the first stopped, as it would in a new process.
func ExampleMinimize_checkpoint() {
	dir, err := os.MkdirTemp("", "gonumopt")
	if err != nil {
		log.Fatal(err)
	}
	problem := optimize.Problem{Func: functions.Beale{}.Func}
	options := gonumopt.Options{Checkpoint: filepath.Join(dir, "beale.json")}
	for _, budget := range []int{20, 1000} {
		r, err := gonumopt.Minimize(problem, []float64{1, 1}, &optimize.Settings{FuncEvaluations: budget}, options)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(r.Status)
	}
	if err := os.RemoveAll(dir); err != nil {
		log.Fatal(err)
	}
	// Output:
	// FunctionEvaluationLimit
	// MethodConverge
}
