package vec

import "slices"

// A Pool hands out slices from blocks, and takes them back, so that a table which gains
// and loses rows stops allocating. The zero Pool is ready for use.
type Pool struct {
	block []float64
	grown int // the length of the latest block
	free  [][]float64
}

// Get returns a slice of length n, with any contents.
func (p *Pool) Get(n int) (v []float64) {
	const leastRows, mostNumbers = 16, 1 << 20
	if last := len(p.free) - 1; last >= 0 && cap(p.free[last]) >= n {
		v, p.free = p.free[last][:n], p.free[:last]
		return v
	}
	if len(p.block) < n {
		p.grown = max(n, min(max(2*p.grown, leastRows*n), mostNumbers))
		p.block = make([]float64, p.grown)
	}
	v, p.block = p.block[:n:n], p.block[n:]
	return v
}

// Put takes back a slice that begins where one from Get did.
func (p *Pool) Put(v []float64) { p.free = append(p.free, v) }

// Resize returns v with length n. It keeps the entries that v had.
func Resize[T any](v []T, n int) []T { return slices.Grow(v, max(n-len(v), 0))[:n] }

// Row returns the i-th row of a table whose rows, of that width, lie end to end.
func Row(table []float64, i, width int) []float64 { return table[i*width : (i+1)*width] }
