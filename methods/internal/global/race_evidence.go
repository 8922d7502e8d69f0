package global

import (
	"math"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/methods/internal/noise"
)

// A tally is what a setting's own runs show of its mean. It has a value for each instance in play: the
// one that was told, or else the model's, corrected by how far the model has missed those. So the
// model is a control variate: if it is wrong, the error grows but the mean does not move.
type tally struct {
	values []float64
	// filled is the variance that their mean has from the model's values, and spread that which their scatter lacks.
	filled, spread float64
	// prior is the variance of an instance by the model. It counts as one more, which may be unlike all the others.
	prior float64
	// Of the values, own were told. unseen is the share of all instances that have none.
	own    int
	unseen float64
}

// tally returns that of an entrant, in the output's units and sign.
func (s *surface) tally(e *entrant) tally {
	f, c := s.field, &s.blend
	s.foreseeWith(nil, c, e.u, e) // evidence takes no instance for another
	t := tally{own: len(e.runs), prior: square(s.scatter(c))}
	switch {
	case t.own == 0 && (s.fixed || !f.seeded()):
		t.values, t.filled = []float64{s.value(c.mean)}, square(s.doubt(c, nil)*s.warp.slope(c.mean))
		return t
	case s.fixed:
		t.values = []float64{s.sign * s.told(e.runs[0])}
		return t
	case !f.seeded():
		for _, run := range e.runs {
			t.values = append(t.values, s.sign*s.told(run))
		}
		t.unseen = 1
		return t
	}
	shift, variance, misfit := s.misses(e)
	var deviations, squares float64
	for i, run := range e.cells {
		switch {
		case run >= 0:
			t.values = append(t.values, s.sign*s.told(run))
		case f.solved[i] > 0:
			mean, deviation := s.expect(c.Means[i], c.Variances[i]+s.Noise(i))
			t.values = append(t.values, s.sign*(mean+shift*deviation))
			deviations, squares = deviations+deviation, squares+deviation*deviation
		}
	}
	count := float64(len(t.values))
	// The runs were not drawn at random, so the correction may be out by as much as its own size.
	t.filled = (misfit*squares + deviations*deviations*(misfit*variance+shift*shift)) / (count * count)
	t.spread, t.unseen = misfit*squares, f.unseen(len(t.values))
	return t
}

// expect returns the mean and deviation of a value whose warp has that mean and variance.
func (s *surface) expect(y, variance float64) (mean, deviation float64) {
	y = s.lifted(y, variance)
	return s.warp.inverse(y), s.warp.slope(y) * math.Sqrt(s.relative(variance))
}

// unaided is expect for a run of the setting that has last been foreseen, without its own value.
func (s *surface) unaided(run int) (mean, deviation float64) {
	y, variance := s.Without(run)
	return s.expect(s.blend.load(y), variance)
}

// misses compares an entrant's runs with what the others had led the model to expect. It returns the ratio estimator
// of the miss in the model's deviations, its variance, and the factor by which the rest scatters more than the model says.
func (s *surface) misses(e *entrant) (shift, variance, misfit float64) {
	var missed, deviations, squares, left float64
	for _, run := range e.runs {
		mean, deviation := s.unaided(run)
		missed, deviations, squares = missed+s.told(run)-mean, deviations+deviation, squares+deviation*deviation
	}
	if !(squares > 0) {
		return 0, 1, 1
	}
	shift = missed / deviations
	for _, run := range e.runs {
		mean, deviation := s.unaided(run)
		left += square(s.told(run) - mean - shift*deviation)
	}
	variance = squares / (deviations * deviations)
	return shift, variance, left/squares + variance // the model's word stands in for the freedom that the shift takes
}

// less returns the tally of the differences from another, instance by instance if they are paired.
func (t tally) less(other tally, paired bool) tally {
	if !paired || len(t.values) != len(other.values) {
		a, errA := t.estimate(0)
		b, errB := other.estimate(0)
		return tally{values: []float64{a - b}, filled: errA*errA + errB*errB, own: math.MaxInt}
	}
	d := tally{filled: t.filled + other.filled, spread: t.spread + other.spread, own: min(t.own, other.own), unseen: t.unseen}
	for i, v := range t.values {
		d.values = append(d.values, v-other.values[i])
	}
	d.prior = square(d.mean()) // an instance may yet come on which nothing is gained
	return d
}

func (t tally) mean() float64 {
	var sweep books.Sweep
	for _, v := range t.values {
		sweep.Add(v, len(t.values))
	}
	return sweep.Means[0]
}

// bestOfMany is about the mean square of the least of a dozen standard normal numbers.
const bestOfMany = 3

// estimate returns the mean, and an error such that the truth is within two of it about 19 times in 20. The
// setting was chosen as the best of many on a share of its runs, which are the farther from the truth for that.
func (t tally) estimate(chosen float64) (mean, err float64) {
	mean, count := t.mean(), float64(len(t.values))
	squares, cubes := t.prior+t.spread, 0.0
	for _, v := range t.values {
		squares, cubes = squares+square(v-mean), cubes+square(v-mean)*(v-mean)
	}
	variance := t.filled
	if squares > 0 && t.unseen > 0 {
		skew := noise.Skew(squares, cubes)
		variance += t.unseen * squares / (count * count) * skew * skew
	}
	return mean, min(noise.Student(t.own)*math.Sqrt(variance*(1+(bestOfMany-1)*chosen)), math.MaxFloat64)
}

// paired returns the number of instances that two entrants have both run, and the sum of the first's excess on those.
func (s *surface) paired(a, b *entrant) (count int, excess float64) {
	for i, run := range a.cells {
		if other := b.cells[i]; run >= 0 && other >= 0 {
			count++
			if !s.fixed {
				excess += s.values[run] - s.values[other]
			}
		}
	}
	return count, excess
}

func square(v float64) float64 { return v * v }
