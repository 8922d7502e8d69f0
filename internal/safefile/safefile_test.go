//go:build unix

package safefile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// A faulty disk is the real one, but logs its steps and fails one of them.
type faulty struct {
	step  string
	err   error
	times int
	log   []string
}

func (d *faulty) do(step string) error {
	if d.log = append(d.log, step); step != d.step || d.times == 0 {
		return nil
	}
	d.times--
	return d.err
}

func (d *faulty) write(path, data string) error {
	return disk{
		open: func(name string, flag int) (file, error) {
			kind := "file"
			if flag == os.O_RDONLY {
				kind = "folder"
			}
			if err := d.do("open " + kind); err != nil {
				return nil, err
			}
			f, err := system.open(name, flag)
			return faultyFile{f, d, kind}, err
		},
		rename: func(from, to string) error {
			if err := d.do("rename"); err != nil {
				return err
			}
			return system.rename(from, to)
		},
	}.write(path, content([]byte(data)))
}

type faultyFile struct {
	file
	disk *faulty
	kind string
}

func (f faultyFile) Write(data []byte) (int, error) {
	if err := f.disk.do("write"); err != nil {
		n, _ := f.file.Write(data[:len(data)/2])
		return n, err
	}
	return f.file.Write(data)
}

func (f faultyFile) Sync() error  { return errors.Join(f.disk.do("sync "+f.kind), f.file.Sync()) }
func (f faultyFile) Close() error { return errors.Join(f.disk.do("close "+f.kind), f.file.Close()) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// holds checks every name and content in a folder.
func holds(t *testing.T, folder string, want map[string]string) {
	t.Helper()
	entries, err := os.ReadDir(folder)
	must(t, err)
	got := map[string]string{}
	for _, e := range entries {
		data, _ := os.ReadFile(filepath.Join(folder, e.Name()))
		got[e.Name()] = string(data)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the folder (-want +got):\n%s", diff)
	}
}

func TestTheDataIsSyncedBeforeTheRenameAndTheFolderAfter(t *testing.T) {
	var d faulty
	must(t, d.write(filepath.Join(t.TempDir(), "run"), "new"))
	want := []string{"open file", "write", "sync file", "close file", "rename", "open folder", "sync folder", "close folder"}
	if !slices.Equal(d.log, want) {
		t.Errorf("the steps are %q", d.log)
	}
}

func TestAFailedStepLeavesOneWholeFile(t *testing.T) {
	for _, c := range []struct {
		disk     faulty
		want     string
		reported bool
	}{
		{faulty{step: "open file", err: syscall.ENOSPC, times: 1}, "old", true},
		{faulty{step: "write", err: io.ErrShortWrite, times: 1}, "old", true},
		{faulty{step: "write", err: syscall.ENOSPC, times: 1}, "old", true},
		{faulty{step: "sync file", err: syscall.EIO, times: 1}, "old", true},
		{faulty{step: "close file", err: syscall.EDQUOT, times: 1}, "old", true},
		{faulty{step: "rename", err: syscall.EIO, times: 1}, "old", true},
		{faulty{step: "rename", err: syscall.ENOENT, times: 99}, "old", true},
		{faulty{step: "rename", err: syscall.ENOENT, times: 2}, "new", false},
		{faulty{step: "open folder", err: syscall.EMFILE, times: 1}, "new", true},
		{faulty{step: "open folder", err: syscall.EACCES, times: 1}, "new", false},
		{faulty{step: "sync folder", err: syscall.EIO, times: 1}, "new", true},
		{faulty{step: "sync folder", err: syscall.EINVAL, times: 1}, "new", false},
	} {
		t.Run(c.disk.step+": "+c.disk.err.Error(), func(t *testing.T) {
			folder := t.TempDir()
			path := filepath.Join(folder, "run")
			must(t, Write(path, []byte("old")))
			if err := c.disk.write(path, "new"); (err != nil) != c.reported || c.reported && !errors.Is(err, c.disk.err) {
				t.Errorf("the error is %v", err)
			}
			holds(t, folder, map[string]string{"run": c.want})
		})
	}
}

func TestAFillThatFailsHalfWayChangesNothing(t *testing.T) {
	folder, cause := t.TempDir(), errors.New("no more")
	path := filepath.Join(folder, "run")
	must(t, Write(path, []byte("old")))
	err := Fill(path, func(w io.Writer) error { return errors.Join(content([]byte("ne"))(w), cause) })
	if !errors.Is(err, cause) {
		t.Errorf("got %v", err)
	}
	holds(t, folder, map[string]string{"run": "old"})
}

func TestOnlyStaleTemporariesOfTheTargetAreRemoved(t *testing.T) {
	t.Chdir(t.TempDir())
	kept := map[string]string{
		".run." + process + "-0.tmp": "", ".other.AAAAAAAAAAAA-1.tmp": "", ".run.json.AAAAAAA-1.tmp": "",
		".run.notes.tmp": "", ".run.AAAAAAAAAAAA-x.tmp": "", "run": "new",
	}
	for name := range kept {
		must(t, os.WriteFile(name, nil, 0o600))
	}
	must(t, os.WriteFile(".run.AAAAAAAAAAAA-1.tmp", nil, 0o600))
	must(t, Write("run", []byte("new")))
	holds(t, ".", kept)
}

func TestLinksAndPermissionsSurvive(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.MkdirAll("deep/er", 0o755))
	must(t, os.Symlink("deep/er", "folder"))
	must(t, os.Symlink("../target", "folder/link"))
	must(t, os.Symlink("folder/link", "run"))
	must(t, Write("run", []byte("old")))
	must(t, os.Chmod("deep/target", 0o640))
	must(t, Write("run", []byte("new")))
	holds(t, "deep", map[string]string{"er": "", "target": "new"})
	if info, err := os.Stat("run"); err != nil || info.Mode().Perm() != 0o640 {
		t.Errorf("the file is %v, %v", info, err)
	}
}

func TestWhatIsNoFileIsRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, syscall.Mkfifo("pipe", 0o600))
	must(t, os.Symlink("loop", "loop"))
	for path, want := range map[string]string{"pipe": "not a regular file", ".": "not a regular file", "": "not a regular file", "loop": "too many links"} {
		if err := Write(path, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: the error is %v", path, err)
		}
	}
	if err := Write("absent/run", nil); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("in a missing folder the error is %v", err)
	}
}

func TestConcurrentWritersNeverMix(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run")
	var group sync.WaitGroup
	for _, letter := range []string{"a", "b", "c"} {
		group.Go(func() {
			for range 10 {
				err := Write(path, []byte(strings.Repeat(letter, 5000)))
				data, _ := os.ReadFile(path)
				if err != nil || len(data) != 5000 || len(slices.Compact(data)) != 1 {
					t.Errorf("the file has %d bytes, and the error is %v", len(data), err)
				}
			}
		})
	}
	group.Wait()
}

func TestAFileKeepsItsOwnerAndGroup(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can give a file away")
	}
	const owner, group = 60001, 60000
	path := filepath.Join(t.TempDir(), "run.json")
	must(t, errors.Join(os.WriteFile(path, nil, 0o600), os.Chown(path, owner, group), Write(path, []byte("new"))))
	info, err := os.Stat(path)
	must(t, err)
	if got, _ := info.Sys().(*syscall.Stat_t); got.Uid != owner || got.Gid != group {
		t.Errorf("it belongs to %d:%d", got.Uid, got.Gid)
	}
}
