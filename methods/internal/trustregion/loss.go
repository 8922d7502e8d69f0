package trustregion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// A loss makes f a known convex function of the residuals, which may have kinks. The residuals
// are smooth, so they are what is modelled. Like r, the loss enters the subproblem through its
// Moreau envelope, by the method of multipliers, and all that is known of it is its prox and value.
type loss struct {
	books.Loss
	model *outputsFit

	// base is its value at the centre. spread is the change in a typical residual over the region.
	base, spread float64
	step         float64 // of the prox
	// harder multiplies the stiffness. Residuals that the region hardly changes need it to agree with their multipliers.
	harder float64
	// For each residual: an element of the subdifferential, and at the model's latest point the
	// value shifted by that, its prox, and the gap between them.
	multiplier, v, x, gap []float64
	// forces are the derivatives in the parts of the model, in its units.
	forces []float64

	moved, direction, column []float64 // scratch
}

func (l *loss) any() bool { return l.Value != nil }

func (l *loss) init(o *outputsFit, from books.Loss) {
	l.model = o
	if o.residuals == 0 || from.Value == nil {
		return
	}
	l.Loss = from
	for _, v := range []*[]float64{&l.multiplier, &l.v, &l.x, &l.gap, &l.moved, &l.direction} {
		*v = make([]float64, o.residuals)
	}
}

// expand stores in dst the residuals that the parts stand for, and reduce does the reverse.
// With fewer points than residuals, the parts are the coordinates in a basis of their span.
func (l *loss) expand(dst, parts []float64) {
	o := l.model
	if o.parts == o.residuals {
		floats.ScaleTo(dst, o.units[0], parts)
		return
	}
	clear(dst)
	for i, c := range parts {
		floats.AddScaled(dst, c*o.units[0], vec.Row(o.table, i, o.residuals))
	}
}

func (l *loss) reduce(dst, residuals []float64, factor float64) {
	o := l.model
	if o.parts == o.residuals {
		copy(dst, residuals)
	} else {
		mul(dst, o.table, residuals)
	}
	floats.Scale(factor*o.units[0], dst)
}

// at returns the loss at the model's latest point, and leaves the residuals in l.v.
func (l *loss) at() float64 {
	o := l.model
	l.column = vec.Resize(l.column, o.parts)
	l.expand(l.v, floats.AddTo(l.column, o.centre[:o.parts], o.at[:o.parts]))
	return l.Value(l.v)
}

// adopt takes a new model, and gives it a unit: the typical slope of f.
func (l *loss) adopt(estimated bool) {
	o := l.model
	clear(o.at)
	l.base, o.work = l.at(), o.work[:0]
	for _, e := range o.near[1:] {
		if rise := math.Abs(e.Value - o.near[0].Value); rise > 0 {
			o.work = append(o.work, rise/max(e.Distance, o.near[0].Distance, hair))
		}
	}
	o.unit, o.base = o.units[0], o.near[0].Value
	if len(o.work) > 0 {
		o.unit = vec.Clamp(vec.Median(o.work), tiny, 1/tiny)
	}
	if estimated {
		o.base = l.base
	}
	l.spread, l.forces = o.units[0]/math.Sqrt(float64(o.residuals)), vec.Resize(l.forces, o.parts)
}

// begin starts a solution from the gradient of a soft envelope at the centre.
func (l *loss) begin() {
	l.harder = 1
	clear(l.multiplier)
	clear(l.model.at)
	l.strain(1)
	l.update()
}

// strain sets the forces at the model's latest point, and returns the envelope's change from
// the centre. With that stiffness, a typical residual's change over the region costs about so much.
func (l *loss) strain(stiffness float64) float64 {
	unit := l.model.unit
	l.step = vec.Clamp(l.spread/unit*l.spread/stiffness/l.harder, tiny*tiny, 1/tiny/tiny)
	l.at()
	floats.AddScaled(l.v, l.step, l.multiplier)
	l.Prox(l.x, l.v, l.step)
	l.reduce(l.forces, floats.SubTo(l.gap, l.v, l.x), 1/l.step/unit)
	envelope := l.Value(l.x) - l.base
	for i, y := range l.multiplier {
		more := l.gap[i] - l.step*y // spelt so that the constant y²·step/2 never forms
		envelope += more * (y + more/l.step/2)
	}
	return envelope / unit
}

// stiffen adds to h the envelope's curvature, from differences of the prox along the
// Jacobian's columns. It returns the most that it has added to the diagonal.
func (l *loss) stiffen(h []float64, n int) (most float64) {
	o, spacing := l.model, proxSpacing/l.harder
	for k := range n {
		for i := range o.parts {
			l.column[i] = o.jacobian[i*n+k]
		}
		l.expand(l.direction, l.column)
		l.Prox(l.direction, floats.AddScaledTo(l.moved, l.v, spacing, l.direction), l.step)
		for i, gap := range l.gap {
			l.moved[i] -= l.direction[i] + gap
			if math.Abs(l.moved[i]) <= sumRounding*math.Abs(l.v[i]) {
				l.moved[i] = 0
			}
		}
		l.reduce(l.column, l.moved, 1/spacing/l.step/o.unit)
		for j := range n {
			var c float64
			for i, more := range l.column {
				c += more * o.jacobian[i*n+j]
			}
			h[j*n+k] += c / 2
			h[k*n+j] += c / 2
			most = max(most, c)
		}
	}
	return most
}

// harden follows a round of the subproblem in which the multipliers have not yet agreed.
func (l *loss) harden() {
	const pace, hardest = 5, 1e4 // beyond that, the prox's rounding would show
	l.harder = min(pace*l.harder, hardest)
}

// addMetric adds to a Hessian some of the Gauss-Newton matrix, which a loss with kinks lacks. A
// region of that shape changes the residuals alike along each axis, so the subproblem is well posed.
func (l *loss) addMetric(h []float64, n int) {
	const share = 0.3 // more would hide the curvature along a kink
	for i := 0; l.any() && i < l.model.parts; i++ {
		addOuter(h, share, vec.Row(l.model.jacobian, i, n))
	}
}

// update moves the multiplier on, and returns how far the latest point is from agreeing with it, in radii.
func (l *loss) update() (gap float64) {
	for i, y := range l.multiplier {
		gap = max(gap, math.Abs(l.gap[i]-l.step*y))
		l.multiplier[i] = l.gap[i] / l.step
	}
	return gap / l.spread
}

// scatter stands in for the sum of squares in the standard errors of a fit with p parameters,
// in the model's unit of residuals: Huber's estimate for his loss, and NaN for one with none.
func (l *loss) scatter(p int) float64 {
	clear(l.model.at)
	l.at()
	var squares, inside float64
	for _, r := range l.v {
		squares += square(vec.Clamp(r, -l.Delta, l.Delta) / l.model.units[0])
		if math.Abs(r) <= l.Delta {
			inside++
		}
	}
	if !(l.Delta > 0) || inside <= float64(p) {
		return math.NaN()
	}
	share := inside / float64(len(l.v))
	return squares * square((1+float64(p)*(1-share)/inside)/share)
}
