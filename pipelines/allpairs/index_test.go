package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const (
	monday  = "id,text,city\na,red fox,Rome\nb,blue whale,Oslo\nc,Red  Fox,Oslo\n"
	tuesday = "id,text,city\nd,red fox,Oslo\ne,green frog,Rome\nf,green frog,Rome\n"
)

func dailyDesk(t *testing.T, files ...string) *desk {
	t.Parallel()
	return newDesk(t, append(files, "mon.csv", monday, "tue.csv", tuesday)...)
}

// Each folder has indexes of one version. For each, the rows that were saved must give just what they gave then.
func TestEveryReleasedIndexOpens(t *testing.T) {
	t.Parallel()
	indexes, _ := filepath.Glob(inRepository("testdata/indexes/*/*.index"))
	for _, path := range indexes {
		d, name := &desk{T: t, dir: filepath.Dir(path), temp: t.TempDir()}, strings.TrimSuffix(filepath.Base(path), ".index")
		d.prints(d.read(name+".args"), d.read(name+".csv"))
	}
	if len(indexes) < 5 {
		t.Errorf("found only %q", indexes)
	}
}

func TestOneCommandServesTheFirstDayARerunAndABackfill(t *testing.T) {
	d := dailyDesk(t, "wed.csv", "id,text,city\ng,green frog,Rome\nh,red fox,Rome\n", "none.csv", "id,text,city\n")
	day := func(name, number string) string {
		return name + ".csv --history=seen/* --groups=- --save_index=seen/" + number
	}
	const groups = "id,group,score\n"
	d.prints(day("mon", "1"), groups+"a,a,1.000000\nb,b,1.000000\nc,a,1.000000\n")
	first := d.read("seen/1")
	d.prints(day("wed", "3"), groups+"g,g,1.000000\nh,a,1.000000\n")
	d.prints(day("tue", "2"), groups+"d,a,1.000000\ne,e,1.000000\nf,e,1.000000\n")
	d.says(day("none", "4"), "seen/3 was grouped after other indexes")
	d.prints(day("wed", "3"), groups+"g,e,1.000000\nh,a,1.000000\n")
	for _, flags := range []string{"", " --runner=prism", " --mesh=2x2 --threads=1"} {
		d.run(day("mon", "1") + flags)
		d.has("seen/1", first)
	}
	if _, said := d.run(day("wed", "5")); strings.Contains(said, "was grouped") || !strings.Contains(said, "2 rows after 8") || !strings.Contains(said, "repeated an earlier id") {
		t.Error(said)
	}
	d.write("mon.csv", strings.Replace(monday, "a,red", "a,grey", 1))
	d.says(day("mon", "1"), "left out 4 files that by name would follow seen/1, from seen/2 on")
	d.fails(1, day("none", "4"), "another descent")
	d.fails(1, "tue.csv --history=seen/*.index --save_index=seen/6", "no file matches")
	// An index that is saved elsewhere cuts nothing off.
	d.says("tue.csv --history=seen/1* --save_index=other/0 --output=p.csv", "3 rows after 3")
	d.fails(1, "tue.csv --history=sen/* --save_index=seen/6", "sen/*: no file matches")
	d.fails(1, "tue.csv --history=seen/9*", "no file matches")
	d.fails(2, "tue.csv --history=seen/1 --save_index=seen/1", "is also an input")
}

func TestSavingAloneSearchesNothing(t *testing.T) {
	d := dailyDesk(t)
	if out, said := d.run("mon.csv --save_index=i --stats=s.json"); out != "" || !strings.HasPrefix(strings.TrimPrefix(said, shortTexts), "3 rows\n") || d.stat("pairs")+d.stat("cells") > 0 {
		t.Errorf("got %q, %q and %v", out, said, d.stats())
	}
	d.fails(2, "tue.csv --history=i --dedup=clean.csv", "does not say which of its rows are leaders")
	d.run("mon.csv --save_index=i --grouping=leader --threshold=0.5")
	d.prints("tue.csv --history=i --dedup=-", "id,text,city\ne,green frog,Rome\n")
	d.fails(2, "tue.csv --history=i --dedup=clean.csv --threshold=0.6", "was grouped with --measure=cosine --threshold=0.5")
}

func TestACorrectedDayIsNoticed(t *testing.T) {
	d := dailyDesk(t)
	const daily = " --measure=jaccard --groups=g.csv --history=seen --save_index=seen/"
	d.run("mon.csv" + daily + "1")
	d.run("tue.csv" + daily + "2")
	d.write("mon.csv", strings.Replace(monday, "a,red", "a,grey", 1))
	d.run("mon.csv" + daily + "1")
	d.says("tue.csv"+daily+"3", "seen/2 was grouped after other indexes")
}

func TestRowsWithoutIDs(t *testing.T) {
	d := dailyDesk(t, "1.txt", "red fox\n", "2.txt", "red fox\n")
	d.run("1.txt --measure=jaccard --save_index=seen/1")
	d.run("2.txt --measure=jaccard --save_index=seen/2")
	d.must(os.Symlink("2", filepath.Join(d.dir, "seen/latest")))
	d.prints("1.txt --against=seen --save_index=i", header+"1,1.txt:1,1.000000\n1,2.txt:1,1.000000\n")
	d.says("2.txt --history=seen", "other rows of seen/2 also go by 2.txt:1")
}

func TestFieldsThatAreLeftOutAreTheIndexs(t *testing.T) {
	d := dailyDesk(t, "other.csv", "id,text,town\nx,Oslo,Rome\n", "none.jsonl", "", "a.jsonl", `{"key":"a","note":"x","e":[1,2]}`, "b.jsonl", `{"key":"b","n":1,"e":[2,4]}`)
	d.run("mon.csv --text_field=city --with_fields=city --save_index=i")
	d.prints("tue.csv --against=i --top_k=1", header+"d,b,1.000000\ne,a,1.000000\nf,a,1.000000\n")
	d.says("other.csv --against=i", `the input's text was "text", and that of i was "city"`)
	d.prints("none.jsonl --history=i --with_fields=city", "left,right,score,left_city,right_city\n")
	d.run("a.jsonl --id_field=key --vector_field=e --text_field=note --save_index=dense")
	d.prints("b.jsonl --history=dense", header+"a,b,1.000000\n")
}

const shortTexts = "warning: the texts are short; --analyzer=char or --preset=names would also match words that are spelled a little differently\n"

func TestATermOfOneRowIsSavedToo(t *testing.T) {
	d := dailyDesk(t, "whale.txt", "blue whale\nblue unicorn\n")
	d.run("mon.csv --save_index=i")
	// The frozen IDFs are 1 + ln 2 for the words of b, and 1 + ln 4 for one that is unseen.
	d.prints("whale.txt --against=i --threshold=0.1", header+"1,b,1.000000\n2,b,0.409179\n")
	d.prints("whale.txt --history=i --threshold=0.1", header+"b,whale.txt:1,1.000000\nb,whale.txt:2,0.409179\nwhale.txt:1,whale.txt:2,0.409179\n")
	d.run("whale.txt --history=i --threshold=0.1 --output=p.mtx")
	if got := regexp.MustCompile(` [01]\.\d+`).ReplaceAllString(d.read("p.mtx"), ""); !strings.HasSuffix(got, "\n5 5 3\n2 4\n2 5\n4 5\n") {
		t.Error(got)
	}
	d.run("whale.txt --against=i --output=p.mtx")
	d.has("p.mtx", "%%MatrixMarket matrix coordinate real general\n2 3 1\n1 2 1.0\n")
	d.prints("whale.txt --history=i --top_k=1 --threshold=0.9 --unmatched", header+"whale.txt:1,b,1.000000\nwhale.txt:2,,\n")
}

func TestTextsAndFieldsOfAnIndex(t *testing.T) {
	d := dailyDesk(t, "towns.csv", "name,town\nred fox,Oslo\n")
	d.run("mon.csv --save_index=bare")
	d.run("mon.csv --save_index=city --with_fields=city --within=city")
	d.run("mon.csv --save_index=all --with_fields=*,_file --with_text")
	for _, flags := range []string{" --with_fields=*", " --with_text --with_fields=_file,CITY,text --unmatched", " --with_fields=town"} {
		want, _ := d.run("towns.csv --text_field=name --against=mon.csv --against_text_field=text" + flags)
		d.prints("towns.csv --text_field=name --against=all"+flags, want)
	}
	d.prints("tue.csv --history=city --with_fields=city", "left,right,score,left_city,right_city\nc,d,1.000000,Oslo,Oslo\ne,f,1.000000,Rome,Rome\n")
	d.prints("towns.csv --against=city --within=town --against_within=city", header+"1,c,1.000000\n")
	d.fails(2, "towns.csv --against=city --within=town", "add --against_within=city")
	d.fails(2, "tue.csv --against=bare --with_text", "bare was saved without --with_text")
	d.fails(2, "tue.csv --history=bare --with_fields=city", "bare was saved without --with_fields=city")
	d.fails(2, "tue.csv --against=city --with_fields=*", "without --with_fields=*")
	d.fails(2, "tue.csv --against=city --with_fields=city,id", "without --with_fields=id")
	d.says("tue.csv --history=bare --text_field=city", `the input's text was "city", and that of bare was "text"`)
}

func TestAnIndexKnowsAFieldByTheNamesThatAFileDoes(t *testing.T) {
	d := dailyDesk(t, "a.csv", "id,text,\"Last,First\",cafe\u0301\na,red fox,Doe,open\n", "b.csv", "id,text\nb,red fox\n")
	d.run("a.csv --save_index=i --with_fields=*")
	for _, name := range []string{"Last,First", "last,first", "caf\u00e9", "cafe\u0301"} {
		want, _ := d.run("b.csv --against=a.csv --with_fields=" + name)
		d.prints("b.csv --against=i --with_fields="+name, want)
	}
}

func TestWhatDoesNotFitAnIndexIsRefused(t *testing.T) {
	d := dailyDesk(t, "stop.txt", "red", "other.txt", "fox", "a.svm", "0 1:1\n", "2.npy", npyOf([][]float64{{1, 2}}), "3.npy", npyOf([][]float64{{1, 2, 3}}))
	for _, args := range []string{"mon.csv --fold --stop_words=stop.txt --save_index=i", "tue.csv --fold --stop_words=stop.txt --save_index=j", "tue.csv --save_index=k", "2.npy --save_index=dense"} {
		d.run(args)
	}
	d.says("tue.csv --history=i --analyzer=word --min_df=1 --stop_words=stop.txt", "as the index: --analyzer=word --fold --ngram=1 --stop_words (1 word) --weighting=tfidf --measure=cosine")
	for args, want := range map[string]string{
		"--ngram=2":              "i was saved with --ngram=1, not --ngram=2",
		"--preset=corpus":        "with --analyzer=word, not --analyzer=token",
		"--fold=false":           "with another --fold than false",
		"--strip_accents":        "without --strip_accents",
		"--stop_words=other.txt": "with other --stop_words",
		"--max_df=0.5":           "without --max_df=0.5",
		"--field_weights=2":      "without --field_weights=2",
		"--within=city":          "without --within",
		"--measure=jaccard":      "measure jaccard takes binary",
		"--against=mon.csv":      "drop one of the two",
		"--grouping=connected":   "use leader",
		"--report=r.html":        "which an index does not give",
		"--threshold=auto":       "give --threshold",
		"--save_index=x.gz":      "would not be what its name says",
	} {
		d.fails(2, "tue.csv --history=i "+args, want)
	}
	for args, want := range map[string]string{
		"tue.csv --history=i --history=j":       "another descent",
		"tue.csv --history=i --history=k":       "k cannot be used together with i, since it was saved without --fold",
		"tue.csv --history=mon.csv":             "mon.csv: it is not an index",
		"tue.csv --against=mon.csv --against=i": "mon.csv: it is not an index",
		"i":                                     "it is an index; give it as --history",
		"a.svm --against=i":                     "a.svm holds sparse vectors and i texts",
		"tue.csv --against=dense":               "cannot be compared",
		"3.npy --history=dense":                 "embed both with one model",
	} {
		d.fails(1, args, want)
	}
}

func TestADamagedIndexFailsTheJob(t *testing.T) {
	d := dailyDesk(t)
	d.run("mon.csv --save_index=i --with_text")
	whole := d.read("i")
	for _, at := range []int{0, 9, 30, strings.Index(whole, "blue"), strings.Index(whole, `{"rules`) - 3, strings.Index(whole, "tfidf"), len(whole) - 40, len(whole) - 1} {
		d.write("i", whole[:at]+string([]byte{whole[at] ^ 1})+whole[at+1:])
		d.fails(1, "tue.csv --against=i --output=p.csv --save_index=j", "allpairs: i: the index is ")
	}
	d.write("i", whole[:len(whole)/2])
	d.fails(1, "tue.csv --against=i", "i: the index is cut short")
}

// These rows make several splits, and in so little memory several portions too.
func TestALongHistoryInLittleMemory(t *testing.T) {
	t.Parallel()
	names := strings.SplitAfter(manyNames(90_000), "\n")
	d := newDesk(t, "a.txt", strings.Join(names[:60_000], ""), "b.txt", strings.Join(names[60_000:], ""))
	const search = " --analyzer=char --measure=jaccard --threshold=0.7 --output=p.csv --groups=g.csv"
	d.run("a.txt b.txt" + search)
	ofInput := func(name, pattern string) string {
		return strings.Join(regexp.MustCompile(pattern).FindAllString(d.read(name), -1), "")
	}
	pairs, groups := header+ofInput("p.csv", `(?m)^.*,b\.txt.*\n`), "id,group,score\n"+ofInput("g.csv", `(?m)^b\.txt.*\n`)
	d.run("a.txt --save_index=i" + search)
	for _, runner := range []string{"direct", "prism"} {
		d.run("b.txt --history=i --memory=20MB --stats=s.json --runner=" + runner + search)
		if d.read("p.csv") != pairs || d.read("g.csv") != groups || strings.Count(pairs, "\na.txt") < 100 {
			t.Errorf("%s: got %d bytes of pairs for %d, and %d of groups for %d", runner, len(d.read("p.csv")), len(pairs), len(d.read("g.csv")), len(groups))
		}
	}
	d.fails(1, "b.txt --against=i --threshold=0.7 --max_pairs=10", "more than --max_pairs=10")
}

func TestDaysInCloudStorage(t *testing.T) {
	t.Parallel()
	d, cloud := cloudDesk(t, "mon.csv", monday)
	d.run("mon.csv --save_index=i --groups=g.csv")
	const daily = " --history=gs://bucket/seen/* --dedup=gs://bucket/out/clean.csv --save_index=gs://bucket/seen/"
	d.run(cloud.Put("mon.csv", monday) + daily + "1")
	for _, runner := range []string{"direct", "prism"} {
		d.run(cloud.Put("tue.csv", tuesday) + daily + "2 --runner=" + runner)
		d.stores(cloud, map[string]string{"clean.csv": "id,text,city\ne,green frog,Rome\n"})
	}
	if seen := cloud.Objects("seen/"); len(seen) != 2 || seen["1"] != d.read("i") {
		t.Errorf("got %q", seen)
	}
}

func TestARunKilledWhileItSavesLeavesNoIndex(t *testing.T) {
	d := dailyDesk(t, "a.txt", manyNames(300_000), "p.csv", "earlier")
	d.run("mon.csv --save_index=seen/1")
	p := d.command(self(), "a.txt", "--history=seen/*", "--save_index=seen/2", "--output=p.csv")
	d.must(p.Start())
	d.await("the index", func() bool {
		pieces, _ := filepath.Glob(filepath.Join(d.dir, "seen/.allpairs-*/save_index-*"))
		return len(pieces) > 0
	})
	d.must(p.Process.Kill())
	_ = p.Wait()
	d.has("p.csv", "earlier")
	d.says("tue.csv --history=seen/* --save_index=seen/3 --output=p.csv", "3 rows after 3,")
	if d.list() != "a.txt mon.csv p.csv seen/1 seen/3 tue.csv" {
		t.Errorf("the next run left %s", d.list())
	}
}
