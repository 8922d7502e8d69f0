// Package serialize turns a run into a checkpoint and back. A checkpoint is
// strict JSON that holds the problem, the options, the method and its state, so
// nothing else is needed to go on:
//
//	err := serialize.Save("run.json", m) // between any two calls on m
//	m, err := serialize.Load("run.json") // in this process or another
//
// No told value is asked for again, and unanswered queries are still open. Every
// release opens the checkpoints of all earlier ones.
//
// Floats keep every bit. Infinities, NaN, −0 and 64-bit integers are strings, so
// the file survives a reader that holds numbers as doubles. Loading checks every
// invariant, and an error names the field; it never starts afresh.
//
// # Your own methods and operators
//
// Pass each to [RegisterMethod] or [RegisterOperator], in every program that
// saves or loads it. It and its state are structs of plain data: booleans,
// numbers, strings, slices, maps with string keys, pointers, operators, and
// structs such as rand.PCG that marshal themselves as binary. Fields take their
// names from json tags, and an unexported one must be tagged `json:"-"`. A nil
// slice and an empty one are stored alike. Only a state may hold an interface of
// another kind, and its method's Start must set that to a pointer.
// [Marshal] refuses anything that it could not load again, so save once before
// the first evaluation, as asktell.Run does.
package serialize
