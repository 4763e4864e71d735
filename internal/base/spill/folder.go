package spill

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"syscall"
)

// A Folder is where a job spills.
type Folder struct {
	Path string
	// InMemory says that its files take memory too, so that spilling frees none.
	InMemory bool
	// Free is how many bytes it has room for, as far as the system tells.
	Free int64
}

// Folder returns the budget's folder. Many systems keep /tmp in memory and /var/tmp on a
// disk, so it then takes the second, unless the user has named a folder.
func (b Budget) Folder() *Folder {
	if named := cmp.Or(b.Dir, os.Getenv("TMPDIR")); named != "" {
		return inspect(named)
	}
	return firstOnDisk(os.TempDir(), "/var/tmp")
}

func firstOnDisk(usual, other string) *Folder {
	first := inspect(usual)
	if second := inspect(other); first.InMemory && !second.InMemory {
		if probe, err := createNameless(other); err == nil && probe.Close() == nil {
			return second
		}
	}
	return first
}

// A failure is the folder's fault. It hides its cause, so that no caller takes that for its own file's.
type failure string

func (f failure) Error() string { return string(f) }

// Failed reports whether an error is about the folder, and says all that there is to say.
func Failed(err error) bool { return errors.As(err, new(failure)) }

// unreadable words an error in reading there.
func (f *Folder) unreadable(err error) error {
	return failure(fmt.Sprintf("cannot read back what was spilled to %s: %v; check that disk, or name another folder with --temp_location", f.Path, cmp.Or(errors.Unwrap(err), err)))
}

// failed words an error in writing there.
func (f *Folder) failed(err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG) {
		return failure(fmt.Sprintf("the temporary folder %s has no room for what does not fit in memory; free some space, name another with --temp_location, or raise --memory", f.Path))
	}
	return failure(fmt.Sprintf("cannot spill to the temporary folder %s: %v; name another with --temp_location", f.Path, cmp.Or(errors.Unwrap(err), err)))
}
