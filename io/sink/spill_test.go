package sink

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/source"
	"github.com/allpairs/allpairs/transforms"
)

// writeAll runs a job with every result, and returns their contents and the statistics.
func writeAll(t *testing.T, path string, p transforms.Params) (map[string]string, statistics) {
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	ctx, dir, texts := context.Background(), t.TempDir(), filepath.Ext(path) == ".jsonl"
	in := func(name string) string { return filepath.Join(dir, name) }
	p.Direct, p.SpillDir = true, dir
	opened, err := source.Open(ctx, source.Options{Inputs: []string{path}, SkipBadRows: true, KeepTexts: texts, KeepExcerpts: true, Memory: p.Memory, TempDir: dir})
	must(err)
	output, err := Prepare(ctx, Options{
		Pairs: in("p.csv"), Groups: in("g.jsonl"), Dedup: in("d" + filepath.Ext(path)), Report: in("r.html"), BadRows: in("b.csv"), Stats: in("s.json"), WithText: texts,
	}, nil)
	must(err)
	pipeline, s := beam.NewPipelineWithRoot()
	read := opened.Read(s)
	found, err := transforms.Search(s, p, transforms.Goal{Shards: 1, Grouping: "leader", Report: true}, read.Records)
	must(err)
	output.Write(s, read, Results(found))
	_, err = beam.Run(ctx, "direct", pipeline)
	must(err)
	must(output.Close())

	files, counted := readFolder(t, dir), statistics{}
	must(json.Unmarshal([]byte(files["s.json"]), &counted))
	delete(files, "s.json")
	ofTheWork := regexp.MustCompile(`[0-9.]+ s\b|width: ?[0-9.]+%|Mesh .* scored exactly`)
	for i, warning := range counted.Warnings {
		counted.Warnings[i] = strings.ReplaceAll(warning, dir, "")
	}
	files["r.html"] = ofTheWork.ReplaceAllString(strings.ReplaceAll(files["r.html"], dir, ""), "")
	return files, counted
}

func TestResultsAreTheSameWhenEverythingSpills(t *testing.T) {
	defer func(bytes int) { input.ChunkBytes = bytes }(input.ChunkBytes)
	input.ChunkBytes = 2000
	rng := rand.New(rand.NewPCG(1, 1))
	var texts, lines, cluto strings.Builder
	for i := range 400 {
		fmt.Fprintf(&texts, `{"id": "=%d", "text": "w%d, w%d and w%d"}`+"\n", i%390, rng.IntN(6), rng.IntN(12), rng.IntN(300))
		fmt.Fprintln(&cluto, 1+rng.IntN(9), rng.IntN(3)+1, 10+rng.IntN(90), 0.5)
		for range 3 {
			fmt.Fprintln(&lines, 1+rng.IntN(200), 1+rng.IntN(40), rng.NormFloat64())
		}
		if i%150 == 7 {
			texts.WriteString("{broken\n")
			cluto.WriteString("\n")
		}
	}
	always := []stats.Cargo{stats.Counts, stats.Labels, stats.Pairs, stats.Rows, stats.Terms, stats.Texts}
	for name, content := range map[string]string{
		"a.jsonl": texts.String(), "a.edges": lines.String(), "a.cluto": "403 100 800\n" + cluto.String(),
		"a.mtx": "%%MatrixMarket matrix coordinate real general\n200 40 1200\n" + lines.String(),
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
		for _, p := range []transforms.Params{{Threshold: 0.4, Pruning: "local"}, {Threshold: 0.4, Pruning: "prefix"}, {TargetPairs: 700}} {
			want, fitted := writeAll(t, path, p)
			p.Memory = 1
			got, spilled := writeAll(t, path, p)
			for file := range want {
				if got[file] != want[file] || len(got) != 5 {
					t.Errorf("%s, %+v: %s differs, among %v", name, p, file, slices.Collect(maps.Keys(got)))
				}
			}
			kept := slices.IndexFunc(always, func(cargo stats.Cargo) bool { return spilled.Spilled[cargo] == 0 })
			if kept >= 0 || (spilled.Spilled[stats.Input] > 0) == (name == "a.jsonl") || fitted.BytesSpilled > 0 || fitted.Pairs < 300 ||
				spilled.DistinctRows != fitted.DistinctRows || !slices.Equal(spilled.Warnings, fitted.Warnings) {
				t.Errorf("%s, %+v:\nspilled %v, and without a limit %v\nwarned of %q and %q", name, p, spilled.Spilled, fitted.Spilled, spilled.Warnings, fitted.Warnings)
			}
		}
	}
}
