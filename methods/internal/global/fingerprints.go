package global

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/draw"
)

// fingerprints are a sorted set that remembers many more points than a view can hold.
type fingerprints []int

// maxFingerprints bounds a checkpoint. Choosing so many points would take a day of our own time.
const maxFingerprints = 1 << 20

// fingerprint hashes a point to a positive number that JSON holds exactly.
func fingerprint(x []float64) int {
	var hash uint64
	for _, v := range x {
		stream := draw.New(hash ^ math.Float64bits(v+0)) // −0 is 0
		hash = stream.Uint64()
	}
	return int(hash>>12&(math.MaxInt>>1)) + 1
}

func (f fingerprints) has(key int) bool {
	_, found := slices.BinarySearch(f, key)
	return found
}

// add reports whether the key is new, and there was room for it.
func (f *fingerprints) add(key int) bool {
	k, found := slices.BinarySearch(*f, key)
	if found || len(*f) >= maxFingerprints {
		return false
	}
	*f = slices.Insert(*f, k, key)
	return true
}
