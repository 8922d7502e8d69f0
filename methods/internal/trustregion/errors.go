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
type standardErrors struct {
	free                          []int
	a, sizes, values, right, work []float64
}

// of stores them in dst, with NaN for a variable that is held at a bound or by r, or
// that the data do not determine. The Jacobian is in the region's coordinates.
func (e *standardErrors) of(dst, jacobian []float64, r *region, held func(i int) bool, sum float64, residuals int) {
	const (
		singular = 1e-7 // a singular value, with columns of length 1, that a model cannot tell from 0
		involved = 1e-4 // the least share that a variable has in its direction
		useless  = 100  // an error of so many times the variable's size says nothing
	)
	n := len(dst)
	vec.Fill(dst, math.NaN())
	e.free = e.free[:0]
	for i := range n {
		if !held(i) {
			e.free = append(e.free, i)
		}
	}
	free := len(e.free)
	if free == 0 {
		return
	}
	rows := max(len(jacobian)/n, free)
	e.a, e.sizes, e.values, e.right = vec.Resize(e.a, rows*free), vec.Resize(e.sizes, free), vec.Resize(e.values, free), vec.Resize(e.right, free*free)
	e.work = vec.Resize(e.work, max(3*free+rows, 5*free))
	clear(e.a)
	clear(e.sizes)
	for k := range len(jacobian) / n {
		clear(r.d)
		addMulT(r.d, r.inverse, vec.Row(jacobian, k, n))
		for c, i := range e.free {
			e.a[k*free+c], e.sizes[c] = r.d[i], math.Hypot(e.sizes[c], r.d[i])
		}
	}
	floats.AddConst(tiny*tiny, e.sizes)
	for k := range rows {
		floats.Div(vec.Row(e.a, k, free), e.sizes)
	}
	if !vec.AllFinite(e.a) || !(lapackgonum.Implementation{}).Dgesvd(lapack.SVDNone, lapack.SVDAll,
		rows, free, e.a, free, e.values, nil, 1, e.right, free, e.work, len(e.work)) {
		return
	}
	freedom := residuals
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
		if freedom > 0 && undetermined < involved && err < useless*max(r.reach(i), math.Abs(r.Centre[i])) {
			dst[i] = err
		}
	}
}
