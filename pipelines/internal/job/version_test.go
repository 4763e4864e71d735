package job

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strings"
	"testing"
	"time"
)

func TestAStampedVersionNamesItsCommitOnce(t *testing.T) {
	stamp := []debug.BuildSetting{{Key: "vcs", Value: "git"}, {Key: "vcs.revision", Value: "0123456789abcdef"}}
	for version, want := range map[string]string{
		"v0.0.0-20260101000000-0123456789ab+dirty": "v0.0.0-20260101000000-0123456789ab+dirty",
		"v1.2.0": "v1.2.0 commit 0123456789ab", "(devel)": "commit 0123456789ab",
	} {
		if got := stampedVersion(&debug.BuildInfo{Main: debug.Module{Version: version}, Settings: stamp}); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if got := stampedVersion(&debug.BuildInfo{Main: debug.Module{Version: "(devel)"}}); got != "" {
		t.Errorf("got %q without a stamp", got)
	}
}

func TestWithoutAStampTheCommitIsThatOfTheBuildsTime(t *testing.T) {
	dir, day := t.TempDir(), func(n int) time.Time { return time.Date(2020, 1, n, 0, 0, 0, 0, time.UTC) }
	git := func(on int, args string) string {
		command := exec.Command("git", strings.Fields("-c user.name=test -c user.email=test@test.invalid -c commit.gpgsign=false "+args)...)
		command.Dir, command.Env = dir, append(os.Environ(), "GIT_COMMITTER_DATE="+day(on).Format(time.RFC3339))
		out, err := command.Output()
		if err != nil {
			t.Fatalf("git %s: %v", args, err)
		}
		return string(out)
	}
	source := filepath.Join(dir, "main.go")
	if err := os.WriteFile(source, nil, 0o666); err != nil {
		t.Fatal(err)
	}
	git(2, "init")
	git(2, "add main.go")
	git(2, "commit -m first")
	git(4, "commit --allow-empty -m second")
	for built, want := range map[int]string{1: "", 3: git(5, "rev-parse HEAD~")[:12], 5: git(5, "rev-parse HEAD")[:12]} {
		if got := commitAt(source, day(built)); got != want {
			t.Errorf("built on day %d: got %q, want %q", built, got, want)
		}
	}
	if got := commitAt(filepath.Join(dir, "untracked.go"), day(5)); got != "" {
		t.Errorf("got %q for a file of no clone", got)
	}
}
