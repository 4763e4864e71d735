package job

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/allpairs/allpairs/internal/base/terminal"
)

// A result that may be the first match of a glob is backed up before the job replaces it. For a.jsonl
// there are two kinds of file, both hidden and with another extension, so that no glob takes them for data:
//
//	.a.jsonl.old-1, .a.jsonl.old-2, …  what a.jsonl held before a job replaced it
//	.a.jsonl.replaced                  the size and time of the result that replaced it
//
// The second tells a rerun that a.jsonl is only an earlier result, which needs no backup.

// A backup protects the file that one flag names.
type backup struct {
	flag spacedFlag
	// path is the file after all links, and stamp is its fileStamp before the job.
	path, stamp string
	// saved is the copy of it. That is empty if the file is an earlier result, or is not replaced.
	saved string
	// isNew says that this job made the copy.
	isNew bool
}

// guardAgainstGlobs refuses, backs up or warns of the files that a glob may have given to a flag.
// Call finish when the job has ended, and say whether it may still be running elsewhere.
func (o *Options) guardAgainstGlobs() (finish func(stillRunning bool), err error) {
	doubtful, err := o.resultsFromGlobs()
	if err != nil {
		return nil, err
	}
	if !o.quiet {
		for _, warning := range o.sourceWarnings() {
			terminal.Print(os.Stderr, "warning: "+warning+"\n")
		}
	}
	var backups []*backup
	finish = func(stillRunning bool) {
		for _, b := range backups {
			b.finish(stillRunning, o.quiet)
		}
	}
	for _, f := range doubtful {
		if f.name == "output" && o.sink.Shards > 0 { // The shards have other names.
			continue
		}
		b := &backup{flag: f}
		if err := b.save(); err != nil {
			finish(false)
			return nil, fmt.Errorf("%[2]s may have come from a glob after --%[1]s, and no copy of it can be kept: %[3]w; "+
				"to replace it without one, write --%[1]s=%[2]s", f.name, f.value, err)
		}
		backups = append(backups, b)
	}
	return finish, nil
}

// hiddenPath returns the path of a hidden file beside the result.
func (b *backup) hiddenPath(extension string) string {
	folder, name := filepath.Split(b.path)
	return filepath.Join(folder, "."+name+"."+extension)
}

// save makes a copy under the first free number, unless the file needs none or has one already.
func (b *backup) save() error {
	path, err := filepath.EvalSymlinks(b.flag.value)
	if err != nil {
		return err
	}
	b.path = path
	b.stamp = fileStamp(path)
	lastResult, err := os.ReadFile(b.hiddenPath("replaced"))
	if err == nil && string(lastResult) == b.stamp {
		return nil
	}
	for number := 1; ; number++ {
		b.saved = b.hiddenPath(fmt.Sprint("old-", number))
		err := b.duplicate()
		if !errors.Is(err, fs.ErrExist) {
			b.isNew = err == nil
			return err
		}
		if sameContent(b.path, b.saved) {
			return nil
		}
	}
}

// duplicate creates b.saved, and fails with fs.ErrExist if that is there. A hard link costs nothing,
// and is enough because a result replaces the file's name. Only a profile is written into the file itself.
func (b *backup) duplicate() error {
	if b.flag.name != "cpu_profile" && os.Link(b.path, b.saved) == nil {
		return nil
	}
	from, err := os.Open(b.path)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenFile(b.saved, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	if err := errors.Join(err, to.Sync(), to.Close()); err != nil {
		return errors.Join(err, os.Remove(b.saved))
	}
	return nil
}

// finish tells the user what became of the file. If the job has left it alone, it removes the copy.
func (b *backup) finish(stillRunning, quiet bool) {
	stamp := fileStamp(b.path)
	if stamp == b.stamp && !stillRunning {
		if b.isNew {
			_ = os.Remove(b.saved) // If it stays, the next job uses it.
		}
		return
	}
	if stamp != b.stamp {
		_ = os.WriteFile(b.hiddenPath("replaced"), []byte(stamp), 0o666) // Without it, a rerun makes one more copy.
	}
	if quiet && !b.isNew { // A new hidden file is always worth a line.
		return
	}
	fate := "it held the result of an earlier run"
	if b.saved != "" {
		fate = "the old file is kept as " + b.saved
	}
	terminal.Print(os.Stderr, fmt.Sprintf(
		"warning: %[2]s is the result of --%[1]s and no input, though a glob may have given it; %[3]s; "+
			"if that is as you meant it, write --%[1]s=%[2]s\n", b.flag.name, b.flag.value, fate))
}

// fileStamp returns a line that changes when the file does, or "" if there is no such file.
func fileStamp(path string) string {
	info, err := os.Stat(path)
	if err != nil {
		return ""
	}
	return fmt.Sprintln(info.Size(), info.ModTime().UnixNano())
}

// sameContent reports whether two files can be read and have the same bytes.
func sameContent(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA != nil || errB != nil || infoA.Size() != infoB.Size() {
		return false
	}
	if os.SameFile(infoA, infoB) {
		return true
	}
	sumA, errA := checksum(a)
	sumB, errB := checksum(b)
	return errA == nil && errB == nil && bytes.Equal(sumA, sumB)
}

func checksum(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hash.Sum(nil), err
}
