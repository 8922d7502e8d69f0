package prox_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/zoprox/zoprox/prox"
)

func BenchmarkProx(b *testing.B) {
	for _, n := range []int{10, 1000, 100000} {
		rng := rand.New(rand.NewPCG(1, 2))
		c, x := unbounded(normal(rng, n, 1), 1), make([]float64, n)
		c.boxAround(rng, make([]float64, n), 1)
		c.steps = wideSteps(rng, n)
		size := float64(n)
		for _, op := range []prox.Operator{
			prox.L1{Weight: 0.5}, prox.Box{Lower: []float64{-1}, Upper: []float64{1}}, prox.ElasticNet{L1: 0.5, L2: 1},
			prox.L2Norm{Weight: 1}, prox.L2Ball{Radius: math.Sqrt(size) / 10}, prox.LInfNorm{Weight: size / 10},
			prox.L1Ball{Radius: size / 10}, prox.Simplex{Total: size / 10}, prox.HalfSpace{A: c.v},
			prox.TotalVariation{Weight: 1}, prox.Affine{A: [][]float64{c.v, normal(rng, n, 1), normal(rng, n, 1)}},
		} {
			f := bind(b, op, n)
			run := func(name string, once func()) {
				b.Run(fmt.Sprintf("%s/n=%d/%s", op.Name(), n, name), func(b *testing.B) {
					for b.Loop() {
						once()
					}
					b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/size, "ns/variable")
				})
			}
			run("plain", func() { f.Prox(x, c.v, 1) })
			run("within", func() { c.into(x, f) })
		}
	}
}
