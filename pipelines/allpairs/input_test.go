package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

func TestNamingTheInput(t *testing.T) {
	t.Parallel()
	d := newDesk(t,
		"parts/b/2.csv", "id,text\nc,red fox\n", "parts/a.csv", "id,text\na,red fox\n", "parts/_SUCCESS", "", "parts/.hidden", "x",
		"notes/a.txt", "red\nfox", "notes/deep/b.txt", "Red fox", "notes/c.png", "\x89PNG\x00\x00", "notes/d.pb", "\x12\x04\x08\x01\x10\x02",
		"x.md", "red fox", "y.md", "red fox", "1.txt", "\nred fox\n", "2.txt", "red fox\n", "odd[1].csv", oneCopy)
	for args, want := range map[string]string{
		"parts":                                 "a,c",
		"parts/**/*.csv":                        "a,c",
		"parts/b/2.csv parts/a.csv parts/a.csv": "c,a",
		"notes":                                 "notes/a.txt,notes/deep/b.txt",
		"*.md":                                  "x.md,y.md",
		"y.md x.md":                             "y.md,x.md",
		"?.txt":                                 "1.txt:2,2.txt:1",
		"?.txt --format=files":                  "1.txt,2.txt",
		"odd[1].csv":                            "a,c",
		"parts/a.csv --against=2.txt":           "a,1",
		"parts/a.csv --against=parts/b --top_k=1": "a,c",
	} {
		d.prints(args, header+want+",1.000000\n")
	}
	d.says("notes", "skipped 2 binary files")
	d.prints("notes --dedup=-", "notes/a.txt\n")
}

func TestStandardInput(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	for stdin, want := range map[string]string{
		oneCopy: copyPair, "red fox\nred fox\n": header + "1,2,1.000000\n", "": header,
		`{"id": "a", "text": "red"}` + "\n" + `{"id": "c", "text": "red"}`: copyPair,
	} {
		d.stdin = stdin
		if d.prints("-", want); d.list() != "" {
			t.Errorf("%s was left behind", d.list())
		}
	}
}

func TestTwoListsWithTheirOwnFields(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", "ref,payee,sum\nr1,red fox,5\n", "b.jsonl", `{"key": "k1", "name": "Red Fox", "town": "x"}`)
	const left = "a.csv --id_field=ref --text_field=payee --against=b.jsonl"
	d.fails(1, left+" --against_id_field=key", `b.jsonl: there is no field "payee"; set --against_text_field to one of`)
	d.prints(left+" --against_id_field=key --against_text_field=name", header+"r1,k1,1.000000\n")
	d.stdin = d.read("b.jsonl") // Its format is found by inspecting it.
	d.prints("a.csv --id_field=ref --text_field=payee --against=- --against_id_field=key --against_text_field=name", header+"r1,k1,1.000000\n")
}

func TestLittleDataIsNoError(t *testing.T) {
	t.Parallel()
	for _, content := range []string{"", "id,text\n", "id,text\n1,alone\n", "id,text\n1,aa\n2,bb\n", "id,text\n1,\n2,?\n"} {
		d := newDesk(t, "a.csv", content, "b.csv", oneCopy)
		for _, args := range []string{
			"a.csv --output=- --groups=g.csv --dedup=d.csv --report=r.html --threshold=auto", "a.csv --runner=prism --mesh=2x2",
			"a.csv --against=b.csv --top_k=2 --output=- --report=r.html", "b.csv --against=a.csv",
		} {
			d.prints(args, header)
		}
	}
}

func TestBadInput(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", oneCopy, "bad.csv", oneCopy+"d,x,y\n", "nan.svm", "0 1:nan\n", "what.bin", "just words\n", "p.csv", "earlier")
	for args, want := range map[string]string{
		"missing.csv":                  "missing.csv: no such file",
		"a.csv *.json":                 "*.json: no file matches",
		"a.csv --stop_words=none.txt":  "none.txt: no such file",
		"a.csv --text_field=body":      `no field "body"`,
		"a.csv bad.csv":                "allpairs: bad.csv, line 5: the row has 3 fields",
		"bad.csv --runner=prism":       "allpairs: bad.csv, line 5: the row has 3 fields",
		"nan.svm":                      `nan.svm, line 1: the weight "nan"`,
		"what.bin":                     "set --format",
		"a.csv --against=nan.svm":      "one holds texts and the other vectors",
		"s3://bucket/a.csv":            "only local paths and gs://",
		"a.csv what.bin --dedup=d.csv": "no one format",
	} {
		d.fails(1, args+" --output=p.csv", want)
	}
	d.has("p.csv", "earlier")
}

func TestBadRowsAreSetAside(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", "id,text\na,red fox\n=b,x,y\nc,red fox\n")
	d.prints("a.csv --bad_rows=bad.csv", copyPair)
	if got := d.read("bad.csv"); !strings.HasPrefix(got, "file,line,reason,row\na.csv,3,") || !strings.HasSuffix(got, ",\"'=b,x,y\"\n") {
		t.Errorf("got %q", got)
	}
	d.says("a.csv --bad_rows=bad.csv", "1 unreadable row went to bad.csv")
}

func TestWarnings(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", "id,text\n1,red fox\n1,red fox\n", "b.txt", "a\nb\nlong enough\n")
	d.prints("a.csv", header+"1,1,1.000000\n")
	d.says("a.csv", `repeated an earlier id, such as "1"`)
	d.says(".", "each whole file was a row")
	d.run("a.csv --output=p.csv --shards=3")
	d.says("a.csv --output=p.csv --shards=2", "p-00000-of-00003.csv is from a run with another number of shards")
	d.says("a.csv", "the texts are short; --analyzer=char")
	d.says("b.txt", "2 of 3 rows had no features and matched nothing; check --text_field, or try --analyzer=char")
}

func TestStopWords(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", "The Acme Ltd\nAcme Inc\n", "stop.txt", "# legal forms\r\nLtd, inc\r\nthe\r\n")
	d.prints("a.txt --stop_words=stop.txt", header+"1,2,1.000000\n")
}

func TestAccentsInAnEdgeListMayBeDecomposed(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.edges", "Zoe\u0308 café\nb cafe\u0301\nb tea\nZoë tea\n")
	d.prints("a.edges", header+"Zoe\u0308,b,1.000000\n")
	d.prints("a.edges --dedup=-", "Zoe\u0308 café\nZoë tea\n")
}

func TestFieldsThatParquetKeepsOutsideItsColumns(t *testing.T) {
	t.Parallel()
	type row struct {
		Text string `parquet:"text"`
	}
	d, rows := newDesk(t, "parts/lang=de/.keep", "", "parts/lang=en/.keep", ""), []row{{"red fox"}, {"red fox"}}
	index := parquet.KeyValueMetadata("pandas", `{"index_columns": [{"kind": "range", "name": "id", "start": 101, "stop": 104, "step": 2}]}`)
	d.must(parquet.WriteFile(filepath.Join(d.dir, "a.parquet"), rows, index))
	d.prints("a.parquet", header+"101,103,1.000000\n")
	d.fails(1, "a.parquet --dedup=b.parquet", "reset_index()")
	for _, lang := range []string{"de", "en"} {
		d.must(parquet.WriteFile(filepath.Join(d.dir, "parts", "lang="+lang, "0.parquet"), rows))
	}
	d.fails(1, "parts --dedup=b.parquet", "their folders' names")
}
