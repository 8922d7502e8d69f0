package runfile

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/history"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/internal/safefile"
)

// A driver that cannot save, as on a full disk, puts its answers since the last checkpoint in
// a spool, which is far smaller. The next command takes them. If even that fails, they are printed.

func spoolPath(path string) string { return lockPath(path, ".unsaved") }

// spool stores the unsaved answers, in the order that they were told.
func (f *File) spool() {
	if len(f.unsaved) == 0 {
		return
	}
	text, err := codec.Encode(nil, f.unsaved)
	if err == nil {
		err = safefile.Write(spoolPath(f.path), text)
	}
	f.spooled, f.stranded = f.spooled || err == nil, err != nil
}

// saved says that the checkpoint has every answer.
func (f *File) saved() {
	if f.spooled {
		_ = remove(spoolPath(f.path)) // one that stays has only answers that are known
	}
	f.unsaved, f.spooled, f.stranded = f.unsaved[:0], false, false
}

// printUnsaved gives a person the answers that are nowhere on disk. One whose query the
// checkpoint has not yet asked gets its point in place of its ID.
func (f *File) printUnsaved() {
	switch {
	case f.spooled && !f.stranded && len(f.unsaved) > 0:
		f.options.note(fmt.Sprintf("%d answers could not be saved; they are in %s, and the next command takes them", len(f.unsaved), spoolPath(f.path)))
		return
	case !f.stranded:
		return
	}
	offered := math.MaxInt
	if m, err := Load(f.path); err == nil {
		offered = history.Offered(m)
	}
	text := []byte("these answers could not be saved; give the lines to zoprox tell once there is room:")
	for _, e := range f.unsaved {
		text = append(text, '\n')
		if e.ID > offered {
			text = wire.AppendUnasked(text, e, f.problem.Samples != 0)
		} else {
			text = wire.AppendAnswer(text, e)
		}
	}
	f.options.note(string(text))
}

// takeSpool gives the run the answers that a driver has left.
func (f *File) takeSpool() error {
	taken, err := replay(f.path, f.Machine, f.Record)
	if taken == 0 || err != nil {
		return err
	}
	f.spooled = true
	f.options.note(fmt.Sprintf("%d answers that could not be saved before are taken from %s", taken, spoolPath(f.path)))
	return nil
}

// replay tells a machine the spooled answers whose queries it awaits, and calls told after each.
func replay(path string, m *asktell.Machine, told func(asktell.Evaluation)) (taken int, err error) {
	text, err := os.ReadFile(spoolPath(path))
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	var doc codec.Doc
	var answers []asktell.Evaluation
	if err == nil {
		doc, err = codec.Parse(text)
	}
	if err == nil {
		err = codec.Decode(nil, doc, &answers, codec.Complete, "")
	}
	if err != nil {
		return 0, fmt.Errorf("%s, which holds answers that could not be saved: %w; mend or remove it", spoolPath(path), err)
	}
	for _, e := range answers {
		asked, open := m.Query(e.ID)
		if open && asked.Sample == e.Sample && (e.Origin == wire.Moved || slices.Equal(asked.X, e.X)) && m.Enter(e) == nil {
			taken++
			told(e)
		}
	}
	return taken, nil
}
