package methods_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/prox"
	"github.com/zoprox/zoprox/serialize"
)

// awkwardProblem has a kink, a bound that becomes active, a scale and a logarithm.
func awkwardProblem() asktell.Problem {
	return asktell.Problem{
		X0: []float64{-1, 0, 2}, Lower: []float64{math.Inf(-1), -2, 0.1}, Upper: []float64{math.Inf(1), 0.25, 9},
		Scale: []float64{2, 0, 0}, Log: []bool{false, false, true}, Regularizer: prox.L1{Weight: 0.05},
	}
}

// The run is loaded afresh after each of its first answers. After that,
// to reach the phases that come late, it is for the first few that follow each
// new change of phase, and for one in fifty.
func TestConformanceResumeIsExact(t *testing.T) {
	t.Parallel()
	first, following := rig.Effort(20, 100), rig.Effort(4, 20)
	flat := func(asktell.Query) float64 { return 1 }
	breaking := func(q asktell.Query) float64 {
		if q.ID > 20 {
			return math.NaN()
		}
		return rig.Smooth(q)
	}
	conform(t, func(c conformer) {
		for i, f := range []rig.Objective{rig.Smooth, rig.Hostile, flat, breaking} {
			p, o := awkwardProblem(), asktell.Options{Seed: 2, MaxEvaluations: rig.Effort(400, 1000)}
			if i >= 2 { // these two reach the counts by which a method gives up
				p.Regularizer, o.MaxEvaluations = nil, 200
			}
			unbroken, m := c.start(p, o), c.start(p, o)
			var change [2]string
			seen := map[[2]string]int{}
			for _, q := range c.finish(unbroken, f) {
				c.asks(m.AppendAsk(nil, 0, 1), []asktell.Query{q})
				rig.Must(c, m.Tell(q.Answer(f(q))))
				if phase := m.Result().Phase; phase != change[1] {
					change = [2]string{change[1], phase}
				}
				if seen[change]++; q.ID <= first || seen[change] <= following || q.ID%50 == 0 {
					m = rig.Reload(c, m)
				}
			}
			sameRun(c, m, unbroken)
			honestResult(c, m, f)
		}
	})
}

// offDefault moves each number and switch among a method's options off its
// default, as far as the method accepts.
func (c conformer) offDefault(p asktell.Problem) asktell.Method {
	return eachOption(c.methodFor(p), func(_ string, option reflect.Value, method asktell.Method) {
		if !option.IsZero() {
			return
		}
		for _, value := range []any{true, 1.0 / 3, 0.9, 3} {
			if v := reflect.ValueOf(value); v.CanConvert(option.Type()) && option.Kind() != reflect.String {
				option.Set(v.Convert(option.Type()))
				if _, err := asktell.New(p, method, asktell.Options{}); err == nil && !option.IsZero() {
					return
				}
			}
		}
		option.SetZero()
	})
}

// eachOption visits the options of a copy of the method, and returns that copy.
func eachOption(method asktell.Method, visit func(name string, option reflect.Value, method asktell.Method)) asktell.Method {
	root := reflect.New(reflect.TypeOf(method))
	root.Elem().Set(reflect.ValueOf(method))
	var walk func(v reflect.Value)
	walk = func(v reflect.Value) {
		for field, option := range v.Fields() {
			if option.Kind() == reflect.Struct {
				walk(option)
			} else if option.CanSet() {
				visit(field.Name, option, root.Interface().(asktell.Method))
			}
		}
	}
	walk(root.Elem())
	return root.Elem().Interface().(asktell.Method)
}

func TestConformanceExtremesSurviveAReaderOfDoubles(t *testing.T) {
	conform(t, func(c conformer) {
		negativeZero := math.Copysign(0, -1)
		p := awkwardProblem()
		p.X0[0], p.X0[1], p.Names, p.Maximize, p.Samples = negativeZero, 5e-324, []string{"α", `"b"`, ""}, true, c.samples
		o := asktell.Options{Seed: math.MaxUint64, MaxEvaluations: math.MaxInt, MaxIterations: math.MaxInt - 1}
		if c.samples != asktell.Stream {
			o.Target = new(math.MaxFloat64)
		}
		p, o = c.pose(p, o)
		method := c.offDefault(p)
		unbroken, err := asktell.New(p, method, o)
		rig.Must(c, err)
		f := func(q asktell.Query) float64 {
			return []float64{1, negativeZero, 5e-324, 2, 3, math.NaN(), 0.1}[q.ID%7]
		}
		m := rig.Reload(c, unbroken)
		for range 14 {
			rig.Drive(c, unbroken, f, 1)
			rig.Drive(c, m, f, 1)
			var doubles any
			rig.Must(c, json.Unmarshal(rig.Save(c, m), &doubles))
			data, err := json.Marshal(doubles)
			rig.Must(c, err)
			m, err = serialize.Unmarshal(data)
			rig.Must(c, err)
			c.asks(m.Ask(), unbroken.Ask())
		}
		sameRun(c, m, unbroken)
		if diff := cmp.Diff([]any{p, method, o}, []any{m.Problem(), m.Method(), m.Options()}, cmpopts.EquateEmpty()); diff != "" {
			c.Fatal(diff)
		}
	})
}

// wide returns a run with as many open queries as the method gives, up to six.
func (c conformer) wide() (m *asktell.Machine, open []asktell.Query) {
	m = c.start(asktell.Problem{X0: make([]float64, 6)}, asktell.Options{})
	for _, least := range []int{6, 2} {
		for range 100 {
			if open = m.Ask(); len(open) >= least {
				return m, open
			}
			rig.Drive(c, m, rig.Smooth, len(open))
		}
	}
	c.Skip("the method asks for one point at a time")
	return nil, nil
}

func TestConformanceUnansweredQueriesStayOpen(t *testing.T) {
	conform(t, func(c conformer) {
		m, asked := c.wide()
		var open []asktell.Query
		for i, q := range asked {
			if i == 0 || i == 4 {
				open = append(open, q)
			} else {
				rig.Must(c, m.Tell(q.Answer(rig.Smooth(q))))
			}
		}
		c.asks(rig.Reload(c, m).Ask(), open)
	})
}

func TestConformanceAnUnknownIDAppliesNothing(t *testing.T) {
	conform(t, func(c conformer) {
		m, asked := c.wide()
		before := rig.Reload(c, m)
		answers := []asktell.Answer{}
		for _, q := range asked {
			answers = append(answers, q.Answer(1))
		}
		if m.Tell(append(answers, asktell.Answer{ID: asked[len(asked)-1].ID + 1})...) == nil {
			c.Fatal("the unknown ID was accepted")
		}
		sameRun(c, m, before)
	})
}

func TestConformanceOrderDoesNotMatter(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	orders := []func([]asktell.Answer){
		func([]asktell.Answer) {},
		slices.Reverse[[]asktell.Answer],
		func(a []asktell.Answer) { random.Shuffle(len(a), reflect.Swapper(a)) },
	}
	ties := func(q asktell.Query) float64 { return math.Round(1e6*rig.Smooth(q)) / 1e6 }
	conform(t, func(c conformer) {
		for _, f := range []rig.Objective{rig.Hostile, ties} {
			o := asktell.Options{Seed: 3, MaxEvaluations: rig.Effort(120, 400)}
			singly := c.start(awkwardProblem(), o)
			rig.Drive(c, singly, f, math.MaxInt)
			for i, arrange := range orders {
				m := c.start(awkwardProblem(), o)
				for !m.Done() {
					var answers []asktell.Answer
					for _, q := range m.Ask() {
						answers = append(answers, q.Answer(f(q)))
					}
					arrange(answers)
					rig.Must(c, m.Tell(answers[:max(1, len(answers)/(i+1))]...))
				}
				sameRun(c, m, singly)
			}
		}
	})
}

func TestConformanceTheCallerMayOverwriteWhatItHolds(t *testing.T) {
	t.Parallel()
	conform(t, func(c conformer) {
		p, o := awkwardProblem(), asktell.Options{MaxEvaluations: 300}
		untouched, m := c.start(awkwardProblem(), o), c.start(p, o)
		rig.Drive(c, untouched, rig.Smooth, math.MaxInt)
		rig.Drive(c, m, func(q asktell.Query) float64 {
			value := rig.Smooth(q)
			for _, x := range [][]float64{p.X0, p.Lower, p.Upper, p.Scale, q.X, m.Result().X} {
				vec.Fill(x, math.NaN())
			}
			return value
		}, math.MaxInt)
		sameRun(c, m, untouched)
	})
}

func TestConformanceTheBudgetIsHardAndCanBeRaised(t *testing.T) {
	t.Parallel()
	conform(t, func(c conformer) {
		large := c.start(awkwardProblem(), asktell.Options{MaxEvaluations: 200})
		want := c.finish(large, rig.Hostile)
		for budget := 1; budget <= 100; budget++ {
			if budget > 50 {
				budget = 100
			}
			if c.global && budget%25 > 1 { // each run fits many models
				continue
			}
			m := c.start(awkwardProblem(), asktell.Options{MaxEvaluations: budget})
			got := c.finish(m, rig.Hostile)
			if r := m.Result(); len(got) > budget || r.Status == asktell.MaxEvaluations && r.Needed < 1 {
				c.Fatalf("a budget of %d gave %d queries, and %+v", budget, len(got), r)
			}
			if c.asks(got, want[:len(got)]); budget%25 == 0 {
				m = rig.Reload(c, m)
				rig.Must(c, m.SetOptions(large.Options()))
				c.asks(append(got, c.finish(m, rig.Hostile)...), want)
				sameRun(c, m, large)
			}
		}
	})
}
