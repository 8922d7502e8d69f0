package runfile

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	leaseSuffix = ".lease"

	// A holder renews its lease at every beat, and loses it after a term without.
	leaseBeat, leaseTerm = time.Second, time.Minute

	// An expired lease is watched for so many beats before it is broken, since the
	// holder's clock may differ, or the whole file system may have stalled.
	watchedBeats = 5
)

// A lease is the lock of a file system that has none. It is a folder that holds one entry, named
// after its holder. A process takes it by renaming a folder of its own to that name, which every
// file system refuses while the other has an entry. The lease of a dead holder is broken by
// removing that entry, so two who break it at once cannot remove each other's.
type lease struct {
	folder string
	beat   time.Duration

	entry   string // this process's, or "" unless it is held
	stop    chan struct{}
	renewer sync.WaitGroup
}

// newLease returns what stands in for the flock on a path.
func newLease(path string) *lease { return &lease{folder: path + leaseSuffix, beat: leaseBeat} }

// thisMachine is the same for processes that see each other's IDs. Two containers may share a
// host's name, so on Linux it covers the boot and the namespace too.
var thisMachine = sync.OnceValue(func() string {
	host, _ := os.Hostname()
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	namespace, _ := os.Readlink("/proc/self/ns/pid")
	sum := sha256.Sum256(append(boot, namespace...))
	return fmt.Sprintf("%s-%x", host, sum[:6])
})

// entryName is PID.TOKEN@MACHINE, and is never used twice.
func entryName(pid int, machine string) string {
	return fmt.Sprintf("%d.%s@%s", pid, rand.Text(), machine)
}

func (l *lease) take(wait bool) (bool, error) {
	for {
		free, err := l.vacate()
		if err == nil && free {
			err = l.claim()
		}
		if err != nil || l.entry != "" || !wait {
			return l.entry != "", err
		}
		time.Sleep(pause)
	}
}

// vacate removes the folder unless it has a live holder, and reports whether it may be free.
func (l *lease) vacate() (free bool, err error) {
	entries, err := os.ReadDir(l.folder)
	if errors.Is(err, fs.ErrNotExist) {
		return true, nil
	} else if err != nil {
		return false, err
	}
	for _, entry := range entries {
		if !died(entry.Name()) && (l.recent(entry.Name()) || l.beats(entry.Name())) {
			return false, nil
		}
		if err := remove(filepath.Join(l.folder, entry.Name())); err != nil {
			return false, err
		}
	}
	if err := remove(l.folder); !errors.Is(err, fs.ErrExist) { // which says that another was quicker
		return err == nil, err
	}
	return false, nil
}

// died reports whether an entry's holder was a process of this machine that has gone.
func died(entry string) bool {
	process, machine, _ := strings.Cut(entry, "@")
	process, _, _ = strings.Cut(process, ".")
	pid, err := strconv.Atoi(process)
	return err == nil && machine == thisMachine() && !exists(pid)
}

// renewed returns when an entry was last renewed, or the zero time if it has gone. It
// opens the entry, since NFS may answer a bare stat from its cache.
func (l *lease) renewed(entry string) time.Time {
	path := filepath.Join(l.folder, entry)
	if f, err := os.Open(path); err == nil {
		_ = f.Close() // nothing was written
	}
	info, err := os.Stat(path)
	if err != nil {
		return time.Time{}
	}
	return info.ModTime()
}

// recent is true of an entry that has just gone too, so that nobody watches it.
func (l *lease) recent(entry string) bool {
	renewed := l.renewed(entry)
	return renewed.IsZero() || time.Since(renewed).Abs() < leaseTerm
}

// beats watches an entry, and reports whether it changes.
func (l *lease) beats(entry string) bool {
	before := l.renewed(entry)
	for range watchedBeats {
		time.Sleep(l.beat)
		if !l.renewed(entry).Equal(before) {
			return true
		}
	}
	return false
}

// claim takes a free lease, unless another process is quicker.
func (l *lease) claim() error {
	own, err := os.MkdirTemp(filepath.Dir(l.folder), filepath.Base(l.folder)+"-")
	if err != nil {
		return err
	}
	shareFolder(own)
	entry := entryName(os.Getpid(), thisMachine())
	if err = os.WriteFile(filepath.Join(own, entry), nil, 0o666); err == nil {
		err = os.Rename(own, l.folder)
	}
	// NFS may repeat a rename whose reply was lost, and report that the second failed.
	if _, absent := os.Stat(filepath.Join(l.folder, entry)); err != nil && absent != nil {
		if errors.Is(err, fs.ErrExist) {
			err = nil
		}
		return errors.Join(err, os.RemoveAll(own))
	}
	l.entry, l.stop = entry, make(chan struct{})
	l.renewer.Go(func() {
		for beats := time.Tick(l.beat); ; {
			select {
			case <-beats:
				l.current()
			case <-l.stop:
				return
			}
		}
	})
	return nil
}

// current renews the lease, so that a holder who finds it intact has a whole term to save in.
func (l *lease) current() bool {
	now := time.Now()
	return l.entry != "" && os.Chtimes(filepath.Join(l.folder, l.entry), now, now) == nil
}

func (l *lease) release() error {
	if l.entry == "" {
		return nil
	}
	close(l.stop)
	l.renewer.Wait()
	err := remove(filepath.Join(l.folder, l.entry))
	l.entry = ""
	_ = os.Remove(l.folder) // it fails if the next holder has come
	return err
}

// occupied reports whether the lease seems to have a live holder. It changes nothing and never waits.
func (l *lease) occupied() bool {
	entries, _ := os.ReadDir(l.folder)
	return len(entries) > 0 && !died(entries[0].Name()) && l.recent(entries[0].Name())
}
