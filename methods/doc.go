// Package methods holds the algorithms that an [asktell.Machine] runs. Each is a
// struct of options whose zero value works:
//
//	m, err := asktell.New(problem, methods.ZProxSG{Step: methods.Constant(0.01)}, options)
//
// Steps and radii are each a [Schedule], and every method of the papers estimates
// gradients with an [Estimator]. They are measured in the units of
// [asktell.Problem.Scale], and n counts the variables that bounds leave free.
// The defaults suit a well-scaled problem: one whose variables and second
// derivatives are of the order of 1.
//
// An error about an option names it as JSON does, such as "estimator.radius.initial".
// A method refuses a problem on which its state would pass 512 MiB.
//
// docs/methods.md says how to choose, and where each method departs from its paper.
package methods
