package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	foxRow   = `{"id": "a", "text": "red fox"}` + "\n"
	whaleRow = `{"id": "b", "text": "blue whale"}` + "\n"
	owlRow   = `{"id": "c", "text": "grey owl"}` + "\n"
)

// hasFiles checks the names of all files.
func (d *desk) hasFiles(want string) {
	d.Helper()
	if got := d.list(); got != want {
		d.Errorf("the files are %q, want %q", got, want)
	}
}

// doesNotSay checks that a run succeeds without a text in its standard error.
func (d *desk) doesNotSay(args, unwanted string) {
	d.Helper()
	if _, got := d.run(args); strings.Contains(got, unwanted) {
		d.Errorf("allpairs %s said %q", args, got)
	}
}

func TestTheFirstOfASeriesIsRefusedAsAResult(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "s1.jsonl", foxRow, "s2.jsonl", whaleRow, "s10.jsonl", owlRow,
		"day1/rows", foxRow, "day2/rows", whaleRow, "1.prof", foxRow, "2.prof", whaleRow)
	for _, flag := range []string{"dedup", "output", "groups", "stats", "report", "bad-rows"} {
		d.fails(2, "--"+flag+" s1.jsonl s10.jsonl s2.jsonl", "would replace s1.jsonl, the first of a series")
	}
	d.fails(2, "--dedup s1.jsonl s2.jsonl --threshold 0.5", "--dedup=s1.jsonl")
	d.fails(2, "--save_index day1/rows day2/rows", "would replace day1/rows")
	d.fails(2, "--cpu_profile 1.prof 2.prof", "would replace 1.prof")
	d.has("s1.jsonl", foxRow)
	d.has("1.prof", foxRow)

	// No glob gives any of these.
	before := d.list()
	for _, args := range []string{"--dedup=s1.jsonl s2.jsonl", "s2.jsonl --dedup s1.jsonl", "--dedup s2.jsonl s1.jsonl"} {
		d.doesNotSay(args, "glob")
	}
	d.hasFiles(before)
}

func TestAResultThatMayComeFromAGlobIsKept(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ flag, first, second, kept string }{
		"names":              {"dedup", "test.jsonl", "train.jsonl", ".test.jsonl.old-1"},
		"a locale's order":   {"output", "émile.jsonl", "Zoe.jsonl", ".émile.jsonl.old-1"},
		"folders":            {"groups", "en/a.jsonl", "fr/a.jsonl", "en/.a.jsonl.old-1"},
		"a glob of anything": {"stats", "data/a.json", "data/b.jsonl", "data/.a.json.old-1"},
		"a profile":          {"cpu_profile", "a.prof", "b.prof", ".a.prof.old-1"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, c.first, foxRow, c.second, whaleRow)
			d.says("--quiet --"+c.flag+" "+c.first+" "+c.second, "the old file is kept as "+c.kept)
			d.has(c.kept, foxRow)
		})
	}
}

func TestRerunsKeepEachOldFileOnceAndNoResults(t *testing.T) {
	t.Parallel()
	const args = "--dedup set/clean.jsonl set/in.jsonl"
	d := newDesk(t, "set/clean.jsonl", foxRow, "set/in.jsonl", whaleRow)
	d.fails(1, args+" --text_field=absent", "absent")
	d.run(args)
	d.write("set/in.jsonl", whaleRow+owlRow)
	d.says(args, "it held the result of an earlier run")
	d.doesNotSay(args+" --quiet", "warning")
	d.has("set/clean.jsonl", whaleRow+owlRow)
	d.hasFiles("set/.clean.jsonl.old-1 set/.clean.jsonl.replaced set/clean.jsonl set/in.jsonl")
	d.says("set", "4 rows")

	d.write("set/clean.jsonl", owlRow)
	d.says(args, "kept as set/.clean.jsonl.old-2")
	d.write("set/clean.jsonl", foxRow)
	d.says(args, "kept as set/.clean.jsonl.old-1")
	d.has("set/.clean.jsonl.old-1", foxRow)
	d.has("set/.clean.jsonl.old-2", owlRow)
}

func TestTheFileBehindALinkIsKept(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "store/blob", foxRow, "b.jsonl", whaleRow)
	d.must(os.Symlink("store/blob", filepath.Join(d.dir, "a.jsonl")))
	d.run("--dedup a.jsonl b.jsonl")
	d.has("store/.blob.old-1", foxRow)
}

func TestAGlobAfterAgainstGetsAWarning(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "new.jsonl", foxRow, "ref/a.jsonl", whaleRow, "ref/b.jsonl", owlRow,
		"d1.jsonl", foxRow, "d2.jsonl", whaleRow, "d3.jsonl", owlRow)
	d.says("new.jsonl --against ref/a.jsonl ref/b.jsonl", "--against takes only ref/a.jsonl")
	d.says("--against ref/a.jsonl ref/b.jsonl new.jsonl", "--against='ref/*.jsonl'")
	d.says("--against d1.jsonl d2.jsonl d3.jsonl", "the 2 files after it, from d2.jsonl on")
	d.doesNotSay("--against d1.jsonl d2.jsonl", "glob")
	d.doesNotSay("--against d1.jsonl ref/a.jsonl ref/b.jsonl", "glob")
}
