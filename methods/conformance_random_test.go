package methods_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/prox"
)

func drawProblem(t *rapid.T, samples []int) asktell.Problem {
	inf := math.Inf(1)
	p := asktell.Problem{Samples: rapid.SampledFrom(samples).Draw(t, "samples"), Maximize: rapid.Bool().Draw(t, "maximize")}
	plain := rapid.Bool().Draw(t, "plain")
	for range rapid.IntRange(1, 5).Draw(t, "n") {
		ends := [2]float64{-inf, inf}
		if !plain {
			ends = rapid.SampledFrom([][2]float64{ends, {0, inf}, {-1, 0.5}, {0.01, 3}, {0.1, 0.1}, {0.1, 0.1 + 1e-9}}).Draw(t, "bounds")
			p.Log = append(p.Log, ends[0] > 0 && rapid.Bool().Draw(t, "log"))
			p.Scale = append(p.Scale, rapid.SampledFrom([]float64{0, 0, 0.01, 30}).Draw(t, "scale"))
		}
		p.Lower, p.Upper = append(p.Lower, ends[0]), append(p.Upper, ends[1])
		p.X0 = append(p.X0, min(max(rapid.Float64Range(-2, 1).Draw(t, "start"), ends[0]), ends[1]))
	}
	p.Regularizer = rapid.SampledFrom([]prox.Operator{
		nil, prox.L1{Weight: 0.3}, prox.ElasticNet{L1: 0.1, L2: 1}, prox.L2Norm{Weight: 0.5}, prox.LInfNorm{Weight: 0.5},
		prox.TotalVariation{Weight: 0.2}, prox.NonNegative{}, prox.L1Ball{Radius: 1}, prox.L2Ball{Radius: 1}, prox.Simplex{Total: 1},
	}).Draw(t, "regularizer")
	return p
}

// interleave makes random calls on a machine, and checks each against the plain loop's queries.
func interleave(t *rapid.T, m *asktell.Machine, f rig.Objective, plain []asktell.Query, o asktell.Options) *asktell.Machine {
	told := map[int]bool{}
	for {
		if m.Done() {
			if m.Options() == o {
				return m
			}
			rig.Must(t, m.SetOptions(o))
			continue
		}
		open := m.Ask()
		var answers []asktell.Answer
		for _, q := range rapid.Permutation(open).Draw(t, "order")[:rapid.IntRange(1, len(open)).Draw(t, "count")] {
			if told[q.ID] || q.ID > len(plain) || !sameQueries([]asktell.Query{q}, plain[q.ID-1:q.ID]) {
				t.Fatalf("the query %+v is answered already, or is not that of the plain loop", q)
			}
			answers = append(answers, q.Answer(f(q)))
		}
		refused := func(id int, want error) {
			if err := m.Tell(append(answers, asktell.Answer{ID: id})...); !errors.Is(err, want) {
				t.Fatalf("with the ID %d the error is %v, want %v", id, err, want)
			}
		}
		switch rapid.IntRange(0, 7).Draw(t, "call") {
		case 4:
			refused(answers[0].ID, asktell.ErrAnswered)
		case 5:
			if open[0].ID > 1 {
				refused(rapid.IntRange(1, open[0].ID-1).Draw(t, "old ID"), asktell.ErrAnswered)
			}
		case 6:
			refused(len(plain)+1, asktell.ErrUnknownID)
		case 7:
			m = rig.Reload(t, m)
		}
		rig.Must(t, m.Tell(answers...))
		for _, a := range answers {
			told[a.ID] = true
		}
	}
}

// For a longer search: go test -run Interleavings -rapid.checks 10000 -rapid.seed 2
func TestConformanceRandomInterleavingsMatchThePlainLoop(t *testing.T) {
	rig.Seed(t)
	all := allVariants(t)
	for _, name := range builtinNames {
		var family []variant
		for _, v := range all {
			if v.methodFor(asktell.Problem{}).Name() == name {
				family = append(family, v)
			}
		}
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			v := family[rapid.IntRange(0, len(family)-1).Draw(t, "variant")]
			p := drawProblem(t, v.serves(t))
			base := []rig.Objective{rig.Smooth, rig.Hostile}[rapid.IntRange(0, 1).Draw(t, "hostile")]
			f := base
			if p.Maximize {
				f = func(q asktell.Query) float64 { return -base(q) }
			}
			o := asktell.Options{Seed: rapid.Uint64().Draw(t, "seed"), MaxEvaluations: rig.Effort(50, 150)}
			switch {
			case v.global:
				o.MaxEvaluations = 18 // a design, and two batches from the model
			case v.modelled():
				o.MaxEvaluations = rig.Effort(20, 40)
			}
			p, o = v.pose(p, o)
			plain, err := asktell.New(p, v.methodFor(p), o)
			if err != nil && strings.HasPrefix(err.Error(), "Problem.Regularizer") {
				t.Skip("the regulariser does not go with the bounds")
			}
			rig.Must(t, err)
			var asked []asktell.Query
			for !plain.Done() {
				for _, q := range plain.Ask() {
					asked = append(asked, q)
					rig.Drive(t, plain, f, 1)
				}
			}
			honestResult(t, plain, f)

			m, err := asktell.New(p, v.methodFor(p), asktell.Options{Seed: o.Seed, MaxEvaluations: rapid.IntRange(1, o.MaxEvaluations).Draw(t, "first budget")})
			rig.Must(t, err)
			sameRun(t, interleave(t, m, f, asked, o), plain)
		}))
	}
}
