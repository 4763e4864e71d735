package storage

import (
	"errors"
	"syscall"
)

// ErrInUse says that a file cannot be replaced while another program has it open, as happens on Windows.
var ErrInUse = errors.New("another program, such as Excel, has it open; close it there, or write elsewhere")

// errSharingViolation is Windows's ERROR_SHARING_VIOLATION.
const errSharingViolation = syscall.Errno(32)

// tryDeleteAccess is a variable so that tests on any system can give Windows's answers.
var tryDeleteAccess = openForDeletion

// InUse reports whether another program keeps a local file from being replaced.
func InUse(path string) bool {
	return !Remote(path) && errors.Is(tryDeleteAccess(path), errSharingViolation)
}
