package problems

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext/prng"
)

// A twister draws what NumPy's RandomState draws from the same seed. The peers
// were measured on instances from that generator, and their costs hold for no others.
type twister struct {
	words *prng.MT19937
	spare []float64 // Gaussians come in pairs
}

func newTwister(seed uint64) *twister {
	t := &twister{words: prng.NewMT19937()}
	t.words.Seed(seed)
	return t
}

// uniform draws from [0, 1), with 27 bits of one word and 26 of the next.
func (t *twister) uniform() float64 {
	high, low := uint64(t.words.Uint32()>>5), uint64(t.words.Uint32()>>6)
	return float64(high<<26|low) / (1 << 53)
}

// normals uses Marsaglia's polar method, and takes the second of each pair first.
func (t *twister) normals(n int) []float64 {
	for len(t.spare) < n {
		u, v := 2*t.uniform()-1, 2*t.uniform()-1
		if s := u*u + v*v; s > 0 && s < 1 {
			stretch := math.Sqrt(-2 * math.Log(s) / s)
			t.spare = append(t.spare, stretch*v, stretch*u)
		}
	}
	drawn := t.spare[:n:n]
	t.spare = t.spare[n:]
	return drawn
}

// permutation shuffles 0, …, n−1 from the top down. Each index is masked from a
// word, and drawn again if too large.
func (t *twister) permutation(n int) []int {
	p := make([]int, n)
	for i := range p {
		p[i] = i
	}
	for i := n - 1; i > 0; i-- {
		j, mask := n, uint32(1)<<bits.Len(uint(i))-1
		for j > i {
			j = int(t.words.Uint32() & mask)
		}
		p[i], p[j] = p[j], p[i]
	}
	return p
}

// orthogonal returns the Q of a Gaussian matrix, with the signs that LAPACK gives it.
func (t *twister) orthogonal(n int) *mat.Dense {
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(mat.NewDense(n, n, t.normals(n*n)))
	qr.QTo(&q)
	return &q
}

// ellipsoid is a quadratic that is 0 at the centre. Its axes are the rows of an
// orthogonal matrix, and its curvatures rise geometrically by the condition number.
func ellipsoid(axes *mat.Dense, centre []float64, condition float64) func([]float64) float64 {
	n := len(centre)
	curvature := tabulate(n, func(i int) float64 { return math.Pow(condition, float64(i-1)/float64(n-1)) })
	return func(x []float64) (sum float64) {
		for i := range n {
			var along float64
			for j, a := range axes.RawRowView(i) {
				along += a * (x[j] - centre[j])
			}
			sum += curvature[i] * along * along
		}
		return sum
	}
}
