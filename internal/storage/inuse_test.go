package storage

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestOnlyASharingViolationMeansThatAFileIsInUse(t *testing.T) {
	defer func() { tryDeleteAccess = openForDeletion }()
	const fileNotFound, accessDenied = syscall.Errno(2), syscall.Errno(5)
	cases := map[error]bool{nil: false, fileNotFound: false, accessDenied: false, errSharingViolation: true}
	for answer, want := range cases {
		tryDeleteAccess = func(string) error { return answer }
		if InUse("pairs.xlsx") != want || InUse("gs://bucket/pairs.xlsx") {
			t.Errorf("with the answer %#v, want %v for a file, and false for an object", answer, want)
		}
	}
}

func TestAFileThatIsOpenedDuringTheJobExplainsTheFailure(t *testing.T) {
	defer func() { tryDeleteAccess = openForDeletion }()
	tryDeleteAccess = func(string) error { return errSharingViolation }
	from := filepath.Join(t.TempDir(), "piece")
	if err := os.WriteFile(from, nil, 0o666); err != nil {
		t.Fatal(err)
	}
	// No system can rename a file over a folder.
	if err := Duplicate(t.Context(), from, t.TempDir()); !errors.Is(Reason(err), ErrInUse) {
		t.Errorf("got %v", err)
	}
}
