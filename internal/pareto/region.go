package pareto

import (
	"cmp"
	"math"
	"slices"
)

// MostObjectives bounds the boxes of a region, whose number grows as a power of the points.
const MostObjectives = 4

// A Region is the outcomes that would add to the hypervolume: those below a reference point that
// no point dominates. It is a list of boxes that do not overlap.
type Region struct {
	// Cuts are the rising values of each objective at which a box may begin or end. The first
	// is −Inf, and the last the reference point's.
	Cuts  [][]float64
	boxes []box
}

// A box has the places of its corners among the cuts.
type box struct{ low, high [MostObjectives]int32 }

// Open returns the region that the points leave below a reference.
func Open(points [][]float64, reference []float64) *Region {
	points = slices.DeleteFunc(slices.Clone(points), func(p []float64) bool { return !Covers(p, reference) })
	last := len(reference) - 1
	r := &Region{Cuts: make([][]float64, len(reference)), boxes: make([]box, 1)}
	for k, limit := range reference {
		cuts := []float64{math.Inf(-1), limit}
		for _, p := range points {
			cuts = append(cuts, p[k])
		}
		slices.Sort(cuts)
		r.Cuts[k] = slices.Compact(cuts)
		r.boxes[0].high[k] = int32(len(r.Cuts[k]) - 1)
	}
	// In this order, a box that ends at one point's last objective is never cut again.
	slices.SortStableFunc(points, func(a, b []float64) int { return cmp.Compare(a[last], b[last]) })
	for _, p := range points {
		var corner [MostObjectives]int32
		for k, v := range p {
			place, _ := slices.BinarySearch(r.Cuts[k], v)
			corner[k] = int32(place)
		}
		r.remove(corner[:len(p)])
	}
	return r
}

// remove takes away all that lies above a corner.
func (r *Region) remove(corner []int32) {
	var pieces []box
	r.boxes = slices.DeleteFunc(r.boxes, func(b box) bool {
		for k, c := range corner {
			if c >= b.high[k] {
				return false
			}
		}
		for k, c := range corner {
			if c > b.low[k] {
				piece := b
				piece.high[k], b.low[k] = c, c
				pieces = append(pieces, piece)
			}
		}
		return true
	})
	r.boxes = append(r.boxes, pieces...)
}

// Measure returns the region's mass under a product of measures, of which the k-th gives
// below[k][i] to all that lies below Cuts[k][i]. If that is how far an outcome is expected to lie
// below the cut, this is the outcome's expected gain in hypervolume.
func (r *Region) Measure(below [][]float64) (sum float64) {
	for i := range r.boxes {
		b, mass := &r.boxes[i], 1.0
		for k, own := range below {
			mass *= own[b.high[k]] - own[b.low[k]]
		}
		sum += max(mass, 0)
	}
	return sum
}

// Volume returns the hypervolume of what the points dominate below a reference.
func Volume(points [][]float64, reference []float64) float64 {
	r, whole := Open(points, reference), 1.0
	lengths := make([][]float64, len(reference))
	for k, cuts := range r.Cuts {
		lengths[k] = make([]float64, len(cuts))
		for i, cut := range cuts[1:] {
			lengths[k][i+1] = cut - cuts[1]
		}
		whole *= lengths[k][len(cuts)-1]
	}
	return whole - r.Measure(lengths)
}
