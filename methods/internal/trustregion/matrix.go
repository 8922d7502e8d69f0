package trustregion

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	lapackgonum "gonum.org/v1/gonum/lapack/gonum"

	"github.com/zoprox/zoprox/internal/vec"
)

// Square matrices are stored by rows in one slice.

// mul stores a·v in dst.
func mul(dst, a, v []float64) {
	for i := range dst {
		dst[i] = floats.Dot(vec.Row(a, i, len(v)), v)
	}
}

// addMulT adds aᵀ·v to dst.
func addMulT(dst, a, v []float64) {
	for i, c := range v {
		floats.AddScaled(dst, c, vec.Row(a, i, len(dst)))
	}
}

// addOuter adds c·v·vᵀ to h.
func addOuter(h []float64, c float64, v []float64) {
	for i, vi := range v {
		floats.AddScaled(vec.Row(h, i, len(v)), c*vi, v)
	}
}

func square(x float64) float64 { return x * x }

func norm(v []float64) float64 { return math.Sqrt(floats.Dot(v, v)) }

// invert replaces dst by the inverse of a, which it destroys, by Gauss-Jordan
// elimination with partial pivoting.
func invert(dst, a []float64, n int) {
	clear(dst)
	for i := range n {
		dst[i*n+i] = 1
	}
	for k := range n {
		pivot := k
		for i := k + 1; i < n; i++ {
			if math.Abs(a[i*n+k]) > math.Abs(a[pivot*n+k]) {
				pivot = i
			}
		}
		for j := range n {
			a[k*n+j], a[pivot*n+j] = a[pivot*n+j], a[k*n+j]
			dst[k*n+j], dst[pivot*n+j] = dst[pivot*n+j], dst[k*n+j]
		}
		scale := 1 / a[k*n+k]
		floats.Scale(scale, vec.Row(a, k, n))
		floats.Scale(scale, vec.Row(dst, k, n))
		for i := range n {
			if c := a[i*n+k]; i != k {
				floats.AddScaled(vec.Row(a, i, n), -c, vec.Row(a, k, n))
				floats.AddScaled(vec.Row(dst, i, n), -c, vec.Row(dst, k, n))
			}
		}
	}
}

// An eigen is the decomposition of a symmetric matrix.
type eigen struct {
	values  []float64 // rising
	vectors []float64 // a row each
	work    []float64
}

func newEigen(n int) eigen {
	return eigen{values: make([]float64, n), vectors: make([]float64, n*n), work: make([]float64, 3*n)}
}

func (e *eigen) vector(i int) []float64 { return vec.Row(e.vectors, i, len(e.values)) }

// of decomposes h. One that has overflowed counts as zero.
func (e *eigen) of(h []float64) {
	n, v := len(e.values), e.vectors
	copy(v, h)
	if !vec.AllFinite(h) {
		clear(v)
	}
	lapackgonum.Implementation{}.Dsyev(lapack.EVCompute, blas.Upper, n, v, n, e.values, e.work, len(e.work))
	for i := range n {
		for j := range i {
			v[i*n+j], v[j*n+i] = v[j*n+i], v[i*n+j]
		}
	}
}

// inBall stores in u the minimiser of gᵀu + uᵀ(H + damping)u/2 over |u| ≤ radius, where e is the
// decomposition of H, by Moré and Sorensen's Newton iteration on the multiplier.
func (e *eigen) inBall(u, g []float64, damping, radius float64) {
	const (
		iterations = 40
		// The length may lie so far outside the radius, and inside, as shares of it.
		outside, inside = 1.001, 0.99
		leastShift      = 1e-15 // of the matrix's size, to keep clear of the pole
	)
	n := len(u)
	slopes, step := e.work[:n], e.work[n:2*n]
	mul(slopes, e.vectors, g)
	length := func(shift float64) float64 {
		for i, s := range slopes {
			step[i] = -s / (e.values[i] + damping + shift)
		}
		return norm(step)
	}
	if least := e.values[0] + damping; least <= 0 || length(0) > radius {
		size := max(-least, e.values[n-1], norm(g)/radius, tiny)
		shift := max(0, -least) + max(math.Abs(slopes[0])/radius-max(0, least), leastShift*size)
		for range iterations {
			l := length(shift)
			if l <= outside*radius {
				break
			}
			var derivative float64
			for i, s := range step {
				derivative += s * s / (e.values[i] + damping + shift)
			}
			shift += (l/radius - 1) * l * l / derivative
		}
		// The hard case: no slope leads along the direction of negative curvature.
		if l := norm(step); least < 0 && l < inside*radius {
			step[0] = math.Copysign(math.Sqrt(radius*radius-l*l+step[0]*step[0]), step[0])
		}
	}
	clear(u)
	addMulT(u, e.vectors, step)
}
