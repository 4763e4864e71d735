// Command bench measures allpairs, beside its peers in the same run, and prints Markdown tables.
//
//	go run ./pipelines/bench --data=FOLDER [--suite=NAME] [WORKLOAD...]
//
// The folder holds data files and workloads.json, which maps each workload's name
// to its flags and its known number of pairs:
//
//	{"news-0.4": {"flags": ["--input=news.jsonl.gz", "--threshold=0.4"], "pairs": 75248}}
//
// For the suite quality it also holds labelled/, with the folders that quality.go lists.
//
// Every figure is from whole processes that read an uncompressed file and write
// one. Run it from a clone, while nothing else runs.
package main

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

var suites = map[string]func(*bench) error{
	"peer": (*bench).againstPeer, "minhash": (*bench).againstMinHash, "corpus": (*bench).cleaning, "settings": (*bench).settings,
	"topk": (*bench).topK, "quality": (*bench).quality, "embeddings": (*bench).embeddings, "daily": (*bench).daily,
	"kernels": (*bench).kernels, "paper": (*bench).paper, "scale": (*bench).scale,
	"memory": (*bench).memory, "shuffles": (*bench).shuffles, "large": (*bench).large,
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run() error {
	names := strings.Join(slices.Sorted(maps.Keys(suites)), ", ")
	cache, _ := os.UserCacheDir()
	b := &bench{out: os.Stdout}
	data := flag.String("data", "", "folder with workloads.json; the suites scale, memory, large and kernels need none")
	suite := flag.String("suite", "peer", "what to measure, with commas: "+names)
	flag.StringVar(&b.dir, "cache", filepath.Join(cache, "allpairs-bench"), "folder for the peers' virtual environment, uncompressed and generated data, and results")
	flag.StringVar(&b.binary, "binary", "", "the allpairs to measure; by default it is built from this clone")
	flag.IntVar(&b.runs, "runs", 5, "runs of which the median is taken; a slow peer runs once")
	flag.IntVar(&b.threads, "threads", runtime.GOMAXPROCS(0), "threads, for both sides")
	flag.StringVar(&b.noPeer, "no_peer", "", "leave the peers out of the workloads whose names start so, with commas; START:LIBRARY leaves out only one")
	flag.StringVar(&b.topN, "top_n", "news=400,docs=1000,names=20,=1000", "the peer's limit of matches for a row, by the start of the workload's name")
	flag.StringVar(&b.plot, "plot", "", "an SVG file for the suite large")
	flag.StringVar(&b.files, "files", "", "a folder of texts, such as Linux's source, for the suite corpus")
	flag.StringVar(&b.earlier, "earlier", "", "the binary of an earlier release, for the suites corpus and topk")
	flag.Parse()
	if b.runs < 1 || b.threads < 1 {
		return errors.New("--runs and --threads must be 1 or more")
	}
	if err := b.setUp(*data, flag.Args()); err != nil {
		return err
	}
	defer os.RemoveAll(b.scratch)
	for name := range strings.SplitSeq(*suite, ",") {
		measure, known := suites[name]
		if !known {
			return fmt.Errorf("suite %q is unknown; use one of %s", name, names)
		}
		if len(b.workloads) == 0 && !slices.Contains([]string{"scale", "memory", "large", "kernels"}, name) {
			return fmt.Errorf("the suite %s needs workloads; give --data", name)
		}
		if err := measure(b); err != nil {
			return err
		}
	}
	return nil
}
