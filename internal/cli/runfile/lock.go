package runfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/gofrs/flock"
)

// ErrDriven says that a long-lived process holds the run.
var ErrDriven = errors.New("another process (zoprox run, pipe or a coordinator) is driving this run")

const (
	// quietWait is how long a process waits for its turn before it says so.
	quietWait = 2 * time.Second

	// A driver that is on its way out gets retries pauses to let go.
	retries, pause = 10, 30 * time.Millisecond
)

// A fileLock is an operating-system lock on an empty file beside the run, whose own
// file is replaced by every save. It dies with its holder. The file is never
// removed, since a waiter would then lock a file that newcomers cannot see.
type fileLock interface {
	Lock() error
	TryLock() (bool, error)
	Unlock() error // does nothing if it is not held
	Stat() (fs.FileInfo, error)
	Locked() bool
	Path() string
}

// A lockPart is one way to keep other processes out.
type lockPart interface {
	take(wait bool) (bool, error)
	current() bool  // it is held, and others see that
	release() error // does nothing if it is not held
}

// A lock is one part of each kind that the system has, taken in order, since
// file systems differ in which kind they carry between machines.
type lock []lockPart

// A systemLock is the part that a fileLock plays.
type systemLock struct{ fileLock }

func lockPath(run, suffix string) string {
	if target, err := filepath.EvalSymlinks(run); err == nil {
		run = target
	}
	return filepath.Join(filepath.Dir(run), "."+filepath.Base(run)+suffix)
}

// newFlock is a variable so that tests can play a machine whose flock no other sees.
var newFlock = func(path string) fileLock {
	// NFS gives an exclusive lock only on a file that is open for writing.
	return flock.New(path, flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
}

func newLock(run, suffix string) lock {
	path := lockPath(run, suffix)
	return append(lock{systemLock{newFlock(path)}}, recordLocks(path)...)
}

// current reports whether the lock is held on the file that its path now names.
func (l systemLock) current() bool {
	if !l.Locked() {
		return false
	}
	held, err := l.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(l.Path())
	return err == nil && os.SameFile(held, named)
}

// take locks the file, again if someone removed it meanwhile.
func (l systemLock) take(wait bool) (got bool, err error) {
	for {
		share(l.Path())
		if wait {
			got, err = true, l.Lock()
		} else {
			got, err = l.TryLock()
		}
		if err != nil || !got || l.current() {
			return got, err
		}
		if err := l.Unlock(); err != nil {
			return false, err
		}
	}
}

func (l systemLock) release() error { return l.Unlock() }

// take gets every part of the lock. If it fails, the caller releases the rest.
func (l lock) take(wait bool) (bool, error) {
	for i := range l {
		got, err := l[i].take(wait)
		if refused, ok := l[i].(systemLock); ok && unserved(err) {
			l[i] = newLease(refused.Path())
			got, err = l[i].take(wait)
		}
		if err != nil || !got {
			return false, err
		}
	}
	return true, nil
}

// unserved reports whether the file system has no locks of the kind that was tried. Lustre
// without its flock option says ENOSYS, and NFS without its lock daemon ENOLCK.
func unserved(err error) bool {
	const notSupported = syscall.Errno(524) // Linux's own ENOTSUPP, which some drivers let out
	return errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) || errors.Is(err, notSupported)
}

func (l lock) current() bool {
	return !slices.ContainsFunc(l, func(part lockPart) bool { return !part.current() })
}

func (l lock) release() (err error) {
	for _, part := range slices.Backward(l) {
		err = errors.Join(err, part.release())
	}
	return err
}

// locks order the writers of one run. Each waits for the turn, and while it has
// that tries for the seat. A brief writer then keeps the turn, so that others
// queue. A driver keeps the seat, so that others are refused.
type locks struct {
	turn, seat lock
	driver     bool
}

const turnSuffix, seatSuffix = ".lock", ".driver.lock"

func acquire(run string, driver bool, note func(string)) (locks, error) {
	l := locks{newLock(run, turnSuffix), newLock(run, seatSuffix), driver}
	slow := time.AfterFunc(quietWait, func() { note("waiting for another process to finish with " + run) })
	defer slow.Stop()
	for range retries {
		got, err := l.turn.take(true)
		if err == nil {
			got, err = l.seat.take(false)
		}
		switch {
		case err != nil:
			return l, errors.Join(fmt.Errorf("lock %s: %w", run, explain(err)), l.release())
		case got && driver:
			return l, l.turn.release()
		case got:
			return l, l.seat.release()
		}
		if err := l.release(); err != nil {
			return l, err
		}
		time.Sleep(pause)
	}
	return l, fmt.Errorf("%s: %w; nothing was changed, so stop it or wait for it, and try again", run, ErrDriven)
}

// explain says what to do about a lock file that cannot be opened.
func explain(err error) error {
	path, ok := errors.AsType[*fs.PathError](err)
	if !ok {
		return err
	}
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no folder %s", filepath.Dir(path.Path))
	}
	if _, absent := os.Lstat(path.Path); absent == nil && errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%w; its owner must let you write to it", err)
	}
	return err
}

func (l locks) intact() bool {
	if l.driver {
		return l.seat.current()
	}
	return l.turn.current()
}

func (l locks) release() error { return errors.Join(l.seat.release(), l.turn.release()) }

// Driven reports whether a driver holds the run at path. It creates nothing and never waits.
func Driven(path string) bool {
	name := lockPath(path, seatSuffix)
	seat := flock.New(name, flock.SetFlag(os.O_RDONLY))
	free, err := seat.TryRLock()
	defer func() { _ = seat.Unlock() }() // the lock goes with the process at the latest
	if unserved(err) {
		return newLease(name).occupied() || recordLocked(name)
	}
	return err == nil && (!free || recordLocked(name))
}

// Hold takes the locks that a driver of a run at path would, though there need be no run.
// It reports whether a lease stands in for the system's locks there.
func Hold(path string) (release func() error, leased bool, err error) {
	l, err := acquire(path, true, func(string) {})
	_, leased = l.seat[0].(*lease)
	return l.release, leased, err
}
