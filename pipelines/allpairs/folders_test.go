package main

import (
	"bytes"
	"testing"

	"github.com/parquet-go/parquet-go"
)

func TestSystemFilesAreLeftOut(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "in/a.csv", oneCopy, "in/~$a.csv", "\x05owner\x00\x00\x00", "in/desktop.ini", "[.ShellClassInfo]",
		"in/Thumbs.db", "\xd0\xcf\x11\xe0\x00", "in/__MACOSX/a.csv", "not these", "in/_SUCCESS", "")
	for _, input := range []string{"in", "in/*", "in/*.csv", "in/Thumbs.db in/_SUCCESS in/a.csv in/~$a.csv"} {
		d.prints(input+" --dedup=-", "id,text\na,red fox\nb,blue whale\n")
	}
	d.write("_started_users.csv", oneCopy)
	d.says("in/a.csv _started_users.csv", "6 rows")
	d.run("in --save_index=seen/1.index")
	d.write("seen/desktop.ini", "[.ShellClassInfo]")
	d.says("in --history=seen", "after 3")
}

func TestAReadmeBesideTablesIsLeftOut(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "lines/README.md", "about", "lines/dataset_infos.json", "{}", "lines/a.jsonl", foxRow+whaleRow,
		"lines/b.jsonl", owlRow, "commas/LICENSE", "terms", "commas/a.csv", oneCopy,
		"places/README.md", "about", "places/city.json", `["a town", "a city"]`, "places/state.json", `["a state"]`,
		"notes/README.md", "about", "notes/a.md", "red fox", "notes/b.csv", oneCopy)
	for _, input := range []string{"lines", "lines/*"} {
		d.prints(input+" --dedup=-", foxRow+whaleRow+owlRow)
	}
	d.prints("commas", copyPair)
	d.says("places", "3 rows")
	d.prints("notes --dedup=-", "notes/README.md\nnotes/a.md\nnotes/b.csv\n")
}

func TestVersionedTablesAreRefused(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "lake/delta/_delta_log/00000000000000000000.json", "{}", "hudi/.hoodie/hoodie.properties", "",
		"iceberg/metadata/00000-a.metadata.json", "{}", "plain/metadata/notes.json", "{}")
	for _, folder := range []string{
		"lake/delta/lang=en", "lake/delta/Xy", "iceberg/data/0101/day=1", "hudi", "plain/data",
	} {
		d.write(folder+"/a.parquet", fastparquet(d))
		d.write(folder+"/b.parquet", fastparquet(d))
	}
	for _, args := range []string{
		"lake/delta", "lake/delta --format=parquet", "lake", "lake/**/*.parquet", "lake/delta/lang=en",
		"lake/delta/Xy/*", "lake/delta/lang=en/a.parquet lake/delta/lang=en/b.parquet",
		"plain/data --against=lake/delta",
	} {
		d.fails(1, args, "delta is a Delta table")
	}
	for _, args := range []string{"iceberg", "iceberg --format=parquet", "iceberg/data/**/*.parquet"} {
		d.fails(1, args, "iceberg is an Iceberg table")
	}
	d.fails(1, "hudi", "hudi is a Hudi table")
	d.says("plain/data", "6 rows")
	d.prints("lake/delta/lang=en/a.parquet", copyPair)
}

func TestVersionedTablesInABucketAreRefused(t *testing.T) {
	t.Parallel()
	d, cloud := cloudDesk(t)
	cloud.Put("delta/_delta_log/00000000000000000000.json", "{}")
	cloud.Put("iceberg/metadata/v1.metadata.json", "{}")
	for _, folder := range []string{"delta/lang=en", "iceberg/data/day=1", "plain/data"} {
		cloud.Put(folder+"/a.parquet", fastparquet(d))
	}
	d.fails(1, "gs://bucket/delta/**/*.parquet", "gs://bucket/delta is a Delta table")
	d.fails(1, "gs://bucket/iceberg", "gs://bucket/iceberg is an Iceberg table")
	d.prints("gs://bucket/plain", copyPair)
}

func TestADedupSaysWhatOnlyThePathsHeld(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "hive/lang=en/a.jsonl", foxRow, "hive/lang=fr/a.jsonl", whaleRow,
		"both/id=a/a.jsonl", foxRow, "both/id=b/a.jsonl", whaleRow,
		"set/train/a.jsonl", foxRow, "set/train/b.jsonl", owlRow, "set/test/a.jsonl", whaleRow,
		"hub/train-00000.jsonl", foxRow, "hub/validation-00000.jsonl", whaleRow,
		"dev/posts.jsonl", foxRow, "dev/test.jsonl", whaleRow)
	d.says("hive --dedup=o.jsonl", `only the names of the folders hold the field "lang"`)
	d.says("set --dedup=o.jsonl", `merged the splits "test", "train"`)
	d.says("hub --dedup=o.jsonl", `merged the splits "train", "validation"`)
	for _, args := range []string{
		"hive", "set", "both --dedup=o.jsonl", "dev --dedup=o.jsonl", "set/train --against=set/test --dedup=o.jsonl",
	} {
		d.doesNotSay(args, "--dedup")
	}
}

func TestHiveFoldersWhoseFilesHoldTheFieldAreWrittenBack(t *testing.T) {
	t.Parallel()
	type row struct {
		ID   string `parquet:"id"`
		Text string `parquet:"text"`
		Lang string `parquet:"lang"`
	}
	d := newDesk(t)
	for lang, rows := range map[string][]row{
		"en": {{"a", "red fox", "en"}, {"b", "Red Fox", "en"}},
		"fr": {{"c", "renard roux", "fr"}},
	} {
		var file bytes.Buffer
		d.must(parquet.Write(&file, rows))
		d.write("held/lang="+lang+"/0.parquet", file.String())
		d.write("lost/lang="+lang+"/source="+lang+"/0.parquet", file.String())
	}
	d.doesNotSay("held --dedup=o.parquet", "lacks")
	written := []byte(d.read("o.parquet"))
	kept, err := parquet.Read[row](bytes.NewReader(written), int64(len(written)))
	if err != nil || len(kept) != 2 || kept[0].Lang != "en" || kept[1].Lang != "fr" {
		t.Errorf("got %v, %v", kept, err)
	}
	d.fails(1, "lost --dedup=p.parquet", "only their folders' names hold")
}

func TestAnIndexIsRefusedAsAnInput(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", oneCopy, "docs/a.md", "red fox")
	for _, name := range []string{"seen/1.index", "seen/2.index", "docs/0.index"} {
		d.run("a.csv --save_index=" + name)
	}
	for _, args := range []string{
		"seen", "seen/*", "seen/1.index", "seen/1.index --format=files", "seen/1.index seen/2.index",
		"a.csv --history seen/1.index seen/2.index",
	} {
		d.fails(1, args, "is an index")
	}
	d.says("docs", "skipped 1 binary file")
}
