package trustregion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/surrogate"
)

// mostNumbers bounds the outputs in a view, and so in the record of a checkpoint, at some 50 MB.
const mostNumbers = 2_600_000

// leastKept is the fewest evaluations that a model of several outputs can do with.
func leastKept(n int) int { return 2*n + 5 }

// outputsWindow is the number of points that such a model uses.
func outputsWindow(n int) int {
	const most = 250 // each output is fitted to all
	return min(3*n*(n+7)/4+2, max(most, leastKept(n)))
}

// TakesResiduals reports whether the residuals of enough evaluations can be kept. If
// not, their sum is modelled.
func TakesResiduals(space *asktell.Space) bool {
	structure := space.Structure()
	return (structure.Residuals+len(structure.Lower))*leastKept(space.Dim()) <= mostNumbers
}

// An outputsFit models each residual, or else f, and each constraint. Outputs are
// usually far nearer to linear than a sum of their squares is to quadratic, so a few
// points give a good step. They share the points and the factor of one fit, whose own
// output becomes the Lagrangian, for the doubts about the objective.
type outputsFit struct {
	*fit
	residuals int // as they are told
	loss      loss

	// models has the objective's parts, and then the constraints. Each is in a unit of
	// its own, which all residuals share, and has the value centre at the centre.
	models        []*surrogate.Output
	parts         int
	units, centre []float64

	at, jacobian, coefficients []float64 // at the latest point
	sum                        surrogate.Output

	table, reduced []float64 // a row of residuals for each point
}

func (o *outputsFit) constraints() []*surrogate.Output { return o.models[o.parts:] }

// shape makes room for so many parts and constraints, each with a value at each point.
func (o *outputsFit) shape(parts, constraints int) {
	count := parts + constraints
	o.parts, o.models = parts, vec.Resize(o.models, count)
	for i, model := range o.models {
		if model == nil {
			o.models[i] = new(surrogate.Output)
		}
		o.models[i].Values = vec.Resize(o.models[i].Values, len(o.near))
	}
	for _, v := range []*[]float64{&o.units, &o.centre, &o.at, &o.coefficients} {
		*v = vec.Resize(*v, count)
	}
}

// tabulate gives each model its rises above the nearest point, and its value there.
func (o *outputsFit) tabulate() {
	points, nearest := len(o.near), o.near[0]
	o.shape(max(1, min(o.residuals, points)), len(nearest.Constraints))
	for k, e := range o.near {
		o.models[0].Values[k] = e.Value - o.near[0].Value
		for c, model := range o.constraints() {
			model.Values[k] = e.Constraints[c] - nearest.Constraints[c]
		}
	}
	o.centre[0] = 0
	copy(o.centre[o.parts:], nearest.Constraints)
	if o.residuals == 0 {
		return
	}
	o.table = vec.Resize(o.table, points*o.residuals)
	for k, e := range o.near {
		floats.SubTo(vec.Row(o.table, k, o.residuals), e.Residuals, nearest.Residuals)
	}
	copy(o.table, nearest.Residuals)
	table := o.table
	if o.parts < o.residuals {
		o.reduced = vec.Resize(o.reduced, points*points)
		rotate(o.reduced, o.table, points)
		table = o.reduced
	}
	for i, model := range o.models[:o.parts] {
		for k := range points {
			model.Values[k] = table[k*o.parts+i]
		}
		o.centre[i], model.Values[0] = model.Values[0], 0
	}
}

// rotate stores in dst the rows of a in an orthonormal basis of their span, by modified
// Gram-Schmidt, which destroys a. A sum of squares does not change with the basis, so
// any number of residuals become as few as there are points.
func rotate(dst, a []float64, rows int) {
	length := len(a) / rows
	clear(dst)
	for i := range rows {
		basis := vec.Row(a, i, length)
		size := floats.Norm(basis, 2)
		if !(size > tiny*tiny) {
			continue
		}
		dst[i*rows+i] = size
		floats.Scale(1/size, basis)
		for k := i + 1; k < rows; k++ {
			dst[k*rows+i] = floats.Dot(basis, vec.Row(a, k, length))
			floats.AddScaled(vec.Row(a, k, length), -dst[k*rows+i], basis)
		}
	}
}

// normalise puts a block of the models in the unit of its typical slope, and gives the
// points at which it is on a wall their distrust.
func (o *outputsFit) normalise(first, end int, distrust []float64) {
	const (
		wall, cliff = 30, 1e6 // times the typical slope
		towering    = 10      // times the residuals at the centre
		// The unit leaves room to square the values, and to divide the centre's by it.
		leastUnit, leastShare = 0x1p-400, 0x1p-60
	)
	residuals := end <= o.parts && o.residuals > 0
	o.rises = vec.Resize(o.rises, len(o.near))
	o.work = o.work[:0]
	for k, e := range o.near {
		o.rises[k] = 0
		for _, model := range o.models[first:end] {
			o.rises[k] = math.Hypot(o.rises[k], model.Values[k])
		}
		o.rises[k] /= max(e.Distance, o.near[0].Distance, hair)
		if o.rises[k] > 0 {
			o.work = append(o.work, o.rises[k])
		}
	}
	unit := max(leastShare*floats.Norm(o.centre[first:end], 2), leastUnit)
	if len(o.work) > 0 {
		slices.Sort(o.work)
		typical := o.work[len(o.work)/2]
		if !residuals { // most points lie along the constraints, where nothing changes
			typical = o.work[len(o.work)-1-min(1, len(o.work)/4)]
		}
		unit = vec.Clamp(typical, unit, 1/tiny)
	}
	for k, e := range o.near {
		divisor := unit
		// A residual on a wall is far larger than at the centre. Other steep ones are just steep.
		rise := o.rises[k] * e.Distance
		if o.rises[k] > wall*unit && (residuals && rise > towering*floats.Norm(o.centre[first:end], 2) || o.rises[k] > cliff*unit) {
			divisor, distrust[k] = o.rises[k]/wall, e.Distance*e.Distance
		}
		for _, model := range o.models[first:end] {
			model.Values[k] = vec.Clamp(model.Values[k]/divisor, -largestRise, largestRise)
			if math.IsNaN(model.Values[k]) {
				model.Values[k] = 0
			}
		}
	}
	for i := first; i < end; i++ {
		o.units[i], o.centre[i] = unit, o.centre[i]/unit
	}
}

// enter gives the model its points and each output its values.
func (o *outputsFit) enter(growth float64) {
	o.tabulate()
	o.anchors = vec.Resize(o.anchors, len(o.near))
	distrust := o.anchors
	clear(distrust)
	o.normalise(0, o.parts, distrust)
	for i := o.parts; i < len(o.models); i++ {
		o.normalise(i, i+1, distrust)
	}
	o.Reset(len(o.trend), surrogate.Proper)
	for k, e := range o.near {
		o.Add(e.U, surrogate.Site{Weight: float64(e.Weight), Seeds: 1, Distrust: distrust[k] / growth / growth})
	}
}

// condition fits every output, and moves its value from the nearest point to the centre.
func (o *outputsFit) condition(noisy bool) {
	for i, model := range o.models {
		o.Fit(model)
		if noisy || o.near[0].Distance > 0 {
			o.centre[i] += o.Offset(model, 0)
		}
	}
	o.unit, o.base = o.units[0], o.near[0].Value+o.units[0]*o.centre[0]
	if o.residuals == 0 {
		return
	}
	if o.loss.any() {
		o.loss.adopt(noisy || o.near[0].Distance > 0)
		return
	}
	// Noise adds its variance to each sum that is told.
	var sum float64
	for i, model := range o.models[:o.parts] {
		sum += o.centre[i] * o.centre[i]
		if noisy {
			sum += square(o.Scatter(model))
		}
	}
	o.unit *= o.unit
	o.base = o.near[0].Value
	if noisy || o.near[0].Distance > 0 {
		o.base = o.unit * sum
	}
}

// linearise leaves in o.jacobian the outputs' gradients at u.
func (o *outputsFit) linearise(u []float64) {
	o.jacobian = vec.Resize(o.jacobian, len(o.models)*len(u))
	o.Jacobian(o.jacobian, o.models, u)
}

// evaluate leaves in o.at each output's change from the centre to u.
func (o *outputsFit) evaluate(u []float64) { o.Changes(o.at, o.models, u) }

func (o *outputsFit) change(u []float64) (change float64) {
	o.evaluate(u)
	if o.residuals == 0 {
		return o.at[0]
	}
	if o.loss.any() {
		return (o.loss.at() - o.loss.base) / o.unit
	}
	for i, d := range o.at[:o.parts] {
		change += d * (2*o.centre[i] + d)
	}
	return change
}

// derivatives are those of the objective, plus the constraints times the forces on them.
func (o *outputsFit) derivatives(g, h, u, forces []float64) {
	n := len(u)
	o.evaluate(u)
	o.linearise(u)
	o.weigh(forces)
	o.Combine(&o.sum, o.coefficients, o.models)
	o.Derivatives(g, h, &o.sum, u)
	if o.residuals > 0 && !o.loss.any() {
		for i := range o.parts {
			addOuter(h, 2, vec.Row(o.jacobian, i, n))
		}
	}
}

// weigh sets the coefficients to the Lagrangian's derivatives in the outputs, at the latest point.
func (o *outputsFit) weigh(forces []float64) {
	o.coefficients[0] = 1
	for i := range min(o.parts, o.residuals) {
		o.coefficients[i] = 2 * (o.centre[i] + o.at[i])
	}
	copy(o.coefficients, o.loss.forces)
	copy(o.coefficients[o.parts:], forces)
}

// scaleDoubts gives the fit's own output the scale of the Lagrangian's second-order
// terms. The outputs' slopes cancel in that at a solution, and their curvatures need not.
func (o *outputsFit) scaleDoubts(forces []float64) {
	const linear = 0x1p-100 // of outputs that are exactly linear
	clear(o.at)
	o.weigh(forces)
	var variance float64
	for _, model := range o.models[:o.parts] {
		variance += model.Scale * model.Scale
	}
	size := norm(o.coefficients[:o.parts])
	variance *= size * size / float64(min(o.parts, len(o.Point(0))))
	for c, model := range o.constraints() {
		variance += square(forces[c] * model.Scale)
	}
	o.f.Scale = math.Sqrt(variance) + linear
}
