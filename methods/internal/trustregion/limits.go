package trustregion

import (
	"cmp"
	"math"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// limits are those on the simulator's outputs. Steps keep to the constraints' models,
// as far as the region lets them, by the subproblem's method of multipliers. Points are
// compared by an augmented Lagrangian too. An exact penalty would reject good steps along
// a curved constraint for the little that they miss it by, which is the Maratos effect.
type limits struct {
	// Centre has the constraints' values at the region's centre.
	Centre []float64 `json:"centre" check:"len,finite"`

	// The merit function has these Multipliers and this Stiffness, in the units of the
	// last model: Unit for F, and Units for the constraints.
	Multipliers []float64 `json:"multipliers" check:"len,finite"`
	Stiffness   float64   `json:"stiffness" check:"finite,positive"`
	Unit        float64   `json:"unit" check:"count"`
	Units       []float64 `json:"units" check:"len,positive"`

	// Tolerances are those in force, and Defaults those that the method would choose.
	Defaults   []float64 `json:"defaults" check:"len,finite,count"`
	Tolerances []float64 `json:"tolerances" check:"len,finite,count"`

	// Roundings are the least changes in their values that mean anything.
	Roundings []float64 `json:"roundings" check:"len,finite,count"`

	Funnel funnel `json:"funnel,omitempty"`

	lower, upper, stated []float64   `json:"-"`
	model                *outputsFit `json:"-"`
	multipliers, forces  []float64   `json:"-"`
}

const (
	// defaultTolerance is a share of a constraint's change over one reach of each variable.
	defaultTolerance = 1e-9

	// noiseTolerance is the number of standard deviations of its noise that are added to that.
	noiseTolerance = 2
	// leastSlope, in its model's unit, stands in for that of a constraint that is level.
	leastSlope = 1e-3
	// sumRounding is that of a short sum, relative to its terms.
	sumRounding = 0x1p-50
)

func newLimits(structure books.Structure) limits {
	l := limits{Stiffness: 1, lower: structure.Lower, upper: structure.Upper, stated: structure.Tolerances}
	for _, v := range []*[]float64{&l.Centre, &l.Multipliers, &l.Units, &l.Tolerances, &l.Roundings, &l.Defaults, &l.multipliers, &l.forces} {
		*v = make([]float64, len(l.lower))
	}
	vec.Fill(l.Units, 1)
	copy(l.Tolerances, l.stated)
	return l
}

func (l *limits) any() bool { return len(l.lower) > 0 }

// excess returns by how much a value of constraint c lies above its limits, or below.
func (l *limits) excess(c int, v float64) float64 { return v - vec.Clamp(v, l.lower[c], l.upper[c]) }

// term returns constraint c's part of an augmented Lagrangian at the value v, and its
// derivative. Both are in the models' units.
func (l *limits) term(c int, v, multiplier, stiffness float64) (term, force float64) {
	force = stiffness * l.excess(c, v+l.Units[c]*multiplier/stiffness) / l.Units[c]
	return (force - multiplier) * (force + multiplier) / stiffness / 2, force
}

// penalty is the constraints' part of the merit function, in the units of F.
func (l *limits) penalty(values []float64) (sum float64) {
	for c, y := range l.Multipliers {
		term, _ := l.term(c, values[c], y, l.Stiffness)
		sum += l.Unit * term
	}
	return sum
}

// weighed sums values in the units of F, so that a change in any of them shows.
func (l *limits) weighed(values []float64) (sum float64) {
	for c, unit := range l.Units {
		sum += values[c] / unit * l.Unit
	}
	return sum
}

// rounding is what that of the constraints' values does to the penalty.
func (l *limits) rounding() (sum float64) {
	for c, y := range l.Multipliers {
		sum += math.Abs(y) * l.Unit / l.Units[c] * l.Roundings[c]
	}
	return sum
}

// slack is by how much F could change within tolerances no wider than the defaults.
func (l *limits) slack() (sum float64) {
	for c, y := range l.Multipliers {
		sum += math.Abs(y) * l.Unit / l.Units[c] * min(l.Tolerances[c], l.Defaults[c])
	}
	return sum
}

// violation is the most by which a constraint is broken beyond its tolerance, in tolerances.
func (l *limits) violation(values []float64) (worst float64) {
	for c, tolerance := range l.Tolerances {
		if excess := math.Abs(l.excess(c, values[c])); excess > tolerance {
			worst = max(worst, excess/(tolerance+tiny))
		}
	}
	return min(worst, math.MaxFloat64)
}

// predicted is constraint c at the model's latest point, in the caller's units.
func (l *limits) predicted(c int) float64 {
	o := l.model
	return (o.centre[o.parts+c] + o.at[o.parts+c]) * o.units[o.parts+c]
}

// predict stores in dst the constraints' models at u, or with nil at the centre.
func (l *limits) predict(dst, u []float64) {
	clear(l.model.at)
	if u != nil && l.any() {
		l.model.evaluate(u)
	}
	for c := range dst {
		if v := l.predicted(c); vec.Finite(v) {
			dst[c] = v
		}
	}
}

// relief is by how much a penalty is less at the model's latest point than at the
// centre, in the models' units.
func (l *limits) relief(multipliers []float64, stiffness float64) (sum float64) {
	o := l.model
	for c, y := range multipliers {
		before, _ := l.term(c, o.centre[o.parts+c]*o.units[o.parts+c], y, stiffness)
		after, _ := l.term(c, l.predicted(c), y, stiffness)
		sum += before - after
	}
	return sum
}

// adoptUnits measures each constraint of a new model by its slope at the centre, so
// that a violation is about a distance.
func (l *limits) adoptUnits(n int) {
	o := l.model
	l.Unit = o.unit
	for c := range l.Units {
		l.Units[c] = o.units[o.parts+c] * max(norm(vec.Row(o.jacobian, o.parts+c, n)), leastSlope)
		if !vec.Finite(l.Units[c]) {
			l.Units[c] = 1
		}
	}
}

// ratio converts a derivative in constraint c's unit to one in its model's.
func (l *limits) ratio(c int) float64 { return l.model.units[l.model.parts+c] / l.Units[c] }

// strain sets the forces at the model's latest point, and returns the constraints' term
// of the augmented Lagrangian.
func (l *limits) strain(stiffness float64) (sum float64) {
	for c, y := range l.multipliers {
		term, force := l.term(c, l.predicted(c), y, stiffness)
		sum, l.forces[c] = sum+term, force*l.ratio(c)
	}
	return sum
}

// stiffen adds to h the curvature of that term, and reports whether there is any.
func (l *limits) stiffen(h []float64, n int, stiffness float64) (held bool) {
	for c, force := range l.forces {
		if force != 0 || l.lower[c] == l.upper[c] {
			addOuter(h, stiffness*l.ratio(c)*l.ratio(c), vec.Row(l.model.jacobian, l.model.parts+c, n))
			held = true
		}
	}
	return held
}

// update moves the multipliers on, and returns how far the latest point is from agreeing with them.
func (l *limits) update(stiffness float64) (gap float64) {
	for c, y := range l.multipliers {
		_, l.multipliers[c] = l.term(c, l.predicted(c), y, stiffness)
		gap = max(gap, math.Abs(l.multipliers[c]-y)/stiffness)
	}
	return gap
}

// reprice suits the merit function to a step that changes F so much, and ends at the
// model's latest point. One that has not met the constraints has no multipliers to give.
// The stiffness rises until the step is worth half of what the penalty loses by it.
func (l *limits) reprice(change, slope float64, met bool) {
	const (
		least        = 5 // times the slope, so that no gain pays for missing a constraint by half the region
		most, trifle = 1e12, 1e-12
		pace         = 4 // of its rise and fall
	)
	if met && vec.AllFinite(l.multipliers) {
		copy(l.Multipliers, l.multipliers)
	} else {
		clear(l.Multipliers)
	}
	for c, y := range l.Multipliers {
		l.forces[c] = y * l.ratio(c)
	}
	clear(l.multipliers)
	l.Stiffness = vec.Clamp(l.Stiffness/pace, least*max(slope, norm(l.Multipliers)/2), most)
	if !(l.Stiffness > 0 && l.Stiffness <= most) {
		l.Stiffness = most
	}
	for l.Stiffness < most {
		quadratic := l.relief(l.multipliers, l.Stiffness)
		if !(quadratic > 0 && l.relief(l.Multipliers, l.Stiffness)-change < quadratic/2) || met && quadratic < trifle*l.Stiffness {
			break
		}
		l.Stiffness *= pace
	}
}

// chooseTolerances sets those that the caller has not, from the Jacobian at the centre. On a
// visit to another rung they cannot narrow, or the point to come home to might no longer be feasible.
func (l *limits) chooseTolerances(r *region, noisy, visiting bool, slope []float64) {
	const trusted = 100 // times the funnel's scale: a steeper model could make any point pass for feasible
	o := l.model
	for c, model := range o.constraints() {
		clear(slope)
		addMulT(slope, r.inverse, vec.Row(o.jacobian, o.parts+c, len(slope)))
		var change, size float64
		for i, g := range slope {
			change, size = change+math.Abs(g)*r.reach(i), size+math.Abs(g*r.Centre[i])
		}
		unit := o.units[o.parts+c]
		if most := trusted * l.Funnel.scale(c); most > 0 && change*unit > most {
			unit = most / change
		}
		rounding := sumRounding * (size*unit + math.Abs(l.Centre[c]))
		tolerance := defaultTolerance*change*unit + rounding
		if noisy {
			tolerance += noiseTolerance * o.Scatter(model) * o.units[o.parts+c]
		}
		if visiting {
			tolerance = max(tolerance, l.Defaults[c])
		}
		if vec.Finite(tolerance) {
			l.Roundings[c], l.Defaults[c], l.Tolerances[c] = rounding, tolerance, cmp.Or(l.stated[c], tolerance)
		}
	}
}
