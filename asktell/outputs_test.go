package asktell_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/serialize"
)

// scan is a method that takes outputs. It asks for three points along the first axis,
// keeps what it is given, and appraises its run as its options say.
type scan struct {
	Sum    bool            `json:"sum"` // it takes no residuals
	Stop   asktell.Status  `json:"stop"`
	Belief books.Appraisal `json:"belief"`
}

func (scan) Name() string { return "scan" }

func (o scan) Start(s *asktell.Space) (asktell.State, error) {
	return &scanState{options: o, space: s, X: s.Start()}, nil
}

func init() {
	if err := serialize.RegisterMethod(scan{}); err != nil {
		panic(err)
	}
}

type scanState struct {
	unlearned
	options scan           `json:"-"`
	space   *asktell.Space `json:"-"`
	X       []float64      `json:"x"`
	Values  []float64      `json:"values"`
	Outputs []float64      `json:"outputs"`
}

func (*scanState) Phase() string          { return "scan" }
func (*scanState) Batch() asktell.Batch   { return asktell.Batch{Size: 3} }
func (s *scanState) Recommend() []float64 { return s.X }
func (*scanState) Check() error           { return nil }
func (s *scanState) Serves() (_, _ bool)  { return !s.options.Sum, false }

// unlearned is the part of a modeller that learns nothing.
type unlearned struct{}

func (unlearned) Learn([]books.Observation) bool { return false }
func (unlearned) Note(books.Observation)         {}
func (unlearned) AppendCited(keys []int) []int   { return keys }

// Take keeps the outputs that it serves, as the record gives them, and NaN for a failure.
func (s *scanState) Take(batch []books.Observation) {
	structure := s.space.Structure()
	width := len(structure.Lower)
	if !s.options.Sum {
		width += structure.Residuals
	}
	s.Outputs = nil
	for _, told := range batch {
		o, _ := structure.Read(told.Key, make([]float64, s.space.Dim()))
		if math.IsNaN(o.Value) {
			o.Outputs = slices.Repeat([]float64{nan}, width)
		}
		s.Outputs = append(s.Outputs, o.Outputs[len(o.Outputs)-width:]...)
	}
}

func (s *scanState) Point(dst []float64, i int) int {
	copy(dst, s.X)
	dst[0] += float64(i)
	return 0
}

func (s *scanState) Advance(values []float64) asktell.Outcome {
	s.Values = slices.Clone(values)
	return asktell.Outcome{Stepped: true, Stop: s.options.Stop}
}

func (s *scanState) Appraise() books.Appraisal {
	if len(s.Values) == 0 {
		return books.Appraisal{Remaining: inf}
	}
	return s.options.Belief
}

func scanOf(m *asktell.Machine) *scanState {
	_, state := m.Snapshot()
	return state.(*scanState)
}

// stressed has one variable, and a stress of at most 250.
func stressed(residuals int) asktell.Problem {
	return asktell.Problem{X0: []float64{0}, Residuals: residuals, Constraints: []asktell.Constraint{{Name: "stress", Upper: new(250.0)}}}
}

func believing(value, stress float64) books.Appraisal {
	return books.Appraisal{X: []float64{7}, Value: value, Estimate: value, Constraints: []float64{stress}, Tolerances: []float64{0.5}}
}

func simulate(_ context.Context, q asktell.Query) (asktell.Outputs, error) {
	return asktell.Outputs{Value: -q.X[0], Constraints: []float64{200 * q.X[0]}}, nil
}

func TestOutputsReachTheMethodAcrossACheckpoint(t *testing.T) {
	for sum, want := range map[bool][]float64{false: {1, 2, 10, nan, nan, nan, 3, 4, 30}, true: {10, nan, 30}} {
		m := start(t, stressed(2), scan{Sum: sum}, asktell.Options{})
		must(t, m.TellOutputs(
			asktell.Outputs{ID: 3, Residuals: []float64{3, 4}, Constraints: []float64{30}},
			asktell.Outputs{ID: 2, Residuals: []float64{0, 0}, Constraints: []float64{inf}},
		))
		saved := marshal(t, m)
		m = reload(t, m)
		equal(t, "the checkpoint", marshal(t, m), saved)
		must(t, m.TellOutputs(asktell.Outputs{ID: 1, Residuals: []float64{1, 2}, Constraints: []float64{10}}))
		equal(t, "values", scanOf(m).Values, []float64{5, nan, 25})
		equal(t, "outputs", scanOf(m).Outputs, want)
		equal(t, "failures", m.Result().Failures, 1)

		_, err := serialize.Unmarshal([]byte(strings.Replace(saved, "30]", "30, 1]", 1)))
		mentions(t, err, "told_outputs[1]")
	}
}

func TestAnyPartFailsAnEvaluation(t *testing.T) {
	m := start(t, stressed(1), scan{}, asktell.Options{})
	must(t, m.Tell(asktell.Answer{ID: 1, Value: nan}))
	for i, o := range []asktell.Outputs{
		{Value: inf},
		{Value: nan, Residuals: []float64{1}, Constraints: []float64{1}},
		{Residuals: []float64{nan}, Constraints: []float64{1}},
		{Residuals: []float64{1e200}, Constraints: []float64{1}},
		{Residuals: []float64{1}, Constraints: []float64{nan}},
	} {
		o.ID = i + 2
		must(t, m.TellOutputs(o))
	}
	equal(t, "failures", m.Result().Failures, 6)
	equal(t, "outputs", scanOf(m).Outputs, slices.Repeat([]float64{nan}, 6))
}

func TestAMisshapenAnswerIsRefusedWithAllOthers(t *testing.T) {
	m := start(t, stressed(2), scan{}, asktell.Options{})
	before, good := marshal(t, m), asktell.Outputs{ID: 1, Residuals: []float64{1, 2}, Constraints: []float64{3}}
	mentions(t, m.TellOutputs(good, asktell.Outputs{ID: 2, Residuals: []float64{1}}), "id 2: the answer has 1 residuals, but the problem has 2")
	mentions(t, m.TellOutputs(good, asktell.Outputs{ID: 2, Residuals: good.Residuals}), "has 0 constraints, but the problem has 1")
	mentions(t, m.Tell(asktell.Answer{ID: 1, Value: nan}, asktell.Answer{ID: 2}), "use TellOutputs")
	if err := m.TellOutputs(good, good); !errors.Is(err, asktell.ErrAnswered) {
		t.Errorf("an ID that stands twice gives %v", err)
	}
	_, err := asktell.Run(t.Context(), m, func(context.Context, asktell.Query) (float64, error) { return nan, nil }, asktell.RunOptions{})
	mentions(t, err, "use RunOutputs")
	_, err = asktell.RunOutputs(t.Context(), m, simulate, asktell.RunOptions{})
	mentions(t, err, "has 0 residuals")
	equal(t, "the checkpoint", marshal(t, m), before)
}

func TestEveryMethodServesResidualsThroughTheirSum(t *testing.T) {
	for _, samples := range []int{0, 2} {
		m := start(t, asktell.Problem{X0: []float64{0}, Residuals: 2, Samples: samples}, compass{}, asktell.Options{})
		r, err := asktell.RunOutputs(t.Context(), m, func(_ context.Context, q asktell.Query) (asktell.Outputs, error) {
			return asktell.Outputs{Residuals: []float64{q.X[0] - 1, q.X[0] - 4}}, nil
		}, asktell.RunOptions{Workers: 2, Checkpoint: func(m *asktell.Machine) error {
			for _, e := range reload(t, m).Record().Evaluations {
				equal(t, "the residuals kept", e.Residuals, []float64{e.X[0] - 1, e.X[0] - 4})
			}
			return nil
		}})
		must(t, err)
		equal(t, "x and value", append(r.X, r.Value), []float64{2.5, 4.5})
	}
}

func TestNewRefusesOutputsThatCannotBeServed(t *testing.T) {
	one := []asktell.Constraint{{Lower: new(0.0)}}
	for want, p := range map[string]asktell.Problem{
		"Residuals is -1":            {Residuals: -1},
		"drop Maximize":              {Residuals: 1, Maximize: true},
		"it has no limit":            {Constraints: []asktell.Constraint{{Name: "c"}}},
		"no value lies between":      {Constraints: []asktell.Constraint{{Lower: new(2.0), Upper: new(1.0)}}},
		"its tolerance is -1":        {Constraints: []asktell.Constraint{{Lower: new(2.0), Tolerance: -1}}},
		"repeats the name":           {Constraints: slices.Repeat(stressed(0).Constraints, 2)},
		"2 coefficients for 1":       {Linear: []asktell.LinearConstraint{{Coefficients: []float64{1, 1}}}},
		"models them, which compass": {Constraints: one},
		"within them, which compass": {Linear: []asktell.LinearConstraint{{Coefficients: []float64{1}, Lower: new(0.0)}}},
	} {
		p.X0 = []float64{0}
		_, err := asktell.New(p, compass{}, asktell.Options{})
		mentions(t, err, want)
	}
}

func TestAnInfeasibleResultIsNeverASuccess(t *testing.T) {
	for _, c := range []struct {
		stop                 asktell.Status
		options              asktell.Options
		feasible, infeasible asktell.Status
	}{
		{asktell.Converged, asktell.Options{}, asktell.Converged, asktell.Infeasible},
		{asktell.Failed, asktell.Options{}, asktell.Failed, asktell.Infeasible},
		{"", asktell.Options{Target: new(2.0), MaxEvaluations: 6}, asktell.TargetReached, asktell.MaxEvaluations},
		{"", asktell.Options{Tolerance: 1, MaxIterations: 2}, asktell.ToleranceReached, asktell.MaxIterations},
	} {
		for stress, want := range map[float64]asktell.Status{250.25: c.feasible, 251: c.infeasible} {
			m := start(t, stressed(0), scan{Stop: c.stop, Belief: believing(1, stress)}, c.options)
			equal(t, "the violation at first", m.Result().Violation, nan)
			_, err := asktell.RunOutputs(t.Context(), m, simulate, asktell.RunOptions{})
			must(t, err)
			r := reload(t, m).Result()
			equal(t, "status", r.Status, want)
			equal(t, "constraint, tolerance and violation", append(r.Constraints, r.Tolerances[0], r.Violation), []float64{stress, 0.5, stress - 250})
			equal(t, r.Message, strings.Contains(r.Message, "infeasible: stress is 1 above its limit of 250"), stress == 251)
		}
	}
}

func TestTheCallersToleranceOutranksTheMethods(t *testing.T) {
	p := stressed(0)
	p.Constraints[0].Tolerance = 2
	m := start(t, p, scan{Stop: asktell.Converged, Belief: believing(1, 251)}, asktell.Options{})
	s := scanOf(m).space.Structure()
	equal(t, "limits", slices.Concat(s.Lower, s.Upper, s.Tolerances), []float64{-inf, 250, 2})
	r, err := asktell.RunOutputs(t.Context(), m, simulate, asktell.RunOptions{})
	must(t, err)
	equal(t, "status", r.Status, asktell.Converged)
}

func TestAFixedProblemIsJudgedByItsConstraints(t *testing.T) {
	for x, want := range map[float64]asktell.Status{1: asktell.Fixed, 2: asktell.Infeasible} {
		p := stressed(0)
		p.X0, p.Lower, p.Upper, p.Maximize = []float64{x}, []float64{x}, []float64{x}, true
		m := start(t, p, compass{}, asktell.Options{})
		_, err := asktell.RunOutputs(t.Context(), m, simulate, asktell.RunOptions{})
		must(t, err)
		r := reload(t, m).Result()
		equal(t, "status", r.Status, want)
		equal(t, "value and stress", append(r.Constraints, r.Value), []float64{200 * x, -x})
	}
}

func TestOnlyAFeasibleAnswerOfASupersededBatchCanBeTheResult(t *testing.T) {
	for _, c := range []struct {
		belief books.Appraisal
		x      float64
	}{{believing(0, 0), 1}, {believing(-5, 300), 1}, {believing(-5, 0), 7}} {
		m := start(t, stressed(0), scan{Belief: c.belief}, asktell.Options{MaxEvaluations: 6})
		scanOf(m).X[0] = 10 // the stored queries, at 0, 1 and 2, are no longer the state's
		m = reload(t, m)
		_, err := asktell.RunOutputs(t.Context(), m, simulate, asktell.RunOptions{})
		must(t, err)
		r := reload(t, m).Result()
		equal(t, "x and violation", append(r.X, r.Violation), []float64{c.x, 0})
	}
}

func TestStandardErrorsAreInTheCallersUnits(t *testing.T) {
	p := asktell.Problem{
		X0: []float64{1, 1, 1, 1, 1}, Names: []string{"scaled", "log", "fixed", "bound", "loose"}, Residuals: 1,
		Lower: []float64{0, 1e-3, 1, 0, 0}, Upper: []float64{inf, inf, 1, 2, 2},
		Scale: []float64{8, 0, 0, 0, 0}, Log: []bool{false, true, false, false, false},
	}
	belief := books.Appraisal{X: []float64{1, math.Log(50), 2, 1}, StandardErrors: []float64{0.5, 0.1, 1, nan}}
	m := start(t, p, scan{Stop: asktell.Converged, Belief: belief}, asktell.Options{})
	r, err := asktell.RunOutputs(t.Context(), m, func(context.Context, asktell.Query) (asktell.Outputs, error) {
		return asktell.Outputs{Residuals: []float64{1}}, nil
	}, asktell.RunOptions{})
	must(t, err)
	equal(t, "standard errors", r.StandardErrors, []float64{4, 5, nan, nan, nan}, near(1e-12))
	mentions(t, errors.New(r.Message), "No standard error: bound, loose.")
}
