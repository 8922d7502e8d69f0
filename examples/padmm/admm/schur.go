package admm

import "math"

// tolerance is how far conjugate gradients shrink the residual of each system.
// It leaves F right to about 1e-13, which the paper's differences over 5e-10
// need wherever a change in σ changes the number of steps.
const tolerance = 1e-12

// schur is the matrix S = R² + aKKᵀ + bM² of an iteration's linear system, with
// the storage to solve it. Both a and b lie below 1 and R is as large as the
// entries of K and M, so S is well conditioned on every grid and for every σ.
type schur struct {
	*mesh
	a, b        float64
	massShare   float64 // a bound on ‖bM²‖‖S⁻¹‖
	p, q, t, mm field
}

func newSchur(m *mesh, a, b float64) schur {
	// ‖M‖ ≤ h² and ‖S⁻¹‖ ≤ 1/min R².
	s := schur{mesh: m, a: a, b: b, massShare: b * math.Pow(m.h, 4) / m.leastScale2}
	m.allocate(&s.p, &s.q, &s.t, &s.mm)
	return s
}

// solve sets x to S⁻¹r by conjugate gradients, and overwrites r. It starts from
// zero: successive solutions differ too much for the last one to save a step.
func (s *schur) solve(x, r field) {
	x, p, q := x[:len(r)], s.p[:len(r)], s.q[:len(r)]
	clear(x)
	copy(p, r)
	rr := 0.0
	for _, v := range r {
		rr += v * v
	}
	// An overflow makes the comparison false, and then shows in the residual.
	for goal := tolerance * tolerance * rr; rr > goal; {
		// On a fine grid the mass term is tiny, and after a few steps all that
		// it could still change is below the goal.
		withMass := s.massShare*s.massShare*rr > goal
		alpha, next := rr/s.multiply(withMass), 0.0
		for i := range r {
			r[i] -= alpha * q[i]
			next += r[i] * r[i]
		}
		beta := next / rr
		for i := range r {
			x[i] += alpha * p[i]
			p[i] = r[i] + beta*p[i]
		}
		rr = next
	}
}

// multiply sets q to Sp, with or without the term bM², and returns pᵀq.
func (s *schur) multiply(withMass bool) (pq float64) {
	s.kT.apply(s.t, s.p)
	s.k.apply(s.q, s.t)
	a, b, p := s.a, 0.0, s.p
	if withMass {
		b = s.b
		s.mass.apply(s.t, s.p)
		s.mass.apply(s.mm, s.t)
	}
	q, mm, scale2 := s.q[:len(p)], s.mm[:len(p)], s.scale2[:len(p)]
	for i := range p {
		v := scale2[i]*p[i] + a*q[i] + b*mm[i]
		q[i] = v
		pq += p[i] * v
	}
	return pq
}
