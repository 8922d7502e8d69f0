package history

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/safefile"
)

// A revision changes a history and a checkpoint together. The new history is first staged
// under a stamp of the new checkpoint, and takes the old one's place only once that
// checkpoint is on disk. So a kill leaves both old, or both new as soon as Settle has run.

// An Amendment is a change to the evaluations of a run.
type Amendment struct {
	// Put are evaluations that replace those with their ID, or else are added.
	Put []asktell.Evaluation

	// Forget drops the run's own evaluations so far, and leaves those from outside it.
	Forget bool
}

// Apply returns the evaluations as amended. It reuses their storage.
func (a Amendment) Apply(evaluations []asktell.Evaluation) []asktell.Evaluation {
	amended, replacing := evaluations[:0], a.byID()
	for _, e := range evaluations {
		if k, ok := replacing[e.ID]; ok {
			e = a.Put[k]
			e.Origin = asktell.Corrected
			delete(replacing, e.ID)
		}
		if e.ID == 0 && e.Origin != asktell.Asked || !a.Forget {
			amended = append(amended, e)
		}
	}
	return a.appendRest(amended, replacing)
}

func (a Amendment) byID() map[int]int {
	places := map[int]int{}
	for k, e := range a.Put {
		if e.ID != 0 {
			places[e.ID] = k
		}
	}
	return places
}

// appendRest appends those of Put that have replaced nothing. Of two with one ID, the later counts.
func (a Amendment) appendRest(dst []asktell.Evaluation, unplaced map[int]int) []asktell.Evaluation {
	dst = slices.Grow(dst, len(a.Put))
	for i, e := range a.Put {
		if k, ok := unplaced[e.ID]; e.ID == 0 || ok && k == i && !a.Forget {
			dst = append(dst, e)
		}
	}
	return dst
}

// amend returns the history of a machine that has just been revised, from its rows before.
func (a Amendment) amend(rows []byte, m *asktell.Machine) []byte {
	p, r := m.Problem(), m.Result()
	out, replacing := header(p), a.byID()
	corrected := false // from then on, the best values of the time are void
	for line := range bytes.Lines(rows) {
		number, id, ok := parseRow(line)
		k, replaced := replacing[id]
		switch {
		case id != 0 && a.Forget:
		case replaced:
			out = appendRow(out, &p, a.Put[k], &asktell.Result{Evaluations: number, Value: math.NaN(), Tolerances: r.Tolerances})
			corrected = true
			delete(replacing, id)
		case ok && corrected:
			out = appendWithoutBest(out, &p, line)
		default:
			out = append(out, line...)
		}
	}
	rest, last := a.appendRest(nil, replacing), r.Evaluations
	r.Evaluations = max(0, last-len(replacing))
	for _, e := range rest {
		if e.ID != 0 {
			r.Evaluations = min(r.Evaluations+1, last)
		}
		out = appendRow(out, &p, e, &r)
	}
	return out
}

func appendWithoutBest(dst []byte, p *asktell.Problem, line []byte) []byte {
	best := bestColumn(p)
	cells := bytes.SplitN(line, []byte(","), best+2)
	if len(cells) == best+2 {
		cells[best] = nil
	}
	return append(dst, bytes.Join(cells, []byte(","))...)
}

func stagedPrefix(path string) string { return "." + filepath.Base(path) + ".next-" }

func stagedPath(path, stamp string) string {
	return filepath.Join(filepath.Dir(path), stagedPrefix(path)+stamp)
}

// Stage prepares the history of a machine that has been revised by a, and whose checkpoint
// will have that stamp.
func (w *Writer) Stage(a Amendment, stamp string) error {
	if !bytes.Equal(header(w.problem), header(w.m.Problem())) { // an output has changed its role
		return StageNew(w.file.Name(), w.m, w.m.Record().Evaluations, stamp)
	}
	rows, err := w.written()
	if err != nil {
		return err
	}
	return stage(w.file.Name(), a.amend(rows, w.m), stamp)
}

// StageNew is [Writer.Stage] for a new run, which begins with those evaluations.
func StageNew(path string, m *asktell.Machine, earlier []asktell.Evaluation, stamp string) error {
	return stage(path, Amendment{Put: earlier}.amend(nil, m), stamp)
}

func stage(path string, data []byte, stamp string) error {
	// What a killed revision has left is of no more use. One that stays does no harm.
	entries, _ := os.ReadDir(filepath.Dir(path))
	for _, entry := range entries {
		if strings.HasPrefix(strings.TrimLeft(entry.Name(), "."), strings.TrimLeft(stagedPrefix(path), ".")) { // temporary files too
			_ = os.Remove(filepath.Join(filepath.Dir(path), entry.Name()))
		}
	}
	if err := safefile.Write(stagedPath(path, stamp), data); err != nil {
		return fmt.Errorf("history %s: %w", path, err)
	}
	return nil
}

// Settle puts in place the history that was staged for the checkpoint with that stamp, if any.
func Settle(path, stamp string) error {
	data, err := os.ReadFile(stagedPath(path, stamp))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err == nil {
		err = safefile.Write(path, data) // unlike a rename, it keeps links and permissions
	}
	if err == nil {
		err = os.Remove(stagedPath(path, stamp))
	}
	if err != nil {
		return fmt.Errorf("history %s: %w", path, err)
	}
	return nil
}
