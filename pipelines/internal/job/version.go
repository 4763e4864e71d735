package job

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"time"
)

// commitDigits is how much of a commit's hash is shown, as in Go's own version numbers.
const commitDigits = 12

// version returns the line that --version prints.
func version() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		info = &debug.BuildInfo{}
	}
	name := stampedVersion(info)
	if name == "" {
		name = "of unknown version (build it in a clone, with -buildvcs=true)"
		if commit := ownCommit(); commit != "" {
			name = "probably commit " + commit + " (by the clone's log and this file's date; -buildvcs=true makes it certain)"
		}
	}
	return fmt.Sprintf("allpairs %s, %s %s/%s", name, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

// stampedVersion returns the version and the commit that the go command put into the binary, or "".
func stampedVersion(info *debug.BuildInfo) string {
	name := strings.TrimPrefix(info.Main.Version, "(devel)")
	for _, setting := range info.Settings {
		if commit := fmt.Sprintf("%.*s", commitDigits, setting.Value); setting.Key == "vcs.revision" && !strings.Contains(name, commit) {
			name = strings.TrimSpace(name + " commit " + commit)
		}
	}
	return name
}

// ownCommit finds the commit of a binary that has no stamp, as after `go run` or
// -buildvcs=false, or returns "". Such a binary still knows where its source was.
func ownCommit() string {
	_, source, _, _ := runtime.Caller(0)
	self, _ := os.Executable()
	binary, err := os.Stat(self)
	if err != nil || !filepath.IsAbs(source) {
		return ""
	}
	return commitAt(source, binary.ModTime())
}

// commitAt returns the commit that the clone of a tracked file had checked out at some time, or "".
func commitAt(file string, at time.Time) string {
	git := func(args ...string) *exec.Cmd {
		return exec.Command("git", append([]string{"-C", filepath.Dir(file)}, args...)...)
	}
	if git("ls-files", "--error-unmatch", filepath.Base(file)).Run() != nil {
		return ""
	}
	out, err := git("rev-parse", fmt.Sprint("--short=", commitDigits), fmt.Sprintf("HEAD@{%d}", at.Unix())).CombinedOutput()
	// For a time before its log starts, git warns and names the oldest commit there.
	if lines := strings.Fields(string(out)); err == nil && len(lines) == 1 {
		return lines[0]
	}
	return ""
}
