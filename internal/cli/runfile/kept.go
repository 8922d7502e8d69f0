package runfile

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/cli/history"
	"github.com/zoprox/zoprox/internal/safefile"
)

// Every run has a history of its own beside it: the readable log of its record, and the
// overflow. The record outranks it, and a history that contradicts the record is set aside.

// DefaultKeep is how many MiB of evaluations a run keeps. That is 100,000 of 15 variables,
// and within what --from reads.
const DefaultKeep = 32

// KeptPath returns the file of the evaluations that are kept for the run at path.
func KeptPath(path string) string {
	if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSymlink != 0 {
		if target, err := filepath.EvalSymlinks(path); err == nil {
			path = target
		}
	}
	return path + ".evaluations.csv"
}

// keepLimit returns the run's limit in MiB. It is a matter of this place, not of the checkpoint.
func keepLimit(path string) int {
	data, _ := os.ReadFile(lockPath(path, ".keep"))
	if mib, err := strconv.Atoi(strings.TrimSpace(string(data))); err == nil {
		return mib
	}
	return DefaultKeep
}

func setKeepLimit(path string, mib int) error {
	if mib != DefaultKeep {
		return safefile.Write(lockPath(path, ".keep"), fmt.Appendln(nil, mib))
	}
	return remove(lockPath(path, ".keep"))
}

// remove does nothing if there is no such file.
func remove(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// SetKeep sets how many MiB of evaluations the run keeps, from when it is next opened.
func (f *File) SetKeep(mib int) error { return setKeepLimit(f.path, mib) }

// stampOf tells one checkpoint from another, by the hash of its text.
func stampOf(sum [sha256.Size]byte) string { return fmt.Sprintf("%x", sum[:8]) }

// openHistories opens the kept evaluations and the caller's history, for the checkpoint with that stamp.
func (f *File) openHistories(stamp string) (err error) {
	kept, limit := KeptPath(f.path), keepLimit(f.path)
	if err := history.Settle(kept, stamp); err != nil {
		return err
	}
	if named := f.options.History; named != "" {
		if err := history.Settle(named, stamp); err != nil {
			return err
		}
		w, err := history.Open(named, f.Machine)
		if err != nil {
			return err
		}
		f.histories = append(f.histories, w)
		if sameFile(named, kept) {
			f.kept = w
			return nil
		}
	}
	if _, err := os.Stat(kept); err != nil && limit <= 0 {
		return nil
	}
	if f.kept, err = f.openKept(kept); err != nil {
		return errors.Join(err, f.closeHistories())
	}
	f.kept.Limit(int64(min(limit, math.MaxInt32))<<20, func() {
		if limit > 0 {
			f.options.note(fmt.Sprintf("warning: %s has reached its limit of %d MiB, so later evaluations are not kept; zoprox extend --keep raises it", kept, limit))
		}
	})
	f.histories = append(f.histories, f.kept)
	return nil
}

// openKept does not let a file that nobody asked for stand in the way of the run.
func (f *File) openKept(path string) (*history.Writer, error) {
	w, err := history.Open(path, f.Machine)
	if err == nil {
		if last, found := w.Last(); found && contradicts(f.Machine, last) {
			err = errors.Join(history.ErrForeign, w.Close())
		}
	}
	switch {
	case errors.Is(err, fs.ErrPermission): // it is another user's, in a folder that we share
		var data []byte
		if data, err = os.ReadFile(path); err == nil {
			err = safefile.Write(path, data)
		}
	case errors.Is(err, history.ErrForeign):
		if err = setAside(path, f.options); err == nil {
			err = os.Remove(path)
		}
	default:
		return w, err
	}
	if err != nil {
		return nil, err
	}
	return history.Open(path, f.Machine)
}

// contradicts reports whether the record has another point or value under the ID of a logged evaluation.
func contradicts(m *asktell.Machine, logged ...asktell.Evaluation) bool {
	byID := make(map[int]*asktell.Evaluation, len(logged))
	for i := range logged {
		byID[logged[i].ID] = &logged[i]
	}
	s, _ := m.Snapshot()
	differs := func(id int, x []float64, value float64) bool {
		e := byID[id]
		return id != 0 && e != nil && (x != nil && !history.Shows(&s.Problem, e.X, x) || cmp.Compare(e.Value, value) != 0)
	}
	for k, id := range s.Books.IDs {
		if differs(id, nil, s.Books.Values[k]) {
			return true
		}
	}
	return slices.ContainsFunc(s.Record.Rows, func(r books.Row) bool { return differs(r.ID, r.X, r.Value) })
}

// logged returns the evaluations in the kept history, or none if those cannot be the machine's:
// they contradict its record, or claim to be all and lack the value of its result.
func (f *File) logged(m *asktell.Machine) ([]asktell.Evaluation, error) {
	if f.kept == nil {
		return nil, nil
	}
	logged, err := f.kept.Evaluations()
	if err != nil {
		return nil, err
	}
	s, _ := m.Snapshot()
	own, hasBest := 0, len(s.Books.Best) == 0 || s.Problem.Samples != 0
	for _, e := range logged {
		own += min(e.ID, 1)
		if !hasBest && history.Shows(&s.Problem, e.X, s.Books.Best) {
			hasBest = s.Problem.Regularizer != nil || e.Value == s.Books.BestValue || m.Result().Noise > 0
		}
	}
	if contradicts(m, logged...) || !hasBest && own > 0 && own >= m.Result().Evaluations {
		f.options.note(fmt.Sprintf("warning: the evaluations in %s are not this run's, so they are not used", KeptPath(f.path)))
		return nil, nil
	}
	return logged, nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// setAside copies the evaluations of another run, if there are any, to a name that is free.
func setAside(path string, o Options) error {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !bytes.Contains(bytes.TrimSpace(data), []byte("\n")) {
		return nil
	}
	for n := 1; err == nil; n++ {
		aside := fmt.Sprintf("%s.%d.csv", strings.TrimSuffix(path, ".csv"), n)
		if _, err = os.Lstat(aside); errors.Is(err, fs.ErrNotExist) {
			o.note(fmt.Sprintf("the evaluations that were kept here are not this run's, and are now in %s; --from takes them", aside))
			return safefile.Write(aside, data)
		}
	}
	return err
}

// Record adds to the histories an answer that the machine has just been told.
func (f *File) Record(e asktell.Evaluation) {
	for _, w := range f.histories {
		w.Add(e)
	}
	if f.options.Driver {
		f.unsaved = append(f.unsaved, e)
	}
}

func (f *File) closeHistories() (err error) {
	for _, w := range f.histories {
		err = errors.Join(err, w.Close())
	}
	f.histories, f.kept = nil, nil
	return err
}
