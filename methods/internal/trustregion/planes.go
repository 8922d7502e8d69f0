package trustregion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/qp"
	"github.com/zoprox/zoprox/internal/vec"
)

// planes is a programme that is solved exactly, in the move d from the centre, in reaches:
//
//	minimise  objective + price·violation + r + dᵀHd/2 + |d|²/(2·stride)
//
// Each of the first three terms is the greatest of its planes. Those of r and of its domain
// are found from its prox, as they are needed. It stores nothing between transitions.
type planes struct {
	g *ground
	// unit is that of F, or 0 if r is to count only by its domain.
	unit float64

	// The programme's columns are d in the eigenvectors of H, and then the terms. Its first
	// rows are the bounds.
	curvature eigen
	rows      []qp.Row
	program   qp.Program

	// At the last solution: its move and point, the objective with r and H, the
	// violation, and the price that would just have kept that.
	d, x                    []float64
	value, violation, force float64

	reach, near, normal, steps []float64
}

// A term is what a plane bounds from below.
type term int

const (
	objectiveTerm term = iota
	violationTerm
	penaltyTerm
	noTerm // the plane must not rise above 0
)

// decisive is a price at which no gain pays for a violation.
const decisive = 1e7

// begin empties the programme. h is H, or nil for none. Any reaches stand in for the region's.
func (p *planes) begin(g *ground, unit float64, h, reaches []float64) {
	n := g.n
	if p.g == nil {
		p.g, p.curvature = g, newEigen(n)
		for _, v := range []*[]float64{&p.d, &p.x, &p.reach, &p.near, &p.normal, &p.steps} {
			*v = make([]float64, n)
		}
	}
	if h == nil {
		h = make([]float64, n*n)
	}
	p.curvature.of(h)
	p.unit, p.rows = unit, p.rows[:0]
	for i := range n {
		p.reach[i] = g.Region.reach(i)
		if reaches != nil {
			p.reach[i] = reaches[i]
		}
		clear(p.normal)
		p.normal[i] = 1
		p.add(noTerm, 0, p.normal)
		p.bound(i, g.Region.lower[i], g.Region.upper[i])
	}
	clear(p.normal)
	if unit == 0 {
		p.add(penaltyTerm, 0, p.normal)
		return
	}
	copy(p.x, g.Region.Centre)
	clear(p.d)
	p.supportPenalty(math.Inf(-1))
}

// bound keeps variable i between two values.
func (p *planes) bound(i int, lower, upper float64) {
	z := p.g.Region.Centre[i]
	p.rows[i].Lower, p.rows[i].Upper = (lower-z)/p.reach[i], (upper-z)/p.reach[i]
}

// holdRung keeps the stepped variables where they are.
func (p *planes) holdRung() {
	for i, z := range p.g.Region.Centre {
		if p.g.domain.Grid.Stepped(i) {
			p.bound(i, z, z)
		}
	}
}

// add makes a term at least level + slope·d. A plane that has overflowed is left out.
func (p *planes) add(t term, level float64, slope []float64) {
	if !vec.Finite(level) || !vec.AllFinite(slope) {
		return
	}
	n := len(slope)
	p.rows = vec.Resize(p.rows, len(p.rows)+1)
	row := &p.rows[len(p.rows)-1]
	*row = qp.Row{A: vec.Resize(row.A, n+int(noTerm)), Lower: math.Inf(-1), Upper: -level}
	clear(row.A)
	mul(row.A[:n], p.curvature.vectors, slope)
	if t != noTerm {
		row.A[n+int(t)] = -1
	}
}

// addLimits adds the planes of a constraint's two sides, given its value at the centre and its
// slope, which it destroys. Both are multiplied by a weight, and each plane is lowered by a drop.
func (p *planes) addLimits(t term, c int, value float64, slope []float64, weight, drop float64) {
	floats.Scale(weight, slope)
	p.add(t, (value-p.g.Limits.upper[c])*weight-drop, slope)
	floats.Scale(-1, slope)
	p.add(t, (p.g.Limits.lower[c]-value)*weight-drop, slope)
}

// solve finds the minimiser, and reports whether any point keeps the bounds and the domain of r.
func (p *planes) solve(stride, price float64) bool {
	const spareRounds = 30
	for range spareRounds + 2*len(p.d) {
		if !p.solveOnce(stride, price) {
			return false
		}
		if !p.supportDomain() && (p.unit == 0 || !p.supportPenalty(p.program.Value[len(p.d)+int(penaltyTerm)])) {
			break
		}
	}
	return true
}

func (p *planes) solveOnce(stride, price float64) bool {
	const (
		// The solver needs curvature in every column. A term t costs t + t²/(2·far), which is as good as t.
		far     = 1e6
		onBound = 1e-12 // reaches
		broken  = 1e-7
	)
	q, n, r := &p.program, len(p.d), &p.g.Region
	q.Reset(n+int(noTerm), p.rows)
	for k := range q.Target {
		q.Target[k], q.Steps[k], q.Lower[k], q.Upper[k] = -far, far, math.Inf(-1), math.Inf(1)
		if k < n {
			q.Target[k], q.Steps[k] = 0, min(1/(max(p.curvature.values[k], 0)+1/stride), far*far)
		}
	}
	violation, longest := n+int(violationTerm), slices.Max(q.Steps)
	q.Target[violation], q.Lower[violation] = -far*price, 0
	q.Solve()
	p.value, p.violation, p.force = q.Value[n+int(objectiveTerm)]+q.Value[n+int(penaltyTerm)], q.Value[violation], 0
	for k, y := range q.Value[:n] {
		p.value += max(p.curvature.values[k], 0) * y * y / 2
	}
	for j := range p.rows {
		row := &p.rows[j]
		if sum, size := row.At(q.Value); !(max(sum-row.Upper, row.Lower-sum) <= broken*(1+size)) {
			return false
		}
		p.force -= row.A[violation] * q.Multiplier[len(q.Target)+j] / longest
	}
	clear(p.d)
	addMulT(p.d, p.curvature.vectors, q.Value[:n])
	for i, d := range p.d {
		p.x[i] = r.Centre[i] + d*p.reach[i]
		for _, exact := range [...]float64{r.Centre[i], 0, r.lower[i], r.upper[i]} {
			if math.Abs(p.x[i]-exact) <= onBound*min(1, math.Abs(d))*p.reach[i] {
				p.x[i] = exact
			}
		}
	}
	vec.Clip(p.x, r.lower, r.upper)
	return vec.AllFinite(p.x)
}

// prox replaces p.near by its prox, and leaves in p.normal how far back it was, in reaches.
// A slope of one for each reach moves it by so many reaches. It returns the length of p.normal.
func (p *planes) prox(reaches float64) float64 {
	copy(p.normal, p.near)
	for i, reach := range p.reach {
		p.steps[i] = vec.Clamp(reaches*reach*reach, tiny*tiny, 1/tiny)
	}
	if d := p.g.domain; d.HasProxEach() {
		d.ProxEach(p.near, p.near, p.steps)
	} else {
		vec.Fill(p.steps, slices.Min(p.steps))
		d.Prox(p.near, p.near, p.steps[0])
	}
	for i, reach := range p.reach {
		p.normal[i] = (p.normal[i] - p.near[i]) * reach * (reaches / p.steps[i])
	}
	return norm(p.normal)
}

// atCentre returns the level there of the plane through p.near with the slope p.normal.
func (p *planes) atCentre() (level float64) {
	for i, slope := range p.normal {
		level += slope * (p.g.Region.Centre[i] - p.near[i]) / p.reach[i]
	}
	return level
}

// supportDomain cuts the solution off, and reports true, if it lies outside the domain of r.
func (p *planes) supportDomain() bool {
	const projecting, rounding, away = 1e-30, 1e-12, 0.1 // reaches
	if vec.Finite(p.g.domain.Penalty(p.x)) {
		return false
	}
	copy(p.near, p.x)
	distance := p.prox(projecting)
	if !(distance > rounding) {
		return false
	}
	// The normal of a short projection has few digits, so it is made again from farther out.
	for i, x := range p.x {
		p.near[i] += (x - p.near[i]) * max(1, away/distance)
	}
	floats.Scale(1/p.prox(projecting), p.normal)
	p.add(noTerm, min(p.atCentre(), 0)-rounding/visible, p.normal)
	return true
}

// supportPenalty adds the plane that touches r beside the solution, and reports true, if the
// planes so far put r too low there.
func (p *planes) supportPenalty(believed float64) bool {
	const short, slightly = 1e-8, 1e-7 // a move of the prox that keeps half the digits, and an error that follows from it
	d := p.g.domain
	copy(p.near, p.x)
	p.prox(short / p.unit)
	floats.Scale(1/short, p.normal)
	level := (d.Penalty(p.near)-d.Penalty(p.g.Region.Centre))/p.unit + p.atCentre()
	if !(level < 0) {
		level = 0
	}
	if level+floats.Dot(p.normal, p.d) <= believed+slightly*norm(p.d) {
		return false
	}
	p.add(penaltyTerm, level, p.normal)
	return true
}
