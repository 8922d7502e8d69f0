// Package admm is the black box of the padmm example: a proximal ADMM for
// PDE-constrained optimal control, after section 4.2 of Pougkakiotis and
// Kalogerias, "A zeroth-order proximal stochastic gradient method for weakly
// convex stochastic optimization".
//
// An [Instance] is a finite-element discretisation of
//
//	minimise    ½‖s − s̄‖² + β₁‖u‖₁ + ½β₂‖u‖²
//	subject to  Ls = u in (−1, 1)²,  s given on the boundary,  −2 ≤ u ≤ 1.5
//
// in a state s and a control u. [Instance.Reduction] says how far k iterations
// with the penalty σ shrink its optimality residual, and the example tunes σ
// to make that small over a [Training] set. docs/internals/padmm.md has the formulas.
//
// Everything here is safe for concurrent use, and a value depends on its
// arguments alone, bit for bit. Each grid is assembled once and then kept.
//
// The package belongs to the examples. It is not part of the library's API and
// may change in any release.
package admm
