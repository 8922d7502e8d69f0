// Package polytope computes the exact prox of a piecewise quadratic, separable
// penalty under bounds and linear constraints.
//
// Each variable is split at the penalty's breakpoints, which leaves a quadratic
// programme with a diagonal Hessian.
package polytope

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/qp"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/prox"
)

const eps = 0x1p-52 // the gap between 1 and the next float64

// A Row is a linear constraint.
type Row qp.Row

// A Func is a penalty plus the indicator of a polytope. It is a [prox.Joint].
type Func struct {
	penalty prox.Func
	rows    []qp.Row
	pieces  [][]piece  // of each variable, from left to right
	qp      qp.Program // with a column for each piece

	uniform, below, above []float64 // the arguments that reduce ProxWithin to Prox
	carried               []float64 // scratch, one entry a variable
}

// New binds op, which is not nil, and at least one row to the rows' variables. It
// fails for an operator that is not piecewise quadratic in each variable.
func New(op prox.Operator, rows []Row) (*Func, error) {
	n := len(rows[0].A)
	penalty, err := op.Bind(n)
	if err != nil {
		return nil, err
	}
	f := &Func{
		penalty: penalty, pieces: make([][]piece, n), carried: make([]float64, n),
		uniform: make([]float64, n), below: vec.Full(n, math.Inf(-1)), above: vec.Full(n, math.Inf(1)),
	}
	for i := range n {
		if f.pieces[i], err = piecesOf(op, i); err != nil {
			return nil, err
		}
	}
	split := make([]qp.Row, len(rows))
	for j := range rows {
		row := rows[j].normalised()
		f.rows, split[j] = append(f.rows, row), qp.Row{Lower: row.Lower, Upper: row.Upper}
		for i, a := range row.A {
			split[j].A = append(split[j].A, vec.Full(len(f.pieces[i]), a)...)
		}
	}
	f.qp.Reset(len(split[0].A), split)
	return f, nil
}

// normalised scales a row by a power of two, which is exact, to entries below 1.
func (r Row) normalised() qp.Row {
	_, exponent := math.Frexp(floats.Norm(r.A, math.Inf(1)))
	scaled := qp.Row{A: make([]float64, len(r.A)), Lower: math.Ldexp(r.Lower, -exponent), Upper: math.Ldexp(r.Upper, -exponent)}
	for i, a := range r.A {
		scaled.A[i] = math.Ldexp(a, -exponent)
	}
	return scaled
}

// Value returns the penalty at x, or +Inf if x breaks a row by more than rounding.
func (f *Func) Value(x []float64) float64 {
	if f.Broken(x) >= 0 {
		return math.Inf(1)
	}
	return f.penalty.Value(x)
}

// Broken returns the first row that x breaks by more than rounding, or −1.
func (f *Func) Broken(x []float64) int {
	// The constant covers a trip through log and exp of any variable between 1e-16 and 1e16.
	slack := float64(len(x)+48) * eps
	measured := false
	for j := range f.rows {
		row := &f.rows[j]
		sum, size := row.At(x)
		excess := max(sum-row.Upper, row.Lower-sum) - slack*size
		if excess <= 0 {
			continue
		}
		if !measured {
			f.measureCarried(x)
			measured = true
		}
		if _, carried := row.At(f.carried); !(excess <= carried) {
			return j
		}
	}
	return -1
}

// measureCarried finds the rounding that each variable can take on from a row that
// determines it, as a small share does from the large ones with which it sums to 1.
func (f *Func) measureCarried(x []float64) {
	const ulps = 16 // above what the solver leaves in one row
	largest := floats.Norm(x, math.Inf(1))
	clear(f.carried)
	for j := range f.rows {
		_, size := f.rows[j].At(x)
		for i, a := range f.rows[j].A {
			if a != 0 {
				f.carried[i] = max(f.carried[i], ulps*eps*min(largest, size/math.Abs(a)))
			}
		}
	}
}

// Prox implements [prox.Func].
func (f *Func) Prox(dst, v []float64, step float64) {
	vec.Fill(f.uniform, step)
	f.ProxWithin(dst, v, f.uniform, f.below, f.above)
}

// ProxWithin implements [prox.Joint].
func (f *Func) ProxWithin(dst, v, steps, lower, upper []float64) {
	q, column := &f.qp, 0
	for i, pieces := range f.pieces {
		low, high := domain(pieces, lower[i], upper[i])
		for k, p := range pieces {
			from, to, base := cut(pieces, k, low, high)
			damping := 1 + steps[i]*p.curvature
			q.Target[column] = (v[i]-steps[i]*p.slope)/damping - base
			q.Steps[column] = steps[i] / damping
			q.Lower[column], q.Upper[column] = from-base, to-base
			column++
		}
	}
	q.Solve()
	column = 0
	for i, pieces := range f.pieces {
		low, high := domain(pieces, lower[i], upper[i])
		dst[i] = join(pieces, q.Value[column:], low, high)
		column += len(pieces)
	}
}
