package trustregion

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A region is an ellipsoid, the points Centre + Axes·u with |u| ≤ 1. The model lives
// in the coordinates u, so the region's shape is also the model's metric.
type region struct {
	Centre []float64 `json:"centre" check:"len,finite"`
	Axes   []float64 `json:"axes" check:"len,finite"`

	// Size is a typical change in each variable.
	Size []float64 `json:"size" check:"len,finite,positive"`
	// Origin is where distances count from since sizes were cut, and until then is empty.
	Origin []float64 `json:"origin,omitempty" check:"finite"`

	domain              *view.Domain `json:"-"`
	start, lower, upper []float64    `json:"-"`

	// Both follow from Axes: its inverse, and how far the region extends in each variable.
	inverse, extent []float64 `json:"-"`

	work, d []float64 `json:"-"`
}

const (
	// firstRadius is a new region's, in sizes. Wide first probes see f's shape, and not its noise.
	firstRadius = 0.5

	// mostReaches is the longest that an axis may be.
	mostReaches = 4

	// longestAxis leaves room to square it.
	longestAxis = 1e150

	// resolution is the shortest that an axis may be, relative to the centre, if points
	// along it are still to differ by enough digits to be placed.
	resolution = 0x1p-43
	// A centre nearer to 0 than nearZero sizes is resolved as if it were that far.
	nearZero = 0x1p-20
)

func newRegion(d *view.Domain) region {
	n := d.Dim()
	r := region{
		Centre: d.Start(), Axes: make([]float64, n*n), Size: make([]float64, n), domain: d, start: d.Start(), lower: d.Low, upper: d.High,
		inverse: make([]float64, n*n), extent: make([]float64, n), work: make([]float64, n*n), d: make([]float64, n),
	}
	for i := range r.Size {
		r.Size[i] = d.Size(i)
	}
	r.align(firstRadius)
	for i, z := range r.Centre {
		r.Size[i] = max(r.Size[i], 2*d.Spacing(i, z))
	}
	return r
}

// usualSize is the size that variable i would have with a start of 0. It reports whether its own is far smaller.
func (r *region) usualSize(i int) (usual float64, small bool) {
	const far = 10
	usual = min(1, r.upper[i]/2-r.lower[i]/2)
	return usual, r.Size[i] < usual/far
}

// suspect reports whether any size is.
func (r *region) suspect() bool {
	for i := range r.Size {
		if _, small := r.usualSize(i); small {
			return true
		}
	}
	return false
}

// onBound reports whether the centre lies on one of variable i.
func (r *region) onBound(i int) bool { return r.Centre[i] == r.lower[i] || r.Centre[i] == r.upper[i] }

// cutSizes gives each variable that has come far nearer to 0 than its reach a size of its own
// value, and reports whether there was any. It does so once.
func (r *region) cutSizes() bool {
	const far = 1e-3
	if len(r.Origin) > 0 {
		return false
	}
	origin, cut := slices.Clone(r.start), false
	for i, z := range r.Centre {
		if math.Abs(z) > tiny && math.Abs(z) < far*r.reach(i) && !r.onBound(i) && !r.domain.Grid.Stepped(i) {
			r.Size[i], origin[i], cut = math.Abs(z), z, true
		}
	}
	if cut {
		r.Origin = origin
	}
	return cut
}

// align makes the axes those of the variables, each so many sizes long.
func (r *region) align(sizes float64) {
	clear(r.Axes)
	for i, size := range r.Size {
		r.Axes[i*len(r.Size)+i] = sizes * size
	}
	r.derive()
}

func (r *region) derive() {
	n := len(r.Centre)
	for i := range n {
		r.extent[i] = floats.Norm(vec.Row(r.Axes, i, n), 2)
		floats.ScaleTo(vec.Row(r.work, i, n), 1/r.extent[i], vec.Row(r.Axes, i, n))
	}
	invert(r.inverse, r.work, n)
	for i := range n {
		floats.Div(vec.Row(r.inverse, i, n), r.extent)
	}
}

// confine moves x to a point that may be asked for, and reports whether it could. It measures
// by the region, or else the variable with the smallest unit would take all of a projection.
func (r *region) confine(x []float64) bool {
	const leastShare = 1e-60 // keeps a step from underflowing
	longest := slices.Max(r.extent)
	for i, extent := range r.extent {
		r.d[i] = view.Vanishing * max(square(extent/longest), leastShare)
		if math.IsNaN(r.d[i]) {
			r.d[i] = view.Vanishing
		}
	}
	return r.domain.Confine(x, r.d)
}

// coverSteps keeps the region a step wide, as it must be while noise leaves the best rung in doubt.
func (r *region) coverSteps() {
	for i, z := range r.Centre {
		if step := r.domain.Spacing(i, z); r.extent[i] < step {
			floats.Scale(step/r.extent[i], vec.Row(r.Axes, i, len(r.Centre)))
			r.derive()
		}
	}
}

func (r *region) check() error {
	if !r.domain.Within(r.Centre) {
		return errors.New("centre: it is out of bounds")
	}
	if len(r.Origin) != 0 && len(r.Origin) != len(r.Centre) {
		return fmt.Errorf("origin: it has %d entries, not %d", len(r.Origin), len(r.Centre))
	}
	r.derive()
	return nil
}

// sound reports whether the axes can be computed with.
func (r *region) sound() bool { return vec.AllFinite(r.inverse) && vec.Within(r.Axes, longestAxis) }

// outward stores in x the point with coordinates u, and inward does the reverse.
func (r *region) outward(x, u []float64) {
	mul(x, r.Axes, u)
	floats.Add(x, r.Centre)
}

func (r *region) inward(u, x []float64) { mul(u, r.inverse, floats.SubTo(r.d, x, r.Centre)) }

// reach is the size of variable i, or the distance it has come if that is more.
func (r *region) reach(i int) float64 {
	from := r.start
	if len(r.Origin) > 0 {
		from = r.Origin
	}
	return max(r.Size[i], math.Abs(r.Centre[i]-from[i]))
}

// reaches is how far x lies from the centre, in the variable in which that is most of a reach.
func (r *region) reaches(x []float64) (most float64) {
	for i, z := range r.Centre {
		most = max(most, math.Abs(x[i]-z)/r.reach(i))
	}
	return most
}

// relativeSize is the geometric mean of the region's extents, in reaches.
func (r *region) relativeSize() float64 {
	var sum float64
	for i, extent := range r.extent {
		sum += math.Log(extent / r.reach(i))
	}
	return math.Exp(sum / float64(len(r.extent)))
}

// within reports whether the region extends no more than so many reaches in any variable.
func (r *region) within(reaches float64) bool {
	for i, extent := range r.extent {
		if extent > reaches*r.reach(i) {
			return false
		}
	}
	return true
}

// narrowest is about the least width of the region in any direction, in reaches.
func (r *region) narrowest() float64 {
	var sum float64
	for k, v := range r.inverse {
		sum += square(v * r.reach(k%len(r.Centre)))
	}
	return 1 / math.Sqrt(sum)
}

// measure returns the length of the direction v in three units: the variables'
// reaches, the most that an axis may span, and the least.
func (r *region) measure(v []float64) (reaches, ofMost, ofLeast float64) {
	mul(r.d, r.Axes, v)
	for i, d := range r.d {
		d, reach := math.Abs(d), r.reach(i)
		reaches = max(reaches, d/reach)
		ofMost = max(ofMost, d/min(r.upper[i]-r.lower[i], mostReaches*reach))
		ofLeast = max(ofLeast, d/(resolution*max(math.Abs(r.Centre[i]), nearZero*r.Size[i])))
	}
	return reaches, ofMost, ofLeast
}

// reshape makes the orthonormal directions the axes, each longer by its factor as far as it may be.
func (r *region) reshape(directions, factors []float64) {
	n := len(r.Centre)
	for k, factor := range factors {
		_, ofMost, ofLeast := r.measure(vec.Row(directions, k, n))
		factor = min(max(factor, 1/ofLeast), 1/ofMost)
		for i, d := range r.d {
			r.work[i*n+k] = factor * d
		}
	}
	if vec.Within(r.work, longestAxis) {
		copy(r.Axes, r.work)
	}
	r.derive()
}

func (r *region) scale(factor float64) {
	floats.Scale(factor, r.Axes)
	r.derive()
}
