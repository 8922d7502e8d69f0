package serialize_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/serialize"
)

// A v1Phase is a checkpoint of version 1, from a run of Auto on kinked, with the
// queries that were open.
type v1Phase struct {
	Phase      string
	Checkpoint json.RawMessage
	Open       []asktell.Query
}

func kinked(q asktell.Query) float64 { return rig.Hostile(q) + math.Abs(q.X[1]-1) }

func v1Phases(t *testing.T) (phases []v1Phase) {
	data, err := os.ReadFile("testdata/phases-v1.jsonl")
	rig.Must(t, err)
	for line := range bytes.Lines(data) {
		var p v1Phase
		rig.Must(t, json.Unmarshal(line, &p))
		phases = append(phases, p)
	}
	return phases
}

func TestVersion1OfAutoGoesOnFromEveryPhase(t *testing.T) {
	for _, c := range v1Phases(t) {
		t.Run(c.Phase, func(t *testing.T) {
			m, err := serialize.Unmarshal(c.Checkpoint)
			rig.Must(t, err)
			if diff := cmp.Diff(c.Open, m.Ask(), cmpopts.EquateApprox(1e-14, 0)); diff != "" {
				t.Errorf("the open queries differ:\n%s", diff)
			}
			m = rig.Reload(t, m)
			rig.Drive(t, m, kinked, math.MaxInt)

			// The minimum is on the kink, where f has a value.
			p, least := m.Problem(), math.Inf(1)
			for i := range 11 {
				least = min(least, merit(t, p, []float64{0.6 + 0.05*float64(i), 1}))
			}
			if r := m.Result(); merit(t, p, r.X)+math.Abs(r.X[1]-1) > least+0.01 {
				t.Errorf("it ends at %+v, and the least value is %v", r, least)
			}
		})
	}
}

func TestAFaultInVersion1IsNamedAsItWasStored(t *testing.T) {
	text := string(v1Phases(t)[0].Checkpoint)
	for _, c := range [][3]string{
		{`"unbooked"`, `"other"`, "state.ledger.unbooked: it is missing"},
		{`"doubt":0`, `"doubt":true`, "state.ledger.doubt: "},
	} {
		if _, err := serialize.Unmarshal([]byte(strings.Replace(text, c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s, got the error %v", c[1], err)
		}
	}
}
