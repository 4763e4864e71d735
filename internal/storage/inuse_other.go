//go:build !windows

package storage

// openForDeletion always succeeds, since these systems can replace a file that is open.
func openForDeletion(string) error { return nil }
