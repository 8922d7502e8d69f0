package trustregion

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/noise"
)

// A report is the run's [books.Appraisal], as of the last model.
type report struct {
	X           []float64 `json:"x" check:"finite"`
	Value       float64   `json:"value"`
	Estimate    float64   `json:"estimate" check:"finite"`
	Uncertainty float64   `json:"uncertainty" check:"finite,count"`
	Noise       float64   `json:"noise" check:"finite,count"`
	Remaining   float64   `json:"remaining"`
	Constraints []float64 `json:"constraints,omitempty" check:"finite"`
	// Scatters are those of random constraints in one evaluation, which the model's value is no worse than.
	Scatters []float64 `json:"scatters,omitempty" check:"finite,count"`
	Errors   []float64 `json:"standard_errors,omitempty"`
	Idle     []int     `json:"idle" check:"count"`
	Level    []int     `json:"level" check:"count"`
	Obstacle string    `json:"obstacle"`
	Kinked   bool      `json:"kinked,omitempty"`

	// The best estimate of the minimiser, and what the model expects there: the constraints,
	// and the change in f from the centre.
	minimiser, predicted []float64      `json:"-"`
	change               float64        `json:"-"`
	errors               standardErrors `json:"-"`
}

func newReport(g *ground) report {
	return report{Remaining: math.Inf(1), Value: math.NaN(), minimiser: make([]float64, g.n), predicted: make([]float64, len(g.Limits.Centre))}
}

func (r *report) appraisal(tolerances []float64) books.Appraisal {
	a := books.Appraisal{Noise: r.Noise, Remaining: r.Remaining, Idle: r.Idle, Level: r.Level, Obstacle: r.Obstacle, Kinked: r.Kinked, StandardErrors: r.Errors}
	if len(r.X) > 0 {
		a.X, a.Value, a.Estimate, a.Uncertainty, a.Constraints, a.Tolerances = r.X, r.Value, r.Estimate, r.Uncertainty, r.Constraints, tolerances
		a.ConstraintErrors = r.Scatters
	}
	return a
}

func (r *report) check(n, constraints int) error {
	switch {
	case len(r.X) != 0 && len(r.Constraints) != constraints, len(r.Scatters) != 0 && len(r.Scatters) != constraints:
		return fmt.Errorf("constraints: there are %d for x, not %d", len(r.Constraints), constraints)
	case len(r.X) != 0 && len(r.X) != n:
		return fmt.Errorf("x: it has %d entries, not %d", len(r.X), n)
	case slices.ContainsFunc(slices.Concat(r.Idle, r.Level), func(i int) bool { return i >= n }):
		return fmt.Errorf("idle or level: there are only %d variables", n)
	}
	return nil
}

// keep makes an evaluated point the result.
func (r *report) keep(x []float64, value float64, constraints []float64) {
	r.X, r.Constraints = append(r.X[:0], x...), append(r.Constraints[:0], constraints...)
	r.Value, r.Estimate, r.Uncertainty = value, value, 0
}

// keepCentre makes the centre the result, with the value that was told there.
func (r *report) keepCentre(g *ground) {
	r.keep(g.Region.Centre, g.Value, g.Limits.Centre)
	r.Uncertainty = r.Noise
	if !g.Sampling.Exact() {
		r.Value = math.NaN()
	}
}

// keepFeasible makes the best feasible entry the result, or else the least violating, unless
// the result so far is better.
func (r *report) keepFeasible(g *ground) {
	e := g.bestFeasible()
	if e == nil {
		return
	}
	if len(r.X) > 0 && r.Uncertainty == 0 && g.domain.Grid.Holds(r.X) {
		violation, own := g.Limits.violation(e.Constraints), g.Limits.violation(r.Constraints)
		if violation > own || violation == own && e.Merit >= r.Value+g.domain.Penalty(r.X) {
			return
		}
	}
	r.keep(e.X, e.Value, e.Constraints)
}

// feasible reports whether the result, or the centre until there is one, keeps the constraints.
func (r *report) feasible(g *ground) bool {
	if len(r.X) == 0 {
		return g.Limits.violation(g.Limits.Centre) == 0
	}
	return g.Limits.violation(r.Constraints) == 0
}

// shortfall is by how much the result is worse than the centre is believed to be. If the step
// has not met the constraints, the least violation is all there is to find.
func (r *report) shortfall(g *ground, met bool) float64 {
	switch l := &g.Limits; {
	case !met && l.violation(l.Centre) > 0:
		return math.Inf(-1)
	case met && len(r.X) > 0 && l.violation(r.Constraints) == 0:
		return r.Value + g.domain.Penalty(r.X) - g.merit() - l.slack()
	}
	return math.NaN() // no margin excuses it
}

// lead is by how much F is lower at the result than at the centre, if the result is feasible and
// lies on the centre's rung, too far off for a verdict on the centre to hold for it. Otherwise it is 0.
func (r *report) lead(g *ground) float64 {
	if len(r.X) == 0 || r.Uncertainty > 0 || !r.feasible(g) || !g.onRung(r.X, g.Region.Centre) || g.Region.reaches(r.X) < shortMove {
		return 0
	}
	return max(0, g.filtered().merit-r.Value-g.domain.Penalty(r.X)-g.Limits.slack())
}

// update takes the word of a new model. The best estimate of the minimiser is the centre,
// unless noise hides the step from it.
func (r *report) update(m *model) {
	g, f, p, c := m.ground, &m.fit, &m.subproblem, m.measured
	if g.several() {
		r.updateOutputs(m)
	}
	clear(g.u)
	copy(r.minimiser, g.Region.Centre)
	if m.noisy() && m.gain < m.noise {
		copy(g.u, p.u)
		copy(r.minimiser, p.x)
	}
	r.change, r.Noise = p.model.change(g.u)*m.unit, c.Level
	g.Limits.predict(r.predicted, g.u)
	switch {
	case g.Limits.any() && !m.noisy(): // keepFeasible chooses
	case g.Sampling.Stream():
		level, err, seeds := f.mean()
		r.keepEstimate(g, level, err*noise.Student(len(f.Groups())-1))
		if scatter := err * math.Sqrt(seeds); vec.Finite(scatter) {
			r.Noise = scatter
		}
	case c.Kind == random:
		site := siteOf(&g.Sampling)
		site.Weight = math.Inf(1)
		f.Evaluation(&m.functional, g.u, site)
		level, err := f.base, f.deviation(m.functional.Variance)*m.unit
		if m.noisy() && !g.several() {
			level, err = noise.Amend(level, err, f.misses())
		}
		r.keepEstimate(g, level, err)
	case c.Wild: // the machine's best may be the fluke
		r.keepCentre(g)
		r.Uncertainty = 0
	}
}

// keepEstimate makes the minimiser the result, given f at the centre and its error.
func (r *report) keepEstimate(g *ground, level, err float64) {
	if !vec.Finite(level + r.change + err) {
		return
	}
	r.keep(r.minimiser, math.NaN(), r.predicted)
	r.Estimate, r.Uncertainty = level+r.change, err
	if e := g.View.Find(r.minimiser, 0); e != nil && e.Weight == 1 && g.Sampling.Whole {
		r.Value = e.Value
	}
}

// updateOutputs finds what follows from the Jacobian at the centre: the constraints'
// tolerances, and a fit's standard errors.
func (r *report) updateOutputs(m *model) {
	g, o, region := m.ground, &m.outputs, &m.ground.Region
	clear(g.u)
	o.linearise(g.u)
	g.Limits.chooseTolerances(region, m.averaging(), g.Locked, g.x)
	r.Scatters = r.Scatters[:0]
	for c := 0; c < len(r.predicted) && m.measured.Kind == random && m.measured.InLimits; c++ {
		r.Scatters = append(r.Scatters, g.Limits.Defaults[c]/noiseTolerance)
	}
	if g.Limits.any() && !m.noisy() {
		r.keepFeasible(g)
	}
	if o.residuals == 0 {
		return
	}
	sum := o.base / o.unit
	if o.loss.any() {
		sum = o.loss.scatter(g.n)
	}
	if math.IsNaN(sum) {
		r.Errors = r.Errors[:0]
		return
	}
	r.keepErrors(g, r.errors.unfold(o.jacobian, region), sum, func(i int) bool { return m.subproblem.multiplier[i] != 0 })
}

// keepErrors finds a fit's standard errors from the Jacobian of its residuals and then its
// constraints, and their sum of squares. pressed says whether r would keep a variable at 0.
func (r *report) keepErrors(g *ground, jacobian []float64, sum float64, pressed func(i int) bool) {
	e, region := &r.errors, &g.Region
	e.free = e.free[:0]
	for i, z := range region.Centre {
		if !region.onBound(i) && (z != 0 || !pressed(i)) {
			e.free = append(e.free, i)
		}
	}
	split := len(jacobian) - len(g.Limits.Centre)*g.n
	e.findNormals(g, jacobian[split:])
	r.Errors = vec.Resize(r.Errors, g.n)
	e.of(r.Errors, jacobian[:split], region, sum, g.residuals())
}
