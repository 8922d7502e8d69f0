package kriging

import (
	"math"

	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
)

// A Walk is a chain of Metropolis steps over a [Hyper] and the bend of a warp. A few dozen runs do not
// determine a dozen constants, so no single fit is trusted: each step of a search goes by another draw.
type Walk struct {
	Hyper Hyper `json:"hyper" check:"finite"`
	// Bend is the log of the warp's knee, in units of a typical value's rise above the least.
	Bend float64 `json:"bend" check:"finite"`
	// Spreads are those of a panel's instances.
	Spreads []float64 `json:"spreads" check:"finite,positive"`

	tried Hyper `json:"-"`
}

// bendPrior reaches from all but linear to a logarithm. Below that, the least value would stand apart from all others.
var bendPrior = prior{0, 2, -3, 9}

// NewWalk returns one at the mode of the prior, for n variables.
func NewWalk(n int) Walk { return Walk{Hyper: NewHyper(n)} }

// Fits reports whether a loaded walk is one for n variables.
func (w *Walk) Fits(n int) bool {
	return len(w.Hyper) == n+deviations && !math.IsInf(surprise(w.Hyper, w.Bend), 1)
}

// surprise is minus the log of the prior's density.
func surprise(h Hyper, bend float64) float64 {
	sum := bendPrior.surprise(bend)
	for k, v := range h {
		sum += priorOf(k, len(h)-deviations).surprise(v)
	}
	return sum
}

func (p prior) surprise(v float64) float64 {
	if v < p.least || v > p.most {
		return math.Inf(1)
	}
	z := (v - p.mode) / p.width
	return z * z / 2
}

// Take takes so many steps. deviance is minus the log likelihood.
func (w *Walk) Take(steps int, random *draw.Stream, deviance func(h Hyper, bend float64) float64) {
	const sizes = 3 // of stride, as the posterior narrows while runs come in
	held := deviance(w.Hyper, w.Bend) + surprise(w.Hyper, w.Bend)
	for range steps {
		stride := math.Ldexp(longStride, -random.IntN(sizes))
		w.tried = w.Hyper.jump(w.tried, stride, random)
		var normal [1]float64
		random.Normals(normal[:])
		bend := bendPrior.jump(w.Bend, stride*normal[0], random)
		if cost := deviance(w.tried, bend) + surprise(w.tried, bend); held-cost > math.Log(random.Float64()) {
			copy(w.Hyper, w.tried)
			w.Bend, held = bend, cost
		}
	}
}

// Wander is FitLikeliest that moves h by Metropolis steps, towards a draw from its posterior.
func (p *Process) Wander(h Hyper, warps []Output, random *draw.Stream) int {
	const steps = 12
	s := &p.search
	s.outputs, s.rivals = warps, true
	held, _ := p.cost(h)
	for range steps {
		s.at = h.jump(s.at, longStride, random)
		if cost, _ := p.cost(s.at); held-cost > math.Log(random.Float64()) {
			held = cost
			copy(h, s.at)
		}
	}
	_, likeliest := p.cost(h)
	return likeliest
}

// A step moves this share of the constants, by up to so many widths of their priors.
const moved, longStride = 0.3, 0.6

// jump stores in dst a Metropolis proposal from h.
func (h Hyper) jump(dst Hyper, stride float64, random *draw.Stream) Hyper {
	dst = vec.Resize(dst, len(h))
	random.Normals(dst)
	for k, normal := range dst {
		dst[k] = priorOf(k, len(h)-deviations).jump(h[k], stride*normal, random)
	}
	return dst
}

func (p prior) jump(from, widths float64, random *draw.Stream) float64 {
	if random.Float64() >= moved {
		return from
	}
	return vec.Clamp(from+widths*p.width, p.least, p.most)
}
