package asktell_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// The caller owns the loop. The l1 penalty sets one variable to exactly zero, and
// a bound holds another.
func Example() {
	simulate := func(x []float64) float64 {
		a, b, c := x[0]-3, x[1]-0.5, x[2]-9
		return (a*a + b*b + c*c) / 2
	}
	m, err := asktell.New(
		asktell.Problem{X0: []float64{1, 1, 1}, Upper: []float64{5, 5, 5}, Regularizer: prox.L1{Weight: 1}},
		methods.Auto{},
		asktell.Options{MaxEvaluations: 200},
	)
	if err != nil {
		log.Fatal(err)
	}
	for !m.Done() {
		for _, q := range m.Ask() {
			if err := m.Tell(q.Answer(simulate(q.X))); err != nil {
				log.Fatal(err)
			}
		}
	}
	r := m.Result()
	fmt.Printf("%s: F(%.3f, %v, %v) = %.3f\n", r.Status, r.X[0], r.X[1], r.X[2], r.Value)
	// Output: converged: F(2.000, 0, 5) = 15.625
}

// Four workers fit a decay rate. f is the mean over the data, so a query names a term.
func ExampleRun() {
	times, levels := []float64{10, 20, 40}, []float64{0.819, 0.670, 0.449}
	m, err := asktell.New(
		asktell.Problem{X0: []float64{0.05}, Lower: []float64{1e-4}, Log: []bool{true}, Samples: len(times)},
		methods.Auto{},
		asktell.Options{MaxEvaluations: 500},
	)
	if err != nil {
		log.Fatal(err)
	}
	r, err := asktell.Run(context.Background(), m, func(_ context.Context, q asktell.Query) (float64, error) {
		miss := math.Exp(-q.X[0]*times[q.Sample]) - levels[q.Sample]
		return miss * miss, nil
	}, asktell.RunOptions{Workers: 4})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("rate %.3f\n", r.X[0])
	// Output: rate 0.020
}

// A transport that may deliver twice can tell a repeat from a mistake.
func ExampleMachine_Tell() {
	m, err := asktell.New(asktell.Problem{X0: []float64{0}}, methods.ZProxSG{}, asktell.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, id := range []int{2, 2, 7} {
		switch err := m.Tell(asktell.Answer{ID: id, Value: 0.5}); {
		case errors.Is(err, asktell.ErrAnswered):
			fmt.Println("ignored a repeat of", id)
		case err != nil:
			fmt.Println(err)
		}
	}
	// Output:
	// ignored a repeat of 2
	// id 7: no such query has been asked
}

// A dispatcher that remembers the last ID it sent gets each query once.
func ExampleMachine_AppendAsk() {
	m, err := asktell.New(asktell.Problem{X0: []float64{0}, Samples: 10}, methods.ZProxSG{Batch: 3}, asktell.Options{})
	if err != nil {
		log.Fatal(err)
	}
	var queries []asktell.Query
	for last := 0; ; {
		if queries = m.AppendAsk(queries[:0], last, 4); len(queries) == 0 {
			break
		}
		last = queries[len(queries)-1].ID
		fmt.Println("send", queries[0].ID, "to", last)
	}
	// Output:
	// send 1 to 4
	// send 5 to 6
}

// A run that has spent its budget goes on under a larger one.
func ExampleMachine_SetOptions() {
	m, err := asktell.New(asktell.Problem{X0: []float64{0}}, methods.ZProxSG{}, asktell.Options{MaxEvaluations: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Result().Message)

	options := m.Options()
	options.MaxEvaluations += m.Result().Needed
	if err := m.SetOptions(options); err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Result().Status, "with", len(m.Ask()), "queries")
	// Output:
	// The budget of evaluations is spent; raise it to go on. The next batch needs 1 more, for a budget of 2.
	// running with 2 queries
}
