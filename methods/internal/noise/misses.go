package noise

import "math"

// A Miss is by how much a value differs from what a model makes of it, and the Deviation that the model allows its noise.
type Miss struct{ By, Deviation float64 }

// Amend holds a model's estimate of a mean, and its standard error, to the values. A model smooths a
// sharp minimum away and discounts outliers, though both belong to the mean. The misses come nearest
// first. Whatever those within ever smaller distances show beyond chance moves the estimate, and widens its error.
// One wild value is a fluke, and is left out.
func Amend(estimate, err float64, misses []Miss) (amended, amendedErr float64) {
	const (
		fewest, closer = 4, 4 // misses that can show anything, and the factor between two sets
		chance         = 2    // times its variance is what a mean's square must pass
	)
	misses = withoutFluke(misses)
	if len(misses) < fewest {
		return estimate, err
	}
	dispersion := disperse(misses)
	var shift float64
	variance := err * err * dispersion
	for count := len(misses); count >= fewest; count /= closer {
		mean, precision := weigh(misses[:count])
		bias, doubt := mean-shift, dispersion/precision
		if trust := 1 - chance*doubt/(bias*bias); trust > 0 {
			// It takes on the mean's own doubt, and as much again for how far that was trusted.
			shift, variance = shift+trust*bias, variance+trust*max(0, doubt-variance)+trust*doubt
		}
	}
	if !(variance > 0 && math.Abs(shift)+variance <= math.MaxFloat64) {
		return estimate, err
	}
	return estimate + shift, math.Sqrt(variance)
}

func (m Miss) size() float64 { return math.Abs(m.By / m.Deviation) }

func withoutFluke(misses []Miss) []Miss {
	const wild = 10 // times the next largest
	worst, next := 0, 0.0
	for k := 1; k < len(misses); k++ {
		next = max(next, min(misses[k].size(), misses[worst].size()))
		if misses[k].size() > misses[worst].size() {
			worst = k
		}
	}
	if len(misses) > 0 && misses[worst].size() > wild*next {
		return append(misses[:worst], misses[worst+1:]...)
	}
	return misses
}

// disperse returns the factor, of at least 1, by which the misses' variance is greater than the model says.
func disperse(misses []Miss) float64 {
	var squares, cubes float64
	for _, m := range misses {
		z := m.By / m.Deviation
		squares, cubes = squares+z*z, cubes+z*z*z
	}
	skew := Skew(squares, cubes)
	return max(1, squares/float64(len(misses))) * skew * skew
}

func weigh(misses []Miss) (mean, precision float64) {
	for _, m := range misses {
		weight := 1 / (m.Deviation * m.Deviation)
		precision += weight
		mean += (m.By - mean) * (weight / precision)
	}
	return mean, precision
}

// Skew is the factor by which to widen the standard error of a mean, given the sums of the squares and cubes of its deviations.
// A skewed sample is short of its tail just when it looks precise. This is Cornish and Fisher's term for that, at two errors.
func Skew(squares, cubes float64) float64 {
	if squares == 0 {
		return 1
	}
	return 1 + 0.75*math.Abs(cubes)/squares/math.Sqrt(squares)
}
