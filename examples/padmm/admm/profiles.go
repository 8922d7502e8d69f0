package admm

import (
	"cmp"
	"sync"
	"sync/atomic"
)

// Profiles returns [Instance.Profile] of each instance of a set, in order. It
// computes them on the given number of goroutines, and at least one.
func Profiles(set []Instance, sigma float64, k, workers int) ([][]float64, error) {
	profiles, errs := make([][]float64, len(set)), make([]error, len(set))
	var left atomic.Int64
	left.Store(int64(len(set)))
	var wg sync.WaitGroup
	for range min(max(workers, 1), len(set)) {
		wg.Go(func() {
			// Sets end with their finest grids: start there, so all finish together.
			for i := left.Add(-1); i >= 0; i = left.Add(-1) {
				profiles[i], errs[i] = set[i].Profile(sigma, k)
			}
		})
	}
	wg.Wait()
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	return profiles, nil
}
