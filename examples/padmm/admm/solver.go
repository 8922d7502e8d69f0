package admm

import (
	"math"

	"github.com/zoprox/zoprox/internal/vec"
)

const (
	gamma                  = 1.618 // the length of the multipliers' step
	minControl, maxControl = -2, 1.5
)

// A solver runs the paper's Algorithm pADMM on
//
//	minimise cᵀx + ½xᵀQx + Σ dᵢ|wᵢ|  subject to  Ax = b,  w = x,  w within its bounds
//
// with the multipliers y and z. One iteration, from zeros, is
//
//	w ← T(x + z/σ, d/σ)
//	x ← x̃ − σH⁻¹Aᵀe   where x̃ = x − H⁻¹(c + Qx − Aᵀy + z + σ(x − w))
//	y ← y − γσe        and (I + σAH⁻¹Aᵀ) e = Ax̃ − b
//	z ← z − γσ(w − x)
//
// T soft-thresholds and clips, and H = diag(Q) + (‖Q‖₁ + σ)I. This is the
// paper's update of x after the Woodbury identity, which halves the linear
// system and makes its solution e the new Ax − b. The rows of A are stored
// unscaled, so the fields y and e hold R⁻¹y and R⁻¹e.
type solver struct {
	*mesh
	sigma, beta2   float64
	state, control block
	rim            rim
	y, e           field
	rhs            field
	schur          schur
	tmp1, tmp2     field
}

// A block is one half of x at the interior nodes, with its w and z. On a
// uniform grid its parameters are the same at each of them.
type block struct {
	x, w, z      field
	dual         field   // c + Qx − Aᵀy + z, as residual left it
	d            float64 // the weight of |w|
	lower, upper float64
	hInv         float64 // the entry of H⁻¹
}

func newSolver(in Instance, sigma float64) *solver {
	m := meshes[meshKey{in.PDE, in.Grid}]()
	// The boundary's unit entries outweigh any interior column of M.
	shift := max(1, in.Beta2) + sigma
	s := &solver{
		mesh:  m,
		sigma: sigma,
		beta2: in.Beta2,
		state: block{
			lower: math.Inf(-1), upper: math.Inf(1),
			hInv: 1 / (m.mass.centre + shift),
		},
		control: block{
			d: in.Beta1 * m.h * m.h, lower: minControl, upper: maxControl,
			hInv: 1 / (in.Beta2*m.mass.centre + shift),
		},
		rim: rim{target: m.boundary, hInv: 1 / (1 + shift)},
	}
	s.schur = newSchur(m, sigma*s.state.hInv, sigma*s.control.hInv)
	m.allocate(&s.y, &s.e, &s.rhs, &s.tmp1, &s.tmp2,
		&s.state.x, &s.state.w, &s.state.z, &s.state.dual,
		&s.control.x, &s.control.w, &s.control.z, &s.control.dual)
	for node := range interior(m.side) {
		s.e[node] = -m.load[node] / m.scale2[node]
	}
	return s
}

// iterate makes one iteration. A call of residual must come before each.
func (s *solver) iterate() {
	// Slices of one known length spare the loops their bounds checks.
	e := s.e
	y, rhs, load := s.y[:len(e)], s.rhs[:len(e)], s.load[:len(e)]
	t1, t2 := s.tmp1[:len(e)], s.tmp2[:len(e)]

	s.state.predict(s.sigma)
	s.control.predict(s.sigma)

	s.k.apply(t1, s.state.x)
	s.mass.apply(t2, s.control.x)
	for i := range e {
		rhs[i] = t1[i] - t2[i] - load[i]
	}
	s.schur.solve(e, rhs)

	s.kT.apply(t1, e)
	s.state.correct(s.sigma, 1, t1)
	s.mass.apply(t2, e)
	s.control.correct(s.sigma, -1, t2)
	for i := range e {
		y[i] -= gamma * s.sigma * e[i]
	}
	s.rim.iterate(s.sigma)
}

// residual returns ‖(Ax − b, w − x)‖ + ‖c + Qx − Aᵀy + z‖ + ‖w − T(w + z, d)‖.
func (s *solver) residual() float64 {
	state, control, e := &s.state, &s.control, s.e
	cost, scale2 := s.cost[:len(e)], s.scale2[:len(e)]
	t1, t2 := s.tmp1[:len(e)], s.tmp2[:len(e)]

	s.mass.apply(t1, state.x)
	s.kT.apply(t2, s.y)
	dual, z := state.dual[:len(e)], state.z[:len(e)]
	for i := range e {
		dual[i] = cost[i] + t1[i] - t2[i] + z[i]
	}

	s.mass.apply(t1, control.x)
	s.mass.apply(t2, s.y)
	dual, z = control.dual[:len(e)], control.z[:len(e)]
	for i := range e {
		dual[i] = s.beta2*t1[i] + t2[i] + z[i]
	}

	sum := s.rim.squares(4 * (s.side - 1))
	for i := range e {
		sum.primal += scale2[i] * e[i] * e[i]
	}
	sum = state.addSquares(sum)
	sum = control.addSquares(sum)
	return math.Sqrt(sum.primal) + math.Sqrt(sum.dual) + math.Sqrt(sum.prox)
}

// squares holds the squares of the residual's three norms.
type squares struct{ primal, dual, prox float64 }

// predict updates w and moves x to x̃.
func (b *block) predict(sigma float64) {
	x := b.x
	w, z, dual := b.w[:len(x)], b.z[:len(x)], b.dual[:len(x)]
	step := 1 / sigma
	for i := range x {
		w[i] = b.shrink(x[i]+step*z[i], step*b.d)
		x[i] -= b.hInv * (dual[i] + sigma*(x[i]-w[i]))
	}
}

// correct finishes x and updates z, given this block's part of Aᵀe as sign·ate.
func (b *block) correct(sigma, sign float64, ate field) {
	x, w, z := b.x[:len(ate)], b.w[:len(ate)], b.z[:len(ate)]
	step := sign * sigma * b.hInv
	for i := range ate {
		x[i] -= step * ate[i]
		z[i] -= gamma * sigma * (w[i] - x[i])
	}
}

func (b *block) addSquares(sum squares) squares {
	w := b.w
	x, z, dual := b.x[:len(w)], b.z[:len(w)], b.dual[:len(w)]
	for i := range w {
		gap, prox := w[i]-x[i], w[i]-b.shrink(w[i]+z[i], b.d)
		sum.primal += gap * gap
		sum.dual += dual[i] * dual[i]
		sum.prox += prox * prox
	}
	return sum
}

// shrink is T(v, t).
func (b *block) shrink(v, t float64) float64 {
	return vec.Clamp(v-vec.Clamp(v, -t, t), b.lower, b.upper)
}

// rim is the state at a boundary node. Its rows of A and Q are those of the
// identity, so nothing couples it to the rest and one scalar run stands for
// the whole boundary. The controls there start at their optimum, zero.
type rim struct {
	target, hInv float64 // b = −c, and the entry of H⁻¹
	x, w, y, z   float64
}

func (r *rim) dual() float64 { return r.x - r.target - r.y + r.z }

func (r *rim) iterate(sigma float64) {
	r.w = r.x + r.z/sigma
	r.x -= r.hInv * (r.dual() + sigma*(r.x-r.w))
	e := (r.x - r.target) / (1 + sigma*r.hInv)
	r.x -= sigma * r.hInv * e
	r.y -= gamma * sigma * e
	r.z -= gamma * sigma * (r.w - r.x)
}

// squares returns what the given number of boundary nodes add to the residual.
func (r *rim) squares(nodes int) squares {
	n, e, gap, dual := float64(nodes), r.x-r.target, r.w-r.x, r.dual()
	return squares{n * (e*e + gap*gap), n * dual * dual, n * r.z * r.z}
}
