// Package safefile replaces a file so that, whenever the process dies or the
// disk fills, its path holds the whole old content or the whole new one.
package safefile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

// A temporary file is called .TARGET.PROCESS-SERIAL.tmp. The token tells this
// process's files, which may be in use, from those that a killed one left.
var (
	process = rand.Text()[:tokenLength]
	serial  atomic.Uint64
)

const tokenLength, maxLinks = 12, 40

// A file is an open file or folder.
type file interface {
	io.WriteCloser
	Sync() error
	Chmod(fs.FileMode) error
	Chown(uid, gid int) error
}

// A disk does the steps that can fail, so that tests can fail each of them.
type disk struct {
	open   func(name string, flag int) (file, error)
	rename func(from, to string) error
}

var system = disk{
	open:   func(name string, flag int) (file, error) { return os.OpenFile(name, flag, 0o666) },
	rename: rename,
}

// Write replaces the file at path, or the one that it links to, and returns once
// the data is on disk. An existing file keeps its permissions and its group, and its
// owner too if this process may give files away.
func Write(path string, data []byte) error { return Fill(path, content(data)) }

// Fill is [Write] for what fill writes. The file is replaced only after fill has
// returned with no error. It may be called more than once.
func Fill(path string, fill func(io.Writer) error) error { return system.write(path, fill) }

func content(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

func (d disk) write(path string, fill func(io.Writer) error) error {
	path, err := resolve(path)
	if err != nil {
		return err
	}
	folder, prefix := filepath.Dir(path), "."+filepath.Base(path)+"."
	removeStale(folder, prefix)
	// Another process that saves to the same path may take our file for stale.
	for range 5 {
		temp := filepath.Join(folder, prefix+process+"-"+strconv.FormatUint(serial.Add(1), 10)+".tmp")
		if err = d.create(temp, path, fill); err != nil {
			_ = os.Remove(temp)
			return err
		}
		if err = d.rename(temp, path); err == nil {
			return d.syncFolder(folder)
		}
		_ = os.Remove(temp)
		if !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	return err
}

// resolve follows links, even to a file that is yet to be made. It refuses a
// device or a pipe, which the rename would destroy.
func resolve(path string) (string, error) {
	for range maxLinks {
		folder, name := filepath.Split(path)
		if physical, err := filepath.EvalSymlinks(folder); err == nil {
			folder, path = physical, filepath.Join(physical, name)
		}
		info, err := os.Lstat(path)
		switch {
		case err != nil || info.Mode().IsRegular():
			return path, nil
		case info.Mode()&fs.ModeSymlink == 0:
			return "", fmt.Errorf("%s is not a regular file", path)
		}
		if path, err = os.Readlink(path); err != nil {
			return "", err
		}
		if !filepath.IsAbs(path) {
			path = folder + string(filepath.Separator) + path // Join would resolve ".." by spelling
		}
	}
	return "", fmt.Errorf("%s: too many links", path)
}

func (d disk) create(temp, path string, fill func(io.Writer) error) (err error) {
	f, err := d.open(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	if old, err := os.Stat(path); err == nil {
		keepOwners(f, old)
		_ = f.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	if err := fill(f); err != nil {
		return err
	}
	return f.Sync()
}

// syncFolder makes the rename durable, where the system has a way to.
func (d disk) syncFolder(folder string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	f, err := d.open(folder, os.O_RDONLY)
	if err == nil {
		err = errors.Join(f.Sync(), f.Close())
	}
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) || errors.Is(err, fs.ErrPermission) {
		return nil
	}
	return err
}

// rename waits a little on Windows, where a reader of the target blocks it.
func rename(from, to string) error {
	err := os.Rename(from, to)
	for wait := time.Millisecond; err != nil && runtime.GOOS == "windows" && wait < 2*time.Second; wait *= 2 {
		time.Sleep(wait)
		err = os.Rename(from, to)
	}
	return err
}

// removeStale deletes the temporary files that killed processes left. Failing to
// is no reason to fail a save.
func removeStale(folder, prefix string) {
	f, err := os.Open(folder)
	if err != nil {
		return
	}
	names, _ := f.Readdirnames(0)
	_ = f.Close()
	for _, name := range names {
		rest, ours := strings.CutPrefix(name, prefix)
		rest, temporary := strings.CutSuffix(rest, ".tmp")
		token, number, _ := strings.Cut(rest, "-")
		if !ours || !temporary || len(token) != tokenLength || token == process || strings.Contains(token, ".") {
			continue
		}
		if _, err := strconv.ParseUint(number, 10, 64); err == nil {
			_ = os.Remove(filepath.Join(folder, name))
		}
	}
}
