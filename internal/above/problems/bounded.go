package problems

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
)

// The share of the start's gap that may be left: with exact values, and with rough ones.
const exactTau, roughTau = 1e-6, 1e-3

// strict returns a [Case.Strict] case, with a budget of 300 simplex gradients.
func strict(name string, p asktell.Problem, f func([]float64) float64) Case {
	return Case{Name: name, Problem: p, F: f, Strict: true, Budget: 300 * (len(p.X0) + 1), Seeds: 1}
}

func bounded() ([]Case, error) {
	return closingGaps("bounded", []Case{
		cappedRosenbrock(2, 2), cappedRosenbrock(10, 2), cappedRosenbrock(20, 0.8),
		boxedEllipsoid(8, 1e4, 1), boxedEllipsoid(30, 1e3, 2), oscillator(),
	}, exactTau)
}

func cappedRosenbrock(n int, upper float64) Case {
	return strict(fmt.Sprintf("rosenbrock-%d-below-%g", n, upper), inCube(make([]float64, n), -2, upper), rosenbrockSum)
}

// boxedEllipsoid is a rotated quadratic whose centre lies outside the box.
func boxedEllipsoid(n int, condition float64, seed uint64) Case {
	draws := newTwister(seed)
	axes, centre := draws.orthogonal(n), draws.normals(n)
	floats.Scale(0.8, centre)
	return strict(fmt.Sprint("ellipsoid-", n), inCube(make([]float64, n), -1, 1), ellipsoid(axes, centre, condition))
}

// oscillator fits the amplitude, decay, frequency and offset of a damped wave,
// each in its own units.
func oscillator() Case {
	const points, duration, noise = 60, 0.01, 0.01
	wave := func(p []float64) []float64 {
		return tabulate(points, func(i int) float64 {
			t := duration * float64(i-1) / (points - 1)
			return p[0]*math.Exp(-p[1]*t)*math.Cos(p[2]*t) + 1e4*p[3]
		})
	}
	measured := wave([]float64{2.5, 300, 750, 4e-5})
	floats.AddScaled(measured, noise, newTwister(3).normals(points))
	p := asktell.Problem{X0: []float64{1, 100, 600, 0}, Lower: []float64{0, 0, 100, -1e-3}, Upper: []float64{10, 1e3, 2e3, 1e-3}}
	return strict("oscillator", p, func(p []float64) float64 {
		misses := wave(p)
		floats.Sub(misses, measured)
		return sumOfSquares(misses) / points
	})
}
