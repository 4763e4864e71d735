package format_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/delimited"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

func TestRowsOfTooManyFields(t *testing.T) {
	commas := strings.Repeat(",", delimited.MaxFields)
	const tooMany = "the row has more than the limit of 1,048,576 fields"
	checkErrors(t, map[string]sample{
		"the header":    {"a.csv", "text" + commas + "\na\n", input.Options{}, "a.csv, line 1: " + tooMany},
		"below a title": {"a.csv", "Sales\n\nid,text" + commas + "\n1,a\n", input.Options{}, "line 3: " + tooMany},
		"a later row":   {"a.csv", "id,text\n1,a\n2,b" + commas + "\n", input.Options{}, "line 3: " + tooMany},
	})
	noHeader := input.Options{HeaderRow: input.NoHeader, TextField: "1"}
	checkRows(t, map[string]sample{
		"at the limit":   {"a.csv", "id,text\n1,a\n2,b" + commas[2:] + "\n", input.Options{}, "1=a|2=b"},
		"set aside":      {"a.csv", "id,text\n1,a\n2,b" + commas + "\n3,c\n", input.Options{SkipBad: true}, "1=a|3=c"},
		"within a value": {"a.tsv", "a\t" + commas + "\nb\tx\n", noHeader, "1=a|2=b"},
	})
}

// withText returns an Arrow stream of one column.
func withText(t *testing.T, column arrow.Array) string {
	columns := arrow.NewSchema([]arrow.Field{{Name: "text", Type: column.DataType(), Nullable: true}}, nil)
	return streamOf(t, array.NewRecordBatch(columns, []arrow.Array{column}, int64(column.Len())))
}

func TestAnEndlessListIsRefused(t *testing.T) {
	const items = 1 << 30
	lists := array.NewData(arrow.FixedSizeListOf(items, arrow.Null), 1, []*memory.Buffer{nil},
		[]arrow.ArrayData{array.NewNull(items).Data()}, 0, 0)
	checkErrors(t, map[string]sample{
		"of nulls": {"a.arrow", withText(t, array.MakeFromData(lists)), input.Options{}, "a list has more than"},
	})
}

func TestReadersStopWhenCancelled(t *testing.T) {
	defer func(usual int) { input.ChunkBytes = usual }(input.ChunkBytes)
	input.ChunkBytes = 64
	for name, content := range map[string]string{
		"a.arrow":   withText(t, array.NewNull(1000)),
		"a.parquet": parquetToDamage(t),
		"a.xlsx":    fortyRows(t),
		"a.csv":     squares(),
	} {
		ctx, cancel := context.WithCancel(context.Background())
		splits, err := format.Splits(ctx, []*input.File{save(t, name, content)}, input.Options{})
		must(t, err)
		batches := 0
		err = format.Read(ctx, splits[0], input.Options{}, func(int64) {}, func(input.Parser) error {
			batches++
			cancel()
			return nil
		})
		cancel()
		if !errors.Is(err, context.Canceled) || batches != 1 {
			t.Errorf("%s: got %d batches, %v", name, batches, err)
		}
	}
}

// A glimpse passes over empty rows and sends no batches. Here it would reach the text in the last row.
func TestAGlimpseStopsWhenCancelled(t *testing.T) {
	fields := []arrow.Field{{Name: "text", Type: arrow.BinaryTypes.String, Nullable: true}}
	for name, content := range map[string]string{
		"a.arrow":   arrowStream(t, fields, `[{}, {}, {"text": "fox"}]`),
		"a.parquet": parquetFile(t, nil, nil, new("fox")),
	} {
		f := save(t, name, content)
		ctx, cancel := context.WithCancel(context.Background())
		must(t, format.Inspect(ctx, f, input.Options{}))
		before := format.Glimpse(ctx, *f, input.Options{}).Rows()
		cancel()
		if after := format.Glimpse(ctx, *f, input.Options{}).Rows(); before != 1 || after != 0 {
			t.Errorf("%s: it saw %d rows, and %d when cancelled", name, before, after)
		}
	}
}
