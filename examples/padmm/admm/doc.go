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
// to make that small over a [Training] set.
//
// Everything here is safe for concurrent use, and a value depends on its
// arguments alone, bit for bit. Each grid is assembled once and then kept.
//
// The package belongs to the examples. It is not part of the library's API and
// may change in any release.
//
// # The problems
//
// Where the paper's text differs from the program that made its numbers (the domain,
// the wind and Poisson's boundary value), this follows the program. Training has the grids
// 3 to 7, with β₁ and β₂ each 0, 10⁻², 10⁻⁴ or 10⁻⁶. [OutOfSample] has the grids 3 to 8,
// with 10⁻³, 5·10⁻³, 10⁻⁵ or 5·10⁻⁵. Bilinear elements of side h cover the square, 2^grid
// to a side, and are integrated at 2 × 2 Gauss points.
//
//	class       matrix K                              s̄                       boundary
//	poisson     ∫ ∇φᵢ·∇φⱼ                             sin πx₁ · sin πx₂       1
//	convection  ∫ ε∇φᵢ·∇φⱼ + (φᵢ + δ v·∇φᵢ) v·∇φⱼ     exp(−64‖x − (½, ½)‖²)   0
//
// The wind is v = (2x₂(1 − x₁²), −2x₁(1 − x₂²)), and ε = 0.05. The streamline diffusion δ
// takes v at an element's centre: with the length L = h‖v‖/‖v‖∞ and the Péclet number
// Pe = L‖v‖/2ε, it is max(0, 1 − 1/Pe)·L/2‖v‖.
//
// The unknown x holds the state and then the control, at every node. Let M be the mass
// matrix, J the diagonal that is 1 at interior nodes and 0 elsewhere, B = I − J, and g the
// boundary values with zeros inside. The ADMM, with the paper's γ = 1.618, solves
//
//	minimise cᵀx + ½xᵀQx + Σ dᵢ|xᵢ|  subject to Ax = b and the bounds on the control
//
//	Q = diag(1, β₂) ⊗ (JMJ + B)     c = (JM(g − s̄) − g, 0)     d = (0, β₁JM·1)
//	A = R⁻¹[JKJ + B, −JMJ]          b = R⁻¹(g − JKg)
//
// The diagonal R makes the largest magnitude in each row of A equal to 1.
package admm
