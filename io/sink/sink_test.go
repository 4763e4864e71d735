package sink

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/direct" //nolint:staticcheck // It is the command's default.

	"github.com/allpairs/allpairs/io/source"
	"github.com/allpairs/allpairs/transforms"
)

func TestMain(m *testing.M) {
	beam.Init()
	slog.SetDefault(slog.New(slog.DiscardHandler))
	m.Run()
}

// runJob writes three results into a new folder, with so many copies of every writing step, and returns the folder's content.
func runJob(t *testing.T, copies int, detached bool) map[string]string {
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	ctx, dir := context.Background(), t.TempDir()
	input, err := source.Open(ctx, source.Options{Inputs: []string{"../../testdata/companies.csv"}})
	must(err)
	o := Options{Pairs: filepath.Join(dir, "p.csv"), Shards: 2, Groups: filepath.Join(dir, "g.csv"), Dedup: filepath.Join(dir, "d.csv"), Detached: detached}
	output, err := Prepare(ctx, o, nil)
	must(err)
	pipeline, s := beam.NewPipelineWithRoot()
	rows := input.Read(s)
	found, err := transforms.Search(s, transforms.Params{Direct: true, Threshold: 0.5}, transforms.Goal{Shards: 6, Grouping: "leader"}, rows.Records)
	must(err)
	for range copies {
		output.Write(s, rows, Results(found))
	}
	_, err = beam.Run(ctx, "direct", pipeline)
	if must(err); !detached {
		must(output.Close())
	}
	entries, err := os.ReadDir(dir)
	must(err)
	files := map[string]string{}
	for _, entry := range entries {
		content, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		files[entry.Name()] = string(content)
	}
	return files
}

func TestRetriedAndDetachedJobsWriteTheSameFiles(t *testing.T) {
	want := runJob(t, 1, false)
	if len(want) != 4 || strings.Count(want["p-00000-of-00002.csv"], "\n") < 100 {
		t.Fatalf("got %.100q", want)
	}
	for name, got := range map[string]map[string]string{"every bundle twice": runJob(t, 2, false), "no launcher": runJob(t, 1, true)} {
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s: got %.100q", name, got)
		}
	}
}

func TestScoresAreRoundedAsPrintfDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 50_000 {
		tie := (float64(rng.IntN(12e6)) + 0.5) / 1e6
		for _, score := range []float64{rng.Float64(), math.Exp(20 * rng.NormFloat64()), tie, math.Nextafter(tie, 0), math.Nextafter(tie, 20)} {
			if got, want := string(appendFixed(nil, score)), fmt.Sprintf("%.6f", score); got != want {
				t.Fatalf("%v: got %s, want %s", score, got, want)
			}
		}
	}
}

func TestCellsStayText(t *testing.T) {
	for cell, want := range map[string]string{
		"=1+1": "'=1+1", "+x": "'+x", "-1+1": "'-1+1", "@A1": "'@A1", "\t=1": "'\t=1", "\r=1": "\"'\r=1\"",
		"-12": "-12", "+1.5e-3": "+1.5e-3", "a=b": "a=b", "": "", `a"b,`: `"a""b,"`,
	} {
		if got := string(appendCSV(nil, []byte(cell), ',', false)); got != want {
			t.Errorf("%q: got %q, want %q", cell, got, want)
		}
	}
	if got := string(appendJSON(nil, []byte("\"\\\x01é\xff"))); got != `"\"\\\u0001é`+"\ufffd\"" {
		t.Errorf("got %s", got)
	}
}
