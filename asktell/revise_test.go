package asktell_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/serialize"
)

// tilted is a quadratic whose minimum is 3, at (1, −2).
func tilted(x []float64) float64 {
	u, v := x[0]-1, x[1]+2
	return 3 + u*u + u*v + 3*v*v
}

// A diary drives a machine as a program that may revise it would, and reloads it at every step.
type diary struct {
	*asktell.Machine
	t    *testing.T
	f    func(q asktell.Query) asktell.Outputs
	all  []asktell.Evaluation
	last int // the highest ID seen
}

func newDiary(t *testing.T, p asktell.Problem, method asktell.Method, budget int, earlier ...asktell.Evaluation) *diary {
	d := &diary{t: t, all: earlier, f: func(q asktell.Query) asktell.Outputs { return asktell.Outputs{Value: tilted(q.X)} }}
	var err error
	d.Machine, err = asktell.NewFrom(p, method, asktell.Options{MaxEvaluations: budget}, earlier)
	d.check(err)
	return d
}

func (d *diary) check(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
	data, err := serialize.Marshal(d.Machine)
	if err == nil {
		d.Machine, err = serialize.Unmarshal(data)
	}
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d *diary) answer(q asktell.Query) {
	d.t.Helper()
	o := d.f(q)
	o.ID = q.ID
	d.all = append(d.all, asktell.Evaluation{ID: q.ID, X: q.X, Sample: q.Sample, Value: o.Value, Residuals: o.Residuals, Constraints: o.Constraints})
	d.check(d.TellOutputs(o))
}

// spend answers up to n queries, none of which may have an old ID or a point that was known before.
func (d *diary) spend(n int) {
	d.t.Helper()
	known := slices.Clone(d.all)
	for ; n > 0 && !d.Done(); n-- {
		q := d.Ask()[0]
		if q.ID <= d.last || slices.ContainsFunc(known, func(e asktell.Evaluation) bool { return slices.Equal(e.X, q.X) && e.Sample == q.Sample }) {
			d.t.Fatalf("%+v is asked for again", q)
		}
		d.last = q.ID
		d.answer(q)
	}
}

func (d *diary) revise(p asktell.Problem) {
	d.t.Helper()
	for _, q := range d.Ask() {
		d.last = q.ID
	}
	d.check(d.Revise(p, d.Method(), d.Options(), d.all))
}

func (d *diary) expect(evaluations int, value, tolerance float64) {
	d.t.Helper()
	if r := d.Result(); r.Evaluations != evaluations || r.Failures != 0 || !(math.Abs(r.Value-value) <= tolerance) {
		d.t.Fatalf("got %+v, want %d evaluations, no failure and the value %v", r, evaluations, value)
	}
}

// scattered returns n evaluations of f in the square from −4 to 4, none near the minimum.
func scattered(n int, f func([]float64) float64) (evaluations []asktell.Evaluation) {
	for i := range n {
		x := []float64{8*math.Mod(0.31+0.7549*float64(i), 1) - 4, 8*math.Mod(0.17+0.5698*float64(i), 1) - 4}
		evaluations = append(evaluations, asktell.Evaluation{X: x, Value: f(x)})
	}
	return evaluations
}

func square(upper float64) asktell.Problem {
	return asktell.Problem{X0: []float64{-3, 3}, Lower: []float64{-5, -5}, Upper: []float64{upper, 5}}
}

func TestAModelUsesEveryEarlierEvaluation(t *testing.T) {
	for name, p := range map[string]asktell.Problem{"bounded": square(5), "free": {X0: []float64{0, 0}}, "scaled": {X0: []float64{3, 3}, Scale: []float64{4, 0.5}}} {
		t.Run(name, func(t *testing.T) {
			d := newDiary(t, p, methods.Auto{}, 4, scattered(15, tilted)...)
			d.spend(4)
			d.expect(d.Result().Evaluations, 3, 1e-6)
		})
	}
}

func TestOtherMethodsStartFromTheBestFeasibleEvaluation(t *testing.T) {
	p := square(0)
	p.Maximize = true
	earlier := []asktell.Evaluation{{X: []float64{-1, 1}, Value: 5}, {X: []float64{-2, 1}, Value: 7}, {X: []float64{1, 1}, Value: 9}, {X: []float64{-1, 1.5}, Value: inf}}
	d := newDiary(t, p, compass{}, 3, earlier...)
	d.expect(0, 7, 0)
	// The start is known, and so is one of its four neighbours. The budget covers the rest.
	want := []asktell.Query{{ID: 3, X: []float64{-3, 1}}, {ID: 4, X: []float64{-2, 2}}, {ID: 5, X: []float64{-2, 0}}}
	if diff := cmp.Diff(want, d.Ask()); diff != "" {
		t.Error(diff)
	}
}

func TestNoMethodAsksAgainAfterARevision(t *testing.T) {
	for _, method := range []asktell.Method{methods.Auto{}, methods.Auto{Width: 3}, methods.QuasiNewton{}, methods.ProxGD{}, methods.ZOPN{}, methods.IPZOPM{}} {
		t.Run(method.Name(), func(t *testing.T) {
			d := newDiary(t, square(5), method, 0)
			d.spend(7)
			before := d.Result()
			d.revise(d.Problem())
			if r := d.Result(); r.Evaluations != 7 || r.Value > before.Value {
				t.Fatalf("%+v became %+v", before, r)
			}
			d.spend(6)
		})
	}
}

func TestAWidenedBoundIsUsedAtOnce(t *testing.T) {
	d := newDiary(t, square(0), methods.Auto{}, 0)
	d.spend(200)
	spent := d.Result().Evaluations
	d.expect(spent, 3+11.0/12, 1e-6)
	d.revise(square(5))
	if q := d.Ask()[0]; q.X[0] <= 0 {
		t.Errorf("the first query is %v", q.X)
	}
	d.spend(8)
	d.expect(d.Result().Evaluations, 3, 1e-4)

	d.revise(square(0))
	d.expect(d.Result().Evaluations, 3+11.0/12, 1e-6)
}

func TestACorrectionLeavesNoTraceOfTheSlip(t *testing.T) {
	var queries [2][]asktell.Query
	for k, slip := range []float64{nan, -1e3} {
		d := newDiary(t, square(5), methods.Auto{}, 0, scattered(6, tilted)...)
		q := d.Ask()[0]
		d.check(d.Tell(q.Answer(slip)))
		d.all = append(d.all, asktell.Evaluation{ID: q.ID, X: q.X, Value: tilted(q.X)})
		d.revise(d.Problem())
		d.expect(1, slices.MinFunc(d.all, func(a, b asktell.Evaluation) int { return int(math.Copysign(1, a.Value-b.Value)) }).Value, 0)
		queries[k] = d.Ask()
	}
	if !slices.Equal(queries[0][0].X, queries[1][0].X) {
		t.Errorf("the next query depends on the slip: %v", queries)
	}
}

func TestALateAnswerIsTaken(t *testing.T) {
	d := newDiary(t, square(5), methods.Auto{Width: 4}, 0)
	d.spend(d.Result().Open + 1)
	late, spent := d.Ask(), d.Result().Evaluations
	d.all = append(d.all, asktell.Evaluation{X: []float64{4, 4}, Value: tilted([]float64{4, 4})})
	d.revise(d.Problem())
	current := d.Ask()
	if q, ok := d.Query(late[0].ID); !ok || !cmp.Equal(q, late[0]) {
		t.Fatalf("got %v, %t", q, ok)
	}
	if err := d.Tell(late[0].Answer(1), late[0].Answer(1)); !errors.Is(err, asktell.ErrAnswered) {
		t.Fatal(err)
	}
	d.check(d.Tell(late[0].Answer(-50)))
	d.expect(spent+1, -50, 0)
	if diff := cmp.Diff(current, d.Ask()); diff != "" || d.IsOpen(late[0].ID) {
		t.Fatalf("the batch has changed, or the answer is still awaited:\n%s", diff)
	}
	d.all = append(d.all, asktell.Evaluation{X: late[0].X, Value: -50})
	d.spend(len(current))

	// The run goes on from it: the next design probes along the axes through it.
	if q := d.Ask()[0]; q.X[1] != late[0].X[1] || q.X[0] == late[0].X[0] {
		t.Errorf("the next query is %v, after %v", q.X, late[0].X)
	}
}

func TestALateAnswerKeepsTheBudget(t *testing.T) {
	d := newDiary(t, square(5), compass{}, 5)
	first := d.Ask()[0]
	d.revise(asktell.Problem{X0: []float64{0, 0}})
	d.spend(5)
	d.check(d.Tell(first.Answer(-1)))
	d.expect(5, -1, 0)
}

func TestALateAnswerSettlesTheSameQuery(t *testing.T) {
	d := newDiary(t, square(5), compass{}, 0)
	first := d.Ask()[0]
	d.revise(d.Problem())
	d.answer(first)
	d.expect(1, tilted(first.X), 0)
	d.spend(4)
}

func TestARunThatNeverSucceededHasItsWholeBudgetAgain(t *testing.T) {
	d := newDiary(t, square(5), compass{}, 30)
	good := d.f
	d.f = func(asktell.Query) asktell.Outputs { return asktell.Outputs{Value: nan} }
	d.spend(30)
	d.all, d.f = nil, good
	d.revise(d.Problem())
	d.spend(100)
	fresh := newDiary(t, square(5), compass{}, 30)
	fresh.spend(100)
	if diff := cmp.Diff(fresh.Result(), d.Result()); diff != "" {
		t.Error(diff)
	}
}

func TestEarlierOutputs(t *testing.T) {
	p := square(5)
	p.Residuals, p.Constraints = 2, []asktell.Constraint{{Upper: new(0.0)}}
	f := func(q asktell.Query) asktell.Outputs {
		return asktell.Outputs{Residuals: []float64{q.X[0] - 1, q.X[1] + 2}, Constraints: []float64{q.X[0]}}
	}
	earlier := scattered(8, tilted)
	for i := range earlier {
		o := f(asktell.Query{X: earlier[i].X})
		earlier[i].Residuals, earlier[i].Constraints = o.Residuals, o.Constraints
	}
	earlier = append(earlier,
		asktell.Evaluation{X: []float64{1, -2}, Residuals: []float64{0, 0}, Constraints: []float64{1}},
		asktell.Evaluation{X: []float64{0.9, -2}, Value: 0.01}, // not known to be feasible
		asktell.Evaluation{X: []float64{-0.25, -2}, Residuals: []float64{-1.25, 0}, Constraints: []float64{-0.25}})
	d := newDiary(t, p, methods.Auto{}, 0, earlier...)
	d.f = f
	d.expect(0, 1.5625, 0)
	d.spend(6)
	d.expect(d.Result().Evaluations, 1, 1e-4)
}

func TestEarlierTermsOfASum(t *testing.T) {
	p := square(5)
	p.Samples = 3
	at := func(x float64, sample int, value float64) asktell.Evaluation {
		return asktell.Evaluation{X: []float64{x, 0}, Sample: sample, Value: value}
	}
	d := newDiary(t, p, compass{}, 0, at(0, 2, nan), at(1, 0, -9), at(0, 0, 1), at(0, 1, 2), at(1, 2, -9), at(0, 2, 6))
	d.expect(0, 3, 1e-15)
	if open := d.Result().Open; open != 4*3-2 {
		t.Errorf("%d queries are open", open)
	}
	d.spend(10)
}

func TestAStreamGoesOnFromItsIterate(t *testing.T) {
	p := square(5)
	p.Samples = asktell.Stream
	d := newDiary(t, p, methods.ZProxSG{}, 0)
	d.spend(20)
	want := d.Result().X
	d.revise(p)
	if r := d.Result(); !slices.Equal(r.X, want) || !math.IsNaN(r.Value) {
		t.Errorf("got %+v, want it at %v", r, want)
	}
}

func TestEarlierEvaluationsLeaveTheCheckpointBounded(t *testing.T) {
	size := func(n int) int {
		m, err := asktell.NewFrom(square(5), compass{}, asktell.Options{}, scattered(n, tilted))
		if err != nil {
			t.Fatal(err)
		}
		data, _ := serialize.Marshal(m)
		return len(data)
	}
	if small, large := size(12_000), size(36_000); large > small+small/10 {
		t.Errorf("the checkpoint grows from %d to %d bytes", small, large)
	}
}

func TestABadRevisionChangesNothing(t *testing.T) {
	d := newDiary(t, square(5), compass{}, 0)
	d.spend(3)
	before, _ := serialize.Marshal(d.Machine)
	x := []float64{0, 0}
	with := func(evaluations ...asktell.Evaluation) error {
		return d.Revise(square(5), compass{}, asktell.Options{}, evaluations)
	}
	for cause, err := range map[string]error{
		"number of variables":  d.Revise(asktell.Problem{X0: x[:1]}, compass{}, asktell.Options{}, nil),
		"MaxEvaluations is 2":  d.Revise(square(5), compass{}, asktell.Options{MaxEvaluations: 2}, d.all),
		"it has 1 variables":   with(asktell.Evaluation{X: x[:1]}),
		"must be finite":       with(asktell.Evaluation{X: []float64{0, nan}}),
		"its sample, 1":        with(asktell.Evaluation{X: x, Sample: 1}),
		"has 2 residuals":      with(asktell.Evaluation{X: x, Residuals: x}),
		"id 9: no such query":  with(asktell.Evaluation{ID: 9, X: x}),
		"id 1 stands twice":    with(d.all[0], d.all[0]),
		"is nothing to revise": new(asktell.Machine).Revise(square(5), compass{}, asktell.Options{}, nil),
	} {
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	if after, _ := serialize.Marshal(d.Machine); string(after) != string(before) {
		t.Error("the run has changed")
	}
}
