//go:build unix

package runfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
)

// TestMain lets the test binary be a process that answers one query of a run. With
// a node's name, it shares its flocks only with that node, as on GPFS.
func TestMain(m *testing.M) {
	node, child := os.LookupEnv("ZOPROX_TEST_NODE")
	if !child {
		os.Exit(m.Run())
	}
	if node == lockless {
		refuseLocks()
	} else if node != "" {
		shared := newFlock
		newFlock = func(path string) fileLock { return shared(path + "." + node) }
	}
	f, err := Open(os.Args[1], Options{})
	if err == nil {
		time.Sleep(10 * time.Millisecond) // so that writers who do not take turns overlap
		err = errors.Join(answer(f, must(strconv.Atoi(os.Args[2]))), f.Close())
	}
	if err != nil {
		fmt.Println(err, "; driven:", Driven(os.Args[1]))
		os.Exit(1)
	}
}

func teller(t *testing.T, node, path string, id int) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), must(os.Executable()), path, strconv.Itoa(id))
	cmd.Env = append(os.Environ(), "ZOPROX_TEST_NODE="+node, "GORACE=atexit_sleep_ms=0")
	return cmd
}

func TestNoAnswerIsLostWhereFlockIsLocalToANode(t *testing.T) {
	t.Parallel()
	const nodes = 4
	tellAtOnce(t, func(i int) string { return fmt.Sprint("node", i%nodes) }, func(string) {})
}

// tellAtOnce prepares a run, and has processes on those nodes answer a query each.
func tellAtOnce(t *testing.T, node func(i int) string, prepare func(path string)) {
	const tells = 20
	path := filepath.Join(t.TempDir(), "run.json")
	m := must(asktell.New(asktell.Problem{X0: []float64{1}, Samples: asktell.Stream}, methods.ZProxSG{Batch: tells}, asktell.Options{}))
	check(Create(path, m, false, Options{}))
	prepare(path)
	var all sync.WaitGroup
	for i := range tells {
		all.Go(func() {
			if out, err := teller(t, node(i), path, i+1).CombinedOutput(); err != nil {
				t.Errorf("%v: %s", err, out)
			}
		})
	}
	all.Wait()
	if got := must(Load(path)).Result().Evaluations; got != tells {
		t.Errorf("%d of %d answers were stored", got, tells)
	}
}

func TestADriverIsSeenWhereFlockIsLocalToANode(t *testing.T) {
	t.Parallel()
	path := create(t)
	driver := must(Open(path, Options{Driver: true}))
	// Neither of these may cost the process its record lock.
	if _, err := Open(path, Options{}); !errors.Is(err, ErrDriven) || !Driven(path) {
		t.Errorf("got %v", err)
	}
	seat := lockPath(path, seatSuffix)
	check(errors.Join(os.Remove(seat), os.WriteFile(seat, nil, 0o666))) // Driven finds the flock free
	out, _ := teller(t, "node", path, 1).CombinedOutput()
	if !strings.Contains(string(out), ErrDriven.Error()) || !strings.Contains(string(out), "driven: true") {
		t.Errorf("the other node said %q", out)
	}
	check(driver.Close())
}

func TestLockFilesAreOpenToThoseWhoMayWriteInTheFolder(t *testing.T) {
	t.Parallel()
	for folder, want := range map[fs.FileMode]fs.FileMode{0o755: 0o600, 0o775: 0o660, 0o777: 0o666} {
		path := create(t)
		names := must(filepath.Glob(lockPath(path, "*lock*")))
		for _, name := range names {
			check(os.Chmod(name, 0o600))
		}
		check(os.Chmod(filepath.Dir(path), folder))
		check(must(Open(path, Options{})).Close())
		for _, name := range names {
			if got := must(os.Stat(name)).Mode(); got != want {
				t.Errorf("in a folder of mode %v, %s has %v, want %v", folder, name, got, want)
			}
		}
		if len(names) != 4 {
			t.Errorf("the lock files are %q", names)
		}
	}
}

func TestALinkInPlaceOfALockFileIsNotShared(t *testing.T) {
	t.Parallel()
	for _, link := range []func(string, string) error{os.Symlink, os.Link} {
		path := create(t)
		private, turn := path+".private", lockPath(path, turnSuffix)
		check(errors.Join(os.WriteFile(private, nil, 0o600), os.Remove(turn), link(private, turn), os.Chmod(filepath.Dir(path), 0o777)))
		check(must(Open(path, Options{})).Close())
		if got := must(os.Stat(private)).Mode(); got != 0o600 {
			t.Errorf("the link's target has the mode %v", got)
		}
	}
}

func TestASecondUserTellsInAGroupsFolder(t *testing.T) {
	t.Parallel()
	if os.Geteuid() != 0 {
		t.Skip("only root can play two users")
	}
	const group, first, second = 60000, 60001, 60002
	folder := must(os.MkdirTemp("", "zoprox-test")) //nolint:usetesting // other users cannot enter t.TempDir
	t.Cleanup(func() { check(os.RemoveAll(folder)) })
	check(errors.Join(os.Chown(folder, -1, group), os.Chmod(folder, 0o770)))
	path, binary := filepath.Join(folder, "run.json"), filepath.Join(folder, "teller")
	check(exec.CommandContext(t.Context(), "cp", must(os.Executable()), binary).Run())
	check(errors.Join(os.Rename(create(t), path), os.Chown(path, -1, group), os.Chmod(path, 0o660), os.Chmod(binary, 0o755)))
	for i, user := range []uint32{first, second} {
		cmd := teller(t, "", path, i+1)
		cmd.Path, cmd.Dir = binary, folder
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: user, Gid: user, Groups: []uint32{group}}}
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("user %d: %v: %s", user, err, out)
		}
	}
	if got := must(Load(path)).Result().Evaluations; got != 2 {
		t.Errorf("%d of 2 answers were stored", got)
	}
}
