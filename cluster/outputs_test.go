package cluster_test

import (
	"context"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/cluster"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/serialize"
)

func fitting(residuals int) *asktell.Machine {
	return must(asktell.New(asktell.Problem{X0: []float64{1, 2}, Residuals: residuals}, methods.Auto{}, asktell.Options{MaxEvaluations: 12}))
}

func twoResiduals(_ context.Context, q asktell.Query) (asktell.Outputs, error) {
	if q.ID == 4 {
		return asktell.Outputs{Value: math.NaN()}, nil
	}
	return asktell.Outputs{Residuals: []float64{q.X[0] / 3, q.X[0]*q.X[1] - 1}}, nil
}

func (s *site) simulate(f asktell.Simulator) *job {
	return s.start(func(ctx context.Context, nc *nats.Conn) error {
		return cluster.WorkOutputs(ctx, nc, f, cluster.WorkerOptions{Workers: 2})
	})
}

func TestResidualsOutlastWorkersThatCannotGiveThem(t *testing.T) {
	t.Parallel()
	s, m, local := newSite(t), fitting(2), fitting(2)
	numbers := 0
	run := s.coordinate(m, cluster.CoordinatorOptions{
		ProgressOutputs: func(_ asktell.Query, o asktell.Outputs) { numbers += len(o.Residuals) },
	})
	wantError(t, s.work(newTally(bowl).objective, cluster.WorkerOptions{}).wait(), "use WorkOutputs")
	wantError(t, s.simulate(func(context.Context, asktell.Query) (asktell.Outputs, error) {
		return asktell.Outputs{Residuals: []float64{1}}, nil
	}).wait(), "has 1 residuals, but the problem has 2")
	succeed(run, s.simulate(twoResiduals))

	r := must(asktell.RunOutputs(t.Context(), local, twoResiduals, asktell.RunOptions{}))
	if diff := cmp.Diff(string(must(serialize.Marshal(local))), string(must(serialize.Marshal(m)))); diff != "" {
		t.Error(diff)
	}
	if want := 2 * (r.Evaluations - r.Failures); numbers != want {
		t.Errorf("%d residuals were reported, want %d", numbers, want)
	}
}

func TestAProgramGivesConstraints(t *testing.T) {
	t.Parallel()
	s, one := newSite(t), []float64{1}
	p := asktell.Problem{X0: one, Lower: one, Upper: one, Constraints: []asktell.Constraint{{Upper: new(250.0)}}}
	m := must(asktell.New(p, methods.Auto{}, asktell.Options{}))
	succeed(s.coordinate(m, cluster.CoordinatorOptions{}), s.start(func(ctx context.Context, nc *nats.Conn) error {
		return cluster.WorkProgram(ctx, nc, []string{"echo", "7", "260"}, 0, cluster.WorkerOptions{})
	}))
	if r := m.Result(); r.Status != asktell.Infeasible || r.Value != 7 || r.Violation != 10 {
		t.Errorf("the result is %+v", r)
	}
}

func TestAnswersThatCouldNotBeStoredAreNotAskedFor(t *testing.T) {
	t.Parallel()
	s := siteWith(t, &server.Options{JetStream: true, MaxPayload: 2000})
	wantError(t, s.coordinate(fitting(100), cluster.CoordinatorOptions{}).wait(), "but the server allows 2000")
}

func TestAProgramGetsNamesButNoScriptDoes(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	p := asktell.Problem{Names: []string{"kind"}, X0: []float64{0}, Choices: []asktell.Choices{{Names: []string{"a, b", "=A1", "1e3"}}}}
	m := must(asktell.New(p, methods.Auto{}, asktell.Options{}))
	run, worker := s.coordinate(m, cluster.CoordinatorOptions{}), func(args ...string) func(context.Context, *nats.Conn) error {
		return func(ctx context.Context, nc *nats.Conn) error {
			return cluster.WorkProgram(ctx, nc, args, 0, cluster.WorkerOptions{})
		}
	}
	wantError(t, s.start(worker("sh", "-c", "echo {kind}")).wait(), "could be read as code")
	succeed(run, s.start(worker("sh", "-c", `case "$0" in 1e3) echo 1;; =A1) echo 2;; "a, b") echo 3;; esac`, "{kind}")))
	if r := m.Result(); r.Status != asktell.Converged || r.Value != 1 || r.Evaluations != 3 || r.Failures > 0 {
		t.Errorf("the result is %+v", r)
	}
}

func TestAnEvaluatorGivesSeveralObjectives(t *testing.T) {
	t.Parallel()
	trading := func() *asktell.Machine {
		p := asktell.Problem{X0: []float64{0.5}, Lower: []float64{0}, Upper: []float64{1}, Objectives: make([]asktell.Criterion, 2)}
		return must(asktell.New(p, methods.Auto{}, asktell.Options{MaxEvaluations: 6}))
	}
	evaluate := func(_ context.Context, q asktell.Query) (asktell.Evaluation, error) {
		return asktell.Evaluation{Values: []float64{q.X[0], 1 - math.Sqrt(q.X[0])}}, nil
	}
	s, m, local, numbers := newSite(t), trading(), trading(), 0
	run := s.coordinate(m, cluster.CoordinatorOptions{Entered: func(e asktell.Evaluation) { numbers += len(e.X) + len(e.Values) }})
	wantError(t, s.simulate(twoResiduals).wait(), "use Serve")
	succeed(run, s.start(func(ctx context.Context, nc *nats.Conn) error {
		return cluster.Serve(ctx, nc, evaluate, cluster.WorkerOptions{})
	}))
	if diff := cmp.Diff(must(local.Run(t.Context(), evaluate, asktell.RunOptions{})).Front, m.Result().Front); diff != "" || numbers != 18 {
		t.Errorf("%d numbers were reported\n%s", numbers, diff)
	}
}
