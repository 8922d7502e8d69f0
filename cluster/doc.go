// Package cluster spreads the evaluations of a run over many machines, through a
// work queue on a NATS server with JetStream. [Coordinate] drives an
// [asktell.Machine] on one of them. On the others [Work] or [WorkOutputs] evaluates a
// Go function, or [WorkProgram] starts a program. The result is that of a local run,
// bit for bit, if f gives the same value everywhere.
//
// The caller owns the connection, and so its credentials and TLS. Give it
// nats.MaxReconnects(-1), or it closes for good after two minutes without a server.
//
// # Why no evaluation is lost or repeated
//
// A value is always held by someone, and each holder lets go only after the next
// has it:
//
//  1. A worker acknowledges its query once the server has stored the answer.
//  2. The coordinator checkpoints the answer, then deletes the query if its worker
//     did not live to acknowledge it, and only then acknowledges the answer.
//  3. So from the moment that an answer is stored, either it is on the server or
//     its query is not. A worker looks for both in one request before it starts.
//  4. The coordinator publishes an open query only if the server holds neither it
//     nor its answer. That is decided by subject, and no deduplication window is used.
//  5. It checkpoints a batch before it publishes the next, so the server is never
//     ahead of the checkpoint by more than answers.
//
// docs/reference/cluster.md describes the command, the subjects and the limits.
package cluster
