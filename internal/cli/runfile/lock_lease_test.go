//go:build unix

package runfile

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// lockless is the node whose file system has no locks, as Lustre has none by default.
const lockless = "lockless"

type refusedLock struct{ fileLock }

func (refusedLock) Lock() error            { return syscall.ENOSYS }
func (refusedLock) TryLock() (bool, error) { return false, syscall.ENOSYS }

func refuseLocks() {
	served := newFlock
	newFlock = func(path string) fileLock { return refusedLock{served(path)} }
	fcntlFlock = func(uintptr, int, *syscall.Flock_t) error { return syscall.ENOSYS }
}

// abandon leaves a lease as a killed holder does.
func abandon(l *lease, entry string, age time.Duration) {
	path, then := filepath.Join(l.folder, entry), time.Now().Add(-age)
	check(errors.Join(os.MkdirAll(l.folder, 0o777), os.WriteFile(path, nil, 0o666), os.Chtimes(path, then, then)))
}

func deadProcess(t *testing.T) int {
	cmd := exec.CommandContext(t.Context(), "true")
	check(cmd.Run())
	return cmd.Process.Pid
}

func TestNoAnswerIsLostWithoutLocksThoughAllBreakADeadHoldersLease(t *testing.T) {
	t.Parallel()
	tellAtOnce(t, func(int) string { return lockless }, func(path string) {
		for _, suffix := range []string{turnSuffix, seatSuffix} {
			abandon(newLease(lockPath(path, suffix)), entryName(deadProcess(t), thisMachine()), 0)
		}
	})
}

func TestADriversLeaseRefusesOthers(t *testing.T) {
	t.Parallel()
	path := create(t)
	seat := newLease(lockPath(path, seatSuffix))
	must(seat.take(false))
	if out, _ := teller(t, lockless, path, 1).CombinedOutput(); !strings.Contains(string(out), ErrDriven.Error()) {
		t.Errorf("beside a driver, a teller said %q", out)
	}
	check(seat.release())
	check(teller(t, lockless, path, 1).Run())
	if left := must(filepath.Glob(lockPath(path, "*lease*"))); len(left) > 0 {
		t.Errorf("%q are left", left)
	}
}

func TestALeaseOfAnotherMachineIsBrokenOnlyOnceItHasExpired(t *testing.T) {
	t.Parallel()
	for age, want := range map[time.Duration]bool{leaseTerm / 2: false, 2 * leaseTerm: true} {
		l := &lease{folder: filepath.Join(t.TempDir(), "lease"), beat: time.Millisecond}
		abandon(l, entryName(deadProcess(t), "node17"), age)
		if occupied, got := l.occupied(), must(l.take(false)); got != want || occupied == want {
			t.Errorf("at the age of %v: occupied %t, taken %t", age, occupied, got)
		}
		check(l.release())
	}
}

func TestALeaseThatIsRenewedStandsWhateverItsClockSays(t *testing.T) {
	t.Parallel()
	holder := &lease{folder: filepath.Join(t.TempDir(), "lease"), beat: 100 * time.Millisecond}
	must(holder.take(false))
	abandon(holder, holder.entry, time.Hour)
	if must((&lease{folder: holder.folder, beat: leaseBeat}).take(false)) || !holder.current() {
		t.Error("the lease was broken")
	}
	check(os.RemoveAll(holder.folder))
	if holder.current() {
		t.Error("its holder does not see that it is gone")
	}
	check(holder.release())
}
