package global

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
)

// A surface is a race's model of one output, over settings and instances. The process is of warped
// values, but a setting is judged by the mean of its instances with the warp undone: or else a
// rare hard instance would count for nothing.
type surface struct {
	kriging.Panel
	field *field
	// constraint is its number, or −1 for the objective. The sign makes high values the bad ones, which the warp compresses.
	constraint int
	sign       float64

	// fixed says that the output depends on the setting alone, as far as the runs show.
	fixed bool
	// For each run of the panel: its value, with the sign and with a bound made good, and that warped.
	// A fixed output has one run for each setting.
	values []float64
	warped kriging.Output
	warp   warp

	least, typical float64 // as in rise
	worst          float64 // of the warped values
	// tie is, where several values share the least, the half of the gap to the next. A knee within it would only magnify that.
	tie              float64
	lead, blend      prospect
	spreads, scratch []float64

	kin       []kinship // for each instance of a stream
	forecasts []kriging.Forecast
}

// A prospect is a setting's mean, as a blend of its instances.
type prospect struct {
	kriging.Blend
	// mean is warped. noise is the variance that it has from the noise of a sum's unrun terms.
	mean, noise float64
	// parts has the share of each solved instance in the mean, whether it is known or not.
	parts []float64
	// loading is as in [surface.loading].
	loading float64
}

// load amends an instance's warped mean by the loading.
func (c *prospect) load(mean float64) float64 { return mean + c.loading*(mean-c.Common) }

func (s *surface) init(f *field, constraint int) {
	s.field, s.constraint, s.sign = f, constraint, 1
	if constraint >= 0 && !vec.Finite(f.box.Upper[constraint]) {
		s.sign = -1
	}
}

// told is the output of a run, with the sign.
func (s *surface) told(number int) float64 {
	run := &s.field.runs[number]
	if s.constraint < 0 {
		return run.Value
	}
	return s.sign * run.Constraints[s.constraint]
}

// fit conditions on the field after so many steps of the walk, and reports whether the values differ.
func (s *surface) fit(w *kriging.Walk, steps int, random *draw.Stream) (varies bool) {
	const freedom = 4 // of the instances' tails: about the heaviest that leaves them a variance to estimate
	s.gather(w)
	if len(s.values) == 0 {
		return false
	}
	s.scratch = append(s.scratch[:0], s.values...)
	s.least, s.typical = rise(s.scratch)
	varies, s.tie = s.typical > 0, 0
	if next := slices.IndexFunc(s.scratch, func(v float64) bool { return v > s.scratch[0] }); next > 1 {
		s.tie = s.scratch[next]/2 - s.least
	}
	if !varies {
		s.typical = max(math.Abs(s.least), 1) / hugeRatio
	}
	if steps > 0 && varies {
		s.condition(w)
		if !s.fixed {
			s.Respread(s.spreads, freedom)
			w.Spreads = append(w.Spreads[:0], s.spreads...)
		}
		w.Take(steps, random, s.deviance)
		s.gather(w)
	}
	s.condition(w)
	s.findKin()
	return varies
}

// gather enters the field's runs in the panel.
func (s *surface) gather(w *kriging.Walk) {
	const enough = 3 // repeats that agree are taken to show that the output is not random
	f, repeats := s.field, 0
	s.fixed = true
	for _, e := range f.placed {
		repeats += len(e.runs) - 1
		s.fixed = s.fixed && !slices.ContainsFunc(e.runs, func(run int) bool { return s.told(run) != s.told(e.runs[0]) })
	}
	s.fixed = s.fixed && repeats >= min(enough, f.most()-1) && !s.censored()
	s.spreads = vec.Resize(s.spreads, len(f.Instances))
	vec.Fill(s.spreads, 1)
	copy(s.spreads, w.Spreads)
	s.Reset(f.box.Metric, s.spreads)
	s.values = s.values[:0]
	for _, e := range f.placed {
		s.Add(e.u)
		if s.fixed {
			s.enter(e.place, kriging.Lone, s.told(e.runs[0]))
		}
	}
	for number := 0; number < len(f.runs) && !s.fixed; number++ {
		s.enter(f.runs[number].of.place, f.runs[number].on, s.told(number))
	}
}

func (s *surface) enter(place, on int, value float64) {
	s.Enter(place, on)
	s.values = append(s.values, value)
}

// censored reports whether any run's value is only a bound.
func (s *surface) censored() bool {
	return s.constraint < 0 && slices.ContainsFunc(s.field.runs, func(r trialRun) bool { return r.Censored })
}

func (s *surface) deviance(h kriging.Hyper, bend float64) float64 {
	s.warp = newWarp(&s.warped, s.values, s.least, math.Exp(bend)*s.typical+s.tie, 1)
	s.Factor(h)
	return s.Solve(s.warped.Values) + s.warped.Stretch
}

// condition solves the panel, and makes the bounds good.
func (s *surface) condition(w *kriging.Walk) {
	s.deviance(w.Hyper, w.Bend)
	if runs := s.field.runs; s.censored() {
		impute(s.warped.Values, func(i int) (bound float64, censored bool) { return s.warp.at(runs[i].Value), runs[i].Censored },
			func(i int) (mean, deviation float64) {
				mean, variance := s.Without(i)
				return mean, math.Sqrt(variance) * s.Scale
			}, func() { s.Solve(s.warped.Values) })
		for i, run := range runs {
			if run.Censored {
				s.values[i] = min(s.warp.inverse(s.warped.Values[i]), math.MaxFloat64)
			}
		}
	}
	s.worst = slices.Max(s.warped.Values)
}

// suppose adds runs that are under way, with the values that are expected of them. That is no evidence of the scale.
func (s *surface) suppose(h kriging.Hyper, runs []trialRun) {
	expected, places := s.scratch[:0], map[*entrant]int{}
	for _, run := range runs {
		s.Predict(&s.blend.Forecast, run.of.u, run.of.place)
		mean := s.blend.Common
		if run.on != kriging.Lone && run.on < len(s.blend.Means) {
			mean = s.blend.Means[run.on]
		}
		expected = append(expected, mean)
	}
	for _, run := range runs {
		place, found := places[run.of]
		switch {
		case run.of.place >= 0:
			place = run.of.place
		case !found:
			place = s.Add(run.of.u)
			places[run.of] = place
		}
		if s.fixed || run.on >= len(s.blend.Means) {
			run.on = kriging.Lone
		}
		s.Enter(place, run.on)
	}
	scale := s.Scale
	s.warped.Values, s.scratch = append(s.warped.Values, expected...), expected
	s.Factor(h)
	s.Solve(s.warped.Values)
	s.Scale = scale
}

// foresee fills a prospect for the setting at u, whose entrant may be nil, and returns its warped mean. The
// instances in play stand for all. A sum's term that has been run is known, whereas a stream's seed is only one more draw.
func (s *surface) foresee(c *prospect, u []float64, e *entrant) float64 {
	return s.foreseeWith(s.kin, c, u, e)
}

// foreseeWith is foresee where these instances are kin.
func (s *surface) foreseeWith(kin []kinship, c *prospect, u []float64, e *entrant) float64 {
	f, size := s.field, s.warp.size
	place := -1
	if e != nil {
		place = e.place
	}
	s.Predict(&c.Forecast, u, place)
	c.Shares, c.parts, c.CommonShare, c.noise, c.loading = vec.Resize(c.Shares, len(c.Means)), c.parts[:0], 0, 0, 0
	clear(c.Shares)
	if s.fixed && place >= 0 {
		c.mean = s.warped.Values[place]
		return c.mean
	}
	if s.fixed || !f.seeded() {
		c.mean, c.CommonShare = s.lifted(c.Common, s.Noise(kriging.Lone)), 1
		return c.mean
	}
	c.loading = s.loading(e, c.Common)
	var total float64
	for i := range c.Means {
		c.Means[i] = c.load(c.Means[i])
	}
	for i := range c.Means {
		k := kinship{head: i}
		if i < len(kin) && (e == nil || e.cells[i] < 0) {
			k = kin[i]
		}
		switch {
		case f.solved[i] == 0:
			continue
		case f.finite() && e != nil && e.cells[i] >= 0:
			c.parts = append(c.parts, s.cost(s.warped.Values[e.cells[i]]-c.Common))
		default:
			part := s.cost(s.lifted(c.Means[k.head]+k.offset, c.Variances[k.head]+s.Noise(k.head)) - c.Common)
			c.Shares[k.head] += part
			c.parts = append(c.parts, part)
		}
		total += c.parts[len(c.parts)-1]
	}
	for i := range c.parts {
		c.parts[i] /= total
	}
	for i := range c.Shares {
		c.Shares[i] /= total
		if f.finite() && (e == nil || e.cells[i] != underWay) {
			c.noise += c.Shares[i] * c.Shares[i] * s.Noise(i)
		}
	}
	c.mean = c.Common + math.Log(total/float64(len(c.parts)))/size
	return c.mean
}

// loading is by what share more than the process expects an entrant's instances differ from the common function. The process
// takes each instance by itself, whereas a setting that cures two hard ones will most likely cure the rest.
func (s *surface) loading(e *entrant, common float64) float64 {
	var product float64
	squares := 4.0 // the prior's precision: a loading is expected to lie within a half
	for k := 0; e != nil && k < len(e.runs); k++ {
		mean, variance := s.Without(e.runs[k])
		weight := (mean - common) / (variance * s.Scale * s.Scale)
		product, squares = product+weight*(s.warped.Values[e.runs[k]]-mean), squares+weight*(mean-common)
	}
	return product / squares
}

// lifted is the warp of a value's mean, where its warp has that mean and variance. A lognormal's tail is not believed
// beyond the worst value that has been seen.
func (s *surface) lifted(y, variance float64) float64 {
	return min(y+s.warp.size*variance*s.Scale*s.Scale/2, s.worst)
}

// cost is the factor by which a value's height above the warp's floor grows, when its warp rises by y.
func (s *surface) cost(y float64) float64 {
	const most = 300 // keeps a sum of them finite
	return math.Exp(vec.Clamp(s.warp.size*y, -most, most))
}

// value undoes the warp and the sign.
func (s *surface) value(y float64) float64 { return s.sign * s.warp.inverse(y) }

// doubt is the standard deviation of a prospect's warped mean, less another's unless that is nil.
func (s *surface) doubt(a, b *prospect) float64 {
	if b == nil {
		return math.Sqrt(s.Variance(&a.Blend, nil)+a.noise) * s.Scale
	}
	return math.Sqrt(s.Variance(&a.Blend, &b.Blend)+a.noise+b.noise) * s.Scale
}

// sampling is the further deviation that comes from taking the instances in play for all.
func (s *surface) sampling(a, b *prospect) float64 {
	var squares float64
	for i, part := range a.parts {
		if b == nil {
			squares += square(part - 1/float64(len(a.parts)))
		} else {
			squares += square(part - b.parts[i])
		}
	}
	return math.Sqrt(squares*s.field.unseen(len(a.parts))) / s.warp.size
}

// scatter is the standard deviation of a run on a new instance, in the output's units.
func (s *surface) scatter(c *prospect) float64 {
	variance := s.Noise(kriging.Lone)
	switch {
	case s.fixed:
		return 0
	case s.field.seeded():
		variance += c.Fresh
	}
	return s.warp.slope(c.mean) * math.Sqrt(s.relative(variance))
}

// relative turns the panel's variance of a warped value into that of the value itself, over the square of the warp's slope at its mean.
func (s *surface) relative(variance float64) float64 {
	const most = 4 // beyond this a lognormal's variance rests on values that no race will see
	square := s.warp.size * s.warp.size
	return math.Expm1(min(variance*s.Scale*s.Scale*square, most)) / square
}
