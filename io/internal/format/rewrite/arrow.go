package rewrite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/tables"
)

// writesStream reports whether the result is in Arrow's stream format. Readers of Feather need the other.
func writesStream(first *tables.ArrowTable, name string) bool {
	return first.Stream && !feather(name)
}

func feather(name string) bool {
	extension, _ := format.Extension(name)
	return extension == ".feather"
}

// checkArrow reports why the files cannot be written back as one. A stream can change
// its categories from batch to batch, but a file has one set of them.
func checkArrow(ctx context.Context, files []*input.File, name string) error {
	var schema *arrow.Schema
	var categories []arrow.Array
	var stream bool
	for _, f := range files {
		err := tables.WithArrow(ctx, f, func(t *tables.ArrowTable) error {
			if schema == nil {
				schema, stream = t.Schema, writesStream(t, name)
			}
			if !schema.Equal(t.Schema) {
				return otherSchema(files[0])
			}
			for _, leaf := range tables.ArrowLeaves(schema) {
				if _, union := leaf.Type.(arrow.UnionType); union {
					return errors.New("it has a column of unions, which --dedup cannot write; drop that, or use --groups")
				}
			}
			categorical := func(leaf tables.ArrowLeaf) bool { return leaf.Type.ID() == arrow.DICTIONARY }
			if stream || !t.Stream && len(files) == 1 || !slices.ContainsFunc(tables.ArrowLeaves(schema), categorical) {
				return nil
			}
			for batch, err := range t.Batches() {
				if err != nil {
					return err
				}
				var own []arrow.Array
				for _, column := range batch.Columns() {
					own = appendCategories(own, column.Data())
				}
				if categories == nil {
					categories = own
				}
				if !slices.EqualFunc(own, categories, array.Equal) {
					return fmt.Errorf("its categories are not all those that %s starts with, and an Arrow file has room for one set; use --groups, or save the input as Parquet", files[0].Name)
				}
				if !t.Stream {
					break
				}
			}
			return nil
		})
		if err != nil {
			return f.Fail(err)
		}
	}
	return nil
}

func appendCategories(all []arrow.Array, column arrow.ArrayData) []arrow.Array {
	if column.DataType().ID() == arrow.DICTIONARY {
		return append(all, array.MakeFromData(column.Dictionary()))
	}
	for _, child := range column.Children() {
		all = appendCategories(all, child)
	}
	return all
}

type arrowWriter interface {
	Write(arrow.RecordBatch) error
	io.Closer
}

// newArrowWriter compresses only Feather, as pandas does. Other Arrow files are meant to be mapped into memory.
func newArrowWriter(w io.Writer, first *tables.ArrowTable, name string) (arrowWriter, error) {
	switch schema := ipc.WithSchema(first.Schema); {
	case writesStream(first, name):
		return ipc.NewWriter(w, schema), nil
	case feather(name):
		return ipc.NewFileWriter(w, schema, ipc.WithLZ4())
	default:
		return ipc.NewFileWriter(w, schema)
	}
}

// rewriteArrow copies the kept rows, with all their columns and the first file's schema and metadata.
func rewriteArrow(ctx context.Context, files []*input.File, name string, keep func() bool, w io.Writer) error {
	var schema *arrow.Schema
	var out arrowWriter
	to := &watchedWriter{Writer: w}
	for _, f := range files {
		err := tables.WithArrow(ctx, f, func(t *tables.ArrowTable) (err error) {
			if out == nil {
				schema = t.Schema
				if out, err = newArrowWriter(to, t, name); err != nil {
					return err
				}
			}
			for batch, err := range t.Batches() {
				if err == nil {
					batch, err = keptRows(schema, batch, keep)
				}
				if err == nil && batch != nil {
					err = arrowDamage(out.Write(batch), to)
				}
				if err = cmp.Or(err, ctx.Err()); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return cmp.Or(to.failure, f.Fail(err))
		}
	}
	return out.Close()
}

// A watchedWriter remembers a failure to write, to tell that apart from a batch that is too damaged to encode.
type watchedWriter struct {
	io.Writer
	failure error
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	w.failure = cmp.Or(w.failure, err)
	return n, err
}

// arrowDamage blames the input for an error of the library's writer, unless the result could not be written.
func arrowDamage(err error, to *watchedWriter) error {
	if err == nil || to.failure != nil {
		return err
	}
	return compress.Damaged(err)
}

// keptRows returns a batch of the rows that keep accepts, or nil if there are none.
func keptRows(schema *arrow.Schema, batch arrow.RecordBatch, keep func() bool) (arrow.RecordBatch, error) {
	var runs [][2]int64
	rows := int64(0)
	for row := range batch.NumRows() {
		if !keep() {
			continue
		}
		if rows++; len(runs) == 0 || runs[len(runs)-1][1] < row {
			runs = append(runs, [2]int64{row, row})
		}
		runs[len(runs)-1][1]++
	}
	if rows == 0 {
		return nil, nil
	}
	var columns []arrow.Array
	for _, column := range batch.Columns() {
		parts := make([]arrow.Array, len(runs))
		for i, run := range runs {
			parts[i] = array.NewSlice(column, run[0], run[1])
		}
		kept, err := array.Concatenate(parts, memory.DefaultAllocator)
		if err != nil {
			return nil, compress.Damaged(err)
		}
		columns = append(columns, array.MakeFromData(compactViews(kept.Data())))
	}
	return array.NewRecordBatch(schema, columns, rows), nil
}

// compactViews copies the strings of views, which is how Polars keeps them. Otherwise
// every run of kept rows would bring along all the strings of its batch.
func compactViews(column arrow.ArrayData) arrow.ArrayData {
	if _, views := column.DataType().(arrow.BinaryViewDataType); views {
		values := array.NewBinaryViewData(array.NewData(arrow.BinaryTypes.BinaryView, column.Len(), column.Buffers(), nil, column.NullN(), column.Offset()))
		b := array.NewBinaryViewBuilder(memory.DefaultAllocator)
		for row := range values.Len() {
			if values.IsNull(row) {
				b.AppendNull()
			} else {
				b.Append(values.Value(row))
			}
		}
		compact := b.NewArray().Data()
		return array.NewData(column.DataType(), compact.Len(), compact.Buffers(), nil, compact.NullN(), 0)
	}
	if len(column.Children()) == 0 {
		return column
	}
	var children []arrow.ArrayData
	for _, child := range column.Children() {
		children = append(children, compactViews(child))
	}
	return array.NewData(column.DataType(), column.Len(), column.Buffers(), children, column.NullN(), column.Offset())
}
