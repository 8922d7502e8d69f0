// Package sampling decides which terms or seeds a point is evaluated with. All come from an
// [Order]. Finite differences need the same ones at every point, and take a [Sample]: the
// mean over the first of the order, swept in bounded batches. A model can do with few, and takes a [Plan].
package sampling

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
)

const (
	// Groups is the number of groups whose means show the error of sampling. The
	// first sample has one term for each.
	Groups = 8

	// Base is the index of the point from which a paired sweep takes differences.
	Base = -1

	batchQueries = 1 << 16 // bounds a batch, unless one sample's points are more
	drawOrder    = 2       // the purpose of the order's draws; a method uses others
)

// A Sample is the first Count samples of the order, with the sweep under way.
type Sample struct {
	// Old is what Count was before it last grew.
	Count int `json:"count" check:"count,positive"`
	Old   int `json:"old" check:"count"`

	// The sweep is over so many Points. It has reached sample Next, from First. A paired one evaluates the base
	// too, and sums differences from it.
	Points int  `json:"points" check:"count"`
	First  int  `json:"first" check:"count"`
	Next   int  `json:"next" check:"count"`
	Paired bool `json:"paired"`

	// Patchy says that some terms have failed where others did not. Every sweep is
	// then paired, since only differences can do without a term.
	Patchy bool `json:"patchy"`

	// Sums and Terms hold the sum and the number of good values of each group of
	// samples, for the base and then for each point. They are empty until it has a value.
	Sums  []float64 `json:"sums"`
	Terms []int     `json:"terms" check:"count"`

	Order
}

// New returns the first sample of a problem with so many terms, or of a stream.
func New(terms int, seed uint64) *Sample {
	order := NewOrder(terms, draw.New(seed, drawOrder))
	return &Sample{Order: order, Count: min(Groups, order.supply)}
}

// Growable reports whether there are samples left. A nil Sample has none.
func (s *Sample) Growable() bool { return s != nil && s.Count < s.supply }

// Partial reports whether terms of a finite sum are left.
func (s *Sample) Partial() bool { return s.Growable() && !s.stream }

// Grow doubles the sample, or takes all that is left if that is little more.
func (s *Sample) Grow() {
	s.Old, s.Count = s.Count, s.Count+min(s.Count, s.supply-s.Count)
	if s.supply-s.Count < s.supply/4 {
		s.Count = s.supply
	}
}

// Share is the fraction of the sample that the sweep covers.
func (s *Sample) Share() float64 { return float64(s.Count-s.First) / float64(s.Count) }

// Check reports whether loaded fields describe a sweep over so many points.
func (s *Sample) Check(points int) error {
	switch {
	case s.Count > s.supply || s.Old >= s.Count:
		return fmt.Errorf("count: %d is out of range, after %d", s.Count, s.Old)
	case s.Next < s.First || s.Next >= s.Count:
		return fmt.Errorf("next: %d is not between first and count", s.Next)
	case s.Points != points:
		return fmt.Errorf("points: there are %d, not %d", points, s.Points)
	case len(s.Terms) != len(s.Sums), len(s.Sums) != Groups*(points+1) && (len(s.Sums) > 0 || s.Next > s.First):
		return fmt.Errorf("sums: %d entries, and %d of terms, do not fit %d points", len(s.Sums), len(s.Terms), points)
	}
	return nil
}

// Begin starts a sweep over so many points. If fresh, it covers only the samples
// that the last growth added.
func (s *Sample) Begin(points int, paired, fresh bool) {
	s.Points, s.Sums, s.Terms = points, s.Sums[:0], s.Terms[:0]
	s.Paired, s.First = paired || s.Patchy, 0
	if fresh {
		s.First = s.Old
	}
	s.Next = s.First
}

// stride is the number of queries for each sample.
func (s *Sample) stride() int {
	if s.Paired {
		return s.Points + 1
	}
	return s.Points
}

// Size returns the number of queries in the sweep's next batch.
func (s *Sample) Size() int {
	return s.stride() * min(s.Count-s.Next, max(1, batchQueries/s.stride()))
}

// Query returns the point, which may be [Base], and the sample of the i-th of them.
func (s *Sample) Query(i int) (point, sample int) {
	point = i % s.stride()
	if s.Paired {
		point--
	}
	return point, s.At(s.Next + i/s.stride())
}

// Add takes their values, and reports whether the sweep is done.
func (s *Sample) Add(values []float64) (done bool) {
	if len(s.Sums) == 0 {
		size := Groups * (s.Points + 1)
		s.Sums, s.Terms = vec.Resize(s.Sums, size), vec.Resize(s.Terms, size)
		clear(s.Sums)
		clear(s.Terms)
	}
	for row := range slices.Chunk(values, s.stride()) {
		group, base := s.Next%Groups, 0.0
		s.Next++
		if s.Paired {
			base, row = row[0], row[1:]
			s.enter(group, base)
		}
		for p, v := range row {
			s.enter(Groups*(p+1)+group, v-base)
		}
	}
	if s.Next < s.Count {
		return false
	}
	for p := Base; p < s.Points; p++ {
		_, terms := s.total(p)
		s.Patchy = s.Patchy || terms > 0 && terms < s.Count-s.First
	}
	return true
}

func (s *Sample) enter(at int, v float64) {
	if !math.IsNaN(v) {
		s.Sums[at] += v
		s.Terms[at]++
	}
}

func (s *Sample) total(point int) (sum float64, terms int) {
	for at := Groups * (point + 1); at < Groups*(point+2); at++ {
		sum, terms = sum+s.Sums[at], terms+s.Terms[at]
	}
	return sum, terms
}

// Mean returns the finished sweep's mean at a point, less the base's if it was paired,
// and whether no term of it failed. It is NaN if half did.
func (s *Sample) Mean(point int) (mean float64, complete bool) {
	sum, terms := s.total(point)
	if 2*terms <= s.Count-s.First {
		return math.NaN(), false
	}
	return sum / float64(terms), terms == s.Count-s.First
}

// Deviations returns how each group's value of (f(a) − f(b))/h, for two points of a
// finished sweep, differs from their mean. They are scaled so that their mean square
// estimates the variance of that quantity over the whole sample. If b is [Base] the
// sweep must be paired. If both are, the quantity is f(a)/h.
func (s *Sample) Deviations(a, b int, h float64) (deviations [Groups]float64) {
	var sum, count float64
	for g := range deviations {
		at, from := Groups*(a+1)+g, Groups*(b+1)+g
		change := s.Sums[at] / float64(s.Terms[at])
		if b != Base {
			change -= s.Sums[from] / float64(s.Terms[from])
		}
		deviations[g] = change / h
		if vec.Finite(deviations[g]) {
			sum, count = sum+deviations[g], count+1
		}
	}
	unseen := 1 - float64(s.Count)/float64(s.supply)
	scale := math.Sqrt(unseen * float64(s.Count-s.First) / float64(s.Count) / (count - 1))
	for g, d := range deviations {
		deviations[g] = scale * (d - sum/count)
		if !vec.Finite(deviations[g]) {
			deviations[g] = 0
		}
	}
	return deviations
}
