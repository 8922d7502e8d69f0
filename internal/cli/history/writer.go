// Package history keeps a CSV file with a row for every evaluation of a run.
//
// Rows reach the disk before the checkpoint that counts them, so a kill leaves no
// gap. It may leave rows that the checkpoint lacks, whose queries will be asked
// again; the next [Open] removes those. To tell them from the rows of another
// run, which it must not touch, a writer keeps a marker file while it is open.
package history

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/safefile"
)

// A Writer appends to the history of one machine. Its caller holds the run's lock.
type Writer struct {
	// Missing counts the run's latest evaluations that the file lacked when it was
	// opened, because they were told without it.
	Missing int

	m       *asktell.Machine
	problem asktell.Problem
	file    *os.File
	rows    *bufio.Writer
	marker  *os.File // holds the number of evaluations in a recent checkpoint
	added   int      // the number of the latest evaluation
	empty   bool     // it had no row when it was opened
	unsaved bool     // there are rows that the checkpoint lacks

	size, limit int64 // the limit is negative once it has been reached
	full        func()
}

func markerPath(path string) string {
	return filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".open")
}

// markerText has a fixed width, so that it can be rewritten in place.
func markerText(evaluations int) []byte { return fmt.Appendf(nil, "%20d\n", evaluations) }

// Open creates or continues the history at path, for a machine just as it was loaded.
func Open(path string, m *asktell.Machine) (*Writer, error) {
	w, err := open(path, m)
	if err != nil {
		return nil, fmt.Errorf("history %s: %w", path, err)
	}
	return w, nil
}

func open(path string, m *asktell.Machine) (w *Writer, err error) {
	p, count := m.Problem(), m.Result().Evaluations
	head := header(p)
	switch info, err := os.Stat(path); {
	case err == nil && !info.Mode().IsRegular():
		return nil, errors.New("it is not a regular file")
	case errors.Is(err, fs.ErrNotExist), err == nil && info.Size() == 0:
		if err := safefile.Write(path, head); err != nil {
			return nil, err
		}
	}
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	w = &Writer{m: m, problem: p, file: file, rows: bufio.NewWriter(file), added: count, limit: math.MaxInt64}
	last, err := resume(file, head, m, readMarker(path))
	if err == nil {
		w.size, err = file.Seek(0, io.SeekCurrent)
	}
	if err == nil {
		err = safefile.Write(markerPath(path), markerText(count))
	}
	if err == nil {
		w.marker, err = os.OpenFile(markerPath(path), os.O_WRONLY, 0)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	w.Missing, w.empty = count-last, w.size == int64(len(head))
	return w, nil
}

// Limit makes the writer drop rows once the file would pass a size. It calls full at the first.
func (w *Writer) Limit(size int64, full func()) { w.limit, w.full = size, full }

// Fill adds the evaluations of the machine's record that come after those in the file. It
// leaves their best values, which are no longer known, empty.
func (w *Writer) Fill() {
	if w.Missing <= 0 && !w.empty || w.size > w.limit/2 { // near its limit, a gap is to be expected
		return
	}
	logged, err := w.Evaluations()
	if err != nil {
		return // it is for a person to mend
	}
	has, r := map[int]bool{0: !w.empty}, w.m.Result()
	for _, e := range logged {
		has[e.ID] = true
	}
	lacked := slices.DeleteFunc(w.m.Record().Evaluations, func(e asktell.Evaluation) bool { return has[e.ID] })
	r.Value = math.NaN()
	for _, e := range lacked {
		r.Evaluations -= min(e.ID, 1)
	}
	for _, e := range lacked {
		r.Evaluations += min(e.ID, 1)
		w.add(e, &r)
	}
	w.unsaved = w.rows.Flush() != nil
}

// Add notes the answer that the machine has just been told. A failure to write
// it is reported by Save.
func (w *Writer) Add(e asktell.Evaluation) {
	if w.limit >= 0 {
		r := w.m.Result()
		w.add(e, &r)
	}
}

func (w *Writer) add(e asktell.Evaluation, r *asktell.Result) {
	if w.limit < 0 {
		return
	}
	row := appendRow(w.rows.AvailableBuffer(), &w.problem, e, r)
	if w.size+int64(len(row)) > w.limit {
		w.limit = -1
		w.full()
		return
	}
	w.added, w.unsaved, w.size = r.Evaluations, true, w.size+int64(len(row))
	_, _ = w.rows.Write(row) // the writer keeps its error
}

// Save puts the rows on disk, and then calls checkpoint to store the machine. It
// does that even if the rows cannot be written, since evaluations matter more.
func (w *Writer) Save(checkpoint func() error) error {
	failed := w.rows.Flush()
	if failed == nil {
		failed = w.file.Sync()
	}
	if failed != nil {
		return errors.Join(fmt.Errorf("history: %w", failed), checkpoint())
	}
	if err := checkpoint(); err != nil {
		return err
	}
	w.unsaved = false
	_, _ = w.marker.WriteAt(markerText(w.added), 0) // an older number is still true
	return nil
}

// Close ends the writing. Rows that were not saved are left for Open to remove.
func (w *Writer) Close() error {
	err := errors.Join(w.file.Close(), w.marker.Close())
	if err == nil && !w.unsaved {
		_ = os.Remove(w.marker.Name()) // one that stays does no harm
	}
	return err
}
