package prox

// newtonTries is how many of root's steps may be Newton's. After them it only
// bisects, which takes at most 64 more.
const newtonTries = 40

// root returns where the non-decreasing function f crosses zero in [lo, hi]: a
// point where f is zero, or else the first float64 where it is positive, or else
// hi. f may have jumps and flat stretches. It also returns its slope, which only
// guides the search, and should report a value lost in rounding as zero.
func root(lo, hi float64, f func(x float64) (y, slope float64)) float64 {
	x := lo
	for try := 0; ; try++ {
		y, slope := f(x)
		switch {
		case y < 0:
			lo = x
		case y > 0:
			hi = x
		default:
			return x
		}
		first, last := rank(lo), rank(hi)
		if !(lo < hi) || last-first == 1 {
			return hi
		}
		next := x - y/slope
		switch {
		case try >= newtonTries || !(next >= lo && next <= hi):
			x = unrank(first + (last-first)/2)
		default:
			// A step that rounds to an end tries its neighbour, to close the bracket.
			x = unrank(min(max(rank(next), first+1), last-1))
		}
	}
}

// settle returns y, or zero if it is within tol of that.
func settle(y, tol float64) float64 {
	if y <= tol && y >= -tol && tol < 0x1p1023 {
		return 0
	}
	return y
}
