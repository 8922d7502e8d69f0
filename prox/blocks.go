package prox

import (
	"errors"
	"fmt"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
)

// Blocks is r(x) = Σ rₖ(xₖ): each part applies an operator of its own to some of
// the variables. Parts do not overlap, and a variable in none is free.
type Blocks struct {
	Parts []Block `json:"parts" help:"operators on disjoint sets of variables; a variable in none is free"`
}

// A Block is one part of [Blocks].
type Block struct {
	// Indices lists the part's variables, from 0, in the order in which Operator
	// sees them.
	Indices  []int    `json:"indices" help:"variables of this part, from 0"`
	Operator Operator `json:"operator" help:"regulariser of those variables"`
}

// Name returns "blocks".
func (Blocks) Name() string { return "blocks" }

// Bind implements [Operator]. The result is [Separable] if every part is, and
// otherwise [Joint] if every part is one or the other.
func (o Blocks) Bind(n int) (Func, error) {
	if len(o.Parts) == 0 {
		return nil, fault(o, errors.New("there are no Parts"))
	}
	sets := make([][]int, len(o.Parts))
	for k, part := range o.Parts {
		sets[k] = part.Indices
	}
	p, err := newPartition(n, sets, func(k int) string { return fmt.Sprintf("Parts[%d].Indices", k) })
	if err != nil {
		return nil, fault(o, err)
	}
	separable, joint := true, true
	for k, part := range o.Parts {
		f, err := bindInner(fmt.Sprintf("Parts[%d].Operator", k), part.Operator, len(part.Indices))
		if err != nil {
			return nil, fault(o, err)
		}
		_, ok := f.(Separable)
		p.funcs[k], separable, joint = f, separable && ok, joint && hasWithin(f)
	}
	switch {
	case separable:
		return separablePartition{p}, nil
	case joint:
		return jointPartition{p}, nil
	}
	return p, nil
}

// A partition applies funcs[k] to the variables sets[k].
type partition struct {
	sets  [][]int
	funcs []Func

	x, steps, lower, upper []float64 // scratch, as long as the largest set
}

// newPartition checks and copies the sets, and leaves funcs to be filled in. field
// names a set in errors.
func newPartition(n int, sets [][]int, field func(k int) string) (*partition, error) {
	p := &partition{funcs: make([]Func, len(sets))}
	owner := slices.Repeat([]int{-1}, n)
	var largest int
	for k, set := range sets {
		if len(set) == 0 {
			return nil, fmt.Errorf("%s is empty", field(k))
		}
		for _, i := range set {
			switch {
			case i < 0 || i >= n:
				return nil, fmt.Errorf("%s holds %d, but the variables run from 0 to %d", field(k), i, n-1)
			case owner[i] == k:
				return nil, fmt.Errorf("%s holds %d twice", field(k), i)
			case owner[i] >= 0:
				return nil, fmt.Errorf("%s and %s overlap: both hold %d", field(owner[i]), field(k), i)
			}
			owner[i] = k
		}
		p.sets = append(p.sets, slices.Clone(set))
		largest = max(largest, len(set))
	}
	p.x, p.steps = make([]float64, largest), make([]float64, largest)
	p.lower, p.upper = make([]float64, largest), make([]float64, largest)
	return p, nil
}

func (p *partition) Value(x []float64) float64 {
	var total float64
	for k, set := range p.sets {
		total += p.funcs[k].Value(gather(p.x, x, set))
	}
	return total
}

// update copies v to dst, and lets change rewrite the variables of each set.
func (p *partition) update(dst, v []float64, change func(f Func, x []float64, set []int)) {
	copy(dst, v)
	for k, set := range p.sets {
		x := gather(p.x, dst, set)
		change(p.funcs[k], x, set)
		for j, i := range set {
			dst[i] = x[j]
		}
	}
}

func (p *partition) Prox(dst, v []float64, step float64) {
	p.update(dst, v, func(f Func, x []float64, _ []int) { f.Prox(x, x, step) })
}

type separablePartition struct{ *partition }

func (p separablePartition) ProxEach(dst, v, steps []float64) {
	p.update(dst, v, func(f Func, x []float64, set []int) {
		f.(Separable).ProxEach(x, x, gather(p.steps, steps, set))
	})
}

type jointPartition struct{ *partition }

func (p jointPartition) ProxWithin(dst, v, steps, lower, upper []float64) {
	p.update(dst, v, func(f Func, x []float64, set []int) {
		within(f, x, x, gather(p.steps, steps, set), gather(p.lower, lower, set), gather(p.upper, upper, set))
	})
	vec.Clip(dst, lower, upper) // for the free variables
}

// gather returns the chosen entries of x, stored in buf.
func gather(buf, x []float64, set []int) []float64 {
	buf = buf[:len(set)]
	for j, i := range set {
		buf[j] = x[i]
	}
	return buf
}
