package global

import (
	"math"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
)

// bends place a warp's knee, in units of a typical value's rise above the least. The
// likelihood chooses one: from all but linear, to one that spreads two decades below the median.
var bends = [...]float64{1e4, 10, 1, 0.1, 0.01}

// gentleBends are the first few, which leave values below the median all but linear. A mean of samples has its
// minimum elsewhere than the mean of their logarithms.
const gentleBends = 3

// mirroredBends place the knee of a warp that spreads the values near the greatest instead. A yield
// or a rate is often a product of factors, and near 0 for most settings.
var mirroredBends = [...]float64{1, 0.1}

// A sharp bend puts a floor just under the least value, which would keep a front from its ends. So
// each of several objectives has only the mildBends, and its own logarithm, whose floor is 0. That
// needs values that keep off 0 by more than a negligibleShare of a typical one.
const mildBends, negligibleShare = 2, 1e-9

// nearestZero returns the end of a range that lies nearest to 0, and its sign. It is 0 if the range holds 0.
func nearestZero(least, most float64) (end, sign float64) {
	if most < 0 {
		return most, -1
	}
	return max(least, 0), 1
}

// huge is near the greatest float, and its inverse near the least.
const huge = 1e300

// A warp is (sign·log(1 + sign·(F − origin)/knee) − centre)/size. It lets one stationary process
// serve values that span many decades. Its origin is the least value, or with a sign of −1 the greatest.
type warp struct {
	origin, knee       float64 // both halved, so that no difference overflows
	sign, centre, size float64
}

// rise returns the halves of the least value, and of how far a typical one lies above it.
// It sorts the values.
func rise(values []float64) (least, typical float64) {
	median := vec.Median(values)
	least = values[0] / 2
	if median == values[0] { // most lie on the lowest plateau
		median = values[len(values)-1]
	}
	return least, median/2 - least
}

// newWarp standardises the values, and stores them in o.
func newWarp(o *kriging.Output, values []float64, origin, knee, sign float64) warp {
	w := warp{origin: origin, sign: sign, knee: vec.Clamp(knee, 1/huge, huge), size: 1}
	o.Values, o.Stretch = vec.Resize(o.Values, len(values)), 0
	for j, v := range values {
		o.Values[j] = w.at(v)
		o.Stretch += sign * o.Values[j]
	}
	w.centre, w.size = standardise(o.Values)
	o.Stretch += float64(len(values)) * (math.Log(w.knee) + math.Log(w.size))
	return w
}

func (w warp) at(value float64) float64 {
	return (w.sign*math.Log1p(vec.Clamp(w.sign*(value/2-w.origin)/w.knee, 0, math.MaxFloat64)) - w.centre) / w.size
}

func (w warp) inverse(y float64) float64 {
	return 2 * (w.origin + w.sign*w.knee*math.Expm1(w.sign*(w.centre+w.size*y)))
}

// unbiased is the mean of F, where its warp is normal about y with that deviation.
func (w warp) unbiased(y, deviation float64) float64 {
	return w.inverse(y + w.sign*w.size*deviation*deviation/2)
}

// slope is the change in F for a unit change in the warped value, at y.
func (w warp) slope(y float64) float64 {
	return 2 * w.knee * w.size * math.Exp(w.sign*(w.centre+w.size*y))
}

// standardise gives v a mean of 0 and, unless it is constant, a deviation of 1.
func standardise(v []float64) (mean, deviation float64) {
	for _, x := range v {
		mean += x / float64(len(v))
	}
	for _, x := range v {
		deviation += (x - mean) * (x - mean) / float64(len(v))
	}
	deviation = math.Sqrt(deviation)
	if deviation == 0 {
		deviation = 1
	}
	for j, x := range v {
		v[j] = (x - mean) / deviation
	}
	return mean, deviation
}
