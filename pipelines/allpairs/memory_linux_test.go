package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// watch runs the command, and calls look with its folder under /proc until it has ended.
func (d *desk) watch(args string, look func(p *process, proc string)) *process {
	p, ended := d.command(self(), strings.Fields(args)...), make(chan error)
	d.must(p.Start())
	go func() { ended <- p.Wait() }()
	for {
		select {
		case <-ended:
			return p
		case <-time.After(2 * time.Millisecond):
			look(p, fmt.Sprint("/proc/", p.Process.Pid))
		}
	}
}

func TestAJobKeepsItsBudget(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", manyNames(700_000))
	run := func(flags string) (pairs string, peakMiB int) {
		p := d.watch("a.txt --analyzer=char --ngram=3-5 --threshold=0.9 --with_text --output=- --groups=g.csv"+flags, func(_ *process, proc string) {
			status, _ := os.ReadFile(proc + "/status")
			if _, rest, found := strings.Cut(string(status), "VmHWM:"); found {
				_, _ = fmt.Sscan(rest, &peakMiB)
				peakMiB >>= 10
			}
		})
		if !p.ProcessState.Success() {
			t.Fatal(&p.stderr)
		}
		return p.stdout.String() + d.read("g.csv"), peakMiB
	}
	want, free := run("")
	if got, kept := run(" --memory=256MiB --threads=16"); got != want || kept > 320 || free < 512 {
		t.Errorf("it took %d MiB, and %d without a limit; the same results: %v", kept, free, got == want)
	}
}

func TestAKilledJobLeavesNothingSpilled(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", manyNames(100_000), "p.csv", "earlier")
	p := d.watch("a.txt --analyzer=char --memory=1MB --output=p.csv", func(p *process, proc string) {
		open, _ := filepath.Glob(proc + "/fd/*")
		for _, fd := range open {
			if target, _ := os.Readlink(fd); strings.HasPrefix(target, d.temp) && strings.HasSuffix(target, "(deleted)") {
				_ = p.Process.Kill()
			}
		}
	})
	if left, _ := os.ReadDir(d.temp); p.ProcessState.Exited() || len(left) > 0 {
		t.Fatalf("it ended with %v, and left %v", p.ProcessState, left)
	}
	d.has("p.csv", "earlier")
	if d.run("a.txt --memory=1MB --output=p.csv"); d.list() != "a.txt p.csv" {
		t.Errorf("the next run left %s", d.list())
	}
}

func TestATemporaryFolderThatFillsUp(t *testing.T) {
	t.Parallel()
	var matrix strings.Builder
	for i := range 50_000 {
		fmt.Fprintln(&matrix, i%5000+1, i%977+1, 1)
	}
	d := newDesk(t, "a.txt", manyNames(30_000), "a.edges", matrix.String(), "a.mtx", "%%MatrixMarket matrix coordinate real general\n5000 977 50000\n"+matrix.String())
	before := d.list()
	// A limit on the size of files, in blocks of 512 bytes, stops each at another step.
	for _, c := range []struct {
		blocks int
		args   string
	}{{8, "a.txt"}, {8, "a.edges"}, {8, "a.mtx"}, {2500, "a.txt --analyzer=char"}, {8000, "a.txt --analyzer=char --pruning=prefix --sketch_bytes=256"}} {
		p := d.command("sh", "-c", fmt.Sprintf(`ulimit -f %d && exec "$0" %s --memory=1MB --output=p.csv`, c.blocks, c.args), self())
		_ = p.Run()
		d.failed(p, 1, "allpairs: the temporary folder "+d.temp+" has no room")
		if strings.Count(p.stderr.String(), "allpairs:") != 1 || d.list() != before {
			t.Errorf("%s said %q, and left %s", c.args, &p.stderr, d.list())
		}
	}
}

func TestATemporaryFolderInMemory(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", manyNames(20_000))
	_, said := d.run("a.txt --memory=1MB --temp_location=/dev/shm")
	if mounts, _ := os.ReadFile("/proc/mounts"); strings.Contains(said, "/dev/shm is itself in memory") != strings.Contains(string(mounts), " /dev/shm tmpfs ") {
		t.Errorf("got %q", said)
	}
}
