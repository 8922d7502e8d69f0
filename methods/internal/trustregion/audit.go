package trustregion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// An audit judges a fit by its Jacobian, from central differences. Along a direction that the
// data do not determine, a model can only ever doubt its slope, and its errors there pass for
// effects. Differences show at once that the residuals do not change.
type audit struct {
	// Done says that one has been made since the last progress, and Passed that it showed a minimum.
	Done   bool `json:"done,omitempty"`
	Passed bool `json:"passed,omitempty"`
}

// ask proposes the differences, and reports whether it could.
func (a *audit) ask(g *ground) bool {
	const spacing = 1e-5 // leaves two thirds of the digits
	p := probes{spacing: spacing, central: true}
	if g.domain.Linear {
		p.spread = spacing
	}
	*a = audit{Done: true}
	return p.ask(g, g.Region.Centre)
}

// read judges the fit, and returns the Jacobian of its residuals and then its constraints if it passes.
func (a *audit) read(g *ground, batch []view.Entry) (jacobian []float64) {
	const misfitShare = 1e-3
	d, ok := readDifferences(g, batch)
	centre := g.View.Find(g.Region.Centre, g.Sampling.Group)
	if !ok || centre == nil || g.Limits.violation(g.Limits.Centre) > 0 {
		return nil
	}
	n, count, misfit := g.n, len(centre.Residuals), 0.0
	jacobian = make([]float64, (count+len(centre.Constraints))*n)
	for k := range count {
		misfit = math.Hypot(misfit, d.slope(vec.Row(jacobian, k, n), func(e *view.Entry) float64 { return e.Residuals[k] }))
	}
	for c := range centre.Constraints {
		d.slope(vec.Row(jacobian, count+c, n), func(e *view.Entry) float64 { return e.Constraints[c] })
	}
	smooth := misfit < misfitShare*norm(jacobian[:count*n])
	for k := range jacobian {
		jacobian[k] /= g.Region.reach(k % n)
	}
	a.Passed = smooth && fitted(g, centre.Residuals, jacobian)
	if !a.Passed {
		return nil
	}
	return jacobian
}

const (
	negligibleGain = 1e-8 // of the sum of squares, or the loss
	damping        = 1e-6 // Marquardt's keeps the differences' errors from promising a gain
)

// fitted reports whether the Gauss-Newton step gains next to nothing. Each variable is measured by
// its effect, so that the answer does not depend on a guess at its size.
func fitted(g *ground, residuals, jacobian []float64) bool {
	const longest = 1e6 // reaches, for a variable with no effect
	n, size := g.n, norm(residuals)
	effects, reaches, slope, row, h := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n*n)
	for k, v := range jacobian[:len(residuals)*n] {
		effects[k%n] = math.Hypot(effects[k%n], v)
	}
	exact := negligibleMove * norm(floats.MulTo(row, effects, g.Region.Centre))
	size = max(size, exact, tiny) // an exact fit has no size of its own
	for i, effect := range effects {
		reaches[i] = min(size/effect, longest*g.Region.reach(i))
	}
	for k, residual := range residuals {
		floats.Scale(1/size, floats.MulTo(row, vec.Row(jacobian, k, n), reaches))
		floats.AddScaled(slope, 2*residual/size, row)
		addOuter(h, 2, row)
	}
	if !vec.AllFinite(h) || !vec.Finite(size*size) {
		return false
	}
	p, linear := &g.programme, linearLoss{Loss: g.domain.Loss, residuals: residuals, jacobian: jacobian, size: size}
	if g.squares() {
		p.begin(g, size*size, h, reaches)
		p.add(objectiveTerm, 0, slope)
	} else {
		p.begin(g, linear.chooseUnit(), h, reaches)
	}
	p.holdRung()
	for c, value := range g.Limits.Centre {
		floats.MulTo(row, vec.Row(jacobian, len(residuals)+c, n), reaches)
		p.addLimits(violationTerm, c, value, row, 1/(norm(row)+tiny), 0)
	}
	if !g.squares() { // beside an exact fit, a loss falls as the root of the squares
		return linear.settled(p, max(negligibleGain, math.Sqrt(negligibleGain)*exact/size))
	}
	return p.solve(1/damping, decisive) && -p.value <= negligibleGain
}

// A linearLoss is the loss of residuals that follow their Jacobian. It is convex and costs no
// evaluations, so Kelley's cutting planes can bound its gain, kinks and all.
type linearLoss struct {
	books.Loss
	residuals, jacobian []float64
	size, unit          float64 // of the residuals, and of the loss
}

func (l *linearLoss) chooseUnit() float64 {
	base, moved := l.Value(l.residuals), slices.Clone(l.residuals)
	floats.AddConst(l.size/math.Sqrt(float64(len(moved))), moved)
	l.unit = max(math.Abs(base), math.Abs(l.Value(moved)-base), tiny)
	return l.unit
}

// settled reports whether the programme, with the loss for its objective, gains at most so much.
func (l *linearLoss) settled(p *planes, tolerance float64) bool {
	const each, more, mostRounds = 20, 50, 300
	const short = 1e-7 // a move of the prox that keeps half the digits
	n, base, step := len(p.d), l.Value(l.residuals), short*l.size/l.unit*l.size
	v, x, slope, move := slices.Clone(l.residuals), make([]float64, len(l.residuals)), make([]float64, n), make([]float64, n)
	for range min(each*n+more, mostRounds) {
		l.Prox(x, v, step)
		level := l.Value(x) - base
		clear(slope)
		for k, r := range l.residuals {
			force := (v[k] - x[k]) / step
			level += force * (r - x[k])
			floats.AddScaled(slope, force/l.unit, vec.Row(l.jacobian, k, n))
		}
		floats.Mul(slope, p.reach)
		p.add(objectiveTerm, min(level/l.unit, 0), slope)
		if !p.solve(1/damping, decisive) {
			return false
		}
		mul(v, l.jacobian[:len(v)*n], floats.MulTo(move, p.d, p.reach))
		floats.Add(v, l.residuals)
		overlooked := (l.Value(v)-base)/l.unit - p.program.Value[n+int(objectiveTerm)]
		if -p.value <= tolerance || -p.value-overlooked > tolerance {
			return -p.value <= tolerance
		}
	}
	return false
}
