//go:build !unix

package runfile

// Other systems have one kind of lock, and their files take the folder's permissions.

func recordLocks(string) lock { return nil }

func recordLocked(string) bool { return false }

func share(string) {}

func shareFolder(string) {}

// exists leaves it to a lease's expiry to show that its holder has gone.
func exists(int) bool { return true }
