package methods_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// A shift is a job for workers, whose least is at a known point.
type shift struct {
	change   func(p *asktell.Problem)
	spoil    func(q asktell.Query, f float64) float64
	want     []float64
	within   float64
	converge bool
}

func sampleShift(q asktell.Query) float64 { return 0.1 * math.Sin(2*math.Pi*float64(q.Sample%12)/12) }

func shifts() map[string]shift {
	centre := []float64{1, 0.5}
	return map[string]shift{
		"plain":   {want: centre, within: 1e-4, converge: true},
		"log":     {change: func(p *asktell.Problem) { p.Log = []bool{false, true} }, want: centre, within: 1e-4, converge: true},
		"penalty": {change: func(p *asktell.Problem) { p.Regularizer = prox.L1{Weights: []float64{3, 0}} }, want: []float64{0, 0.5}, within: 1e-4, converge: true},
		"fit":     {change: func(p *asktell.Problem) { p.Residuals = 3 }, want: centre, within: 1e-4, converge: true},
		"limit": {change: func(p *asktell.Problem) { p.Constraints = []asktell.Constraint{{Upper: new(0.5)}} },
			want: []float64{0.5, 0.5}, within: 1e-4, converge: true},
		"linear": {change: func(p *asktell.Problem) {
			p.Linear = []asktell.LinearConstraint{{Coefficients: []float64{1, 0}, Upper: new(0.25)}}
		}, want: []float64{0.25, 0.5}, within: 1e-4, converge: true},
		"step": {change: func(p *asktell.Problem) { p.Step = []float64{0.7, 0} }, want: []float64{1.2, 0.5}, within: 1e-4, converge: true},
		"grid": {change: func(p *asktell.Problem) { p.Step = []float64{1, 0.5} }, want: []float64{1, 0.6}, converge: true},
		"sum": {change: func(p *asktell.Problem) { p.Samples = 4 }, want: centre, within: 1e-3,
			spoil: func(q asktell.Query, f float64) float64 { return f + q.X[0]*(float64(q.Sample)-1.5) }},
		"stream": {change: func(p *asktell.Problem) { p.Samples = asktell.Stream }, want: centre, within: 0.2,
			spoil: func(q asktell.Query, f float64) float64 { return f + q.X[0]*sampleShift(q) }},
		"noise": {want: centre, within: 0.2, spoil: func(q asktell.Query, f float64) float64 { return f + 0.05*rig.Noise(1, float64(q.ID)) }},
		"failures": {want: centre, within: 1e-3, spoil: func(q asktell.Query, f float64) float64 {
			if q.ID%5 == 1 {
				return math.NaN()
			}
			return f
		}},
	}
}

func (s shift) start(t *testing.T, global bool, workers, budget int) *asktell.Machine {
	p := asktell.Problem{X0: []float64{-2, 2.1}, Lower: []float64{-3, 0.1}, Upper: []float64{3, 3}}
	if s.change != nil {
		s.change(&p)
	}
	m, err := asktell.New(p, methods.Auto{Global: global}, asktell.Options{Seed: 1, MaxEvaluations: budget})
	rig.Must(t, errors.Join(err, m.SetWorkers(workers)))
	return m
}

func (s shift) answer(p *asktell.Problem, q asktell.Query) asktell.Outputs {
	r := []float64{q.X[0] - 1, 2 * (q.X[1] - 0.5), 0.3}
	o := asktell.Outputs{ID: q.ID, Value: floats.Dot(r, r), Residuals: r[:p.Residuals], Constraints: q.X[:len(p.Constraints)]}
	if s.spoil != nil {
		o.Value = s.spoil(q, o.Value)
	}
	return o
}

// work answers in a random order, but never a query that hangs, and calls after each answer.
// It ends when the run is done, or only those are left.
func (s shift) work(t *testing.T, m *asktell.Machine, hangs func(id int) bool, after func(*asktell.Machine) *asktell.Machine) *asktell.Machine {
	p, rng := m.Problem(), rand.New(rand.NewPCG(1, 2))
	for {
		open := slices.DeleteFunc(m.Ask(), func(q asktell.Query) bool { return hangs(q.ID) })
		if len(open) == 0 {
			return m
		}
		rig.Must(t, m.TellOutputs(s.answer(&p, open[rng.IntN(len(open))])))
		m = after(m)
	}
}

func never(int) bool                                { return false }
func unchanged(m *asktell.Machine) *asktell.Machine { return m }

func TestWorkersStayBusyAndNoStragglerHoldsARun(t *testing.T) {
	const workers = 6
	for name, s := range shifts() {
		for global, budget := range map[bool]int{false: 500, true: 130} {
			t.Run(fmt.Sprint(name, "/", global), func(t *testing.T) {
				t.Parallel()
				budget, asked := budget*max(1, 4*strings.Count(name, "sum")), map[string]int{}
				m := s.work(t, s.start(t, global, workers, budget), func(id int) bool { return id == 1 || id == 23 }, func(m *asktell.Machine) *asktell.Machine {
					r := m.Result()
					if full := r.Open == workers; r.Evaluations+r.Open > budget || !full && !m.Done() && r.Evaluations+r.Open < budget-8 && name != "grid" {
						t.Fatalf("the run is at %+v", r)
					}
					for _, q := range m.Ask() {
						if key := fmt.Sprint(q.X, q.Sample); asked[key] != 0 && asked[key] != q.ID && s.converge && name != "grid" && !global {
							t.Fatalf("%v is asked for again", q)
						} else {
							asked[key] = q.ID
						}
					}
					return m
				})
				r := m.Result()
				if floats.Distance(r.X, s.want, math.Inf(1)) > s.within || s.converge && !global && r.Status != asktell.Converged {
					t.Errorf("the result is %+v", r)
				}
			})
		}
	}
}

func TestWorkersResumeExactly(t *testing.T) {
	for name, s := range shifts() {
		for global, budget := range map[bool]int{false: 70, true: 50} {
			t.Run(fmt.Sprint(name, "/", global), func(t *testing.T) {
				t.Parallel()
				unbroken := s.work(t, s.start(t, global, 4, budget), never, unchanged)
				broken := s.work(t, s.start(t, global, 4, budget), never, func(m *asktell.Machine) *asktell.Machine { return rig.Reload(t, m) })
				if !unbroken.Done() || string(rig.Save(t, unbroken)) != string(rig.Save(t, broken)) {
					t.Errorf("%+v became %+v", unbroken.Result(), broken.Result())
				}
			})
		}
	}
}

func TestAnAnswerAfterTheStopIsCountedAndCanBeTheResult(t *testing.T) {
	s := shifts()["plain"]
	m := s.start(t, false, 3, 0)
	hung := m.Ask()[1]
	m = rig.Reload(t, s.work(t, m, func(id int) bool { return id == hung.ID }, unchanged))
	before := m.Result()
	rig.Must(t, m.Tell(hung.Answer(-1)))
	if r := rig.Reload(t, m).Result(); before.Status != asktell.Converged || r.Evaluations != before.Evaluations+1 || r.Value != -1 || r.Status != asktell.Running {
		t.Errorf("%+v became %+v", before, r)
	}
}

func TestOpenQueriesOutliveACorrectionAndAChangeOfWorkers(t *testing.T) {
	s := shifts()["plain"]
	m := s.start(t, false, 0, 0)
	first := m.Ask()
	rig.Must(t, m.SetWorkers(3))
	if open := m.Ask(); len(open) != 3 || !slices.Equal(open[0].X, first[0].X) || open[0].ID != first[0].ID {
		t.Fatalf("%v became %v", first, open)
	}
	rig.Must(t, m.Tell(first[0].Answer(-99)))
	m = s.work(t, m, func(id int) bool { return id > 8 }, unchanged)
	open, p := m.Ask(), m.Problem()
	rig.Must(t, m.Enter(asktell.Evaluation{ID: 1, Origin: asktell.Corrected, Value: s.answer(&p, first[0]).Value}))
	rig.Must(t, m.SetWorkers(2))
	if m = rig.Reload(t, m); fmt.Sprint(m.Ask()) != fmt.Sprint(open) {
		t.Fatalf("%v became %v", open, m.Ask())
	}
	m = s.work(t, m, func(id int) bool { return id > 14 }, unchanged)
	busy := len(m.Ask())
	rig.Must(t, m.SetWorkers(0))
	if r := s.work(t, rig.Reload(t, m), never, unchanged).Result(); busy != 2 || r.Status != asktell.Converged || math.Abs(r.Value-0.09) > 1e-9 {
		t.Errorf("with %d open it went on to %+v", busy, r)
	}
	for _, workers := range []int{-1, 1 << 30} {
		if err := m.SetWorkers(workers); err == nil || !strings.Contains(err.Error(), "between 1 and") {
			t.Errorf("%d gives %v", workers, err)
		}
	}
}

func TestRunEndsThoughAWorkerHangs(t *testing.T) {
	s := shifts()["plain"]
	m := s.start(t, false, 4, 0)
	p := m.Problem()
	r, err := asktell.Run(t.Context(), m, func(ctx context.Context, q asktell.Query) (float64, error) {
		if q.ID == 2 {
			<-ctx.Done()
			return 0, ctx.Err()
		}
		return s.answer(&p, q).Value, nil
	}, asktell.RunOptions{Workers: 4})
	if err != nil || r.Status != asktell.Converged || r.Failures != 0 || !m.IsOpen(2) {
		t.Errorf("got %+v and %v", r, err)
	}
}

func TestAMethodWithoutAModelKeepsItsBatches(t *testing.T) {
	var saved [2]string
	for workers := range saved {
		m, err := asktell.New(asktell.Problem{X0: []float64{1, 2}}, methods.QuasiNewton{}, asktell.Options{MaxEvaluations: 30})
		rig.Must(t, errors.Join(err, m.SetWorkers(8*workers)))
		rig.Drive(t, m, rig.Smooth, math.MaxInt)
		saved[workers] = fmt.Sprint(m.Record())
	}
	if saved[0] != saved[1] {
		t.Error("the runs differ")
	}
}

// BenchmarkOwnTimeWithWorkers reports the time for each answer, at 10 variables and 64 workers.
func BenchmarkOwnTimeWithWorkers(b *testing.B) {
	const n, budget = 10, 700
	for _, global := range []bool{false, true} {
		b.Run(fmt.Sprint("global=", global), func(b *testing.B) {
			answers, rng := 0, rand.New(rand.NewPCG(1, 2))
			for b.Loop() {
				p := asktell.Problem{X0: make([]float64, n), Lower: slices.Repeat([]float64{-2}, n), Upper: slices.Repeat([]float64{2}, n)}
				m, err := asktell.New(p, methods.Auto{Global: global}, asktell.Options{MaxEvaluations: budget})
				rig.Must(b, errors.Join(err, m.SetWorkers(64)))
				for ; !m.Done(); answers++ {
					open, sum := m.Ask(), 0.0
					q := open[rng.IntN(len(open))]
					for i, v := range q.X[1:] {
						sum += 100*square(v-square(q.X[i])) + square(1-q.X[i])
					}
					rig.Must(b, m.Tell(q.Answer(sum)))
				}
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e3/float64(answers), "ms/answer")
		})
	}
}
