package main

import (
	"fmt"
	"testing"
)

// BenchmarkCost runs the rows of the table of costs one by one, for profiling.
func BenchmarkCost(b *testing.B) {
	for _, n := range []int{10, 100, 1000} {
		for _, e := range entries(n) {
			b.Run(fmt.Sprintf("n=%d/%s", n, e.name), func(b *testing.B) {
				run, total := e.job(n), 0
				for b.Loop() {
					evaluations, err := run()
					if err != nil {
						b.Fatal(err)
					}
					total += evaluations
				}
				b.ReportMetric(float64(b.Elapsed())/float64(total), "ns/evaluation")
				b.ReportMetric(float64(total/b.N), "evaluations")
			})
		}
	}
}
