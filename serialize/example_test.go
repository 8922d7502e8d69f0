package serialize_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"math"
	"os"
	"path/filepath"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
	"github.com/zoprox/zoprox/serialize"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A program that starts a run or goes on with it, however often it is stopped.
func Example() {
	folder, err := os.MkdirTemp("", "example")
	check(err)
	defer func() { check(os.RemoveAll(folder)) }()
	path := filepath.Join(folder, "run.json")

	program := func(lifetime int) {
		m, err := serialize.Load(path)
		if errors.Is(err, fs.ErrNotExist) {
			m, err = asktell.New(asktell.Problem{X0: []float64{0}}, methods.ZProxSG{}, asktell.Options{MaxEvaluations: 1000})
		}
		check(err)
		r, err := asktell.Run(context.Background(), m, func(_ context.Context, q asktell.Query) (float64, error) {
			if lifetime--; lifetime < 0 {
				return 0, errors.New("the power is off")
			}
			return (q.X[0] - 3) * (q.X[0] - 3), nil
		}, asktell.RunOptions{Checkpoint: func(m *asktell.Machine) error { return serialize.Save(path, m) }})
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Printf("x = %.2f, with %d evaluations to spare\n", r.X[0], lifetime)
	}
	program(333)
	program(667)
	// Output:
	// query 334: the power is off
	// x = 3.00, with 0 evaluations to spare
}

// A checkpoint may be taken in mid-batch, and kept in any store.
func ExampleMarshal() {
	m, err := asktell.New(asktell.Problem{X0: []float64{0}}, methods.ZProxSG{}, asktell.Options{})
	check(err)
	check(m.Tell(asktell.Answer{ID: 2, Value: 0.25}))
	data, err := serialize.Marshal(m)
	check(err)

	m, err = serialize.Unmarshal(data)
	check(err)
	fmt.Println(m.IsOpen(1), m.IsOpen(2))
	// Output: true false
}

// Barrier is r(x) = −Weight·Σ log xᵢ. It needs no working storage, so it is its own prox.Func.
type Barrier struct {
	Weight float64 `json:"weight"`
}

func (Barrier) Name() string { return "barrier" }

func (b Barrier) Bind(int) (prox.Func, error) {
	if !(b.Weight > 0) {
		return nil, errors.New("weight must be positive")
	}
	return b, nil
}

func (b Barrier) Value(x []float64) (sum float64) {
	for _, v := range x {
		sum -= b.Weight * math.Log(max(v, 0))
	}
	return sum
}

func (b Barrier) Prox(dst, v []float64, step float64) {
	for i, vi := range v {
		dst[i] = (vi + math.Sqrt(vi*vi+4*step*b.Weight)) / 2
	}
}

func ExampleRegisterOperator() {
	check(serialize.RegisterOperator(Barrier{}))

	problem := asktell.Problem{X0: []float64{1}, Regularizer: Barrier{Weight: 4}}
	method := methods.ZProxSG{Estimator: methods.Estimator{Kind: methods.Central}}
	m, err := asktell.New(problem, method, asktell.Options{MaxEvaluations: 300})
	check(err)
	data, err := serialize.Marshal(m)
	check(err)

	m, err = serialize.Unmarshal(data)
	check(err)
	r, err := asktell.Run(context.Background(), m, func(_ context.Context, q asktell.Query) (float64, error) {
		return q.X[0] * q.X[0] / 2, nil
	}, asktell.RunOptions{})
	check(err)
	fmt.Printf("%#v gives x = %.2f\n", m.Problem().Regularizer, r.X[0])
	// Output: serialize_test.Barrier{Weight:4} gives x = 2.00
}
