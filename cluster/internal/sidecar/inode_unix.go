//go:build unix

package sidecar

import "syscall"

// inode returns 0 if it is unknown. The device's number is left out, since it
// differs between the machines that mount one file system.
func inode(path string) uint64 {
	var s syscall.Stat_t
	if syscall.Stat(path, &s) != nil {
		return 0
	}
	return s.Ino
}
