// Package qp solves quadratic programmes with a diagonal Hessian exactly, from a cold start,
// so that the answer depends on the arguments alone.
package qp

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
)

const (
	eps = 0x1p-52 // the gap between 1 and the next float64

	// leastStep is the least ratio of two steps, so that no multiplier overflows.
	leastStep = 1e-150

	// conceded is the most by which a limit is moved, relative to itself. It is well
	// within the rounding of a row's sum.
	conceded = 16 * eps
)

// A Row is the constraint Lower ≤ A·x ≤ Upper. A is finite, and a side may be infinite.
type Row struct {
	A            []float64
	Lower, Upper float64
}

// At returns A·x, and Σ|Aᵢxᵢ|, to which its rounding error is proportional.
func (r *Row) At(x []float64) (sum, size float64) {
	x = x[:len(r.A)]
	for i, a := range r.A {
		term := a * x[i]
		sum += term
		size += math.Abs(term)
	}
	return sum, size
}

// A Program is to minimise Σ (xᵢ − Targetᵢ)²/(2·Stepsᵢ) within bounds and rows.
//
// It is solved by the dual method of Goldfarb and Idnani (1983): from the minimum
// within the bounds, make one broken constraint after another active, and release any
// whose multiplier falls to zero on the way. The n bounds and then the rows are
// numbered as one list of constraints.
type Program struct {
	n             int
	rows          []Row
	Target, Steps []float64 // one entry a column; Solve divides Steps by the longest

	// One entry a constraint.
	Lower, Upper []float64
	Value        []float64 // x, and then A·x of the active rows
	side         []float64 // +1 if active at upper, −1 at lower, and otherwise 0
	Multiplier   []float64 // of the sign of side
	change       []float64 // of the multipliers, along the current move
	excused      []bool    // broken, but the active constraints leave no way to mend it

	active []int // the active rows, as constraints
	tableau
}

// Reset gives the program n columns and its rows. The columns' targets, steps and bounds
// are then the caller's to set.
func (q *Program) Reset(n int, rows []Row) {
	all := n + len(rows)
	q.n, q.rows, q.excused, q.basic = n, rows, vec.Resize(q.excused, all), vec.Resize(q.basic, n)
	for _, list := range []*[]float64{&q.Target, &q.Steps, &q.roots} {
		*list = vec.Resize(*list, n)
	}
	for _, list := range []*[]float64{&q.Lower, &q.Upper, &q.Value, &q.side, &q.Multiplier, &q.change} {
		*list = vec.Resize(*list, all)
	}
	for j, row := range rows {
		q.Lower[n+j], q.Upper[n+j] = row.Lower, row.Upper
	}
}

// Solve leaves the minimiser in Value, up to rounding. If the set is empty, it
// leaves a point that breaks some constraint.
func (q *Program) Solve() {
	q.start()
	// The method is finite, and takes about one round for each constraint that ends
	// active. The limit only ends a cycle that rounding might cause.
	for range 100 + 10*len(q.side) {
		c, side := q.mostBroken()
		if c < 0 {
			return
		}
		q.activate(c, side)
		if q.enforce(c) {
			clear(q.excused)
		} else {
			q.release(c)
			q.excused[c] = true
			q.eliminate()
			q.minimise()
		}
	}
}

// start takes the minimum within the bounds alone.
func (q *Program) start() {
	clear(q.side)
	clear(q.Multiplier)
	clear(q.excused)
	q.active = q.active[:0]
	q.reset()
	longest := slices.Max(q.Steps)
	for i, v := range q.Target {
		q.Steps[i] = max(q.Steps[i]/longest, leastStep)
		q.roots[i] = math.Sqrt(q.Steps[i])
		q.Value[i] = vec.Clamp(v, q.Lower[i], q.Upper[i])
		if q.Value[i] != v || q.Lower[i] == q.Upper[i] {
			q.side[i], q.Multiplier[i] = math.Copysign(1, v-q.Value[i]), (v-q.Value[i])/q.Steps[i]
		}
	}
}

// noise is the relative error to expect in a sum over the columns.
func (q *Program) noise() float64 { return (2 + math.Sqrt(float64(q.n))/2) * eps }

// mostBroken returns the constraint that is broken most, and on which side, or −1.
func (q *Program) mostBroken() (worst int, side float64) {
	worst = -1
	most, noise := 0.0, q.noise()
	for c, v := range q.Value {
		if q.side[c] != 0 || q.excused[c] {
			continue
		}
		var size float64
		if c >= q.n {
			v, size = q.rows[c-q.n].At(q.Value)
		}
		excess := v - vec.Clamp(v, q.Lower[c], q.Upper[c])
		if math.Abs(excess) > max(most, noise*size) {
			worst, side, most = c, math.Copysign(1, excess), math.Abs(excess)
		}
	}
	return worst, side
}

func (q *Program) activate(c int, side float64) {
	q.side[c], q.Value[c] = side, q.Upper[c]
	if side < 0 {
		q.Value[c] = q.Lower[c]
	}
	if c >= q.n {
		q.active = append(q.active, c)
	} else if q.basic[c] {
		q.reset()
	}
}

func (q *Program) release(c int) {
	q.side[c], q.Multiplier[c] = 0, 0
	if k := slices.Index(q.active, c); k >= 0 {
		q.active = slices.Delete(q.active, k, k+1)
	}
	q.reset()
}

// enforce moves to the minimum on the newly active constraint c. It reports false
// if the other active constraints imply c up to rounding, or contradict it.
func (q *Program) enforce(c int) bool {
	for {
		reach := 1.0
		if relation := q.eliminate(); relation == nil {
			q.minimise()
		} else if q.exchange(relation, c) {
			reach = math.Inf(1)
		} else {
			return false
		}
		blocking, length := q.ratioTest(c, reach)
		if math.IsInf(length, 1) {
			return false
		}
		for k, change := range q.change {
			q.Multiplier[k] += length * change
		}
		if blocking < 0 {
			return true
		}
		q.release(blocking)
	}
}

// exchange sets the change of multipliers that shifts weight on to c and leaves x
// alone, given a relation among the active constraints. It reports whether their
// limits disagree with the relation by more than rounding.
func (q *Program) exchange(relation []float64, c int) bool {
	if relation[c] == 0 {
		return false
	}
	var gap, size float64
	for k, share := range relation {
		q.change[k] = share / relation[c] * q.side[c]
		if share != 0 {
			gap -= q.change[k] * q.Value[k]
			size += math.Abs(q.change[k] * q.Value[k])
		}
	}
	return !q.concede(gap) && gap > 2*q.noise()*size
}

// concede closes a gap that rounding explains, by moving the limit of the row that
// weighs most in the relation. On a row of little weight, it would be magnified.
func (q *Program) concede(gap float64) (closed bool) {
	heaviest, most := -1, 0.0
	for _, k := range q.active {
		if weight := math.Abs(q.change[k] * q.Value[k]); weight > most {
			heaviest, most = k, weight
		}
	}
	if !(gap > 0 && gap <= conceded*most) {
		return false
	}
	q.Value[heaviest] += gap / q.change[heaviest]
	return true
}

// ratioTest returns the first active inequality other than c whose multiplier the
// change takes to zero, and after what length; or else −1 and reach.
func (q *Program) ratioTest(c int, reach float64) (blocking int, length float64) {
	blocking, length = -1, reach
	for k, change := range q.change {
		if k == c || !(change*q.side[k] < 0) || q.Lower[k] == q.Upper[k] {
			continue
		}
		if at := max(0, -q.Multiplier[k]/change); at < length {
			blocking, length = k, at
		}
	}
	return blocking, length
}
