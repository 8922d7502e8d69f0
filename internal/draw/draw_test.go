package draw

import (
	"math"
	"slices"
	"testing"
)

func TestStreamIsSplitMix64(t *testing.T) {
	// The first outputs of Vigna's splitmix64.c from the state 0.
	var s Stream
	for _, want := range []uint64{0xe220a8397b1dcdaf, 0x6e789e6aa1b965f4, 0x06c45d188009454f} {
		if got := s.Uint64(); got != want {
			t.Fatalf("got %#x, want %#x", got, want)
		}
	}
}

func TestNormalsFollowTheNormalDistribution(t *testing.T) {
	const n = 2_000_000
	x := make([]float64, n)
	for i := 0; i < n; i += 4 { // short streams, as methods use them
		s := New(7, 1, i)
		s.Normals(x[i : i+4])
	}
	for _, cut := range []float64{-4, -3.7, -3, -2, -1, -0.1, 0, 0.1, 0.5, 1, 2, 3, 3.7, 4} {
		below := 0
		for _, v := range x {
			if v < cut {
				below++
			}
		}
		p := math.Erfc(-cut/math.Sqrt2) / 2
		if z := (float64(below) - n*p) / math.Sqrt(n*p*(1-p)); math.Abs(z) > 4 {
			t.Errorf("the count below %v is %.1f standard deviations off", cut, z)
		}
	}
}

func TestShuffledIsAPermutation(t *testing.T) {
	for _, n := range []int{1, 2, 3, 4, 5, 80, 1000} {
		s := New(3, n)
		got := make([]int, n)
		for i := range got {
			got[i] = s.Shuffled(i, n)
		}
		if n >= 80 && slices.IsSorted(got) {
			t.Errorf("n = %d: nothing moved", n)
		}
		slices.Sort(got)
		for i, v := range got {
			if v != i {
				t.Fatalf("n = %d: sorted entry %d is %d", n, i, v)
			}
		}
	}
}

func TestLayersHaveEqualAreas(t *testing.T) {
	want := tailStart*density(tailStart) + math.Sqrt(math.Pi/2)*math.Erfc(tailStart/math.Sqrt2)
	for i := range layers {
		area := edge[i] * (density(edge[i+1]) - density(edge[i]))
		if i == 0 { // a rectangle that stands for the base and the tail
			area = edge[0] * density(edge[1])
		}
		if math.Abs(area/want-1) > 1e-9 {
			t.Errorf("layer %d has the area %v, want %v", i, area, want)
		}
	}
}
