//go:build unix

package main

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

// manyCopies gives 450 million pairs, which take a while to write.
var manyCopies = strings.Repeat("red fox\n", 30_000)

// await returns as soon as the condition holds.
func (d *desk) await(what string, condition func() bool) {
	for deadline := time.Now().Add(2 * time.Minute); !condition(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			d.Fatal("gave up waiting for", what)
		}
	}
}

// startWriting starts a job and returns once it is writing its pairs.
func (d *desk) startWriting(args ...string) *process {
	p := d.command(self(), append(args, "--output=p.csv", "--quiet")...)
	d.must(p.Start())
	d.await("the pairs", func() bool {
		pieces, _ := filepath.Glob(filepath.Join(d.dir, ".allpairs-*", "output-*"))
		return len(pieces) > 0
	})
	return p
}

func TestASignalStopsTheJobAndCleansUp(t *testing.T) {
	t.Parallel()
	for runner, signal := range map[string]os.Signal{"direct": os.Interrupt, "prism": syscall.SIGTERM} {
		d := newDesk(t, "p.csv", "earlier")
		d.stdin = manyCopies
		p := d.startWriting("-", "--runner="+runner)
		d.must(p.Process.Signal(signal))
		_ = p.Wait()
		d.failed(p, 1, "allpairs: interrupted\n")
		if d.has("p.csv", "earlier"); d.list() != "p.csv" {
			t.Errorf("%s left %s", runner, d.list())
		}
	}
}

func TestALauncherKilledWhileWriting(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", manyCopies, "b.csv", oneCopy, "p.csv", "earlier")
	p := d.startWriting("a.txt")
	d.must(p.Process.Kill())
	_ = p.Wait()
	d.has("p.csv", "earlier")
	d.run("b.csv --output=p.csv")
	if d.has("p.csv", copyPair); d.list() != "a.txt b.csv p.csv" {
		t.Errorf("the next run left %s", d.list())
	}
}

func TestAFullDisk(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", manyCopies, "p.csv", "earlier", "g.csv", "earlier")
	p := d.command("sh", "-c", `ulimit -f 4000 && exec "$0" a.txt --output=p.csv --groups=g.csv`, self())
	_ = p.Run()
	d.failed(p, 1, "cannot write p.csv: no room left on the disk")
	d.has("p.csv", "earlier")
	if d.has("g.csv", "earlier"); d.list() != "a.txt g.csv p.csv" {
		t.Errorf("it left %s", d.list())
	}
}

func TestWorkInProgressIsPrivate(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", strings.Repeat("red fox\n", 1000))
	p := d.command(self(), "a.txt", "--memory=1MB", "--groups=g.csv", "--output=-")
	p.Stdout = nil
	pairs, err := p.StdoutPipe()
	d.must(errors.Join(err, p.Start()))
	_, err = pairs.Read(make([]byte, 1)) // The rest does not fit in the pipe, so the command waits.
	d.must(err)
	copies, _ := filepath.Glob(filepath.Join(d.temp, ".allpairs-*", "output*"))
	beside, _ := filepath.Glob(filepath.Join(d.dir, ".allpairs-*"))
	if len(copies) < 3 || len(beside) != 1 {
		t.Fatalf("got %v and %v", copies, beside)
	}
	for _, path := range append(copies, filepath.Dir(copies[0]), beside[0]) {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm()&0o077 != 0 {
			t.Errorf("others may use %s (%v)", path, err)
		}
	}
	d.must(errors.Join(pairs.Close(), p.Wait()))
	input, _ := os.Stat(filepath.Join(d.dir, "a.txt"))
	if result, err := os.Stat(filepath.Join(d.dir, "g.csv")); err != nil || result.Mode() != input.Mode() {
		t.Errorf("the result does not have the mode of a new file (%v)", err)
	}
}

func TestAReadOnlyResultStays(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", oneCopy, "p.csv", "earlier", "p-00001-of-00002.csv", "earlier")
	for name, flags := range map[string]string{"p.csv": "", "p-00001-of-00002.csv": "--shards=2"} {
		d.must(os.Chmod(filepath.Join(d.dir, name), 0o444))
		d.fails(1, "a.csv --output=p.csv "+flags, "it is read-only")
		d.has(name, "earlier")
	}
}

func TestAnUnwritableTemporaryFolderIsNamed(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", oneCopy)
	dir := filepath.Join(d.dir, "a.csv", "temp")
	d.env, d.stdin = []string{"TMPDIR=" + dir}, oneCopy
	for _, args := range []string{"a.csv", "- --output=p.csv", "a.csv --output=p.csv --runner=prism"} {
		d.fails(1, args, dir)
	}
}

func TestPipesDevicesAndLinks(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", oneCopy, "a.txt", strings.Repeat("red fox\n", 500), "real.csv", "earlier")
	d.must(os.Symlink("real.csv", filepath.Join(d.dir, "link.csv")))
	d.must(os.Symlink("a.csv", filepath.Join(d.dir, "input.csv")))
	d.fails(2, "a.csv --output=input.csv", "is also an input")
	d.run("a.csv --output=link.csv --groups=/dev/null")
	d.has("real.csv", copyPair)
	for script, want := range map[string]string{
		`cat a.csv | "$0" /dev/stdin --output=/dev/stdout --quiet`: copyPair,
		`"$0" a.txt --quiet | head -n 1`:                           header,
	} {
		p := d.command("sh", "-c", script, self())
		if err := p.Run(); err != nil || p.stdout.String() != want || p.stderr.Len() > 0 || d.list() != "a.csv a.txt input.csv link.csv real.csv" {
			t.Errorf("%s: got %q, %q, %v and the files %s", script, &p.stdout, &p.stderr, err, d.list())
		}
	}
}

func TestOneFileUnderTwoNames(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "real/a.csv", oneCopy)
	d.must(os.Symlink("real", filepath.Join(d.dir, "link")))
	d.must(os.Symlink("real/later.csv", filepath.Join(d.dir, "dangling.csv")))
	d.fails(2, "real/a.csv --output=real/x.csv --groups=link/x.csv", "both write")
	d.run("real/a.csv --output=dangling.csv")
	d.has("real/later.csv", copyPair)
	if runtime.GOOS != "linux" {
		return
	}
	d.run("real/a.csv --runner=prism --output=caf\xe9/p.csv")
	d.has("caf\xe9/p.csv", copyPair)
	d.says("**/p.csv --text_field=left", "1 row")
	if dir, err := os.MkdirTemp("/dev/shm", ""); err == nil { // Not everything under /dev is a device.
		defer os.RemoveAll(dir)
		d.must(os.WriteFile(dir+"/a.csv", []byte(oneCopy), 0o666))
		d.fails(2, dir+"/a.csv --output="+dir+"/a.csv", "is also an input")
	}
}
