package methods_test

import (
	"bufio"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

func TestEvaluationsForEachIteration(t *testing.T) {
	const n, terms, iterations = 3, 7, 6
	by := func(kind methods.EstimatorKind, q int) methods.Estimator {
		return methods.Estimator{Kind: kind, Directions: q}
	}
	step := methods.Constant(0.1)
	for _, c := range []struct {
		method              asktell.Method
		samples, once, each int
	}{
		{methods.ZProxSG{}, 0, 0, 2},
		{methods.ZProxSG{}, asktell.Stream, 0, 2},
		{methods.ZProxSG{Batch: 5}, terms, 0, 2 * 5},
		{methods.ZProxSG{Batch: 50}, terms, 0, 2 * terms},
		{methods.ZProxSG{Estimator: by(methods.Spherical, 4)}, 0, 0, 5},
		{methods.ZProxSG{Estimator: by(methods.Forward, 2)}, 0, 0, 3},
		{methods.ZProxSG{Estimator: by(methods.Central, 0)}, terms, 0, 2 * n},
		{methods.ZProxSG{Estimator: by(methods.Central, 0)}, 0, 0, 2*n + 1},
		{methods.ZProxSG{Estimator: by(methods.DoubleGaussian, 0)}, terms, 0, 2},
		{methods.ZProxSG{Estimator: by(methods.DoubleGaussian, 0)}, 0, 0, 3},
		{methods.ZProxSG{Estimator: by(methods.DoubleGaussian, 0), Output: methods.LastIterate}, 0, 0, 2},
		{methods.RandomSearch{}, 0, 0, 2},
		{methods.RandomSearch{}, terms, 0, 2 * terms},
		{methods.ProxGD{Step: step}, 0, 1, n + 1},
		{methods.ProxGD{Step: step, Estimator: by(methods.Central, 0)}, terms, terms, (2*n + 1) * terms},
		{methods.ProxGD{Estimator: by(methods.Gaussian, 0)}, 0, 0, 2},
		{methods.ProxGD{Estimator: by(methods.DoubleGaussian, 0)}, 0, 0, 3},
		{methods.ProxGD{Estimator: by(methods.DoubleGaussian, 0), Output: methods.LastIterate}, 0, 0, 2},
		{methods.IPZOPM{Sigma: 100}, 0, 1, 2*n + 1},
		{methods.ZOPN{}, 0, 1, n + 1},
		{methods.ZOPN{Estimator: by(methods.Central, 0)}, 0, 1, 2*n + 1},
		{methods.ZOPN{Hessian: methods.Lazy, InitialStep: 0.5}, 0, 1 + 2*(n+n*(n+1)/2), n + 1},
		{methods.ZOPN{Hessian: methods.Lazy, InitialStep: 0.5, Refresh: 1, Estimator: methods.Estimator{Radius: methods.Constant(1e-4)}}, 0, 1, (n + 1) * (n + 2) / 2},
		{methods.ProxSGD{}, asktell.Stream, 0, 2 * 20},
		{methods.ProxSVRG{Batch: 2, Epoch: 3}, terms, 2 * terms * 2 * n, 2 * 2 * 2 * n},
		{methods.ProxSVRG{Batch: 2, Epoch: 6, Estimator: methods.GauSGE(n)}, terms, terms * 2, 2 * 2 * 2},
		{methods.ProxSAGA{Batch: 2}, terms, terms * 2 * n, 2 * 2 * n},
		{methods.ProxSAGA{Batch: 2, Estimator: methods.GauSGE(n)}, terms, terms * 2, 2 * 2},
	} {
		r := watch(t, wavyProblem(c.samples), c.method, asktell.Options{MaxIterations: iterations}, wavy, nil)
		if want := c.once + iterations*c.each; r.Evaluations != want {
			t.Errorf("%#v with Samples %d: %d evaluations, not %d", c.method, c.samples, r.Evaluations, want)
		}
	}
}

// A loop answers batches in storage that it reuses.
type loop struct {
	m       *asktell.Machine
	f       blackBox
	queries []asktell.Query
	answers []asktell.Answer
}

func newLoop(t testing.TB, p asktell.Problem, method asktell.Method, o asktell.Options, f blackBox) *loop {
	t.Helper()
	m, err := asktell.New(p, method, o)
	if err != nil {
		t.Fatal(err)
	}
	return &loop{m: m, f: f}
}

func (l *loop) turn(t testing.TB) {
	l.queries, l.answers = l.m.AppendAsk(l.queries[:0], 0, 1024), l.answers[:0]
	for _, q := range l.queries {
		l.answers = append(l.answers, q.Answer(l.f(q.X, q.Sample)))
	}
	if err := l.m.Tell(l.answers...); err != nil {
		t.Fatal(err)
	}
}

func TestIterationsDoNotAllocate(t *testing.T) {
	const n = 20
	data := newRegression(24, n, 1)
	for _, method := range []asktell.Method{
		methods.ZProxSG{Output: methods.RandomIterate}, methods.ZProxSG{Estimator: methods.Estimator{Kind: methods.DoubleGaussian, Directions: 2}},
		methods.RandomSearch{}, methods.ProxGD{}, methods.ProxSGD{}, methods.ProxSVRG{Epoch: 3}, methods.ProxSAGA{},
		methods.IPZOPM{}, methods.ZOPN{},
	} {
		p := asktell.Problem{X0: make([]float64, n), Lower: make([]float64, n), Regularizer: prox.L1{Weight: 1e-3}, Samples: 24}
		l := newLoop(t, p, method, asktell.Options{}, data.term)
		rig.Must(t, l.m.SetRecordSize(16)) // the steady state is that of a full record
		turns := func() {
			for range 6 {
				l.turn(t)
			}
		}
		// The count is the whole process's, and the mean of several runs rounds the runtime's own away.
		if count := testing.AllocsPerRun(3, turns); count > 0 || l.m.Done() {
			t.Errorf("%#v: %v allocations, and the status is %v", method, count, l.m.Result().Status)
		}
	}
}

// BenchmarkZProxSG times an iteration through the machine beside one of a plain loop.
func BenchmarkZProxSG(b *testing.B) {
	const alpha, mu, weight = 1e-3, 1e-6, 0.1
	for _, n := range []int{10, 100} {
		b.Run(fmt.Sprintf("n=%d/plain", n), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 2))
			x, u, probe := make([]float64, n), make([]float64, n), make([]float64, n)
			for b.Loop() {
				for i := range u {
					u[i] = rng.NormFloat64()
					probe[i] = x[i] + mu*u[i]
				}
				slope := (bowl(probe, 0) - bowl(x, 0)) / mu
				for i := range x {
					v := x[i] - alpha*slope*u[i]
					x[i] = math.Copysign(max(math.Abs(v)-alpha*weight, 0), v)
				}
			}
		})
		for name, step := range map[string]methods.Schedule{"machine": methods.Constant(alpha), "default-step": {}} {
			b.Run(fmt.Sprintf("n=%d/%s", n, name), func(b *testing.B) {
				l := newLoop(b, asktell.Problem{X0: make([]float64, n), Regularizer: prox.L1{Weight: weight}}, methods.ZProxSG{Step: step}, asktell.Options{}, bowl)
				for b.Loop() {
					l.turn(b)
				}
			})
		}
	}
}

// BenchmarkProxSVRGOnA9a runs a snapshot and 100 iterations with CooSGE, and
// reports all the memory that the process has taken from the system.
func BenchmarkProxSVRGOnA9a(b *testing.B) {
	const n = 123
	folder := os.Getenv("ZOPROX_DATA")
	if folder == "" {
		b.Skip("ZOPROX_DATA is not set")
	}
	file, err := os.Open(filepath.Join(folder, "a9a"))
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close() //nolint:errcheck // it is only read
	var (
		labels []float64
		ones   [][]int // every feature of a9a is 0 or 1
	)
	for lines := bufio.NewScanner(file); lines.Scan(); {
		var row []int
		for _, word := range strings.Fields(lines.Text()) {
			v, err := strconv.Atoi(strings.TrimSuffix(word, ":1"))
			if err != nil {
				b.Fatal(err)
			}
			row = append(row, v)
		}
		labels, ones = append(labels, float64(row[0])), append(ones, row[1:])
	}
	sigmoid := func(x []float64, i int) float64 {
		margin := 0.0
		for _, j := range ones[i] {
			margin += x[j-1]
		}
		return 1 / (1 + math.Exp(labels[i]*margin))
	}
	for b.Loop() {
		l := newLoop(b, asktell.Problem{X0: make([]float64, n), Regularizer: prox.L1{Weight: 1e-5}, Samples: len(labels)},
			methods.ProxSVRG{Estimator: methods.CooSGE(n)}, asktell.Options{MaxIterations: 100}, sigmoid)
		for !l.m.Done() {
			l.turn(b)
		}
		r, loss := l.m.Result(), 0.0
		for i := range labels {
			loss += sigmoid(r.X, i) / float64(len(labels))
		}
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		b.ReportMetric(float64(memory.Sys)/1e6, "MB")
		b.ReportMetric(float64(r.Evaluations), "evaluations")
		b.ReportMetric(loss, "loss")
	}
}
