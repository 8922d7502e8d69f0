package trustregion_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/prox"
)

// planted returns a random convex problem, coupled and in mixed units, whose least F is 0
// by its optimality conditions. kind says what holds some directions there.
func planted(kind string, seed uint64) job {
	rng := rand.New(rand.NewPCG(seed, 2))
	decades := func(low, high float64) float64 { return math.Pow(10, low+(high-low)*rng.Float64()) }
	n := 2 + rng.IntN(6)
	normals := func() (v vector) {
		for range n {
			v = append(v, rng.NormFloat64())
		}
		return v
	}
	shape := []func(float64) float64{
		square,
		func(t float64) float64 { return t * t * (0.01 + t*t) },
		func(t float64) float64 { return math.Expm1(t) - t },
		func(t float64) float64 { return math.Hypot(t, 0.3) - 0.3 },
	}[rng.IntN(4)]
	var rows []vector
	var weights, unit vector
	for range n {
		rows, weights, unit = append(rows, normals()), append(weights, decades(-1.5, 1.5)), append(unit, decades(-3, 3))
	}
	least, start, slope := normals(), normals(), make(vector, n)
	var p asktell.Problem
	switch kind {
	case "bounds":
		for i, x := range least {
			lower, upper := x-decades(-0.5, 0.7), x+decades(-0.5, 0.7)
			switch force := decades(-2, 1); rng.IntN(4) {
			case 0:
				lower, slope[i] = x, force
			case 1:
				upper, slope[i] = x, -force
			case 2: // free, but near a bound
				lower = x - decades(-2.5, -0.5)
			}
			start[i] = lower + rng.Float64()*(upper-lower)
			p.Lower, p.Upper = append(p.Lower, lower*unit[i]), append(p.Upper, upper*unit[i])
		}
	case "linear":
		for range 1 + rng.IntN(n+1) {
			a, slack := normals(), decades(-2.5, 0)
			if rng.IntN(2) == 0 {
				slack = 0
				floats.AddScaled(slope, -decades(-2, 1), a)
			}
			upper := floats.Dot(a, least) + slack
			floats.Div(a, unit)
			p.Linear = append(p.Linear, asktell.LinearConstraint{Coefficients: a, Upper: &upper})
		}
	case "l1":
		weight := decades(-1, 1)
		p.Regularizer = prox.L1{Weight: weight}
		for i := range least {
			unit[i] = 1
			slope[i] = -math.Copysign(weight, least[i])
			switch rng.IntN(3) {
			case 0:
				least[i], slope[i] = 0, slope[i]*rng.Float64()
			case 1:
				least[i] *= decades(-2.5, -0.5)
			}
		}
	}
	p.X0 = floats.MulTo(start, start, unit)
	offset := 0.0
	if l1, ok := p.Regularizer.(prox.L1); ok {
		offset = l1.Weight * floats.Norm(least, 1)
	}
	return job{Problem: p, f: exact(func(x vector) float64 {
		d := floats.DivTo(make(vector, n), x, unit)
		floats.Sub(d, least)
		f := floats.Dot(slope, d) - offset
		for k, row := range rows {
			f += weights[k] * shape(floats.Dot(row, d))
		}
		return f
	})}
}

// Where r holds some directions, f's slope across them is far greater than its curvature
// along them, and a model of distant points can be wrong about its sign.
func TestPlantedMinimaAreFoundAndShown(t *testing.T) {
	const mostStalls = 3
	seeds := rig.Effort(20, 50)
	// On these, moves as long as the region miss a minimum that lies just off the face.
	nearFace := map[string][]uint64{"bounds": {168, 193}, "linear": {94, 112, 265}, "l1": {224, 239}}
	for kind, most := range map[string]float64{"bounds": 55, "linear": 64, "l1": 58} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			for _, seed := range nearFace[kind] {
				j := planted(kind, seed)
				r := j.run(t)
				expect(t, r.Value < 1e-6, r)
			}
			logs, stalls := 0.0, 0
			for seed := range uint64(seeds) {
				j := planted(kind, seed)
				r := j.run(t)
				if !(r.Value < 1e-6) {
					t.Errorf("seed %d is %s at %g above the least", seed, r.Status, r.Value)
				}
				if r.Status != asktell.Converged {
					stalls++
				}
				logs += math.Log(float64(r.Evaluations))
			}
			if mean := math.Exp(logs / float64(seeds)); stalls > mostStalls || mean > most {
				t.Errorf("%d runs did not converge, and the geometric mean is %.1f evaluations, want at most %d and %g", stalls, mean, mostStalls, most)
			}
		})
	}
}

// Powers of two scale exactly, so a run that takes no unit for granted asks the same points.
func TestUnitsDoNotMatter(t *testing.T) {
	points := func(unit vector) []vector {
		limit := 1.0
		j := job{f: exact(func(x vector) float64 { return bowl(floats.DivTo(make(vector, 4), x, unit)) })}
		j.X0, j.Lower, j.Upper = make(vector, 4), floats.ScaleTo(make(vector, 4), -4, unit), floats.ScaleTo(make(vector, 4), 4, unit)
		j.Linear = []asktell.LinearConstraint{{Coefficients: floats.DivTo(make(vector, 4), vector{1, 1, 1, 1}, unit), Upper: &limit}}
		j.run(t)
		return j.points()
	}
	unit := vector{1 << 12, 1, 0x1p-10, 1 << 6}
	plain, scaled := points(vector{1, 1, 1, 1}), points(unit)
	for k, x := range plain[:min(len(plain), len(scaled))] {
		if floats.Div(scaled[k], unit); !within(scaled[k], x, 1e-6) {
			t.Fatalf("point %d is %v, and %v in other units", k, x, scaled[k])
		}
	}
}
