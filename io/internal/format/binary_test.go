package format_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/tables"
)

type parquetRow struct {
	ID    uint64    `parquet:"id"`
	Text  *string   `parquet:"text"`
	Tags  []string  `parquet:"tags,list"`
	Price int32     `parquet:"price,decimal(2:9)"`
	Day   int32     `parquet:"day,date"`
	At    time.Time `parquet:"at,timestamp(millisecond)"`
	Inner struct {
		Name string `parquet:"name"`
	} `parquet:"inner"`
}

// parquetFile has a row group for each text.
func parquetFile(t testing.TB, texts ...*string) string {
	var rows []parquetRow
	for i, text := range texts {
		row := parquetRow{ID: 1<<63 + uint64(i), Text: text, Tags: []string{"p", "q"}[min(i, 2):], Price: -150, Day: 365, At: time.Unix(90, 5e8)}
		row.Inner.Name = fmt.Sprint("n", i)
		rows = append(rows, row)
	}
	var out bytes.Buffer
	if err := parquet.Write(&out, rows, parquet.MaxRowsPerRowGroup(1)); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func workbook(t testing.TB, rows ...[]any) string {
	book := excelize.NewFile()
	_ = book.SetCellStr("Sheet1", "A1", "The data is on the next sheet")
	_, _ = book.NewSheet("Names")
	for i, row := range rows {
		if err := book.SetSheetRow("Names", tables.CellName(0, i+1), &row); err != nil {
			t.Fatal(err)
		}
	}
	zeros, _ := book.NewStyle(&excelize.Style{CustomNumFmt: new("000")})
	_ = book.SetCellStyle("Names", "A4", "A4", zeros)
	out, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func namesWorkbook(t testing.TB) string {
	return workbook(t, []any{"Customers"}, nil, []any{"ID", "Text", "Paid"}, []any{7, "Café", true}, nil, []any{int64(1234567890123456789), nil, 1.5}, []any{"x", "=y"})
}

func TestParquetAndWorkbooks(t *testing.T) {
	table := parquetFile(t, new("x"), nil, new("z"))
	const rows = "9223372036854775808=x|9223372036854775809=|9223372036854775810=z"
	checkRows(t, map[string]sample{
		"parquet":          {"a.parquet", table, input.Options{}, rows},
		"by row group":     {"a.parquet", table, input.Options{SplitBytes: 1}, rows},
		"by content":       {"part-0", table, input.Options{}, rows},
		"lists and groups": {"a.parquet", table, input.Options{IDField: "inner.name", TextField: "tags"}, "n0=p q|n1=q|n2="},
		"logical types":    {"a.parquet", parquetFile(t, new("x")), input.Options{IDField: "price", TextField: "day,at"}, "-1.50=1971-01-01 1970-01-01 00:01:30.5"},
		"workbook":         {"a.xlsx", namesWorkbook(t), input.Options{}, "007=Café|1234567890123456789=|x==y"},
		"a named sheet":    {"a.xlsx", namesWorkbook(t), input.Options{Sheet: "sheet1"}, ""},
	})

	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	if _, err := archive.CreateRaw(&zip.FileHeader{Name: "xl/worksheets/sheet1.xml", UncompressedSize64: 1 << 40}); err != nil || archive.Close() != nil {
		t.Fatal("cannot write the archive: ", err)
	}
	checkErrors(t, map[string]sample{
		"truncated parquet":  {"a.parquet", table[:len(table)/2], input.Options{}, "a.parquet: it is not a readable Parquet file"},
		"damaged pages":      {"a.parquet", "PAR1" + strings.Repeat("\xff", 100) + table[104:], input.Options{}, "not a readable Parquet file"},
		"unknown column":     {"a.parquet", table, input.Options{TextField: "body"}, `one of "id", "text", "tags"`},
		"truncated workbook": {"a.xlsx", namesWorkbook(t)[:500], input.Options{}, "a.xlsx: it is not a readable Excel workbook"},
		"unknown sheet":      {"a.xlsx", namesWorkbook(t), input.Options{Sheet: "x"}, `one of "Sheet1", "Names"`},
		"claimed size":       {"a.xlsx", bomb.String(), input.Options{}, "expands to more than the limit"},
	})
}
