package global

import (
	"cmp"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
)

// The process takes each instance by itself. Of twenty hard seeds that have each been run once, it expects a
// new setting to cure some and worsen others, and so to change little. But seeds that are hard alike are
// most likely so for one reason. So one of them stands for its kin, and a run on it speaks for them all.

// A kinship ties an instance to the one that stands for it, from which it differs by a warped offset.
type kinship struct {
	head   int
	offset float64
}

// findKin gives each seed that lies far from the common function a head, if one with as many runs foretells its own.
func (s *surface) findKin() {
	const far, closer = 4, 3 // times the typical departure, and the factor by which a head must beat the common function
	f := s.field
	s.kin = s.kin[:0]
	if f.finite() || len(f.Instances) == 0 || s.fixed {
		return
	}
	runs, departures := make([][]int, len(f.Instances)), make([]float64, len(f.Instances))
	forecasts := s.forecastPlaced()
	for number, run := range f.runs {
		if run.on >= 0 {
			runs[run.on] = append(runs[run.on], number)
			departures[run.on] = max(departures[run.on], math.Abs(s.warped.Values[number]-forecasts[run.of.place].Common))
		}
	}
	var unusual, heads []int
	typical := vec.Median(slices.Clone(departures))
	for i, departure := range departures {
		s.kin = append(s.kin, kinship{head: i})
		if departure > far*typical {
			unusual = append(unusual, i)
		}
	}
	slices.SortStableFunc(unusual, func(i, j int) int { return cmp.Compare(len(runs[j]), len(runs[i])) })
	for _, i := range unusual {
		for _, head := range heads {
			var offset, worst float64
			for _, number := range runs[i] {
				miss := s.warped.Values[number] - forecasts[f.runs[number].of.place].Means[head]
				offset, worst = offset+miss/float64(len(runs[i])), max(worst, math.Abs(miss))
			}
			if closer*worst < departures[i] {
				s.kin[i] = kinship{head, offset}
				break
			}
		}
		if s.kin[i].head == i {
			heads = append(heads, i)
		}
	}
}

// forecastPlaced returns the forecast for each setting that has a value.
func (s *surface) forecastPlaced() []kriging.Forecast {
	s.forecasts = vec.Resize(s.forecasts, len(s.field.placed))
	for _, e := range s.field.placed {
		s.Predict(&s.forecasts[e.place], e.u, e.place)
	}
	return s.forecasts
}

// untriedKin returns the kin while an entrant has yet to run one of their heads. After that, its runs are to bear the kinship out.
func (s *surface) untriedKin(e *entrant) []kinship {
	for i, k := range s.kin {
		if k.head != i && wanting(e.cells[k.head]) {
			return s.kin
		}
	}
	return nil
}
