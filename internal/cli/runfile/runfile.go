// Package runfile lets processes share a checkpoint. Readers need no lock, since
// a save replaces the file whole. Brief writers take turns, and a long-lived
// driver has the run to itself: other writers are refused with [ErrDriven].
package runfile

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/checkpoint"
	"github.com/zoprox/zoprox/internal/cli/history"
	"github.com/zoprox/zoprox/internal/safefile"
	"github.com/zoprox/zoprox/serialize"
)

// Options say how a run is opened.
type Options struct {
	// Driver says that the run will be held for long.
	Driver bool

	// History, if set, is the path of a CSV file that gets a row for each answer.
	History string

	// Keep, if set, is how many MiB of evaluations a new run keeps, and Earlier are
	// those that it begins with.
	Keep    *int
	Earlier []asktell.Evaluation

	// Note, if set, is given warnings for a person. It may be called on another goroutine.
	Note func(string)
}

func (o Options) note(message string) {
	if o.Note != nil {
		o.Note(message)
	}
}

// A File is a run that this process alone may change.
type File struct {
	Machine *asktell.Machine

	problem asktell.Problem
	path    string
	options Options
	locks   locks
	stored  fs.FileInfo // the checkpoint as this process last read or wrote it

	histories []*history.Writer
	kept      *history.Writer // the one of them that is kept beside the run, or nil

	unsaved  []asktell.Evaluation // a driver's answers since the last checkpoint
	spooled  bool                 // there may be a spool
	stranded bool                 // the latest try to write them there has failed too
}

// Create stores a new run. Unless force is set, a file at path is an error that
// matches fs.ErrExist.
func Create(path string, m *asktell.Machine, force bool, o Options) (err error) {
	l, err := acquire(path, false, o.note)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, l.release()) }()
	if _, err := os.Lstat(path); err == nil && !force {
		return fmt.Errorf("%s: %w", path, fs.ErrExist)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path)
	}
	if err := store(path, m, o); err != nil {
		return err
	}
	// A cluster may still hold answers of the run that was here before.
	folder, err := ClusterFolder(path)
	if err == nil {
		err = os.WriteFile(filepath.Join(folder, Replaced), nil, 0o666)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// store replaces the checkpoint and the kept evaluations in one step.
func store(path string, m *asktell.Machine, o Options) error {
	kept, keep := KeptPath(path), DefaultKeep
	if o.Keep != nil {
		keep = *o.Keep
	}
	stamp, err := saveStaged(path, m, func(stamp string) error {
		if err := setAside(kept, o); err != nil {
			return err
		}
		if keep > 0 {
			return history.StageNew(kept, m, o.Earlier, stamp)
		}
		return remove(kept)
	})
	if err != nil {
		return err
	}
	return errors.Join(history.Settle(kept, stamp), remove(spoolPath(path)), setKeepLimit(path, keep))
}

// saveStaged saves a checkpoint and returns its stamp. It calls stage with that stamp
// before the checkpoint takes the old one's place.
func saveStaged(path string, m *asktell.Machine, stage func(stamp string) error) (stamp string, err error) {
	err = safefile.Fill(path, func(w io.Writer) error {
		sum := sha256.New()
		if err := checkpoint.Write(io.MultiWriter(w, sum), m); err != nil {
			return err
		}
		stamp = stampOf([sha256.Size]byte(sum.Sum(nil)))
		return stage(stamp)
	})
	if err != nil {
		return "", fmt.Errorf("save %s: %w", path, err)
	}
	return stamp, nil
}

// Replaced names the file that [Create] leaves in the [ClusterFolder], if there is one.
const Replaced = "replaced"

// ClusterFolder returns where a cluster keeps what it remembers of the run at path.
func ClusterFolder(path string) (string, error) {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return "", err
	}
	return filepath.Abs(filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".cluster"))
}

// Load reads the run at path, for a caller that will not change it.
func Load(path string) (*asktell.Machine, error) {
	if err := checkRegular(path); err != nil {
		return nil, err
	}
	m, err := serialize.Load(path)
	if err == nil {
		_, err = replay(path, m, func(asktell.Evaluation) {})
	}
	return m, err
}

func checkRegular(path string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s: %w; zoprox init starts a run", path, fs.ErrNotExist)
	case err == nil && !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a regular file", path)
	}
	return err
}

// Open locks and loads the run at path. The caller must close it.
func Open(path string, o Options) (*File, error) {
	if err := checkRegular(path); err != nil { // first, so that a slip leaves no lock files
		return nil, err
	}
	l, err := acquire(path, o.Driver, o.note)
	if err != nil {
		return nil, err
	}
	f := &File{path: path, options: o, locks: l}
	if err := f.load(); err != nil {
		return nil, errors.Join(err, l.release())
	}
	if o.History != "" && f.histories[0].Missing > 0 {
		o.note(fmt.Sprintf("warning: %s lacks the last %d evaluations, which were told without it", o.History, f.histories[0].Missing))
	}
	return f, nil
}

func (f *File) load() (err error) {
	if f.stored, err = os.Stat(f.path); err != nil {
		return err
	}
	data, err := os.ReadFile(f.path)
	if err != nil {
		return err
	}
	stamp := stampOf(sha256.Sum256(data))
	f.Machine, err = checkpoint.Read(data, func(m *asktell.Machine) (logged []asktell.Evaluation, err error) {
		f.Machine = m
		if err := f.openHistories(stamp); err != nil {
			return nil, err
		}
		logged, err = f.logged(m)
		if err != nil { // the run can go on without them
			f.options.note("warning: " + err.Error())
		}
		return logged, f.closeHistories()
	})
	if err != nil {
		return fmt.Errorf("load %s: %w", f.path, err)
	}
	f.problem = f.Machine.Problem()
	if err := f.openHistories(stamp); err != nil {
		return err
	}
	if f.kept != nil {
		f.kept.Fill()
	}
	if err := f.takeSpool(); err != nil {
		return errors.Join(err, f.closeHistories())
	}
	return nil
}

// Save returns once the run is on disk.
func (f *File) Save() error {
	if err := f.hold(); err != nil {
		return err
	}
	save := f.checkpoint
	for _, w := range f.histories {
		then := save
		save = func() error { return w.Save(then) }
	}
	return save()
}

// hold makes sure that the run is still this process's to write.
func (f *File) hold() error {
	if f.locks.intact() {
		return nil
	}
	if err := f.relock(); err != nil {
		return f.rescue(err)
	}
	return nil
}

func (f *File) checkpoint() (err error) {
	if err := serialize.Save(f.path, f.Machine); err != nil {
		f.spool()
		return err
	}
	f.saved()
	f.stored, err = os.Stat(f.path)
	return err
}

// relock takes the run again after its lock file was removed, as by a cleaner of
// scratch space, unless another writer has used the gap.
func (f *File) relock() (err error) {
	if err := f.locks.release(); err != nil {
		return err
	}
	if f.locks, err = acquire(f.path, f.options.Driver, f.options.note); err != nil {
		return err
	}
	if now, err := os.Stat(f.path); err == nil && (!os.SameFile(now, f.stored) || !now.ModTime().Equal(f.stored.ModTime())) {
		return errors.Join(fmt.Errorf("another process has changed %s", f.path), f.locks.release())
	}
	return nil
}

// rescue saves beside a checkpoint that now belongs to someone else.
func (f *File) rescue(cause error) error {
	aside := fmt.Sprintf("%s.rescued-%d", f.path, os.Getpid())
	if err := serialize.Save(aside, f.Machine); err != nil {
		return errors.Join(cause, err)
	}
	return fmt.Errorf("the lock file was removed, so this process saved its run as %s: %w", aside, cause)
}

// Close lets go of the run. It does not save.
func (f *File) Close() error {
	f.printUnsaved()
	return errors.Join(f.closeHistories(), f.locks.release())
}
