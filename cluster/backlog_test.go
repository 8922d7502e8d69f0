package cluster_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/zoprox/zoprox/cluster"
)

// The server has far lower limits than by default, so that the backlog can be small.
func TestABacklogOfLargeAnswersDoesNotCostTheConnection(t *testing.T) {
	t.Parallel()
	const answers, maxPayload, maxPending = 200, 64 << 10, 1 << 20
	s := siteWith(t, &server.Options{JetStream: true, MaxPayload: maxPayload, MaxPending: maxPending})
	m, o := batches(1, answers), cluster.CoordinatorOptions{RunID: "backlog"}
	first := s.coordinate(m, o)
	w := s.stranger()
	eventually(t, "the queries are out", func() bool { return w.held("query") == answers })
	first.stop()
	_ = first.wait()
	for range answers {
		msg, q := w.pull()
		answer := fmt.Sprintf(`{"id": %d, "value": %v}`, q.ID, bowl(q))
		w.publish(answerSubject(msg), answer+strings.Repeat(" ", maxPayload-len(answer)))
	}

	nc := s.connect()
	must(cluster.Coordinate(t.Context(), nc, m, o))
	if dropped := nc.Stats().Reconnects; dropped > 0 {
		t.Errorf("the server dropped the coordinator %d times", dropped)
	}
	sameAsLocal(t, m, batches(1, answers), bowl)
}
