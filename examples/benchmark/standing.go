package main

import (
	"cmp"
	"fmt"
	"sync"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/examples/internal/libsvm"
	"github.com/zoprox/zoprox/internal/above/problems"
)

// A standing is a family's cases, and the method's score on each.
type standing struct {
	family string
	cases  []problems.Case
	scores []problems.Score
}

// score runs the cases, and returns the error of the first that has one.
func (s *standing) score(method asktell.Method, o problems.Options) error {
	const workers = 2
	s.scores = make([]problems.Score, len(s.cases))
	errs, next := make([]error, len(s.cases)), make(chan int)
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			for i := range next {
				s.scores[i], errs[i] = s.cases[i].Score(method, o)
			}
		})
	}
	for i := range s.cases {
		next <- i
	}
	close(next)
	group.Wait()
	return cmp.Or(errs...)
}

// readMargins is a [problems.Reader].
func readMargins(folder, name string) (margins func([]float64) []float64, features int, err error) {
	data, err := libsvm.Load(folder, name)
	if err != nil {
		return nil, 0, err
	}
	signs, err := data.Signs()
	if err != nil {
		return nil, 0, fmt.Errorf("%s: %w", name, err)
	}
	return func(x []float64) []float64 {
		z := make([]float64, len(signs))
		for i, row := range data.Rows {
			z[i] = signs[i] * row.Dot(x)
		}
		return z
	}, data.Features, nil
}
