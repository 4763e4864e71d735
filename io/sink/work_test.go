package sink

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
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
