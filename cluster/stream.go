package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The server's codes that the client has no names for.
const (
	codeUnavailable      = 10008 // a cluster of servers is choosing its leader
	codeSubjectsOverlap  = 10065
	codeMaxBytesRequired = 10113
	codeStreamOffline    = 10118 // every server that holds it is down
)

const streamManual = `see "A stream of your own" in docs/reference/cluster.md`

// storedSubjects are those of the queue's stream.
func (q *queue) storedSubjects() (subjects []string) {
	for _, kind := range []string{kindQuery, kindAnswer, kindProblem} {
		subjects = append(subjects, q.subject(address{kind, every, every}))
	}
	return subjects
}

// stream returns the queue's stream, and creates it if need be. One that exists
// is left as it is, so that its owner may add replicas or limits.
func (q *queue) stream(ctx context.Context) (jetstream.Stream, error) {
	s, err := q.existingStream(ctx)
	if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return s, err
	}
	return q.js.CreateStream(ctx, jetstream.StreamConfig{
		Name: q.streamName(), Subjects: q.storedSubjects(), Storage: jetstream.FileStorage, Retention: jetstream.WorkQueuePolicy,
		// A message replaces the one on its subject. At any other limit the server
		// refuses the new message, and drops no old one.
		MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew,
	})
}

// existingStream returns the queue's stream, or a [fatal] error if it cannot serve.
func (q *queue) existingStream(ctx context.Context) (jetstream.Stream, error) {
	s, err := q.js.Stream(ctx, q.streamName())
	if err != nil {
		return nil, err
	}
	if faults := q.streamFaults(s.CachedInfo().Config); faults != "" {
		return nil, fatal{fmt.Errorf("the stream %s cannot serve as a queue: %s; %s", q.streamName(), faults, streamManual)}
	}
	return s, nil
}

// streamRefused explains an error of [queue.stream] at the start of a run, and makes it
// [fatal] unless waiting may mend it.
func (q *queue) streamRefused(err error) error {
	if errors.Is(err, nats.ErrNoResponders) {
		return fatal{errors.New("the server has no JetStream; start it with --jetstream")}
	}
	advice := ""
	switch apiCode(err) {
	case 0, codeUnavailable, codeStreamOffline:
		return err
	case codeMaxBytesRequired:
		advice = "; make it yourself, with max_bytes: " + streamManual
	case codeSubjectsOverlap:
		advice = "; a stream of another name has its subjects: " + streamManual
	}
	return fatal{fmt.Errorf("the server refuses the stream %s: %w%s", q.streamName(), err, advice)}
}

// A finding is something to say of a stream, if it applies.
type finding struct {
	applies bool
	text    string
}

func applying(findings ...finding) string {
	var texts []string
	for _, f := range findings {
		if f.applies {
			texts = append(texts, f.text)
		}
	}
	return strings.Join(texts, "; ")
}

// streamFaults names the settings under which the protocol does not work.
func (q *queue) streamFaults(c jetstream.StreamConfig) string {
	stores := func(subject string) bool {
		return slices.ContainsFunc(c.Subjects, func(pattern string) bool { return covers(pattern, subject) })
	}
	stored := q.storedSubjects()
	lacks := slices.ContainsFunc(stored, func(subject string) bool { return !stores(subject) })
	// The stream's receipt would pass for the reply of whoever holds a run or a query.
	intercepts := stores(q.subject(address{kindBusy, every, every})) || stores(q.subject(address{kindEnded, every, every}))
	return applying(
		finding{lacks || intercepts, fmt.Sprintf("its subjects are %v, and must be %v", c.Subjects, stored)},
		finding{c.Retention != jetstream.WorkQueuePolicy, fmt.Sprintf("its retention is %s, and must be workqueue", strings.ToLower(c.Retention.String()))},
		finding{c.MaxMsgsPerSubject != 1, fmt.Sprintf("its max_msgs_per_subject is %d, and must be 1", c.MaxMsgsPerSubject)},
		finding{c.DiscardNewPerSubject, "discard_new_per_subject must be off"},
		finding{c.NoAck, "no_ack must be off"},
		finding{c.DenyDelete, "deny_delete must be off"},
		finding{c.DenyPurge, "deny_purge must be off"},
		finding{c.SubjectTransform != nil, "it must have no subject_transform"},
	)
}

// streamRisks names the settings under which the server may drop a stored answer,
// whose evaluation is then repeated.
func streamRisks(c jetstream.StreamConfig) string {
	return applying(
		finding{c.Storage != jetstream.FileStorage, "its storage is memory, not file"},
		finding{c.MaxAge > 0, fmt.Sprintf("it has a max_age of %v", c.MaxAge)},
		finding{c.Discard != jetstream.DiscardNew && (c.MaxBytes > 0 || c.MaxMsgs > 0), "its discard is old, not new"},
	)
}

// covers reports whether a pattern matches all that a subject, which may hold *, does.
func covers(pattern, subject string) bool {
	wanted, tokens := strings.Split(pattern, "."), strings.Split(subject, ".")
	for i, want := range wanted {
		if i == len(tokens) || want != ">" && want != every && want != tokens[i] {
			return false
		}
	}
	return len(wanted) == len(tokens) || wanted[len(wanted)-1] == ">"
}
