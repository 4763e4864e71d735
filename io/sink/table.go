package sink

import (
	"bufio"
	"context"
	"io"
	"reflect"
	"strconv"

	"github.com/parquet-go/parquet-go"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/io/internal/storage"
)

// A field holds strings, int64s or float64 scores. In a field of pointers, 0 is written as null.
type field struct {
	name string
	kind reflect.Type
}

var (
	textKind          = reflect.TypeFor[string]()
	scoreKind         = reflect.TypeFor[float64]()
	optionalScoreKind = reflect.TypeFor[*float64]()
	optionalCountKind = reflect.TypeFor[*int64]()
)

// A value is a text or a number, as the kind of its field says.
type value struct {
	text   []byte
	number float64
}

// A table says how to write some rows.
type table struct {
	fields []field
	rawCSV bool
	// header says that they start a file.
	header bool
	budget spill.Budget
}

// writeTable makes a piece of the rows that fill adds.
func (res *result) writeTable(ctx context.Context, t table, fill func(add func(...value) error) error) (*piece, error) {
	return res.writeCompressed(ctx, func(w io.Writer) error {
		if res.Kind == "parquet" {
			return writeParquet(w, t, fill)
		}
		s, buffered := newStyle(res.Kind, t.fields, t.rawCSV), bufio.NewWriterSize(w, 1<<18)
		if t.header {
			_, _ = buffered.WriteString(s.header) // Flush reports any error.
		}
		err := fill(func(row ...value) error {
			_, err := buffered.Write(s.appendRow(buffered.AvailableBuffer(), t.fields, row))
			return err
		})
		if err != nil {
			return err
		}
		return buffered.Flush()
	})
}

func (s *style) appendRow(out []byte, fields []field, row []value) []byte {
	for i, c := range row {
		switch out = append(out, s.before[i]...); {
		case fields[i].kind == textKind:
			out = s.text(out, c.text)
		case c.number == 0:
			out = append(out, s.null...)
		case fields[i].kind == optionalCountKind:
			out = strconv.AppendInt(out, int64(c.number), 10)
		default:
			out = s.score(out, c.number)
		}
	}
	return append(out, s.end...)
}

// newParquetWriter takes its schema from a struct, which alone keeps fields in their order.
func newParquetWriter(w io.Writer, fields []field) *parquet.GenericWriter[any] {
	var members []reflect.StructField
	for i, c := range fields {
		members = append(members, reflect.StructField{Name: "F" + strconv.Itoa(i), Type: c.kind, Tag: reflect.StructTag(`parquet:"` + c.name + `"`)})
	}
	schema := parquet.NewSchema("allpairs", parquet.SchemaOf(reflect.New(reflect.StructOf(members)).Interface()))
	return parquet.NewGenericWriter[any](w, schema, parquet.Compression(&parquet.Snappy), parquet.DefaultEncodingFor(parquet.ByteArray, &parquet.Plain), parquet.MaxRowsPerRowGroup(1<<20))
}

func writeParquet(w io.Writer, t table, fill func(add func(...value) error) error) error {
	// The library holds a row group until it is whole.
	const leastBytes, mostBytes = 8 << 20, 128 << 20
	fields, groupBytes := t.fields, int(min(mostBytes, max(leastBytes, t.budget.Working()/4)))
	out, rows, size := newParquetWriter(w, fields), []parquet.Row{make(parquet.Row, len(fields))}, 0
	err := fill(func(row ...value) error {
		for i, c := range row {
			v, defined := parquet.NullValue(), 0
			switch kind := fields[i].kind; {
			case kind == textKind:
				v, size = parquet.ByteArrayValue(c.text), size+len(c.text)
			case kind == scoreKind:
				v = parquet.DoubleValue(c.number)
			case c.number == 0:
			case kind == optionalScoreKind:
				v, defined = parquet.DoubleValue(c.number), 1
			default:
				v, defined = parquet.Int64Value(int64(c.number)), 1
			}
			rows[0][i] = v.Level(0, defined, i)
		}
		if _, err := out.WriteRows(rows); err != nil || size < groupBytes {
			return err
		}
		size = 0
		return out.Flush()
	})
	if err != nil {
		return err
	}
	return out.Close()
}

// joinParquet copies the row groups of some pieces into one file.
func joinParquet(ctx context.Context, w io.Writer, fields []field, paths []string) error {
	out := newParquetWriter(w, fields)
	for _, path := range paths {
		if err := copyRowGroups(ctx, out, path); err != nil {
			return err
		}
	}
	return out.Close()
}

func copyRowGroups(ctx context.Context, out *parquet.GenericWriter[any], path string) error {
	entry, err := storage.Stat(ctx, path)
	if err != nil {
		return err
	}
	content, err := storage.OpenAt(ctx, path)
	if err != nil {
		return err
	}
	defer content.Close()
	file, err := parquet.OpenFile(content, entry.Size, parquet.ReadBufferSize(1<<20))
	for i := 0; err == nil && i < len(file.RowGroups()); i++ {
		_, err = out.WriteRowGroup(file.RowGroups()[i])
	}
	return err
}
