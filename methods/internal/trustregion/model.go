package trustregion

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/surrogate"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A model is what the entries around the centre say of f and the constraints there. This file
// fits it, and analysis.go finds its outlook.
type model struct {
	Hyper surrogate.Hyper `json:"hyper"`
	// Scale is the size of the last fit's second-order terms, in its unit.
	Scale float64 `json:"scale" check:"count"`
	// Trend is the slope of f that r cancelled at the last minimiser.
	Trend []float64 `json:"trend" check:"len,finite"`

	ground   *ground     `json:"-"`
	measured *noiseState `json:"-"`

	// These are worked out afresh in each iteration.
	analysis   `json:"-"`
	fit        fit        `json:"-"`
	outputs    outputsFit `json:"-"`
	edge       edge       `json:"-"`
	subproblem subproblem `json:"-"`
}

// The ranges of the hyper-parameters, and of the scale by which noise is converted to one.
const (
	leastGrowth, mostGrowth = 1e-6, 3
	leastNoise, leastSpread = 1e-7, 1e-3
	mostNoise               = 100
	leastScale              = 1e-4
)

// init readies a model in the place where it stays.
func (m *model) init(g *ground, measured *noiseState) {
	*m = model{Scale: 1, Trend: make([]float64, g.n), ground: g, measured: measured, analysis: newAnalysis(g.n), edge: newEdge(g.n)}
	m.fit.trend, m.outputs = make([]float64, g.n), outputsFit{fit: &m.fit, residuals: g.residuals()}
	g.Limits.model = &m.outputs
	m.outputs.loss.init(&m.outputs, g.domain.Loss)
	m.subproblem = newSubproblem(&g.Region, &m.fit, &m.edge, &g.Limits)
	m.subproblem.loss = &m.outputs.loss
	if g.several() {
		m.subproblem.model, m.subproblem.newtonSteps = &m.outputs, manyNewtonSteps
	}
	m.reset()
}

// A first guess at a term beside the one before, where it is notable and where it is slight.
const notable, slight = 0.3, 0.1

// reset forgets what the likelihood has chosen.
func (m *model) reset() {
	m.Hyper = surrogate.Hyper{Growth: notable, Noise: leastNoise}
	if m.ground.several() {
		m.Hyper.Growth = slight
	}
	if m.ground.Sampling.Group > 0 {
		m.Hyper.Noise, m.Hyper.Spread, m.Hyper.Tilt = slight, slight, notable
	}
}

// expectNoise starts the likelihood from a level that has been measured, beside the signal.
func (m *model) expectNoise(level, signal float64) {
	m.Hyper.Noise, m.Hyper.Spread = vec.Clamp(certain*level/signal, leastNoise, mostNoise), slight
	if !(m.Hyper.Noise > 0) {
		m.Hyper.Noise = 1
	}
}

// noisy reports whether values are so uncertain that the model's word counts for more.
func (m *model) noisy() bool {
	if p := &m.ground.Sampling; p.Stream() { // seeds that only shift f leave it as good as exact
		return p.Group > 0 && max(m.Hyper.Noise, m.Hyper.Tilt) > negligible
	}
	return m.measured.Dominant
}

// straight reports whether the outputs hardly bend over the region. A smaller one would
// then make no model better, and would lose the points that it has.
func (m *model) straight() bool {
	const faint = 0.003
	return m.Hyper.Growth < faint
}

// plausible limits the growth. Only precise values can show f to be a quadratic to many
// digits, and below a slope's, smaller terms would be lost in the factor's rounding.
func (m *model) plausible(growth float64) float64 {
	if m.averaging() || m.ground.several() {
		return vec.Clamp(growth, math.Sqrt(leastGrowth), mostGrowth)
	}
	return vec.Clamp(growth, leastGrowth, mostGrowth)
}

// refit models the entries around the centre. It returns the value from which one counts as
// failed, given the first value of f.
func (m *model) refit(first float64) (cliff float64) {
	g, h := m.ground, &m.Hyper
	h.Growth, h.Noise = m.plausible(h.Growth), vec.Clamp(h.Noise, leastNoise, mostNoise)
	h.Spread, h.Tilt = min(h.Spread, mostNoise), min(h.Tilt, mostNoise)
	m.fit.locate(&g.View, &g.Region)
	clear(m.fit.trend)
	addMulT(m.fit.trend, g.Region.Axes, m.Trend)
	cliff = m.fit.cliff(g.Value, max(math.Abs(g.Value), math.Abs(first)))
	switch {
	case g.several():
		m.fitOutputs(cliff)
	case m.averaging():
		m.fitNoisy(cliff)
	default:
		m.fitPrecise(cliff)
	}
	if !g.several() {
		m.fit.base = m.fit.level(g.Sampling.Group)
	}
	m.Hyper = m.fit.Hyper()
	m.edge.separate()
	return cliff
}

// level is the expected value of f at the centre, over all seeds.
func (m *model) level() float64 {
	if !m.ground.Sampling.Stream() {
		return m.fit.base
	}
	mean, _, _ := m.fit.mean()
	return mean
}

// averaging reports whether noise is so large, beside what f does over the region, that
// the model has to smooth the values.
func (m *model) averaging() bool {
	return m.measured.Dominant || m.ground.Sampling.Group > 0 || m.ground.several() && m.measured.Kind == random
}

// fitPrecise interpolates, up to the noise that has been measured. The likelihood may
// not choose the noise here: it would blame that for whatever the series fits badly.
func (m *model) fitPrecise(cliff float64) {
	const wall = 30
	f, scale := &m.fit, vec.Clamp(m.Scale, leastScale, 1)
	f.gather(cliff, neighbourhood{count: window(m.ground.n)}, &m.edge)
	f.measure(math.Inf(1))
	f.enter(wall, scale, 0)
	f.Factor(surrogate.Hyper{Growth: m.Hyper.Growth, Noise: vec.Clamp(max(m.measured.Level, m.ground.rounding())/f.unit/max(m.Scale, leastScale), leastNoise, 1)})
	f.Fit(&f.f)
	if f.Freedom() > 1 {
		f.chooseWarp()
		m.climb(moves[:1], 1, &f.f)
		f.Fit(&f.f)
	}
}

// fitNoisy smooths all the evaluations in and around the region. It leaves out the far
// ones, since they would outvote the rest on the hyper-parameters.
func (m *model) fitNoisy(cliff float64) {
	const (
		wall            = 3000
		work, mostTries = 2e4, 20 // tries, times the square of the points
		shaken          = 4       // an outlier is new if its trust falls by this factor
	)
	f := &m.fit
	f.gather(cliff, neighbourhood{count: window(m.ground.n) * 3 / 2, radius: noisyRadius}, &m.edge)
	believed := m.ground.Value
	if m.ground.Sampling.Stream() { // each group has a level of its own
		believed = math.Inf(1)
	}
	f.measure(believed)
	f.enter(wall, vec.Clamp(m.Scale, leastScale, 1), certain*m.measured.Level)
	f.Factor(m.Hyper)
	f.Fit(&f.f)
	if f.Freedom() <= 1 {
		return
	}
	// A few points move the likelihood much, and are quickly factored.
	tries := int(vec.Clamp(work/float64(f.Len()*f.Len()), 1, mostTries))
	if m.ground.Sampling.Stream() {
		m.climb(moves[:], tries, &f.f)
	} else {
		m.climb(moves[:len(moves)-1], tries, &f.f)
	}
	f.Fit(&f.f)
	if f.Freedom() <= certain {
		return
	}
	newOutlier := false
	for k, e := range f.near {
		full := float64(e.Weight)
		trust := f.Credible(&f.f, k, full, certain) / full
		newOutlier = newOutlier || trust < e.Trust/shaken
		e.Trust = trust
	}
	if newOutlier {
		for k, e := range f.near {
			f.Reweigh(k, float64(e.Weight)*e.Trust)
		}
		f.Factor(f.Hyper())
		f.Fit(&f.f)
	}
}

// fitOutputs models several outputs. Once they are known to be random, they are enough
// for the likelihood to find the noise.
func (m *model) fitOutputs(cliff float64) {
	const tries = 4
	o := &m.outputs
	near, h := neighbourhood{count: outputsWindow(m.ground.n)}, m.Hyper
	if m.averaging() {
		near = neighbourhood{count: near.count * 3 / 2, radius: noisyRadius}
	}
	o.near = slices.DeleteFunc(o.near, func(e *view.Entry) bool { return m.ground.Limits.Funnel.walls(&m.ground.Limits, e) })
	o.gather(cliff, near, &m.edge)
	if len(o.near) == 0 {
		return
	}
	o.enter(h.Growth)
	h.Spread = 0
	if !m.averaging() {
		h.Noise = leastNoise
		if m.measured.Kind == rough {
			h.Noise = vec.Clamp(m.measured.Level/max(m.Scale, tiny*tiny), leastNoise, mostNoise)
		}
	}
	o.Factor(h)
	for _, model := range o.models {
		o.Fit(model)
	}
	switch {
	case o.Len() <= m.ground.n+1:
	case m.averaging():
		m.climb(moves[:2], tries, o.models...)
	default:
		m.climb(moves[:1], 1, o.models...)
	}
	o.condition(m.averaging())
}

// noisyRadius is that within which a model of noisy values takes all of them.
const noisyRadius = 3

// moves are the directions in which the likelihood is climbed, as powers of a factor.
// The fourth changes the signal alone, and the fifth its low orders alone.
var moves = [...]surrogate.Hyper{
	{Growth: 1}, {Noise: 1}, {Spread: 1.5}, {Noise: 1, Spread: 1, Tilt: 1}, {Growth: 0.5, Noise: 1, Spread: 1, Tilt: 1}, {Tilt: 1},
}

// climb tries so many of the moves, in turn, each for as long as it pays well. The
// hyper-parameters change slowly, so a little climbing in each iteration keeps up.
func (m *model) climb(moves []surrogate.Hyper, tries int, outputs ...*surrogate.Output) {
	const (
		paysWell, longest = 3, 4 // a gain in deviance, and the most steps of one move
		// What the deviance is charged for too little growth, and for too much spread.
		growthPrice, spreadPrice = 4, 100
		// A random factor is the widest, to a power of at least shortest.
		widest, shortest = 3, 0.15
	)
	f, stream := &m.fit, m.ground.stream(drawHyper)
	usualGrowth := m.ground.Region.relativeSize() / 2
	cost := func() float64 {
		deviance, scale := f.Deviance(outputs...)
		// Noise as large as the rise itself would explain any values at all.
		if m.averaging() && !m.ground.several() {
			// Through noise, few points cannot show that f is quadratic farther than a reach.
			deviance += growthPrice * math.Log1p(square(min(0, math.Log(f.Hyper().Growth/usualGrowth))))
		}
		return deviance + spreadPrice*math.Log(max(1, f.Hyper().Spread*scale))
	}
	least := cost()
	for k := range tries {
		move, factor := moves[(m.ground.Rounds*tries+k)%len(moves)], 2.0
		if len(moves) > 1 {
			factor = math.Pow(widest, shortest+(1-shortest)*stream.Float64())
		}
		if stream.Uint64()&1 == 0 {
			factor = 1 / factor
		}
		gain := least - f.Try(m.moved(f.Hyper(), move, factor), least, cost)
		if !(gain > 0) {
			factor = 1 / factor
			gain = least - f.Try(m.moved(f.Hyper(), move, factor), least, cost)
		}
		for step := 1; gain > paysWell && step < longest; step++ {
			least -= gain
			gain = least - f.Try(m.moved(f.Hyper(), move, factor), least, cost)
		}
		least -= gain
	}
}

func (m *model) moved(h, move surrogate.Hyper, factor float64) surrogate.Hyper {
	h.Growth = m.plausible(h.Growth * math.Pow(factor, move.Growth))
	h.Noise = vec.Clamp(h.Noise*math.Pow(factor, move.Noise), leastNoise, mostNoise)
	h.Tilt = min(h.Tilt*math.Pow(factor, move.Tilt), mostNoise)
	if move.Spread != 0 {
		h.Spread = vec.Clamp(h.Spread*math.Pow(factor, move.Spread), leastSpread, mostNoise)
	}
	return h
}

// zoom resizes the region, and restates the hyper-parameters in its new coordinates.
func (m *model) zoom(factor float64) {
	const absurd, half = 1e3, 0.5
	if !(factor > 0 && factor < absurd) { // the model has overflowed
		factor = half
	}
	m.ground.Region.scale(factor)
	m.Hyper.Growth *= factor
	m.Hyper.Noise /= factor * factor
	m.Hyper.Tilt /= factor
}
