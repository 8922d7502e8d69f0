package quadratic

import "gonum.org/v1/gonum/floats"

// A faceSystem is a [Limited] matrix restricted to the free variables, so that a
// product costs in proportion to their number.
type faceSystem struct {
	terms                []float64 // the restricted y and a of each pair, end to end
	diagonal, x, r, p, q []float64

	// guide is the preconditioner: the matrix that the pairs build on the face alone.
	// It is the system itself if no step has moved a variable that now rests.
	guide Limited
}

// solve stores −(H + bend)⁻¹·grad in the free entries of dst, by conjugate gradients.
// It stops where what is left to gain is lost in the rounding of what has been
// gained, here or by earlier steps.
func (s *faceSystem) solve(dst []float64, h *Limited, free []int, grad, bend []float64, gained float64) {
	n, m := len(dst), len(free)
	allocate(n, &s.diagonal, &s.x, &s.r, &s.p, &s.q)
	allocate(2*h.memory*n, &s.terms)
	diagonal, x, r, p, q := s.diagonal[:m], s.x[:m], s.r[:m], s.p[:m], s.q[:m]
	terms := s.terms[:2*h.Len()*m]
	for j := range h.Len() {
		y, a := h.term(j)
		for k, i := range free {
			terms[2*j*m+k], terms[(2*j+1)*m+k] = y[i], a[i]
		}
	}
	for k, i := range free {
		diagonal[k], x[k], r[k] = h.Base[i]+bend[i], 0, -grad[i]
	}
	s.buildGuide(h, free, bend)
	size := s.precondition(p, r)

	// Without rounding, as many steps as the rank of the terms would do.
	goal := 1e-18 * max(size, gained)
	for range 5*min(m, 2*h.Len()) + 5 {
		floats.MulTo(q, diagonal, p)
		for rest := terms; len(rest) > 0; rest = rest[2*m:] {
			y, a := rest[:m], rest[m:2*m]
			floats.AddScaled(q, floats.Dot(y, p), y)
			floats.AddScaled(q, -floats.Dot(a, p), a)
		}
		curvature := floats.Dot(p, q)
		if !(curvature > 0) {
			break
		}
		floats.AddScaled(x, size/curvature, p)
		floats.AddScaled(r, -size/curvature, q)
		next := s.precondition(q, r)
		if !(next > goal) {
			break
		}
		floats.AddScaledTo(p, q, next/size, p)
		size = next
	}
	for k, i := range free {
		dst[i] = x[k]
	}
}

// buildGuide needs the diagonal, and overwrites p and q.
func (s *faceSystem) buildGuide(h *Limited, free []int, bend []float64) {
	m := len(free)
	if cap(s.guide.S) != h.memory*len(h.Base) {
		s.guide = NewLimited(s.diagonal, h.memory)
	}
	s.guide.Base = s.diagonal[:m]
	s.guide.Forget()
	step, change := s.p[:m], s.q[:m]
	for j := range h.Len() {
		wholeStep, wholeChange := h.Pair(j)
		for k, i := range free {
			step[k], change[k] = wholeStep[i], wholeChange[i]+bend[i]*wholeStep[i]
		}
		// The whole pair has a curvature of 1. One with little of it on the face would mislead.
		if floats.Dot(step, change) > 0.5 {
			s.guide.Add(step, change)
		}
	}
}

// precondition stores guide⁻¹·r in dst, and returns its product with r.
func (s *faceSystem) precondition(dst, r []float64) float64 {
	copy(dst, r)
	s.guide.Solve(dst)
	return floats.Dot(r, dst)
}
