package sink

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/allpairs/allpairs/internal/storage"
)

func TestOnWindowsOnlyTheWorkOfAnEndedProcessIsRemoved(t *testing.T) {
	defer func() { findProcess = os.FindProcess }()
	const accessDenied = syscall.Errno(5)
	for answer, stays := range map[syscall.Errno]bool{accessDenied: true, errNoSuchProcess: false} {
		findProcess = func(int) (*os.Process, error) { return nil, os.NewSyscallError("OpenProcess", answer) }
		dir := t.TempDir()
		work := filepath.Join(dir, workPrefix+"other")
		if err := os.Mkdir(work, 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(work, claimName), []byte("host 1234\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		sweep(dir, "host")
		if _, err := os.Stat(work); (err == nil) != stays {
			t.Errorf("after the error %d, looking for the folder gives %v", answer, err)
		}
	}
}

func TestAResultThatIsOpenElsewhereFailsBeforeTheJob(t *testing.T) {
	defer func() { inUse = storage.InUse }()
	inUse = func(path string) bool { return filepath.Base(path) == "g.xlsx" }
	dir := t.TempDir()
	options := Options{Pairs: filepath.Join(dir, "p.csv"), Groups: filepath.Join(dir, "g.xlsx")}
	_, err := Prepare(t.Context(), options, nil)
	if !errors.Is(err, storage.ErrInUse) || !strings.Contains(err.Error(), "g.xlsx: another program, such as Excel") {
		t.Errorf("got %v", err)
	}
	if left := readFolder(t, dir); len(left) > 0 {
		t.Errorf("it left %q", left)
	}
}
