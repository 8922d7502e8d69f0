package trustregion_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
)

type vector = []float64

func square(x float64) float64 { return x * x }

func rosenbrock(x vector) float64 { return 100*square(x[1]-x[0]*x[0]) + square(1-x[0]) }

var (
	bowlCentre = vector{1, -0.5, 0.7, 2}
	bowlRows   = []vector{{2, 0.5, -0.3, 0.1}, {0.4, 3, 0.8, -0.6}, {-0.7, 0.2, 4, 0.9}, {0.3, -0.8, 0.5, 5}}
)

func bowlResiduals(x vector) (r vector) {
	for _, row := range bowlRows {
		r = append(r, floats.Dot(row, x[:4])-floats.Dot(row, bowlCentre))
	}
	return r
}

// bowl is a convex quadratic in four coupled variables that is 0 at bowlCentre.
func bowl(x vector) float64 { return square(floats.Norm(bowlResiduals(x), 2)) }

// A job is a run of Auto, which chooses this method for each problem here.
type job struct {
	asktell.Problem
	asktell.Options
	width int

	// Either f or outputs answers a query. rng is seeded by the sample on a stream.
	f       func(x vector, rng *rand.Rand) float64
	outputs func(x vector, rng *rand.Rand) asktell.Outputs

	// batches are those that were asked.
	batches [][]asktell.Query
}

func exact(f func(vector) float64) func(vector, *rand.Rand) float64 {
	return func(x vector, _ *rand.Rand) float64 { return f(x) }
}

func blurred(f func(vector) float64, noise float64) func(vector, *rand.Rand) float64 {
	return func(x vector, rng *rand.Rand) float64 { return f(x) + noise*rng.NormFloat64() }
}

// run takes the job to its end. It reloads the run now and then, which checks the state.
func (j *job) run(t *testing.T) asktell.Result {
	t.Helper()
	var method asktell.Method = methods.Auto{Width: j.width}
	if j.Samples == asktell.Stream { // on which Auto would hand over to a race
		method = methods.TrustRegion{Width: j.width}
	}
	m, err := asktell.New(j.Problem, method, j.Options)
	rig.Must(t, err)
	shared := rand.New(rand.NewPCG(j.Seed, 1))
	for j.batches = nil; !m.Done(); {
		queries := m.Ask()
		j.batches = append(j.batches, queries)
		for _, q := range queries {
			rng := shared
			if j.Samples == asktell.Stream {
				rng = rand.New(rand.NewPCG(uint64(q.Sample), 1))
			}
			if j.f != nil {
				rig.Must(t, m.Tell(q.Answer(j.f(q.X, rng))))
				continue
			}
			outputs := j.outputs(q.X, rng)
			outputs.ID = q.ID
			rig.Must(t, m.TellOutputs(outputs))
		}
		if len(j.batches)%37 == 0 {
			m = rig.Reload(t, m)
		}
		if q := queries[0]; q.ID > 50_000 {
			t.Fatalf("it does not end: %+v", m.Result())
		}
	}
	return rig.Reload(t, m).Result()
}

func (j *job) points() (points []vector) {
	for _, batch := range j.batches {
		for _, q := range batch {
			points = append(points, q.X)
		}
	}
	return points
}

// repeats counts the queries whose point has been asked for before.
func (j *job) repeats() (count int) {
	points := j.points()
	for k, x := range points {
		for _, other := range points[:k] {
			if floats.Equal(x, other) {
				count++
				break
			}
		}
	}
	return count
}

func expect(t *testing.T, holds bool, r asktell.Result) {
	t.Helper()
	if !holds {
		t.Errorf("the result is %+v", r)
	}
}

func says(r asktell.Result, words string) bool { return strings.Contains(r.Message, words) }

func within(x, want vector, distance float64) bool {
	return floats.Distance(x, want, math.Inf(1)) <= distance
}

func boxed(x0 vector, lower, upper float64) asktell.Problem {
	p := asktell.Problem{X0: x0}
	for range x0 {
		p.Lower, p.Upper = append(p.Lower, lower), append(p.Upper, upper)
	}
	return p
}

func from(x0 ...float64) asktell.Problem { return asktell.Problem{X0: x0} }
