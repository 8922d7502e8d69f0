//go:build !unix

package sidecar

func inode(string) uint64 { return 0 }
