//go:build unix

package runfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// recordSuffix gives the record lock a file of its own. NFS and the BSDs keep both
// kinds in one table, where a process would wait for itself.
const recordSuffix = ".fcntl"

// A recordLock is a POSIX lock, which GPFS carries between machines though it keeps
// flock to each. It belongs to the whole process, and goes when that closes any
// descriptor of the file. So the file is opened only while the flock, or its lease, is held.
type recordLock struct {
	path string
	file *os.File // nil unless it is held
}

// fcntlFlock is a variable so that tests can play a file system that refuses it.
var fcntlFlock = syscall.FcntlFlock

// recordLocks returns what goes with the flock on a path.
func recordLocks(path string) lock { return lock{systemLock{&recordLock{path: path + recordSuffix}}} }

func (l *recordLock) Path() string               { return l.path }
func (l *recordLock) Locked() bool               { return l.file != nil }
func (l *recordLock) Stat() (fs.FileInfo, error) { return l.file.Stat() }
func (l *recordLock) TryLock() (bool, error)     { return l.set(syscall.F_SETLK) }

func (l *recordLock) Lock() error {
	_, err := l.set(syscall.F_SETLKW)
	return err
}

func (l *recordLock) set(command int) (bool, error) {
	f, err := os.OpenFile(l.path, os.O_CREATE|os.O_RDWR, 0o666)
	if err != nil {
		return false, err
	}
	for err = syscall.EINTR; errors.Is(err, syscall.EINTR); {
		err = fcntlFlock(f.Fd(), command, &syscall.Flock_t{Type: syscall.F_WRLCK})
	}
	switch {
	case err == nil, unserved(err): // then the flock, or its lease, is all that there is
		l.file = f
		return true, nil
	case command == syscall.F_SETLK && (errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EACCES)):
		return false, f.Close()
	}
	return false, errors.Join(os.NewSyscallError("fcntl", err), f.Close())
}

func (l *recordLock) Unlock() error {
	f := l.file
	if f == nil {
		return nil
	}
	l.file = nil
	return f.Close()
}

// recordLocked reports whether another process has the record lock that goes with
// the flock on a path. The caller holds that flock, shared.
func recordLocked(path string) bool {
	f, err := os.Open(path + recordSuffix)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }() // nothing was written
	holder := syscall.Flock_t{Type: syscall.F_RDLCK}
	return syscall.FcntlFlock(f.Fd(), syscall.F_GETLK, &holder) == nil && holder.Type != syscall.F_UNLCK
}

// exists reports whether this machine has a process with that ID.
func exists(pid int) bool { return !errors.Is(syscall.Kill(pid, 0), syscall.ESRCH) }

// shareFolder opens a new folder to those who may write in the one that holds it.
func shareFolder(path string) {
	parent, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return
	}
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY|syscall.O_NOFOLLOW, 0)
	if err != nil {
		return
	}
	defer func() { _ = f.Close() }() // nothing was written
	if owners, ok := parent.Sys().(*syscall.Stat_t); ok {
		_ = f.Chown(-1, int(owners.Gid))
	}
	_ = f.Chmod(parent.Mode().Perm() | 0o700)
}

// share makes a lock file, and opens it to all who may write in its folder, whatever
// the umask: they could replace the run anyway. Only its owner can, so failures are
// left for the locking to report.
func share(path string) {
	const groupWrite, otherWrite = 0o020, 0o002
	folder, err := os.Stat(filepath.Dir(path))
	if err != nil || folder.Mode()&(groupWrite|otherWrite) == 0 {
		return
	}
	f, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR|syscall.O_NOFOLLOW, 0o666)
	if err != nil {
		return
	}
	defer func() { _ = f.Close() }() // nothing was written
	info, err := f.Stat()
	if err != nil {
		return
	}
	own, _ := info.Sys().(*syscall.Stat_t)
	parent, _ := folder.Sys().(*syscall.Stat_t)
	// In a shared folder, someone may have put another file of ours under this name.
	if own == nil || parent == nil || !info.Mode().IsRegular() || info.Size() > 0 || own.Nlink > 1 {
		return
	}
	mode := info.Mode().Perm()
	if folder.Mode()&otherWrite != 0 {
		mode |= 0o666
	} else if own.Gid == parent.Gid || f.Chown(-1, int(parent.Gid)) == nil {
		mode |= 0o660
	}
	if mode != info.Mode().Perm() {
		_ = f.Chmod(mode)
	}
}
