package format_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/parquet-go/parquet-go"
	schema "github.com/parquet-go/parquet-go/format"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

// annotated gives a group of the schema a logical type.
func annotated(t testing.TB, table, group string, kind schema.LogicalType) string {
	return withFooter(t, table, func(metadata *schema.FileMetaData) {
		for i, element := range metadata.Schema {
			if element.Name == group {
				metadata.Schema[i].LogicalType = kind
			}
		}
	})
}

func TestParquetPageWithoutValues(t *testing.T) {
	type row struct {
		ID    string   `parquet:"id"`
		Score *float32 `parquet:"score"`
	}
	table := parquetOf(t, []row{{ID: "a"}, {ID: "b"}, {ID: "c"}}, parquet.DataPageVersion(2))
	for _, codec := range []schema.CompressionCodec{schema.Snappy, schema.Gzip, schema.Zstd, schema.Lz4Raw} {
		// The page keeps its levels and no values, and now claims that those are compressed.
		marked := withPageHeader(t, table, func(header *schema.PageHeader) {
			header.DataPageHeaderV2.V.IsCompressed.Valid = true
			header.DataPageHeaderV2.V.IsCompressed.V = true
		})
		marked = withFooter(t, marked, func(metadata *schema.FileMetaData) {
			metadata.RowGroups[0].Columns[1].MetaData.Codec = codec
		})
		written, err := withoutSecond(save(t, "a.parquet", marked))
		must(t, err)
		checkRows(t, map[string]sample{
			codec.String() + " read":      {"a.parquet", marked, input.Options{}, "a=|b=|c="},
			codec.String() + " rewritten": {"a.parquet", written, input.Options{}, "a=|c="},
		})
	}
}

func TestParquetMapWithoutValues(t *testing.T) {
	type entry struct {
		Key string `parquet:"key"`
	}
	type set struct {
		Entries []entry `parquet:"key_value"`
	}
	type row struct {
		Tags set `parquet:"tags"`
	}
	rows := []row{{set{[]entry{{"p"}, {"q"}}}}, {}, {set{[]entry{{"r"}}}}}
	table := annotated(t, parquetOf(t, rows), "tags", schema.LogicalType{Value: &schema.MapType{}})
	written, err := withoutSecond(save(t, "a.parquet", table))
	must(t, err)
	checkRows(t, map[string]sample{
		"read":      {"a.parquet", table, input.Options{}, "1=p q|2=|3=r"},
		"rewritten": {"a.parquet", written, input.Options{}, "1=p q|2=r"},
	})
	if got, want := openParquet(t, written).Schema().String(), openParquet(t, table).Schema().String(); got != want {
		t.Errorf("the schema changed from %s to %s", want, got)
	}
}

func TestParquetListsOfTwoLevels(t *testing.T) {
	type turn struct {
		Role string `parquet:"role"`
		Said string `parquet:"said"`
	}
	type tags struct {
		Array []string `parquet:"array"`
	}
	type turns struct {
		Element []turn `parquet:"element"`
	}
	type row struct {
		Text  string `parquet:"text"`
		Tags  tags   `parquet:"tags"`
		Turns turns  `parquet:"turns"`
	}
	table := parquetOf(t, []row{
		{Tags: tags{[]string{"p", "q"}}, Turns: turns{[]turn{{"user", "hi"}, {"bot", "ho"}}}},
		{},
		{Tags: tags{[]string{"r"}}},
	})
	for _, group := range []string{"tags", "turns"} {
		table = annotated(t, table, group, schema.LogicalType{Value: &schema.ListType{}})
	}
	written, err := withoutSecond(save(t, "a.parquet", table))
	must(t, err)
	checkRows(t, map[string]sample{
		"of values":         {"a.parquet", table, input.Options{TextField: "tags"}, "1=p q|2=|3=r"},
		"of objects":        {"a.parquet", table, input.Options{TextField: "turns.said"}, "1=hi ho|2=|3="},
		"filtered":          {"a.parquet", table, input.Options{TextField: "turns[role=bot].said"}, "1=ho|2=|3="},
		"by the whole path": {"a.parquet", table, input.Options{TextField: "tags.array"}, "1=p q|2=|3=r"},
		"rewritten":         {"a.parquet", written, input.Options{TextField: "tags"}, "1=p q|2=r"},
	})
}

// arrowStream has one record batch, whose rows are given as a JSON array.
func arrowStream(t testing.TB, fields []arrow.Field, rows string) string {
	columns := arrow.NewSchema(fields, nil)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, columns, strings.NewReader(rows))
	must(t, err)
	return streamOf(t, batch)
}

func streamOf(t testing.TB, batch arrow.RecordBatch) string {
	var out bytes.Buffer
	w := ipc.NewWriter(&out, ipc.WithSchema(batch.Schema()))
	must(t, w.Write(batch))
	must(t, w.Close())
	return out.String()
}

func TestTimesOfDay(t *testing.T) {
	type row struct {
		Milli int32 `parquet:"milli,time(millisecond)"`
		Micro int64 `parquet:"micro,time(microsecond)"`
		Nano  int64 `parquet:"nano,time(nanosecond)"`
	}
	const noon = 12*time.Hour + 34*time.Minute + 56*time.Second
	table := parquetOf(t, []row{
		{int32(noon.Milliseconds()) + 500, noon.Microseconds(), noon.Nanoseconds() + 1},
		{0, (24 * time.Hour).Microseconds(), 0},
	})
	stream := arrowStream(t, []arrow.Field{
		{Name: "milli", Type: arrow.FixedWidthTypes.Time32ms},
		{Name: "micro", Type: arrow.FixedWidthTypes.Time64us},
		{Name: "nano", Type: arrow.FixedWidthTypes.Time64ns},
	}, `[{"milli": 45296500, "micro": 45296000000, "nano": 45296000000001},
		{"milli": 0, "micro": 86400000000, "nano": 0}]`)
	all := input.Options{TextField: "milli,micro,nano"}
	const want = "1=12:34:56.5 12:34:56 12:34:56.000000001|2=00:00:00 24:00:00 00:00:00"
	checkRows(t, map[string]sample{
		"Parquet": {"a.parquet", table, all, want},
		"Arrow":   {"a.arrow", stream, all, want},
	})
	// The keys of an index with the first rules were spelled so.
	old := input.Options{TextField: "micro", Within: "micro", KeysAsWritten: true}
	checkRows(t, map[string]sample{
		"old Parquet key": {"a.parquet", table, old, "1=45296000000|2=86400000000"},
		"old Arrow key":   {"a.arrow", stream, old, "1=12:34:56.000000|2=00:00:00.000000"},
	})
}
