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
// # What is relied on
//
// These were checked in the source of nats-server 2.15.3, and the tests run on it.
//
//   - Message IDs are deduplicated only within a window, so none is used, and the
//     stream keeps one message a subject.
//   - At MaxDeliver a message stays in the stream, and only an advisory tells of it. So
//     that is unlimited, and workers count deliveries.
//   - An acknowledgement or a report of progress counts for any delivery of its message,
//     so a slow worker can finish a query that was redelivered.
//   - A message is delivered into any pull that has not expired, even a frozen client's.
//     So a process has one pull out, for half the wait at most.
//   - A client with more than max_pending waiting, 64 MiB by default, is dropped. So the
//     coordinator pulls about max_payload bytes of answers at a time.
//   - A consumer's state is written up to 100 ms late, and the wait runs on while the server
//     is down. So after a restart, workers may be given queries that are held or answered.
//   - A consumer allows 1,000 unacknowledged messages and 512 waiting pulls by default.
//     That of the workers has no limit on the first, and 131,072 for the second.
//   - A single server writes a message before it confirms it, but syncs only every two
//     minutes. So a kill loses nothing, and a power cut can.
//
// docs/reference/cluster.md describes the command, the subjects and the limits.
package cluster
