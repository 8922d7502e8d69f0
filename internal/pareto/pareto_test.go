package pareto

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// wholePoints have many ties, and some lie beyond the reference.
func wholePoints(r *rand.Rand, objectives, side int) (points [][]float64) {
	for range r.IntN(12) {
		p := make([]float64, objectives)
		for k := range p {
			p[k] = float64(r.IntN(side + 2))
		}
		points = append(points, p)
	}
	return points
}

func countCells(points [][]float64, cell []float64, objectives, side int) (count float64) {
	if len(cell) == objectives {
		for _, p := range points {
			if slices.EqualFunc(p, cell, func(a, b float64) bool { return a <= b }) {
				return 1
			}
		}
		return 0
	}
	for v := range side {
		count += countCells(points, append(cell, float64(v)), objectives, side)
	}
	return count
}

func TestVolumeAndGainAgainstCounting(t *testing.T) {
	const side = 6
	r := rand.New(rand.NewPCG(1, 2))
	for trial := range 600 {
		objectives := 2 + trial%3
		points, reference := wholePoints(r, objectives, side), slices.Repeat([]float64{side}, objectives)
		want := countCells(points, nil, objectives, side)
		if got := Volume(points, reference); got != want {
			t.Fatalf("%v: volume %v, want %v", points, got, want)
		}
		if len(points) == 0 {
			continue
		}
		region, below := Open(points[1:], reference), make([][]float64, objectives)
		for k, cuts := range region.Cuts {
			for _, cut := range cuts {
				below[k] = append(below[k], max(cut-points[0][k], 0))
			}
		}
		if got, gain := region.Measure(below), want-countCells(points[1:], nil, objectives, side); got != gain {
			t.Fatalf("%v: the first gains %v, want %v", points, got, gain)
		}
	}
}

func TestFrontAgainstEveryPair(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for trial := range 300 {
		points := wholePoints(r, 2+trial%3, 3)
		front := Front(points)
		for i, p := range points {
			beaten := false
			for j, q := range points {
				beaten = beaten || Covers(q, p) && (j < i || !slices.Equal(p, q))
			}
			if slices.Contains(front, i) == beaten {
				t.Fatalf("%v: the front is %v", points, front)
			}
		}
	}
}

func TestCompromiseIgnoresUnits(t *testing.T) {
	for _, unit := range []float64{1e-9, 1, 1e300} {
		front := [][]float64{{0, 10 * unit}, {1, 7 * unit}, {4, 3 * unit}, {9, 1 * unit}, {10, 0}}
		if got := Compromise(front); got != 2 {
			t.Errorf("unit %v: got point %d", unit, got)
		}
	}
}
