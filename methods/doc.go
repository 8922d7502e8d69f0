// Package methods holds the algorithms that an [asktell.Machine] runs. Each is a
// struct of options whose zero value works:
//
//	m, err := asktell.New(problem, methods.Auto{}, options)
//	m, err := asktell.New(problem, methods.ZProxSG{Step: methods.Constant(0.01)}, options)
//
// [Auto] is the default: it serves every problem, tunes itself and stops by itself.
// It chooses between [TrustRegion], which needs the fewest evaluations with few
// variables, and [QuasiNewton], which serves many and takes microseconds.
// The others are the methods of five papers, with their options laid open.
//
//   - For a smooth f with exact values: [ZOPN], [IPZOPM] and [ProxGD].
//   - Along random directions, at two values a step: [ZProxSG] and [RandomSearch].
//   - On mini-batches: [ProxSGD], and for finite sums alone [ProxSVRG] and [ProxSAGA].
//
// docs/reference/methods.md says how to choose, and where each departs from its paper.
//
// # Options of the papers' methods
//
// Steps and radii are each a [Schedule], and gradients come from an [Estimator].
// They are measured in the units of [asktell.Problem.Scale], and n counts the
// variables that bounds leave free. The defaults suit a well-scaled problem: one
// whose variables and second derivatives are of the order of 1.
//
// An error about an option names it as JSON does, such as
// "estimator.radius.initial". A method refuses a problem on which its state would
// pass 512 MiB.
package methods
