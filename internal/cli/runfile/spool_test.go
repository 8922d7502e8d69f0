//go:build unix

package runfile

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/methods"
)

func TestASpooledAnswerKeepsThePointThatItWasMovedTo(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "run.json")
	check(Create(path, must(asktell.New(asktell.Problem{X0: []float64{0.123}}, methods.Auto{}, asktell.Options{})), false, Options{}))
	f := must(Open(path, Options{Driver: true}))
	q := asktell.Evaluation{ID: 1, X: []float64{0.12}, Value: 5, Origin: wire.Moved}
	check(f.Machine.Enter(q))
	f.Record(q)
	f.spool()
	check(f.Close())

	f = must(Open(path, Options{}))
	defer func() { check(f.Close()) }()
	if f.Machine.IsOpen(1) || !slices.EqualFunc(must(f.kept.Evaluations()), []asktell.Evaluation{q}, func(e, q asktell.Evaluation) bool { return slices.Equal(e.X, q.X) }) {
		t.Errorf("the log has %v", must(f.kept.Evaluations()))
	}
}
