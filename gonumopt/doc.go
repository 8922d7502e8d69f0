// Package gonumopt runs a gonum [optimize.Problem] on zoprox's methods, which
// adds hard bounds, a regulariser and checkpoints to it. [Minimize] is
// [optimize.Minimize] with [Options] in place of the method:
//
//	result, err := gonumopt.Minimize(problem, x0, settings, gonumopt.Options{
//		Lower: lower, Upper: upper, Regularizer: prox.L1{Weight: 0.1}, Checkpoint: "run.json",
//	})
//
// Only the problem's Func and Status are called. NaN or an infinity of either
// sign is a failed evaluation, which the method works around.
//
// # Settings
//
// Every setting is honoured or refused.
//
//   - FuncEvaluations is hard: a batch that would pass it is not begun, so a run
//     may stop a little short of it.
//   - MajorIterations limits the method's steps.
//   - Runtime is checked after every evaluation.
//   - Concurrent is how many calls of Func run at once. It does not change the points.
//   - Converger sees the best location after each step, and nil is gonum's default.
//     The method's own test of convergence always applies too.
//   - Recorder sees every evaluation and every step.
//   - GradEvaluations and HessEvaluations are never reached.
//   - InitValues and GradientThreshold are refused.
//
// A method with the output "last" or "random" reports no F. Give it a limit: the default
// converger does not apply, and one of your own ends the run with an error at the first step.
//
// # Statuses
//
//	the run ended as                   Status                  error
//	converged                          MethodConverge          nil
//	fixed                              Success                 nil
//	stalled                            Stalled                 nil
//	at a limit                         that limit's            nil
//	stopped by Status or Converger     theirs                  that of Status
//	flat, diverged, failed or faulty   Failure                 says what to change
//	a panic, failed save or Recorder   Failure                 the cause
//
// # Checkpoints
//
// With [Options.Checkpoint], the same call starts a run or goes on with it. The
// limits on evaluations and iterations, and their counts in the result, are those
// of the whole run. Runtime and the Converger start afresh in each call.
//
// A checkpoint with another start, method or seed, or with other bounds, scales or
// regulariser, is refused. It does not hold Func, so give each function a path of
// its own.
package gonumopt
