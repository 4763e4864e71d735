//go:build cluster && linux

// These tests need Java and Maven. .ci/cluster installs what is missing, and runs them.

package main

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/allpairs/allpairs/internal/plain"
)

func (d *desk) onFlink(args string) *process {
	p := d.command(inRepository("runners/flink/run.sh"), strings.Fields(args+" --project=project --region=region --quiet")...)
	p.Env = append(p.Env, "ALLPAIRS="+self())
	return p
}

func (d *desk) finish(p *process) string {
	if d.Helper(); p.Run() != nil {
		d.Fatalf("%v: %v\n%s\n%s", p.Args, p.ProcessState, &p.stdout, &p.stderr)
	}
	return p.stdout.String()
}

func TestFlink(t *testing.T) {
	vectors := plain.Random(rand.New(rand.NewPCG(4, 4)), 300)
	q := plain.Query{Threshold: 0.5}
	pairs := plain.Join(vectors, nil, q)
	d, cloud := cloudDesk(t, "a.svm", svm(vectors))

	d.finish(d.onFlink(cloud.Put("a.svm", svm(vectors)) + " --threshold=0.5 --mesh=2x2 --output=gs://bucket/out/p.csv --groups=g.csv --report=r.html"))
	d.same(cloud.Objects("out/")["p.csv"], pairs, "pairs")
	d.same(d.read("g.csv"), plain.Groups(len(vectors), pairs, false), "groups")
	if len(pairs) < 100 || len(cloud.Objects("out/")) != 1 || d.list() != "a.svm g.csv r.html" {
		t.Errorf("got %d pairs, %d objects and the files %s", len(pairs), len(cloud.Objects("out/")), d.list())
	}

	// The small budget gives it several blocks, and has its edges thinned before they are grouped.
	d.same(d.finish(d.onFlink("a.svm --threshold=0.5 --mesh=1x5 --pruning=prefix --memory=1MB --output=- --groups=g.csv")), pairs, "prefixes")
	d.same(d.read("g.csv"), plain.Groups(len(vectors), pairs, false), "groups by prefixes")

	q.TopK, d.stdin = 3, svm(vectors)
	d.same(d.finish(d.onFlink("- --threshold=0.5 --mesh=2x2 --top_k=3")), plain.Join(vectors, nil, q), "top_k")
}

// wideJob sends 570 MB to the cells in one bundle. Without package backlog, more than 400 MB never end.
const wideJob = " --mesh=28x1 --parallelism=1"

func wideDesk(t *testing.T) *desk {
	rng := rand.New(rand.NewPCG(5, 5))
	var rows strings.Builder
	for range 2000 {
		rows.WriteString("0")
		for _, dim := range rng.Perm(20_000)[:1000] {
			fmt.Fprint(&rows, " ", dim, ":1.5") // A whole number would be packed as a count.
		}
		rows.WriteString("\n")
	}
	d, _ := cloudDesk(t, "a.svm", rows.String())
	return d
}

// startLimited starts a job that is interrupted after four minutes.
func (d *desk) startLimited(p *process) {
	d.must(p.Start())
	limit := time.AfterFunc(4*time.Minute, func() { _ = p.Process.Signal(syscall.SIGTERM) })
	d.Cleanup(func() { limit.Stop() })
}

func TestAStepWithMuchOutputOnFlink(t *testing.T) {
	d := wideDesk(t)
	const search = "a.svm --threshold=0.07 --stats=s.json"
	want, _ := d.run(search)
	p := d.onFlink(search + wideJob)
	d.startLimited(p)
	if err := p.Wait(); err != nil || p.stdout.String() != want || strings.Count(want, "\n") < 1000 || d.stat("vector_bytes_shuffled") < 500e6 {
		t.Errorf("got %v, %s, %d bytes of pairs for %d, and %v", err, &p.stderr, p.stdout.Len(), len(want), d.stats())
	}
}

func TestTwoListsOnFlink(t *testing.T) {
	firms := randomFirms(rand.New(rand.NewPCG(7, 7)), 600)
	d, _ := cloudDesk(t)
	d.writeFirms("a.xlsx", firms[:300])
	d.writeFirms("b.csv", firms[300:])
	const search = "a.xlsx --against=b.csv --preset=names --text_field=name,street --field_weights=3,1 --within=country --top_k=3 --one_to_one --unmatched --with_fields=*"
	d.run(search + " --output=direct.xlsx --stats=s.json")
	d.finish(d.onFlink(search + " --output=flink.xlsx --mesh=2x1"))
	if d.read("flink.xlsx") != d.read("direct.xlsx") || d.stat("pairs") < 100 {
		t.Errorf("got %q, want %q", d.rows("flink.xlsx"), d.rows("direct.xlsx"))
	}
}

func TestEmbeddingsOnFlink(t *testing.T) {
	rows := plain.RandomDense(rand.New(rand.NewPCG(8, 8)), 500, 70)
	d, _ := cloudDesk(t, "a.npy", npyOf(rows))
	const search = "a.npy --threshold=0.9 --output=p.csv"
	d.run(search + " --dedup=direct.npy")
	d.finish(d.onFlink(search + " --dedup=flink.npy --mesh=3x1 --stats=s.json"))
	d.same(d.read("p.csv"), plain.Join(plain.FromDense(rows), nil, plain.Query{Threshold: 0.9}), "pairs")
	if d.read("flink.npy") != d.read("direct.npy") || d.stat("pairs") < 20 || d.stats()["kernel"] != "dense" {
		t.Errorf("got %d bytes for %d, and %v", len(d.read("flink.npy")), len(d.read("direct.npy")), d.stats())
	}
}

func TestACorpusOnFlink(t *testing.T) {
	texts := plain.RandomCorpus(rand.New(rand.NewPCG(6, 6)), 400)
	d, _ := cloudDesk(t, "a.txt", strings.Join(texts, "\n"))
	const search = "a.txt --ngram=5 --measure=containment --keep=longest --output=p.csv --groups=g.csv --report=r.html --stats=s.json"
	d.run(search + " --mesh=1x1")
	pairs, groups, dimensions := d.read("p.csv"), d.read("g.csv"), d.stat("dimensions")
	d.finish(d.onFlink(search + " --pruning=prefix --mesh=1x3"))
	d.has("p.csv", pairs)
	d.has("g.csv", groups)
	if strings.Count(pairs, "\n") < 100 || d.stat("dimensions") != dimensions || d.stats()["kernel"] != "shingles" {
		t.Errorf("got %d bytes of pairs, and %v", len(pairs), d.stats())
	}
}

func TestADayOnFlink(t *testing.T) {
	firms := randomFirms(rand.New(rand.NewPCG(9, 9)), 600)
	d, cloud := cloudDesk(t)
	d.writeFirms("a.csv", firms[:400])
	d.writeFirms("b.csv", firms[400:])
	const search = " --preset=names --text_field=name,street --within=country --keep=last --history=gs://bucket/seen/* --output=p.csv --groups=g.csv --save_index=gs://bucket/seen/"
	d.run("a.csv" + search + "1")
	d.run("b.csv" + search + "2")
	pairs, groups, indexes := d.read("p.csv"), d.read("g.csv"), cloud.Objects("seen/")
	cloud.Put("seen/2", "to be replaced")
	d.finish(d.onFlink("b.csv" + search + "2"))
	d.has("p.csv", pairs)
	if d.has("g.csv", groups); !maps.Equal(cloud.Objects("seen/"), indexes) || strings.Count(pairs, "\na.csv") < 100 {
		t.Errorf("got other indexes, or only the pairs %q", pairs)
	}
}

func TestFlink2IsRefused(t *testing.T) {
	// This is run.sh with the job server for Flink 2.0, which .ci/cluster has fetched.
	d, _ := cloudDesk(t, "a.csv", oneCopy, "p.csv", "earlier")
	for _, name := range []string{"run.sh", "config.yaml", "pom.xml"} {
		content, err := os.ReadFile(inRepository("runners/flink/" + name))
		d.must(err)
		d.write("flink/"+name, strings.ReplaceAll(string(content), "flink-1.20", "flink-2.0"))
	}
	d.env = append(d.env, "ALLPAIRS="+self())
	before := d.list()
	p := d.command("bash", "flink/run.sh", "a.csv", "--output=p.csv", "--project=project", "--region=region", "--quiet")
	_ = p.Run()
	d.failed(p, 2, "is for Flink 2")
	d.has("p.csv", "earlier")
	if after := d.list(); after != before {
		t.Errorf("the files changed from %q to %q", before, after)
	}
}

func TestFetchingFlinkIsAnnounced(t *testing.T) {
	d, _ := cloudDesk(t, "bin/mvn", "#!/bin/sh\nexit 1\n")
	d.must(os.Chmod(filepath.Join(d.dir, "bin/mvn"), 0o777))
	d.env = append(d.env, "PATH="+filepath.Join(d.dir, "bin")+":"+os.Getenv("PATH"))
	p := d.onFlink("a.csv")
	_ = p.Run()
	d.failed(p, 1, "about 200 MB")
}

func TestBadInputOnFlink(t *testing.T) {
	d, _ := cloudDesk(t, "a.csv", oneCopy+"d,x,y\n")
	p := d.onFlink("a.csv")
	_ = p.Run()
	d.failed(p, 1, "allpairs: a.csv, line 5: the row has 3 fields")
}

// descendants returns the processes under one that have the given argument.
func descendants(pid int, argument string) (found []int) {
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid))
	for _, list := range lists {
		children, _ := os.ReadFile(list)
		for _, child := range strings.Fields(string(children)) {
			id, _ := strconv.Atoi(child)
			if command, _ := os.ReadFile("/proc/" + child + "/cmdline"); strings.Contains(string(command), argument) {
				found = append(found, id)
			}
			found = append(found, descendants(id, argument)...)
		}
	}
	return found
}

// signalWhileWriting sends a signal to some of a Flink job's processes while a worker is uploading its pairs.
func signalWhileWriting(t *testing.T, argument string, signal syscall.Signal) (*desk, *process, map[string]string) {
	d, cloud := cloudDesk(t, "a.csv", oneCopy)
	cloud.Put("out/p.csv", "earlier")
	var held atomic.Bool
	release := make(chan struct{})
	cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.URL.Query().Get("name"), "/output-") && held.CompareAndSwap(false, true) {
			<-release
			return
		}
		next.ServeHTTP(w, r)
	})
	defer close(release)
	p := d.onFlink("a.csv --mesh=2x2 --output=gs://bucket/out/p.csv")
	d.must(p.Start())
	d.await("the pairs", held.Load)
	targets := descendants(p.Process.Pid, argument)
	if len(targets) == 0 {
		t.Error("no process has ", argument)
	}
	for _, pid := range targets {
		d.must(syscall.Kill(pid, signal))
	}
	_ = p.Wait()
	return d, p, cloud.Objects("out/")
}

func TestAFlinkWorkerIsKilled(t *testing.T) {
	d, p, objects := signalWhileWriting(t, "--provision_endpoint", syscall.SIGKILL)
	want := "earlier"
	if p.ProcessState.Success() {
		want = copyPair
	} else {
		d.failed(p, 1, "a worker ended in the middle of the job")
	}
	if t.Log(p.ProcessState, &p.stderr); objects["p.csv"] != want || len(objects) != 1 {
		t.Errorf("got %q, want only %q", objects, want)
	}
}

func TestAFlinkWorkerEndsAsItStarts(t *testing.T) {
	for script, want := range map[string]string{"kill -KILL $$": "a worker ended in the middle of the job", "exit 3": "status 3 as it started"} {
		d, _ := cloudDesk(t, "a.csv", oneCopy, "worker", "#!/bin/sh\n"+script+"\n")
		worker := filepath.Join(d.dir, "worker")
		d.must(os.Chmod(worker, 0o777))
		p := d.onFlink(fmt.Sprintf(`a.csv --environment_config={"command":%q}`, worker))
		_ = p.Run()
		d.failed(p, 1, want)
	}
}

func TestAWorkerIsKilledWhileFlinkReadsItsBacklog(t *testing.T) {
	d := wideDesk(t)
	p := d.onFlink("a.svm --output=p.csv" + wideJob)
	d.startLimited(p)
	d.await("a guard and a long backlog", func() bool {
		for _, worker := range descendants(p.Process.Pid, "--provision_endpoint") {
			files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", worker))
			long := slices.ContainsFunc(files, func(file string) bool {
				info, err := os.Stat(file)
				return err == nil && info.Size() > 500e6
			})
			if long && len(descendants(worker, "")) > 0 {
				time.Sleep(200 * time.Millisecond) // The answer follows the guard's start.
				return syscall.Kill(worker, syscall.SIGKILL) == nil
			}
		}
		return false
	})
	_ = p.Wait()
	d.failed(p, 1, "a worker ended in the middle of the job")
}

func TestASignalCancelsAFlinkJob(t *testing.T) {
	d, p, objects := signalWhileWriting(t, "--runner=flink", syscall.SIGTERM)
	if d.failed(p, 1, "is being cancelled"); objects["p.csv"] != "earlier" || len(objects) != 1 {
		t.Errorf("got %q", objects)
	}
}
