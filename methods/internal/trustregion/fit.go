package trustregion

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/noise"
	"github.com/zoprox/zoprox/methods/internal/surrogate"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// mostTerms of a quadratic are asked for, since a factorisation takes time as their cube.
const mostTerms = 400

// largestRise, in the model's unit, can still be squared.
const largestRise = 1e100

// window is the number of points that a model uses where values are precise: those
// that a quadratic needs, and some for the orders above.
func window(n int) int { return min((n+1)*(n+2)/2, mostTerms) + 4*n + 8 }

// A fit is the model of f around the region's centre, in a unit of its own.
type fit struct {
	surrogate.Model
	f surrogate.Output

	// unit is the typical rise of f over the region.
	unit float64

	// base is the expected value of f at the centre, with the present seeds.
	base float64

	// trend is the slope that r cancels, in the region's coordinates. It is taken out of the
	// values: across a bound it would dwarf the curvature along it, and soon be forgotten.
	trend []float64

	// The model is of bend·log(1 + y/bend), where y is the rise, unless bend is 0.
	bend float64

	near []*view.Entry // the model's points, nearest first
	// For each of the model's points: the nearest value of its group, and its rise above that.
	anchors, rises []float64

	work   []float64
	missed []noise.Miss
}

func (m *fit) unbend(y float64) float64 {
	if m.bend == 0 {
		return y
	}
	return m.bend * math.Expm1(y/m.bend)
}

func (m *fit) change(u []float64) float64 {
	return m.unbend(m.Change(&m.f, u)) + floats.Dot(m.trend, u)/m.unit
}

func (m *fit) derivatives(g, h, u, _ []float64) {
	m.Derivatives(g, h, &m.f, u)
	if m.bend != 0 {
		addOuter(h, 1/m.bend, g)
		steepening := math.Exp(m.Change(&m.f, u) / m.bend)
		floats.Scale(steepening, g)
		floats.Scale(steepening, h)
	}
	floats.AddScaled(g, 1/m.unit, m.trend)
}

// deviation converts a variance of the model to a standard deviation in its unit.
func (m *fit) deviation(variance float64) float64 { return m.f.Scale * math.Sqrt(variance) }

// first returns the place of a group's nearest point, or −1.
func (m *fit) first(group int) int {
	return slices.IndexFunc(m.near, func(e *view.Entry) bool { return e.Group == group })
}

// level returns the expected value of f at the centre, with a group's seeds, or NaN.
func (m *fit) level(group int) float64 {
	k := m.first(group)
	if k < 0 {
		return math.NaN()
	}
	return m.anchors[k] + m.unit*m.unbend(m.Offset(&m.f, group))
}

// mean returns the mean of the groups' levels, its standard error, and how many seeds they have.
func (m *fit) mean() (mean, err, seeds float64) {
	var squares float64
	for _, group := range m.Groups() {
		weight := float64(m.near[m.first(group)].Weight)
		deviation := m.level(group) - mean
		seeds += weight
		mean += deviation * (weight / seeds)
		squares += weight * (1 - weight/seeds) * deviation * deviation
	}
	return mean, math.Sqrt(squares / max(float64(len(m.Groups())-1), 1) / seeds), seeds
}

// misses compares the values, as they were told, with the model. It serves one group.
func (m *fit) misses() []noise.Miss {
	m.missed = m.missed[:0]
	h := m.Hyper()
	for _, e := range m.near {
		change := m.change(e.U)
		variance := h.Noise*h.Noise/float64(e.Weight) + square(h.Spread*max(change, 0)) + m.Remainder(e.U)
		m.missed = append(m.missed, noise.Miss{By: e.Value - m.base - change*m.unit, Deviation: m.deviation(variance) * m.unit})
	}
	return m.missed
}

// A neighbourhood says which evaluations a model takes: the nearest count, and all
// within a radius.
type neighbourhood struct {
	count  int
	radius float64
}

// locate orders the view's entries by distance from the centre, the later first among equals.
func (m *fit) locate(v *view.View, r *region) {
	const outOfSight = 1e10 // farther out, the kernel would overflow
	m.near = m.near[:0]
	for j := range slices.Backward(v.Entries) {
		e := &v.Entries[j]
		r.inward(e.U, e.X)
		e.Distance = norm(e.U)
		if e.Distance < outOfSight {
			m.near = append(m.near, e)
		}
	}
	slices.SortStableFunc(m.near, func(a, b *view.Entry) int { return cmp.Compare(a.Distance, b.Distance) })
}

// cliff returns the value from which f has jumped, as it does where a simulator reports
// a failure by a huge number. That lies far above the values' size, and above anything
// that the gentler of the rises from value would lead to.
func (m *fit) cliff(value, size float64) float64 {
	const beyondSize, beyondRises = 1e3, 1e7
	m.work = m.work[:0]
	for _, e := range m.near {
		if rise, d := math.Abs(e.Value-value), max(e.Distance, 1); rise > 0 {
			m.work = append(m.work, rise/d/d)
		}
	}
	if len(m.work) < 4 {
		return math.Inf(1)
	}
	slices.Sort(m.work)
	return value + max(beyondSize*size, beyondRises*m.work[len(m.work)/4])
}

// gather keeps the good evaluations of a neighbourhood among those located, and gives e those and the failed ones.
func (m *fit) gather(cliff float64, b neighbourhood, wall *edge) {
	const far = 100 // times the distance within which there are points enough for a model
	wall.reset()
	near, limit := m.near[:0], math.Inf(1)
	for _, e := range m.near {
		if d := e.Distance; len(near) >= b.count && d > b.radius || d > limit {
			break
		}
		failed := !(e.Value < cliff)
		wall.add(e.U, failed)
		if failed {
			continue
		}
		near = append(near, e)
		if len(near) == 2*len(e.X)+1 {
			limit = far * max(1, e.Distance)
		}
	}
	m.near = near
}

// measure finds the rises, and a unit for them. They count from the nearest value of each group, or
// from f at the centre if that is believed to be less: the nearest may be an outlier. Halves cannot overflow.
func (m *fit) measure(believed float64) {
	m.anchors, m.rises, m.work = m.anchors[:0], m.rises[:0], m.work[:0]
	for _, e := range m.near {
		first := m.near[m.first(e.Group)]
		here, there := floats.Dot(m.trend, e.U), floats.Dot(m.trend, first.U)
		anchor := first.Value
		if believed < anchor-there {
			anchor, there = believed, 0
		}
		rise := e.Value/2 - anchor/2 - (here-there)/2
		m.anchors, m.rises = append(m.anchors, anchor-there), append(m.rises, rise)
		if d := max(e.Distance, first.Distance, 1); rise != 0 {
			m.work = append(m.work, math.Abs(rise)/d/d)
		}
	}
	half := tiny * tiny
	if len(m.work) > 0 {
		slices.Sort(m.work)
		half = vec.Clamp(m.work[len(m.work)/2], half, 1/half)
	}
	m.unit = 2 * half
	for k, rise := range m.rises {
		m.rises[k] = vec.Clamp(rise/half, -largestRise, largestRise)
	}
}

// enter gives the model its points. A rise more than wall times the typical one, as
// on an exponential wall, would swamp the rest: it is squashed, and then distrusted.
// One that a wrong trend would explain is not, since it is what corrects the trend.
// scale is what the output's Scale is expected to be, and a rise up to luck may be noise.
func (m *fit) enter(wall, scale, luck float64) {
	m.Reset(len(m.trend), surrogate.Vague)
	trend := norm(m.trend) / m.unit
	for k, e := range m.near {
		site := surrogate.Site{Weight: float64(e.Weight) * e.Trust, Group: e.Group, Seeds: float64(e.Weight)}
		d := max(e.Distance, 1)
		if excess := math.Abs(m.rises[k]) / d / d / (wall + trend/d); excess > 1 {
			m.rises[k] *= (1 + math.Log(excess)) / excess
			site.Distrust = square(m.rises[k] / scale)
		}
		site.Rise = max(m.rises[k]-luck/m.unit, 0)
		m.Add(e.U, site)
	}
	m.warp(0)
}

// warp gives the output its values under a bend, and returns what that adds to the
// deviance: minus twice the logarithm of the Jacobian.
func (m *fit) warp(bend float64) (cost float64) {
	m.bend, m.f.Values = bend, append(m.f.Values[:0], m.rises...)
	if bend == 0 {
		return 0
	}
	for k, y := range m.rises {
		squeeze := math.Log1p(y / bend)
		m.f.Values[k] = bend * squeeze
		cost += 2 * squeeze
	}
	return cost * float64(m.Freedom()) / float64(m.Len())
}

// bends are tried, from slight to severe, in typical rises.
var bends = [...]float64{100, 30, 10, 3, 1, 0.3}

// chooseWarp takes the likeliest bend. One that is bent is a parameter more, and pays for it.
func (m *fit) chooseWarp() {
	const (
		price     = 2   // Akaike's
		clearance = 1.5 // times the deepest fall keeps the logarithm defined
	)
	least, _ := m.Deviance(&m.f)
	best, room := 0.0, -clearance*min(0, slices.Min(m.rises))
	for _, bend := range bends {
		cost := price + m.warp(bend+room)
		if deviance, _ := m.Deviance(&m.f); cost+deviance < least {
			least, best = cost+deviance, bend+room
		}
	}
	m.warp(best)
}
