// Package asktell runs an optimiser without ever calling the objective: a
// [Machine] asks for points and is told their values, so the caller owns the
// loop, the hardware and the clock. [Run] is that loop, ready made, for callers
// who have a Go function.
//
// # Using a machine
//
// Start afresh with [New], or go on from a checkpoint:
//
//	m, err := serialize.Load("run.json")
//	if errors.Is(err, fs.ErrNotExist) {
//		m, err = asktell.New(problem, methods.Auto{}, asktell.Options{MaxEvaluations: 500})
//	}
//
// Then, until [Machine.Done]:
//
//  1. Take the open queries from [Machine.Ask].
//  2. Evaluate f at each X, in any order and on any number of machines. Where the
//     problem has samples, evaluate the one that the query names. Leave the
//     regulariser out: the machine adds it.
//  3. Give the values to [Machine.Tell], together or as they arrive. NaN or an
//     infinity reports a failed evaluation.
//  4. Save, as often as an answer is worth keeping.
//
// A problem with residuals or constraints is answered with [Outputs], through
// [Machine.TellOutputs] or [RunOutputs]. [NewFrom] begins with earlier evaluations.
// [Machine.Record] returns all that a run has, and [Machine.Enter] and
// [Machine.Revise] mend or change it without losing any.
//
// # What the machine promises
//
//   - Ask changes nothing, and returns no query only when the run is done.
//   - The run depends on the values alone, never on their grouping or timing, and on their
//     order only after [Machine.SetWorkers].
//   - A saved and loaded machine asks the same queries, bit for bit, with one build
//     on one kind of processor. Elsewhere the run goes on, and may round differently.
//   - No query leaves the bounds, breaks a linear constraint beyond rounding, or holds
//     a NaN or an infinity.
//   - A failed evaluation never enters arithmetic, and only persistent failure ends a run.
//   - The budget is hard, and raising it later gives the run that the larger one would have.
//   - The result is a feasible iterate, and its value is all of F there or else NaN.
//     If it breaks a constraint on the outputs, its message says so.
//   - Memory is bounded, however long the run: the record has a size.
//
// # Adding a method
//
// An algorithm implements [Method] and [State]. It sees the problem through a
// [Space], and knows nothing of IDs, partial answers, budgets or files. The example of
// serialize.RegisterMethod is a whole one.
package asktell
