package main

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func zipOf(d *desk, name, content string) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	w, err := archive.Create(name)
	d.must(err)
	_, err = io.WriteString(w, content)
	d.must(errors.Join(err, archive.Close()))
	return out.String()
}

// fastparquet has oneCopy as fastparquet writes it, with padded pages in the old LZ4.
func fastparquet(d *desk) string {
	content, err := os.ReadFile("../../testdata/fastparquet-lz4.parquet")
	d.must(err)
	return string(content)
}

func TestAFileOfFastparquet(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.write("a.parquet", fastparquet(d))
	if stdout, stderr := d.run("a.parquet --output=- --dedup=d.parquet --quiet"); stdout != copyPair || stderr != "" {
		t.Errorf("got %q and %q", stdout, stderr)
	}
	d.prints("d.parquet --groups=-", "id,group,score\na,a,1.000000\nb,b,1.000000\n")
}

func TestFoldersOfDataSets(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "set/README.md", "about", "set/dataset_info.json", "{}", "set/state.json", "{}", "set/cache-0123456789abcdef.arrow", "stale",
		"posts [2024]/a.csv", oneCopy, "posts 2/a.csv", "not these", "binary/a.orc", "ORC\x00", "binary/b.orc", "ORC\x00", "a.csv", oneCopy)
	d.write("set/data/a.parquet", fastparquet(d))
	d.write("zips/1.zip", zipOf(d, "a.csv", "id,text\na,red fox\n"))
	d.write("zips/2.zip", zipOf(d, "c.csv", "id,text\nc,red fox\n"))
	for _, input := range []string{"set", "zips", "posts [2024]/*.csv", "posts [2024]/**"} {
		if p := d.command(self(), input); p.Run() != nil || p.stdout.String() != copyPair {
			t.Errorf("%s: got %q and %s", input, &p.stdout, &p.stderr)
		}
	}
	d.write("described/README.md", "about")
	d.write("described/a.orc", "ORC\x00")
	d.fails(1, "described", "such as described/a.orc")
	d.write("licensed/LICENSE.pdf", "%PDF-1.7")
	d.write("licensed/a.md", "red fox")
	d.says("licensed", "1 row")
	d.says("set", "1 cache file of the data set went unread")
	for _, args := range []string{"binary", "binary/*", "a.csv --against=binary", "binary --runner=prism --dedup=kept.txt"} {
		d.fails(1, args, "nothing could be read: none of the files, such as binary/a.orc, is text")
	}
}

func TestOneFileOnBothSides(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", oneCopy)
	d.says("a.csv --against=./a.csv --dedup=-", "leave out --against")
	if _, said := d.run("a.csv --against=a.csv --against_text_field=id"); strings.Contains(said, "both sides") {
		t.Error("with other fields it said ", said)
	}
}

func TestAResultIsWhatItsNameSays(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", oneCopy, "tabs.tsv", "id\ttext\na\tx\n", "array.json", `[{"text": "x"}]`, "lines.jsonl", `{"text": "x"}`)
	for _, flag := range []string{"output", "groups", "dedup", "bad_rows", "stats", "report"} {
		for _, name := range []string{"p.csv.xz", "p.csv.zip", "p.xls", "p.feather", "p.ods", "p.tar.gz"} {
			d.fails(2, fmt.Sprintf("a.csv --%s=%s", flag, name), name)
		}
	}
	for _, args := range []string{"a.csv --dedup=d.tsv", "tabs.tsv --dedup=d.csv", "array.json --dedup=d.jsonl"} {
		d.fails(2, args, "change its extension")
	}
	d.run("lines.jsonl --dedup=d.json --stats=s.txt")
	d.run("tabs.tsv --dedup=d.tab.gz")
}

func TestAReportDoesNotKeepTheTextsInMemory(t *testing.T) {
	t.Parallel()
	var texts strings.Builder
	for i := range 60 {
		fmt.Fprintln(&texts, strings.Repeat(fmt.Sprintf("word%d and%d ", i/2, i/2), 10_000), "own", i)
	}
	d := newDesk(t, "a.txt", texts.String())
	passages := func(args string) string {
		d.run("a.txt --report=r.html " + args)
		_, page, _ := strings.Cut(d.read("r.html"), "word")
		return page[:strings.LastIndex(page, "word")]
	}
	if want := passages(""); passages("--memory=8MB") != want || passages("--memory=8MB --runner=prism") != want || strings.Count(want, "word") < 100 {
		t.Error("the examples differ once the texts are on disk")
	}
	d.env = []string{"TMPDIR=" + filepath.Join(d.dir, "a.txt")}
	d.fails(1, "a.txt --report=r.html --memory=8MB", "cannot spill to the temporary folder")
}
