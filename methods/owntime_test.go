//go:build unix

package methods_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"runtime/metrics"
	"syscall"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// processorTime is that of the whole process, so it counts the collector and not a busy machine's other work.
func processorTime(b *testing.B) time.Duration {
	var u syscall.Rusage
	rig.Must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &u))
	return time.Duration(u.Utime.Nano() + u.Stime.Nano())
}

// ownCost reports what whole runs take apart from f: the mean and the longest time for an
// evaluation, and the largest heap after one, garbage included. It returns the last result.
func ownCost(b *testing.B, p asktell.Problem, method asktell.Method, budget int, f func(x []float64) asktell.Outputs) (r asktell.Result) {
	var own, longest time.Duration
	var peak uint64
	heap := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	runtime.GC()
	for b.Loop() {
		resumed := processorTime(b)
		m, err := asktell.New(p, method, asktell.Options{MaxEvaluations: budget})
		rig.Must(b, err)
		var queries []asktell.Query
		for {
			queries = m.AppendAsk(queries[:0], 0, 1)
			spent := processorTime(b) - resumed
			metrics.Read(heap)
			own, longest, peak = own+spent, max(longest, spent), max(peak, heap[0].Value.Uint64())
			if m.Done() {
				break
			}
			o := f(queries[0].X)
			o.ID, resumed = queries[0].ID, processorTime(b)
			rig.Must(b, m.TellOutputs(o))
		}
		r = m.Result()
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(r.Evaluations), "evals")
	b.ReportMetric(own.Seconds()*1e3/float64(b.N*r.Evaluations), "ms/eval")
	b.ReportMetric(longest.Seconds()*1e3, "longest-ms")
	b.ReportMetric(float64(peak)/1e6, "peak-MB")
	return r
}

// BenchmarkLargeFits fits tanh(aₖ·x) to noisy data, with dense random aₖ. The data come
// from x = (1, −1, 1, …), so that lower bounds of −½ hold half of the variables. The budget
// lets the model reach the most points that it holds.
func BenchmarkLargeFits(b *testing.B) {
	for _, c := range []struct {
		n, residuals int
		lower        float64
	}{{100, 1000, math.Inf(-1)}, {100, 1000, -0.5}, {10, 100_000, math.Inf(-1)}} {
		b.Run(fmt.Sprintf("n=%d/residuals=%d/lower=%v", c.n, c.residuals, c.lower), func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 1))
			a, truth := make([]float64, c.residuals*c.n), make([]float64, c.n)
			for i := range a {
				a[i], truth[i%c.n] = random.NormFloat64()/math.Sqrt(float64(c.n)), float64(1-i%2*2)
			}
			model := func(k int, x []float64) float64 { return math.Tanh(floats.Dot(a[k*c.n:][:c.n], x)) }
			data, residuals := make([]float64, c.residuals), make([]float64, c.residuals)
			for k := range data {
				data[k] = model(k, truth) + 0.01*random.NormFloat64()
			}
			p := asktell.Problem{X0: make([]float64, c.n), Lower: vec.Full(c.n, c.lower), Residuals: c.residuals}
			r := ownCost(b, p, methods.Auto{}, 3*c.n+50, func(x []float64) asktell.Outputs {
				for k := range residuals {
					residuals[k] = model(k, x) - data[k]
				}
				return asktell.Outputs{Residuals: residuals}
			})
			b.Log(r.Status, r.Value, floats.Count(func(x float64) bool { return x == c.lower }, r.X), "on a bound")
		})
	}
}

// BenchmarkTrustRegion minimises Rosenbrock's chained function, up to the most variables for which Auto chooses the method.
func BenchmarkTrustRegion(b *testing.B) {
	for _, n := range []int{10, 16} {
		for _, c := range []struct {
			name    string
			noise   float64
			penalty prox.Operator
		}{{"plain", 0, nil}, {"noise", 0.01, nil}, {"l1", 0, prox.L1{Weight: 1}}, {"l1+noise", 0.01, prox.L1{Weight: 1}}} {
			b.Run(fmt.Sprintf("n=%d/%s", n, c.name), func(b *testing.B) {
				p := asktell.Problem{X0: vec.Full(n, -1), Regularizer: c.penalty}
				r := ownCost(b, p, methods.TrustRegion{}, 40*n, func(x []float64) (o asktell.Outputs) {
					for i, next := range x[1:] {
						o.Value += 100*(next-x[i]*x[i])*(next-x[i]*x[i]) + (1-x[i])*(1-x[i])
					}
					o.Value += c.noise * rig.Noise(0, x...)
					return o
				})
				b.Log(r.Status, r.Value, "with the noise", r.Noise)
			})
		}
	}
}
