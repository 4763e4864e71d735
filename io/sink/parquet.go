package sink

import (
	"context"
	"io"
	"reflect"

	"github.com/parquet-go/parquet-go"

	"github.com/allpairs/allpairs/internal/storage"
)

// orderedGroup is the root of a schema. A parquet.Group alone would sort its fields by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

func newParquetWriter(w io.Writer, fields []field) *parquet.GenericWriter[any] {
	root := orderedGroup{Group: parquet.Group{}}
	for _, f := range fields {
		member := reflect.StructOf([]reflect.StructField{{Name: "F", Type: f.kind}})
		root.Group[f.name] = parquet.SchemaOf(reflect.New(member).Interface()).Fields()[0]
		root.fields = append(root.fields, parquet.Group{f.name: root.Group[f.name]}.Fields()...)
	}
	return parquet.NewGenericWriter[any](w, parquet.NewSchema("allpairs", root), parquet.Compression(&parquet.Snappy), parquet.DefaultEncodingFor(parquet.ByteArray, &parquet.Plain), parquet.MaxRowsPerRowGroup(1<<20))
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
			case kind == optionalTextKind && !c.missing:
				v, defined, size = parquet.ByteArrayValue(c.text), 1, size+len(c.text)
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
		err := withParquet(ctx, path, func(file *parquet.File) (err error) {
			for i := 0; err == nil && i < len(file.RowGroups()); i++ {
				_, err = out.WriteRowGroup(file.RowGroups()[i])
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return out.Close()
}

// withParquet opens a piece for use.
func withParquet(ctx context.Context, path string, use func(*parquet.File) error) error {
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
	if err != nil {
		return err
	}
	return use(file)
}
