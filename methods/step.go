package methods

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
)

// farthest bounds an iterate that has not diverged. It leaves room for a square.
const farthest = 1e150

// proxStep stores prox_{αr}(x − α·scale·g) in dst. It reports false on overflow.
func proxStep(space *asktell.Space, dst, x, g []float64, alpha, scale float64) bool {
	if floats.AddScaledTo(dst, x, -alpha*scale, g); !vec.AllFinite(dst) {
		return false
	}
	space.Prox(dst, dst, alpha)
	return vec.Within(dst, farthest)
}

// proxStepEach is proxStep with a step for each coordinate.
func proxStepEach(space *asktell.Space, dst, x, g, steps []float64) bool {
	for i, step := range steps {
		dst[i] = x[i] - step*g[i]
	}
	if !vec.AllFinite(dst) {
		return false
	}
	space.ProxEach(dst, dst, steps)
	return vec.Within(dst, farthest)
}

// pullBack moves x toward a feasible anchor, to the fraction t of its distance.
func pullBack(space *asktell.Space, x, anchor []float64, t float64) {
	for i, a := range anchor {
		x[i] = a + t*(x[i]-a)
	}
	// Rounding, or a set that is not convex in log variables, can leave x outside.
	// With a vanishing step, the prox is the projection.
	if !vec.Finite(space.Penalty(x)) {
		space.Prox(x, x, 1e-20)
	}
}

// A brake keeps a default step from blowing up where f is steeper than the default
// assumes. It holds the step to half of "distance over gradients" (Ivgi, Hinder
// and Carmon): the farthest that the run has been from its start, over the root of
// the summed squares of the gradient mappings.
type brake struct {
	Reach  float64 `json:"reach" check:"count"`  // squared, and at least n
	Energy float64 `json:"energy" check:"count"` // the sum of squares

	start []float64 `json:"-"` // nil if the step is the caller's
	echo  float64   `json:"-"` // the number of steps that share one error, and so act as one
}

func (b *brake) limit() float64 { return max(math.Sqrt(b.Reach/b.Energy)/2, 1/largest) }

// proxStep is the function of that name, with α lowered as need be. It returns the
// step that it took.
func (b *brake) proxStep(space *asktell.Space, dst, x, g []float64, alpha, scale float64) (float64, bool) {
	if b.start == nil {
		return alpha, proxStep(space, dst, x, g, alpha, scale)
	}
	if limit := b.limit(); limit < alpha {
		alpha = limit
	}
	if !proxStep(space, dst, x, g, alpha, scale) {
		return 0, false
	}
	var moved, reach float64
	for i, v := range x {
		step, way := dst[i]-v, v-b.start[i]
		moved += step * step
		reach += way * way
	}
	energy := b.Energy + b.echo*moved/(alpha*alpha)
	if !vec.Finite(energy + reach) {
		return 0, false
	}
	b.Energy, b.Reach = energy, max(b.Reach, reach)
	// A small excess waits for the next step, which saves a second prox.
	if limit := b.limit(); alpha > 1.25*limit {
		return limit, proxStep(space, dst, x, g, limit, scale)
	}
	return alpha, true
}
