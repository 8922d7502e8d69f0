package qp

import (
	"math"

	"github.com/zoprox/zoprox/internal/vec"
)

// cancelled is the share of an entry below which what a subtraction leaves of it
// is taken for rounding. Kept, it would pass for a coefficient, and a long step
// could make it outweigh the true ones.
const cancelled = 0x1p-40

// A tableau holds the active rows after Gauss–Jordan elimination. Each line has an
// entry for each constraint, and its product with their values is zero.
//
// A line's pivot is its free column with the largest entry in the metric of the
// steps. That keeps the normal equations well conditioned however the steps differ.
type tableau struct {
	lines  [][]float64
	pivots []int // of the lines so far; −1 for one that has no free column left
	basic  []bool
	roots  []float64 // of the steps

	// Scratch of minimise.
	loose        []int     // the free columns that are no pivot
	scaled, gram []float64 // the lines on those columns, and the normal equations
	dual         []float64 // one entry a line
}

func (t *tableau) reset() {
	t.pivots = t.pivots[:0]
	clear(t.basic)
}

// eliminate enters the active rows that the tableau lacks. If the active
// constraints depend on one another, it returns the line that says how.
func (q *Program) eliminate() (relation []float64) {
	for k := len(q.pivots); k < len(q.active); k++ {
		if k == len(q.lines) {
			q.lines = append(q.lines, nil)
		}
		q.lines[k] = vec.Resize(q.lines[k], len(q.side))
		line, c := q.lines[k], q.active[k]
		clear(line[copy(line, q.rows[c-q.n].A):])
		line[c] = -1
		for j, pivot := range q.pivots {
			if pivot >= 0 {
				subtract(line, q.lines[j], pivot)
			}
		}
		pivot := q.choosePivot(line)
		q.pivots = append(q.pivots, pivot)
		if pivot < 0 {
			relation = line
			continue
		}
		q.basic[pivot] = true
		divisor := line[pivot]
		for i := range line {
			line[i] /= divisor
		}
		for _, earlier := range q.lines[:k] {
			subtract(earlier, line, pivot)
		}
	}
	return relation
}

func (q *Program) choosePivot(line []float64) int {
	pivot, largest := -1, 0.0
	for i, root := range q.roots {
		if size := math.Abs(line[i]) * root; size > largest && q.side[i] == 0 {
			pivot, largest = i, size
		}
	}
	return pivot
}

// subtract clears the pivot's column of line with another, which holds 1 there.
func subtract(line, other []float64, pivot int) {
	factor := line[pivot]
	if factor == 0 {
		return
	}
	for i, old := range line {
		line[i] = old - factor*other[i]
		if math.Abs(line[i]) <= cancelled*math.Abs(old) {
			line[i] = 0
		}
	}
}

// minimise moves x to the minimum on the active constraints, and sets the change
// that takes the multipliers to theirs.
func (q *Program) minimise() {
	q.loose = q.loose[:0]
	for i, v := range q.Target {
		q.change[i] = 0
		if q.side[i] != 0 {
			q.change[i] = (v - q.Value[i]) / q.Steps[i]
			continue
		}
		q.Value[i] = v
		if !q.basic[i] {
			q.loose = append(q.loose, i)
		}
	}
	clear(q.change[q.n:])
	q.solveDual()
	for k, dual := range q.dual {
		for c, entry := range q.lines[k] {
			q.change[c] -= dual * entry
		}
	}
	for _, i := range q.loose {
		q.Value[i] += q.Steps[i] * q.change[i]
	}
	for c, side := range q.side {
		q.change[c] = math.Abs(side) * (q.change[c] - q.Multiplier[c])
	}
	q.placePivots()
}

// solveDual solves the normal equations for the lines' multipliers, by Cholesky's
// method. x holds the targets of the free columns.
func (q *Program) solveDual() {
	size, width := len(q.pivots), len(q.loose)
	q.dual, q.gram, q.scaled = vec.Resize(q.dual, size), vec.Resize(q.gram, size*size), vec.Resize(q.scaled, size*width)
	for k, pivot := range q.pivots {
		line, scaled, factor := q.lines[k], q.scaled[k*width:][:width], q.gram[k*size:][:k+1]
		for j, i := range q.loose {
			scaled[j] = line[i] * q.roots[i]
		}
		for j := range k {
			earlier := q.gram[j*size:][:j+1]
			factor[j] = (dot(scaled, q.scaled[j*width:]) - dot(earlier[:j], factor)) / earlier[j]
		}
		if pivot < 0 { // only rounding leaves such a line here, and it takes no part
			factor[k], q.dual[k] = 1, 0
			continue
		}
		factor[k] = math.Sqrt(q.Steps[pivot] + max(0, dot(scaled, scaled)-dot(factor[:k], factor)))
		q.dual[k] = (dot(line, q.Value) - dot(factor[:k], q.dual)) / factor[k]
	}
	for k := size - 1; k >= 0; k-- {
		q.dual[k] /= q.gram[k*size+k]
		for j := range k {
			q.dual[j] -= q.gram[k*size+j] * q.dual[k]
		}
	}
}

// placePivots computes the pivots from the other columns, so that the active rows hold
// however far off the targets are. One step of refinement against the rows as they
// were given removes the error of the elimination.
func (q *Program) placePivots() {
	for _, pivot := range q.pivots {
		if pivot >= 0 {
			q.Value[pivot] = 0
		}
	}
	for range 2 {
		for k, c := range q.active {
			q.dual[k] = dot(q.rows[c-q.n].A, q.Value) - q.Value[c]
		}
		for k, pivot := range q.pivots {
			if pivot < 0 {
				continue
			}
			var correction float64
			for j, c := range q.active {
				correction += q.lines[k][c] * q.dual[j]
			}
			q.Value[pivot] += correction
		}
	}
	// At a vertex where more constraints meet than are active, a zero must be exact:
	// rows among zeros have no size against which rounding could be forgiven.
	for k, pivot := range q.pivots {
		line := Row{A: q.lines[k]}
		if _, size := line.At(q.Value); pivot >= 0 && math.Abs(q.Value[pivot]) <= q.noise()*size {
			q.Value[pivot] = 0
		}
	}
}

// dot is a plain loop, whose rounding cannot depend on where its arguments lie.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}
