package problems

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/zoprox/zoprox/prox"
)

// Perturbed returns the case with each start moved by up to a tenth of its size.
// The target and the peers' costs stay those of the original.
func (c Case) Perturbed(seed uint64) Case {
	rng, p := generator(seed, startStream), &c.Problem
	p.X0 = slices.Clone(p.X0)
	for i := range p.X0 {
		if p.Lower == nil {
			p.X0[i] += 0.1 * size(p.X0[i]) * uniform(rng)
			continue
		}
		step := 0.1 * min(size(p.X0[i]), p.Upper[i]-p.Lower[i]) * uniform(rng)
		p.X0[i] = min(max(p.X0[i]+step, p.Lower[i]), p.Upper[i])
	}
	return c
}

// Rotated returns the case in other variables: the old ones are divided by the
// sizes of their starts, rotated, and given units from 10⁻³ to 10³. Neither bounds
// nor an l1 penalty would survive the rotation, so a case with them only changes
// units. The peers' costs stay those of the original.
func (c Case) Rotated(seed uint64) Case {
	old, n, rng := c, len(c.Problem.X0), generator(seed, unitStream)
	units := tabulate(n, func(int) float64 { return math.Pow(1000, uniform(rng)) })
	inward := func(x []float64) []float64 { return floats.MulTo(make([]float64, n), x, units) }
	outward := func(y []float64) []float64 { return floats.DivTo(make([]float64, n), y, units) }
	if old.Problem.Lower != nil {
		c.Problem.Lower, c.Problem.Upper = inward(old.Problem.Lower), inward(old.Problem.Upper)
	}
	if old.Problem.Step != nil {
		c.Problem.Step = inward(old.Problem.Step)
	}
	if l1, ok := old.Problem.Regularizer.(prox.L1); ok {
		c.Problem.Regularizer = prox.L1{Weights: outward(filled(n, l1.Weight))}
	}
	if old.Problem.Lower == nil && old.Problem.Regularizer == nil {
		q := newTwister(seed).orthogonal(n)
		forth, back := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
		for i, unit := range units {
			for j, start := range old.Problem.X0 {
				forth.Set(i, j, unit*q.At(i, j)/size(start))
				back.Set(j, i, size(start)*q.At(i, j)/unit)
			}
		}
		inward, outward = linearMap(forth), linearMap(back)
	}
	c.Problem.X0 = inward(old.Problem.X0)
	c.Certified, c.StandardErrors = nil, nil
	c.F = func(y []float64) float64 { return old.F(outward(y)) }
	if old.Observe != nil {
		c.Observe = func(y []float64, rng *rand.Rand) float64 { return old.Observe(outward(y), rng) }
	}
	if old.Residuals != nil {
		c.Residuals = func(y []float64) []float64 { return old.Residuals(outward(y)) }
	}
	if old.Constraints != nil {
		c.Constraints = func(y []float64) (below, equal []float64) { return old.Constraints(outward(y)) }
	}
	return c
}

// size is the scale that a start suggests.
func size(start float64) float64 {
	if start == 0 {
		return 1
	}
	return math.Abs(start)
}

func linearMap(a *mat.Dense) func([]float64) []float64 {
	rows, _ := a.Dims()
	return func(x []float64) []float64 {
		return tabulate(rows, func(i int) float64 { return floats.Dot(a.RawRowView(i-1), x) })
	}
}
