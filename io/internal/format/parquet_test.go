package format_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

func parquetOf[Row any](t testing.TB, rows []Row, options ...parquet.WriterOption) string {
	var out bytes.Buffer
	w := parquet.NewGenericWriter[Row](&out, options...)
	for i := range rows { // One at a time, so that pages can end anywhere.
		_, err := w.Write(rows[i : i+1])
		must(t, err)
	}
	must(t, w.Close())
	return out.String()
}

func openParquet(t testing.TB, content string) *parquet.File {
	file, err := parquet.OpenFile(strings.NewReader(content), int64(len(content)))
	must(t, err)
	return file
}

func TestBinaryIDsAreHexUnlessTheyAreText(t *testing.T) {
	type row struct {
		ID   []byte `parquet:"id"`
		Text []byte `parquet:"text"`
	}
	table := parquetOf(t, []row{{[]byte("\xe9a"), []byte("caf\xe9")}, {[]byte("éa"), nil}})
	checkRows(t, map[string]sample{
		"guessed":          {"a.parquet", table, input.Options{}, "e961=café|éa="},
		"a named encoding": {"a.parquet", table, input.Options{Encoding: "windows-1251"}, "e961=cafй|éa="},
	})
}

func TestLongTextsInEveryKindOfPage(t *testing.T) {
	type row struct {
		Text     *string `parquet:"text,dict"`
		Required string  `parquet:"required,plain"`
	}
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 24 {
		rows, want := make([]row, 40), []string{}
		for i := range rows {
			text := strings.Repeat(fmt.Sprint(rng.IntN(20), " "), 4000*rng.IntN(5))
			if rows[i].Required = text + strings.Repeat("r", 5000); rng.IntN(5) > 0 {
				rows[i].Text = &text
			} else {
				text = ""
			}
			want = append(want, fmt.Sprint(i+1, "=", text, " ", rows[i].Required))
		}
		codec := []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Zstd, &parquet.Gzip}[trial%4]
		table := parquetOf(t, rows, parquet.Compression(codec), parquet.DataPageVersion(1+trial/4%2), parquet.PageBufferSize(1+rng.IntN(100)),
			parquet.DictionaryMaxBytes(rng.Int64N(200_000)), parquet.MaxRowsPerRowGroup(25))
		if got, err := read(save(t, "a.parquet", table), input.Options{TextField: "text,required"}); err != nil || got.String() != strings.Join(want, "|") {
			t.Fatalf("trial %d: got %.60q, %v", trial, got, err)
		}
		at := len(table) / 3
		if got, err := read(save(t, "a.parquet", table[:at]+"damage"+table[at+6:]), input.Options{TextField: "text,required"}); err == nil && got.String() != strings.Join(want, "|") {
			t.Fatalf("trial %d: damage went unnoticed", trial)
		}
	}
}

func TestRewrittenParquetKeepsTheOrderOfCategories(t *testing.T) {
	type row struct {
		Text  string `parquet:"text,dict"`
		Level string `parquet:"level,dict"`
	}
	pandas := parquet.KeyValueMetadata("pandas", `{"columns": [{"field_name": "level", "pandas_type": "categorical"}]}`)
	written, err := withoutSecond(save(t, "empty.parquet", parquetOf(t, []row{}, pandas)),
		save(t, "a.parquet", parquetOf(t, []row{{"a", "low"}, {"dropped", "mid"}, {"c", "high"}, {"d", "mid"}}, pandas)))
	must(t, err)
	pages := openParquet(t, written).RowGroups()[0].ColumnChunks()[1].Pages().(*parquet.FilePages)
	defer pages.Close()
	levels, err := pages.ReadDictionary()
	must(t, err)
	if got := fmt.Sprint(levels.Index(0), levels.Index(1), levels.Index(2)); got != "low mid high" || strings.Contains(written, "dropped") {
		t.Errorf("the categories are %s, or the dropped text is there", got)
	}
	checkRows(t, map[string]sample{"its rows": {"a.parquet", written, input.Options{IDField: "level"}, "low=a|high=c|mid=d"}})
}

func TestRewrittenBooleansArePlain(t *testing.T) {
	type row struct {
		Text string `parquet:"text"`
		Flag *bool  `parquet:"flag"`
	}
	written, err := withoutSecond(save(t, "a.parquet", parquetOf(t, []row{{"a", new(true)}, {}}, parquet.DefaultEncodingFor(parquet.Boolean, &parquet.RLE))))
	must(t, err)
	if pages := openParquet(t, written).Metadata().RowGroups[0].Columns[1].MetaData.EncodingStats; pages[0].Encoding != parquet.Plain.Encoding() {
		t.Error("got ", pages)
	}
}

func TestRewrittenParquetHasBoundedPagesAndRowGroups(t *testing.T) {
	type row struct {
		Text string `parquet:"text,dict,snappy"`
	}
	rows := make([]row, 500)
	for i := range rows {
		rows[i].Text = strings.Repeat(fmt.Sprintf("%04d ", i), 20_000)
	}
	for kind, limit := range map[string]int64{"unicode": 4 << 20, "categorical": 35 << 20} {
		pandas := parquet.KeyValueMetadata("pandas", `{"columns": [{"field_name": "text", "pandas_type": "`+kind+`"}]}`)
		written, err := withoutSecond(save(t, "a.parquet", parquetOf(t, rows, pandas)))
		must(t, err)
		file := openParquet(t, written)
		pages := file.RowGroups()[0].ColumnChunks()[0].Pages().(*parquet.FilePages)
		dictionary, err := pages.ReadDictionary()
		must(t, errors.Join(err, pages.Close()))
		if dictionary.Size() > limit || len(file.RowGroups()) != 2 || file.NumRows() != 499 {
			t.Errorf("%s: got a page of %d bytes, %d row groups and %d rows", kind, dictionary.Size(), len(file.RowGroups()), file.NumRows())
		}
	}
}
