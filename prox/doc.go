// Package prox provides the known part r of an objective f + r: convex penalties
// and constraint sets, each with its value and its exact proximal operator
//
//	prox(v) = argmin over x of r(x) + ‖x − v‖²/(2·step).
//
// An [Operator] is a struct of parameters, given to a problem as its regulariser.
//
//   - Separable penalties: [None], [L1], [SquaredL2], [ElasticNet], [Huber], [Hinge].
//   - Coupled penalties: [L2Norm], [LInfNorm], [GroupLasso], [TotalVariation].
//   - Separable sets: [Box], [NonNegative].
//   - Coupled sets: [L1Ball], [L2Ball], [Simplex], [HalfSpace], [Affine].
//   - Combinators: [Shift] moves an operator to a centre, and [Blocks] applies
//     different ones to different variables.
//
// To use an operator directly, bind it to a number of variables. Bind checks every
// field and returns a [Func], which has its own copy of the data and allocates
// nothing afterwards. Every built-in Func is [Separable] or [Joint], so it also has
// an exact prox under bounds and unequal steps.
//
// # Rounding
//
// No prox here has a tolerance to choose: each runs until only rounding is left.
// A variable that a penalty sets to zero is exactly zero, and one at a bound is
// exactly the bound. The Value of a set forgives rounding, and no more. Given NaN,
// infinities, or numbers whose products overflow, a prox returns promptly, but its
// result is unspecified.
//
// # Operators of your own
//
// Implement [Operator] on a struct whose fields are all exported, and keep working
// storage in the Func. Add ProxEach or ProxWithin to combine it with bounds and
// scales, and pass it to serialize.RegisterOperator to have it checkpointed.
package prox
