// Turns is the Go side of the test that every language asks the same queries. "turns RUN COUNT"
// takes that many turns on Rosenbrock's function, and prints each query's ID and point.
package main

import (
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"strconv"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/serialize"
)

func main() {
	if len(os.Args) < 3 {
		log.Fatal("usage: turns RUN COUNT")
	}
	count, err := strconv.Atoi(os.Args[2])
	check(err)
	m, err := serialize.Load(os.Args[1])
	if errors.Is(err, fs.ErrNotExist) {
		p := asktell.Problem{X0: []float64{-1.2, 1}, Lower: []float64{-2, -2}, Upper: []float64{2, 2}, Names: []string{"a", "b"}}
		m, err = asktell.New(p, methods.Auto{Global: true}, asktell.Options{MaxEvaluations: 32, Seed: 7})
	}
	check(err)
	for ; count > 0 && !m.Done(); count-- {
		q := m.Ask()[0]
		a, b := q.X[0], q.X[1]
		valley := b - float64(a*a) // the conversions keep products from being fused with sums
		check(m.Tell(q.Answer(float64(100*(valley*valley)) + float64((1-a)*(1-a)))))
		fmt.Printf("[%d, %v, %v]\n", q.ID, a, b)
	}
	check(serialize.Save(os.Args[1], m))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
