package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/groups"
)

func TestTheStatisticsCountEveryShuffle(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", manyNames(20_000))
	whole, summary := d.run("a.txt --stats=s.json")
	if s := d.stats(); strings.Contains(summary, "spilled") || len(s["spilled"].(map[string]any)) > 0 || s["prefixes"] != false {
		t.Errorf("with room to spare: got %q and %v", summary, s)
	}
	got, summary := d.run("a.txt --stats=s.json --memory=1MB --pruning=prefix --mesh=1x16 --output=- --groups=g.csv")
	s, amongCells, spilled := d.stats(), 0.0, 0.0
	for _, name := range []string{"terms", "counts", "rows", "to_cells", "candidates", "to_score", "pairs", "groups", "labels"} {
		bytes, _ := s["shuffled"].(map[string]any)[name].(float64)
		if bytes == 0 {
			t.Errorf("no %s were shuffled", name)
		}
		if strings.Contains("to_cells candidates to_score", name) {
			amongCells += bytes
		}
	}
	for _, bytes := range s["spilled"].(map[string]any) {
		spilled += bytes.(float64)
	}
	if got != whole || s["mesh"] != "1x16" || s["prefixes"] != true || s["bytes_shuffled"] != amongCells || s["bytes_spilled"] != spilled ||
		s["spill_folder"] != d.temp || !strings.Contains(summary, "MiB to "+d.temp) || len(s["column_load"].([]any)) != 16 {
		t.Errorf("got %q and %v", summary, s)
	}
}

func TestBytesToCellsDoNotGrowWithTheColumns(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", manyNames(40_000))
	perNonzero := func(flags string) float64 {
		d.run("a.txt --analyzer=char --stats=s.json " + flags)
		return d.stat("bytes_shuffled") / d.stat("nonzeros")
	}
	few, many, blocks := perNonzero("--pruning=prefix --mesh=1x16"), perNonzero("--pruning=prefix --mesh=1x256"), perNonzero("--mesh=4x1")
	if many > 1.5*few || many > 40 || blocks > 4*5 {
		t.Errorf("got %.1f bytes at 16 columns, %.1f at 256, and %.1f at 4 blocks", few, many, blocks)
	}
}

func TestAMeshThatWouldNotFitIsMadeFiner(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", manyNames(20_000))
	d.says("a.txt --memory=24MB --threads=2 --mesh=2x1", "the cells of mesh 2x1 would not fit in memory, so the job took 4x1")
	d.says("a.txt --memory=4MB --mesh=1x1 --pruning=prefix", "the cells of mesh 1x1 would not fit in memory, so the job took 1x")
	d.fails(2, "a.txt --mesh=2x4 --pruning=prefix", "use --mesh=1x4")
	d.fails(2, "a.txt --top_k=3 --pruning=prefix", "needs a threshold")
}

func TestOneRowWithMorePairsThanAChunkHolds(t *testing.T) {
	t.Parallel()
	text := strings.Repeat("long ", 2000) + "text"
	d := newDesk(t, "a.txt", text+"\n", "b.txt", strings.Repeat(text+"\n", 400))
	var want strings.Builder
	for row := range 400 {
		fmt.Fprintf(&want, "1,%d,1.000000,%s,%[2]s\n", row+1, text)
	}
	for _, flags := range []string{"", " --memory=1MB"} {
		if got, _ := d.run("a.txt --against=b.txt --with_text" + flags); got != "left,right,score,left_text,right_text\n"+want.String() {
			t.Errorf("%q: got %d lines", flags, strings.Count(got, "\n"))
		}
	}
}

func TestGroupsOfSeveralBatchesAreOneTable(t *testing.T) {
	t.Parallel()
	const rows = groups.BatchRows + 10
	var texts, want strings.Builder
	for i := range rows {
		fmt.Fprintln(&texts, "name"+fmt.Sprint(i%(rows-20)))
		fmt.Fprintf(&want, "%d,%d,1.000000\n", i+1, i%(rows-20)+1)
	}
	d := newDesk(t, "a.txt", texts.String())
	if got, _ := d.run("a.txt --groups=- --memory=10MB"); got != "id,group,score\n"+want.String() {
		t.Errorf("got %d lines, and %d headers", strings.Count(got, "\n"), strings.Count(got, "id"))
	}
	type groupRow struct {
		ID    string `parquet:"id"`
		Group string `parquet:"group"`
	}
	d.run("a.txt --groups=g.parquet")
	if got := readParquet[groupRow](d, "g.parquet"); len(got) != rows || got[rows-1] != (groupRow{fmt.Sprint(rows), "20"}) {
		t.Errorf("got %d rows in Parquet", len(got))
	}
}
