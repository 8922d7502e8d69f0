package admm

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// The reference values stop at k = 15 and β₂ = 0.01. This covers what they do
// not: every iteration, long runs, active bounds and a β₂ that sets ‖Q‖₁.
func TestAgreesWithDenseTwin(t *testing.T) {
	const k = 60
	for _, in := range []Instance{
		{Poisson, 1, 0, 0},
		{Poisson, 2, 0.3, 0},
		{Poisson, 3, 1e-2, 4},
		{Convection, 1, 1e-3, 1e-3},
		{Convection, 3, 1e-2, 2},
	} {
		for _, sigma := range []float64{1e-3, 0.3, 200} {
			got, err := in.Profile(sigma, k)
			if err != nil {
				t.Fatal(err)
			}
			want := newDense(in).profile(t, sigma, k)
			if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-9, 1e-12)); diff != "" {
				t.Errorf("%+v at sigma %g:\n%s", in, sigma, diff)
			}
		}
	}
}

// dense is an instance in the paper's own form, boundary nodes and all.
type dense struct {
	a, q    *mat.Dense
	b, c, d []float64
}

func newDense(in Instance) dense {
	m := meshes[meshKey{in.PDE, in.Grid}]()
	n := m.side * m.side
	p := dense{
		a: mat.NewDense(n, 2*n, nil), q: mat.NewDense(2*n, 2*n, nil),
		b: make([]float64, n), c: make([]float64, 2*n), d: make([]float64, 2*n),
	}
	for j := range n {
		unit, k, mass := make(field, n), make(field, n), make(field, n)
		if onBoundary(j, m.side) {
			k[j], mass[j], p.b[j], p.c[j] = 1, 1, m.boundary, -m.boundary
		} else {
			unit[j], p.b[j], p.c[j], p.d[n+j] = 1, m.load[j], m.cost[j], in.Beta1*m.h*m.h
			m.k.apply(k, unit)
			m.mass.apply(mass, unit)
			p.a.SetCol(n+j, floats.ScaleTo(unit, -1, mass))
		}
		p.a.SetCol(j, k)
		for i, v := range mass {
			p.q.Set(i, j, v)
			p.q.Set(n+i, n+j, in.Beta2*v)
		}
	}
	for i := range n {
		largest := floats.Norm(p.a.RawRowView(i), math.Inf(1))
		floats.Scale(1/largest, p.a.RawRowView(i))
		p.b[i] /= largest
	}
	return p
}

func times(a mat.Matrix, x []float64) []float64 {
	var y mat.VecDense
	y.MulVec(a, mat.NewVecDense(len(x), x))
	return y.RawVector().Data
}

func (p dense) shrink(i int, v, threshold float64) float64 {
	v = math.Copysign(max(math.Abs(v)-threshold, 0), v)
	if i < len(p.b) {
		return v
	}
	return min(max(v, -2), 1.5)
}

func (p dense) residual(x, w, y, z []float64) float64 {
	qx, aty := times(p.q, x), times(p.a.T(), y)
	var dual, prox float64
	for i := range x {
		dual = math.Hypot(dual, p.c[i]+qx[i]-aty[i]+z[i])
		prox = math.Hypot(prox, w[i]-p.shrink(i, w[i]+z[i], p.d[i]))
	}
	return math.Hypot(floats.Distance(times(p.a, x), p.b, 2), floats.Distance(w, x, 2)) + dual + prox
}

func (p dense) profile(t *testing.T, sigma float64, k int) []float64 {
	n := len(p.c)
	diag := make([]float64, n)
	system := mat.NewSymDense(n, nil)
	system.SymOuterK(sigma, p.a.T())
	norm := max(mat.Norm(p.q, 1), 1e-4)
	for i := range diag {
		diag[i] = p.q.At(i, i) + norm
		system.SetSym(i, i, system.At(i, i)+diag[i]+sigma)
	}
	var factor mat.Cholesky
	if !factor.Factorize(system) {
		t.Fatal("the system is not positive definite")
	}

	x, w, y, z := make([]float64, n), make([]float64, n), make([]float64, n/2), make([]float64, n)
	start, profile := p.residual(x, w, y, z), []float64{1}
	for range k {
		qx, rhs := times(p.q, x), times(p.a.T(), floats.AddScaledTo(make([]float64, n/2), y, sigma, p.b))
		for i := range x {
			w[i] = p.shrink(i, x[i]+z[i]/sigma, p.d[i]/sigma)
			rhs[i] += diag[i]*x[i] - qx[i] - p.c[i] - z[i] + sigma*w[i]
		}
		if err := factor.SolveVecTo(mat.NewVecDense(n, x), mat.NewVecDense(n, rhs)); err != nil {
			t.Fatal(err)
		}
		for i, ax := range times(p.a, x) {
			y[i] -= 1.618 * sigma * (ax - p.b[i])
		}
		for i := range z {
			z[i] -= 1.618 * sigma * (w[i] - x[i])
		}
		profile = append(profile, p.residual(x, w, y, z)/start)
	}
	return profile
}
