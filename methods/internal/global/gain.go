package global

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/pareto"
	"github.com/zoprox/zoprox/internal/vec"
)

// A gain is the hypervolume that an evaluation is expected to add. With independent models it
// has a closed form on each box of the open region, as Emmerich, Deutz and Klinkenberg show.
type gain struct {
	reference, utopia []float64
	region            *pareto.Region
	// Each draw of the lengths has a forecast for each objective, and below is their scratch.
	draws [][]forecast
	below [][]float64
}

// aim sets the box in which outcomes count. Most rounds fill the front in: the box reaches from its best
// values, which may be floors that no model foresees, to a little beyond its worst. The others
// extend its ends. Their box has no lower side, and a margin by the spread of all the values,
// since a front that is still one corner would keep the search there.
func (g *gain) aim(front [][]float64, models []model, worst []float64, round int) {
	const every = 3
	const margin, narrow, wide = 0.1, 0.005, 0.3 // of the front's range, and at least of all the values'
	wanted := slices.DeleteFunc(slices.Clone(front), func(c []float64) bool { return !pareto.Covers(c, worst) })
	g.utopia, g.reference = vec.Full(len(worst), math.Inf(-1)), slices.Clone(worst)
	for k := range models {
		least, most := slices.Min(models[k].values), slices.Max(models[k].values)
		beyond := wide * (most - least)
		if len(wanted) > 0 {
			ideal, nadir := pareto.Corners(wanted)
			if round%every != 0 && nadir[k] > ideal[k] {
				g.utopia[k], beyond = ideal[k], narrow*(most-least)
			}
			least, most = ideal[k], nadir[k]
		}
		const rounding = 1e-9
		g.reference[k] = min(worst[k], most+max(beyond, margin*(most-least), rounding*math.Abs(most), 1/huge), huge)
	}
}

// open finds the region that some costs leave.
func (g *gain) open(costs [][]float64) {
	g.region, g.below = pareto.Open(costs, g.reference), nil
	for k, cuts := range g.region.Cuts {
		cuts[0] = min(g.utopia[k], cuts[1])
		g.below = append(g.below, make([]float64, len(cuts)))
	}
}

// foresee makes the gain a sum over draws, each with a predictor for every objective. It is in the models' units.
func (g *gain) foresee(models []model, draws ...[]predictor) {
	g.draws = make([][]forecast, len(draws))
	for d, predictors := range draws {
		for k, p := range predictors {
			g.draws[d] = append(g.draws[d], newForecast(p, &models[k], g.region.Cuts[k]))
		}
	}
}

// A predictor gives the mean and deviation of one objective at u, under its warp.
type predictor struct {
	warp    warp
	predict func(u []float64) (mean, deviation float64)
}

// predictors returns those of the models, and then those of each set of their peers.
func predictors(models []model) [][]predictor {
	const doubt = 1.7 // times its own deviation, as a model that was fitted where it chose to look is too sure of the rest
	draws := make([][]predictor, 1+len(models[0].peers))
	for k := range models {
		for d := range draws {
			m := &models[k]
			if d > 0 {
				m = &m.peers[d-1]
			}
			draws[d] = append(draws[d], predictor{m.warp, func(u []float64) (mean, deviation float64) {
				mean = m.mean(u)
				return mean, math.Sqrt(m.Variance()) * m.output.Scale * doubt
			}})
		}
	}
	return draws
}

// at returns the log of the gain at u.
func (g *gain) at(u []float64) float64 {
	var sum, beyond float64
	for _, forecasts := range g.draws {
		for k := range forecasts {
			beyond += max(-forecasts[k].shortfalls(g.below[k], u), 0)
		}
		sum += g.region.Measure(g.below)
	}
	if sum > 1/huge {
		return math.Log(min(sum, huge))
	}
	return math.Log(1/huge) - math.Log1p(min(beyond, huge)) // where nothing is expected, the nearest to the reference is still the best
}

// A forecast is a model's word on the cuts of one objective. Up to a shift, the cost is unit·exp(bend·y)/bend
// for a warped value y, which is normal.
type forecast struct {
	predictor
	unit, bend     float64
	warped, levels []float64 // of each cut: y, which is infinite beyond the warp's reach, and exp(bend·y)/bend
}

// newForecast measures in the units of the main model.
func newForecast(p predictor, main *model, cuts []float64) forecast {
	w := p.warp
	f := forecast{predictor: p, unit: w.slope(0) / main.warp.slope(0), bend: w.sign * w.size}
	for _, cut := range cuts {
		rise := vec.Clamp(w.sign*(cut/2-w.origin)/w.knee, -huge, huge)
		f.warped = append(f.warped, (w.sign*math.Log1p(max(rise, -1))-w.centre)/w.size)
		f.levels = append(f.levels, (1+rise)*math.Exp(-w.sign*w.centre)/f.bend)
	}
	return f
}

// shortfalls stores by how much the cost at u is expected to lie below each cut. It returns by
// how many deviations it lies below the last.
func (f *forecast) shortfalls(dst, u []float64) (z float64) {
	const straight = 1e-5 // over so short a stretch of the logarithm, the exact form would cancel
	below := func(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }
	mean, deviation := f.predict(u)
	tilt := f.bend * deviation
	slope := math.Exp(f.bend*mean + tilt*tilt/2)
	for i := range dst {
		z = (f.warped[i] - mean) / deviation
		switch {
		case z < tail:
			dst[i] = 0
		case z > -tail:
			dst[i] = f.unit * (f.levels[i] - slope/f.bend)
		case math.Abs(tilt) < straight:
			dst[i] = f.unit * slope * deviation * math.Exp(logImprovement(z))
		default:
			dst[i] = f.unit * (f.levels[i]*below(z) - slope/f.bend*below(z-tilt))
		}
	}
	return z
}
