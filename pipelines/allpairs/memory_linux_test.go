package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/allpairs/allpairs/internal/base/hashing"
)

// watch runs the command, and calls look with its folder under /proc until it has ended.
func (d *desk) watch(args string, look func(p *process, proc string)) *process {
	p, ended := d.command(self(), strings.Fields(args)...), make(chan bool)
	d.must(p.Start())
	go func() { ended <- p.Wait() == nil }()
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
	var long strings.Builder // A sample misses these few rows, which have most entries.
	for i := range 8_000_000 {
		if fmt.Fprintf(&long, "x%d ", hashing.Mix(uint64(i))%400_000); i%100_000 == 99_999 {
			long.WriteString("\n")
		}
	}
	d := newDesk(t, "a.txt", manyNames(700_000), "skewed.txt", manyNames(200_000)+long.String())
	for _, args := range []string{"a.txt --analyzer=char --ngram=3-5 --threshold=0.9 --with_text", "skewed.txt --threshold=0.5"} {
		d.keepsItsBudget(args)
	}
}

func TestEmbeddingsKeepTheBudget(t *testing.T) {
	t.Parallel()
	rng, rows := rand.New(rand.NewPCG(9, 9)), make([][]float64, 20_000)
	for i := range rows {
		for range 2048 {
			rows[i] = append(rows[i], rng.NormFloat64())
		}
		if i%100 == 99 {
			copy(rows[i][1:], rows[i/2][1:])
		}
	}
	newDesk(t, "a.npy", npyOf(rows)).keepsItsBudget("a.npy --threshold=0.99")
}

func (d *desk) keepsItsBudget(args string) {
	run := func(flags string) (pairs string, peakMiB int) {
		p := d.watch(args+" --output=- --groups=g.csv"+flags, func(_ *process, proc string) {
			status, _ := os.ReadFile(proc + "/status")
			if _, rest, found := strings.Cut(string(status), "VmHWM:"); found {
				_, _ = fmt.Sscan(rest, &peakMiB)
				peakMiB >>= 10
			}
		})
		if !p.ProcessState.Success() {
			d.Fatal(&p.stderr)
		}
		return p.stdout.String() + d.read("g.csv"), peakMiB
	}
	want, free := run("")
	if got, kept := run(" --memory=256MiB --threads=16"); got != want || kept > 320 || free <= kept {
		d.Errorf("%s took %d MiB, and %d without a limit; the same results: %v", args, kept, free, got == want)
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

func TestANameThatIsNotUTF8StaysAsItIs(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "in/caf\xe9.jsonl", strings.Repeat("{\"text\": \"red fox\"}\n{broken\n", 5000), "in/b.jsonl", `{"text": "blue"}`)
	for _, flags := range []string{"", "--memory=1MB", "--runner=prism"} {
		got, _ := d.run("in --format=jsonl --groups=- --bad_rows=b.csv " + flags)
		if strings.Count(got, "caf\xe9") != 10_000 || strings.Count(d.read("b.csv"), "caf\xe9") != 5000 {
			t.Errorf("%s: got %.100q and %.100q", flags, got, d.read("b.csv"))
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
