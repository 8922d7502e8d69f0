//go:build unix

package safefile

import (
	"io/fs"
	"syscall"
)

// keepOwners gives f the old file's group, since its mode means another thing in another group.
// Only root can give it the owner too. A save is worth more than either, so neither may fail it.
func keepOwners(f file, old fs.FileInfo) {
	owners, ok := old.Sys().(*syscall.Stat_t)
	if ok && f.Chown(int(owners.Uid), int(owners.Gid)) != nil {
		_ = f.Chown(-1, int(owners.Gid))
	}
}
