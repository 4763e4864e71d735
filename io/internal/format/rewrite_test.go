package format_test

import (
	"context"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/rewrite"
)

// withoutSecond rewrites some files without their second row.
func withoutSecond(saved ...*input.File) (string, error) {
	var out strings.Builder
	row := 0
	err := rewrite.Write(context.Background(), &input.Manifest{Files: saved}, "-", func() bool { row++; return row != 2 }, &out)
	return out.String(), err
}

func TestRewriteKeepsTheBytes(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	for name, c := range map[string][2]string{
		"a.csv":     {charset.UTF8BOM + "Title\r\nid;text;x\r\n1;\"a\nb\";=1\r\n2;b;\r\n3;caf\xe9;", charset.UTF8BOM + "Title\r\nid;text;x\r\n1;\"a\nb\";=1\r\n3;caf\xe9;\r\n"},
		"wide.tsv":  {encoded(utf16, "id\ttext\n1\té\n2\tb\n"), encoded(utf16, "id\ttext\n1\té\n")},
		"a.jsonl":   {"{\"text\": \"a\", \"n\": 1.10}\n{\"text\": \"b\"}\n{\"text\":null}\n", "{\"text\": \"a\", \"n\": 1.10}\n{\"text\":null}\n"},
		"a.json":    {`[{"text": "a"}, {"text": "b"}, {"text": "c"}]`, "[\n{\"text\": \"a\"},\n{\"text\": \"c\"}\n]\n"},
		"a.txt":     {"a\nb\nc", "a\nc\n"},
		"a.svm":     {"1 1:1 # one\n2 1:1\n", "1 1:1 # one\n"},
		"a.edges":   {"row feature\na 1\nb 1\na 2\nb 3\nc 1\n", "row feature\na 1\na 2\nc 1\n"},
		"a.mtx":     {mtx + "coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n", mtx + "coordinate real general\n2 3 2\n1 2 1\n2 3 1\n"},
		"a.mat":     {"3 2 3\n1 1 2 5\n\n2 0.5\n", "2 2 3\n1 1 2 5\n2 0.5\n"},
		"empty.csv": {"", ""},
	} {
		if got, err := withoutSecond(save(t, name, c[0])); err != nil || got != c[1] {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, c[1])
		}
	}
}

func TestRewriteKeepsAllColumns(t *testing.T) {
	for _, s := range []sample{
		{"a.parquet", parquetFile(t, new("x"), nil, new("z")), input.Options{IDField: "inner.name", TextField: "text,tags,price"}, "n0=x p q -1.50|n2=z  -1.50"},
		{"a.xlsx", namesWorkbook(t), input.Options{Sheet: "Names", TextField: "text,paid"}, "007=Café TRUE|x==y "},
	} {
		var err error
		if s.content, err = withoutSecond(save(t, s.name, s.content)); err != nil {
			t.Fatal(err)
		}
		checkRows(t, map[string]sample{s.name: s})
	}
}

func TestRewriteOfSeveralFiles(t *testing.T) {
	first := save(t, "a.csv", "id,text\n1,a")
	if got, err := withoutSecond(first, save(t, "b.csv", "id,text\n2,b\n3,c\n")); err != nil || got != "id,text\n1,a\n3,c\n" {
		t.Errorf("got %q, %v", got, err)
	}
	for _, other := range []*input.File{save(t, "b.csv", "text,id\nb,2\n"), save(t, "b.csv", "id;text\n2;b\n"), save(t, "b.txt", "b\n")} {
		if got, err := withoutSecond(first, other); err == nil || !strings.Contains(err.Error(), "no one format") {
			t.Errorf("got %q, %v", got, err)
		}
	}
}
