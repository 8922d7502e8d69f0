package trustregion

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	lapackgonum "gonum.org/v1/gonum/lapack/gonum"

	"github.com/zoprox/zoprox/internal/vec"
)

// standardErrors works out those of a fit, from its Jacobian J: the roots of the
// diagonal of s²(JᵀJ)⁻¹, where s² is the sum of squares for each degree of freedom.
// Where constraints hold the result, the inverse is that along them.
type standardErrors struct {
	// free lists the variables that no bound holds, nor r. normals has a row for each
	// direction among those, in reaches, in which a constraint does. They are orthonormal.
	free                                             []int
	normals, jacobian, a, sizes, values, right, work []float64
}

// unfold returns a Jacobian in the region's coordinates as one in the variables.
func (e *standardErrors) unfold(jacobian []float64, r *region) []float64 {
	n := len(r.Centre)
	e.jacobian = vec.Resize(e.jacobian, len(jacobian))
	clear(e.jacobian)
	for k := range len(jacobian) / n {
		addMulT(vec.Row(e.jacobian, k, n), r.inverse, vec.Row(jacobian, k, n))
	}
	return e.jacobian
}

// findNormals takes those of the outputs that are at their limits, from their gradients. Those
// of the domain are the ways in which it pushes back a short move.
func (e *standardErrors) findNormals(g *ground, gradients []float64) {
	r, l := &g.Region, &g.Limits
	e.normals = e.normals[:0]
	for c, y := range l.Multipliers {
		if y != 0 || l.lower[c] == l.upper[c] {
			e.addNormal(func(i int) float64 { return gradients[c*g.n+i] * r.reach(i) })
		}
	}
	for k := range 2 * len(e.free) {
		i := e.free[k/2]
		copy(g.x, r.Centre)
		g.x[i] += negligibleMove * r.reach(i) * float64(1-k%2*2)
		copy(g.u, g.x)
		if g.domain.Within(g.x) && !g.domain.Holds(g.x) && g.confineOnRung(g.x) {
			e.addNormal(func(i int) float64 { return (g.u[i] - g.x[i]) / r.reach(i) })
		}
	}
}

// addNormal adds what is new in a direction, by Gram and Schmidt.
func (e *standardErrors) addNormal(entry func(i int) float64) {
	const fresh = 1e-3 // of its length
	known := len(e.normals)
	for _, i := range e.free {
		e.normals = append(e.normals, entry(i))
	}
	normal := e.normals[known:]
	length := norm(normal)
	for k := 0; k < known; k += len(normal) {
		floats.AddScaled(normal, -floats.Dot(normal, e.normals[k:][:len(normal)]), e.normals[k:][:len(normal)])
	}
	if left := norm(normal); left > fresh*length {
		floats.Scale(1/left, normal)
	} else {
		e.normals = e.normals[:known]
	}
}

// of stores them in dst, with NaN for a variable that is held, or that the data do not determine.
func (e *standardErrors) of(dst, jacobian []float64, r *region, sum float64, residuals int) {
	const (
		singular = 1e-7 // a singular value, with columns of length 1, that a model cannot tell from 0
		involved = 1e-4 // the least share that a variable has in its direction
		// A constraint enters as a residual of this weight. It leaves a variable that it fixes less than that variance.
		firm, fixed = 1e4, 1e-6
		useless     = 100 // an error of so many times the variable's size says nothing
	)
	n := len(dst)
	vec.Fill(dst, math.NaN())
	free := len(e.free)
	if free == 0 {
		return
	}
	data, holds := len(jacobian)/n, len(e.normals)/free
	rows := max(data+holds, free)
	e.a, e.sizes, e.values, e.right = vec.Resize(e.a, rows*free), vec.Resize(e.sizes, free), vec.Resize(e.values, free), vec.Resize(e.right, free*free)
	e.work = vec.Resize(e.work, max(3*free+rows, 5*free))
	clear(e.a)
	clear(e.sizes)
	for k := range data {
		for c, i := range e.free {
			e.a[k*free+c], e.sizes[c] = jacobian[k*n+i], math.Hypot(e.sizes[c], jacobian[k*n+i])
		}
	}
	for k, v := range e.normals {
		e.a[data*free+k] = v / r.reach(e.free[k%free])
	}
	floats.AddConst(tiny*tiny, e.sizes)
	for k := range rows {
		row := vec.Row(e.a, k, free)
		floats.Div(row, e.sizes)
		if k >= data && k < data+holds {
			floats.Scale(firm/floats.Norm(row, 2), row)
		}
	}
	if !vec.AllFinite(e.a) || !(lapackgonum.Implementation{}).Dgesvd(lapack.SVDNone, lapack.SVDAll,
		rows, free, e.a, free, e.values, nil, 1, e.right, free, e.work, len(e.work)) {
		return
	}
	freedom := residuals + holds
	for _, value := range e.values {
		if value > singular {
			freedom--
		}
	}
	for c, i := range e.free {
		var variance, undetermined float64
		for k, value := range e.values {
			if v := e.right[k*free+c]; value > singular {
				variance += v / value * v / value
			} else {
				undetermined += v * v
			}
		}
		err := math.Sqrt(variance*sum/float64(freedom)) / e.sizes[c]
		if freedom > 0 && variance > fixed && undetermined < involved && err < useless*max(r.reach(i), math.Abs(r.Centre[i])) {
			dst[i] = err
		}
	}
}
