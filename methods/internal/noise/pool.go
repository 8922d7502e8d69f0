package noise

import "math"

// A Pool measures random noise from replicates: evaluations of one point. Their deviations
// from their own means are pooled over the points.
type Pool struct {
	Squares float64 `json:"squares" check:"count"`
	Freedom float64 `json:"freedom" check:"finite,count"`
}

// Add takes the replicates of one point, and returns the mean and the number of those that succeeded.
func (p *Pool) Add(values ...float64) (mean float64, good int) {
	for _, v := range values {
		if !math.IsNaN(v) {
			good++
			count := float64(good)
			step := v/count - mean/count // Welford's update
			mean += step
			if good > 1 {
				p.Squares, p.Freedom = p.Squares+step*step*count*(count-1), p.Freedom+1
			}
		}
	}
	if good == 0 {
		return math.NaN(), 0
	}
	return mean, good
}

// Error is the standard deviation of a mean of so many evaluations, or 0 while no point has two.
func (p *Pool) Error(replicates int) float64 {
	return math.Sqrt(p.Squares / max(p.Freedom, 1) / float64(replicates))
}

// Student is the factor by which to widen a standard error that has so many degrees of freedom, so that two
// of it still cover the truth 19 times in 20. From three degrees on it is within 4% of the ratio of his quantile to the normal one.
func Student(freedom int) float64 {
	f := float64(max(freedom, 1))
	return 1 + 1.2/f + 2/(f*f)
}
