//go:build !unix

package safefile

import "io/fs"

// keepOwners has nothing to do where a file takes its folder's permissions.
func keepOwners(file, fs.FileInfo) {}
