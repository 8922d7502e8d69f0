// Package pareto compares points of several objectives, each of which is minimised.
package pareto

import (
	"cmp"
	"math"
	"slices"
)

// Covers reports whether a is at least as good as b in every objective.
func Covers(a, b []float64) bool {
	for k, v := range a {
		if v > b[k] {
			return false
		}
	}
	return true
}

// Front returns the places of the points that no other dominates, by rising first objective.
// Of equal points it has the first.
func Front(points [][]float64) (front []int) {
	order := make([]int, len(points))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return slices.Compare(points[i], points[j]) })
	for _, i := range order {
		beaten := false
		for k := len(front) - 1; k >= 0 && !beaten; k-- { // the latest is the likeliest
			beaten = Covers(points[front[k]], points[i])
		}
		if !beaten {
			front = append(front, i)
		}
	}
	return front
}

// Select returns the points at those places.
func Select[T any](points []T, places []int) []T {
	chosen := make([]T, len(places))
	for k, i := range places {
		chosen[k] = points[i]
	}
	return chosen
}

// Corners returns the least and the greatest of each objective. There must be a point.
func Corners(points [][]float64) (ideal, nadir []float64) {
	ideal, nadir = slices.Clone(points[0]), slices.Clone(points[0])
	for _, p := range points {
		for k, v := range p {
			ideal[k], nadir[k] = min(ideal[k], v), max(nadir[k], v)
		}
	}
	return ideal, nadir
}

// Compromise returns the place of the point whose greatest shortfall is least, and between equals
// their sum. A shortfall is a share of the way from the best of an objective to its worst.
func Compromise(front [][]float64) (best int) {
	ideal, nadir := Corners(front)
	least, leastSum := math.Inf(1), 0.0
	for i, p := range front {
		var greatest, sum float64
		for k, v := range p {
			if nadir[k] > ideal[k] {
				shortfall := (v/2 - ideal[k]/2) / (nadir[k]/2 - ideal[k]/2) // halves cannot overflow
				greatest, sum = max(greatest, shortfall), sum+shortfall
			}
		}
		if cmp.Or(cmp.Compare(greatest, least), cmp.Compare(sum, leastSum)) < 0 {
			best, least, leastSum = i, greatest, sum
		}
	}
	return best
}
