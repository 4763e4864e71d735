package format_test

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/rewrite"
)

var arrowSchema = arrow.NewSchema([]arrow.Field{
	{Name: "id", Type: arrow.BinaryTypes.Binary},
	{Name: "text", Type: arrow.BinaryTypes.StringView, Nullable: true},
	{Name: "level", Type: &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: arrow.BinaryTypes.String, Ordered: true}, Nullable: true},
	{Name: "turns", Type: arrow.ListOf(arrow.StructOf(arrow.Field{Name: "said", Type: arrow.BinaryTypes.StringView, Nullable: true})), Nullable: true},
	{Name: "at", Type: arrow.FixedWidthTypes.Timestamp_ms, Nullable: true},
	{Name: "nothing", Type: arrow.Null, Nullable: true},
}, new(arrow.NewMetadata([]string{"origin"}, []string{"a test"})))

// arrowFile has a record batch for each JSON array of rows. Binary values are in base64.
func arrowFile(t testing.TB, stream bool, batches ...string) string {
	var out bytes.Buffer
	file, err := ipc.NewFileWriter(&out, ipc.WithSchema(arrowSchema), ipc.WithZstd())
	must(t, err)
	write, end := file.Write, file.Close
	if stream {
		w := ipc.NewWriter(&out, ipc.WithSchema(arrowSchema))
		write, end = w.Write, w.Close
	}
	for _, rows := range batches {
		batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, arrowSchema, strings.NewReader(rows))
		must(t, err)
		must(t, write(batch))
	}
	must(t, end())
	return out.String()
}

const arrowRows = `[{"id": "YQ==", "text": "x", "level": "low", "turns": [{"said": "p"}, {}, {"said": "q"}], "at": 90500}, {"id": "/wA="}]`

func TestArrow(t *testing.T) {
	file, stream := arrowFile(t, false, arrowRows, arrowRows), arrowFile(t, true, arrowRows, arrowRows)
	const rows = "a=x|ff00=|a=x|ff00="
	checkRows(t, map[string]sample{
		"a file":              {"a.feather", file, input.Options{}, rows},
		"a stream":            {"a.arrow", stream, input.Options{}, rows},
		"a file by content":   {"a", compressed(t, ".gz", file), input.Options{}, rows},
		"a stream by content": {"a", compressed(t, ".zst", stream), input.Options{}, rows},
		"no batches":          {"a.ipc", arrowFile(t, true), input.Options{}, ""},
		"other types":         {"a.arrow", arrowFile(t, true, arrowRows), input.Options{IDField: "level", TextField: "turns.said,at,nothing"}, "low=p q 1970-01-01 00:01:30.5 |=  "},
	})
	for content, warnings := range map[string]int{stream: 0, file: 0, stream[:len(stream)-8]: 1} {
		if got, err := read(save(t, "a.arrow", content), input.Options{}); err != nil || len(got.warnings) != warnings {
			t.Errorf("%d bytes: got %q, %v", len(content), got.warnings, err)
		}
	}
	checkErrors(t, map[string]sample{
		"a truncated file":   {"a.arrow", file[:len(file)-20], input.Options{}, "a.arrow: it is not a readable Arrow file"},
		"a truncated stream": {"a.arrow", stream[:len(stream)-20], input.Options{}, "a.arrow: it is not a readable Arrow file"},
		"two streams":        {"a.arrow", stream + stream, input.Options{}, "more after the end"},
		"an unknown column":  {"a.arrow", file, input.Options{TextField: "body"}, `one of "id", "text", "level", "turns.said"`},
		"as CSV":             {"a.csv", file, input.Options{}, "--format=arrow"},
	})
}

func TestRewrittenArrowHasTheKeptRowsAndNoOthers(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for trial := range 20 {
		var rows []string
		for i := range 1 + rng.IntN(60) {
			rows = append(rows, fmt.Sprintf(`{"id": "YQ==", "text": "the long text <%d>", "level": "l%d", "turns": [{"said": "a long turn <%[1]d>"}]}`, i, i%3))
		}
		stream, o := trial%2 == 0, input.Options{TextField: "text,level,turns.said"}
		batch := "[" + strings.Join(rows, ",") + "]"
		f := save(t, "a.arrow", arrowFile(t, stream, batch))
		all, err := read(f, o)
		must(t, err)
		var want []string
		var out strings.Builder
		row := -1
		must(t, rewrite.Write(context.Background(), &input.Manifest{Files: []*input.File{f, f}}, "b.arrow", func() bool {
			row++
			keep := rng.IntN(3) > 0 && row%len(rows) != 1
			if keep {
				want = append(want, all.rows[row%len(rows)])
			}
			return keep
		}, &out))
		got, err := read(save(t, "b.arrow", out.String()), o)
		if err != nil || got.String() != strings.Join(want, "|") || strings.Contains(out.String(), "<1>") || strings.HasPrefix(out.String(), "ARROW1") == stream {
			t.Fatalf("trial %d: got %q, %v; want %q", trial, got, err, want)
		}
		r, err := ipc.NewReader(strings.NewReader(strings.TrimPrefix(out.String(), "ARROW1\x00\x00")))
		if err != nil || !r.Schema().Equal(arrowSchema) || !r.Schema().Metadata().Equal(arrowSchema.Metadata()) {
			t.Fatalf("trial %d: the schema changed (%v)", trial, err)
		}
	}
}

func TestOnlyAStreamCanChangeItsCategories(t *testing.T) {
	for _, stream := range []bool{true, false} {
		_, err := withoutSecond(save(t, "a.arrow", arrowFile(t, stream, arrowRows)), save(t, "b.arrow", arrowFile(t, stream, strings.Replace(arrowRows, "low", "high", 1))))
		if (err == nil) != stream || err != nil && !strings.Contains(err.Error(), "b.arrow: its categories") {
			t.Errorf("as a stream %v: got %v", stream, err)
		}
	}
}

func TestNoCountInArrowIsTrusted(t *testing.T) {
	for _, stream := range []bool{true, false} {
		content := arrowFile(t, stream, arrowRows)
		for at := 3; at < len(content); at += 4 {
			damaged := []byte(content)
			damaged[at] = 0x7f // The count there becomes two billion.
			if _, err := read(save(t, "a.arrow", string(damaged)), input.Options{}); err != nil && !strings.HasPrefix(err.Error(), "a.arrow") {
				t.Fatalf("at byte %d: %v", at, err)
			}
		}
	}
}

func FuzzArrow(f *testing.F) {
	f.Add(arrowFile(f, false, arrowRows))
	f.Add(arrowFile(f, true, arrowRows))
	f.Fuzz(func(t *testing.T, content string) {
		if _, err := read(save(t, "a.arrow", content), input.Options{TextField: "text,level,turns.said"}); err != nil && !strings.HasPrefix(err.Error(), "a.arrow") {
			t.Error("the error does not name the file: ", err)
		}
	})
}
