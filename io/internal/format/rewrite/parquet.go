package rewrite

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/tables"
)

// A writer and a reader of Parquet hold a row group or a page at a time, so both are bounded.
const groupRows, groupBytes, pageBytes = 1 << 17, 32 << 20, 1 << 20

// maxBoundBytes is the longest value that a column may have as its greatest, and keep its statistics.
const maxBoundBytes = 1 << 10

// A parquetWriter writes rows with the schema and metadata of a first file.
type parquetWriter struct {
	*parquet.Writer
	categories []*categories
	// groupSize counts the bytes of the values in the row group, and pageSizes those in each column's page.
	groupSize int
	pageSizes []int
	failure   error
}

func newParquetWriter(w io.Writer, first *parquet.File) *parquetWriter {
	schema, categories := writableSchema(first)
	options := []parquet.WriterOption{
		schema, parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(groupRows), parquet.DictionaryMaxBytes(pageBytes),
		parquet.DataPageVersion(1), // fastparquet cannot read every page of version 2.
	}
	for i := 0; len(first.RowGroups()) > 0 && i < len(schema.Columns()); i++ {
		// The footer would hold a column's least and greatest value for each row group, however long.
		if c := first.Metadata().RowGroups[0].Columns[i].MetaData; c.Type == format.ByteArray && (c.Statistics.MaxValue == nil || len(c.Statistics.MaxValue) > maxBoundBytes) {
			options = append(options, parquet.SkipPageBounds(schema.Columns()[i]...), parquet.SkipPageStatistics(schema.Columns()[i]...))
		}
	}
	for _, kv := range first.Metadata().KeyValueMetadata {
		options = append(options, parquet.KeyValueMetadata(kv.Key, kv.Value))
	}
	return &parquetWriter{
		Writer:     parquet.NewWriter(w, options...), // The generic writer refuses a map without values.
		categories: categories,
		pageSizes:  make([]int, len(schema.Columns())),
	}
}

// rewriteParquet copies the kept rows, with all their columns and the first file's schema and metadata.
func rewriteParquet(ctx context.Context, files []*input.File, keep func() bool, w io.Writer) error {
	var out *parquetWriter
	for _, f := range files {
		err := tables.WithParquet(ctx, f, func(file *parquet.File) error {
			if out == nil {
				out = newParquetWriter(w, file)
			} else if !parquet.EqualNodes(out.Schema(), file.Schema()) {
				return otherSchema(files[0])
			}
			for group := range file.RowGroups() {
				if err := out.copyRows(ctx, file, group, keep); err != nil {
					return err
				}
			}
			return nil
		})
		if out != nil && out.failure != nil {
			return out.failure
		}
		if err != nil {
			return f.Fail(err)
		}
	}
	return out.Close()
}

func (out *parquetWriter) copyRows(ctx context.Context, file *parquet.File, number int, keep func() bool) error {
	group := file.RowGroups()[number]
	if group.NumRows() == 0 {
		return nil
	}
	for _, c := range out.categories {
		if err := c.follow(group, out.endGroup); err != nil {
			return err
		}
	}
	reader, rows := tables.CheckedGroup(file, number).Rows(), make([]parquet.Row, 64)
	defer reader.Close()
	for count := 1; ; {
		n, err := reader.ReadRows(rows[:count])
		if err != nil && !errors.Is(err, io.EOF) {
			return compress.Damaged(err)
		}
		var kept []parquet.Row
		size := 0
		for _, row := range rows[:n] {
			for _, v := range row {
				size += valueBytes(v)
			}
			if keep() {
				kept = append(kept, row)
			}
		}
		count = max(1, min(len(rows), n*pageBytes/(size+1))) // A page can end only between calls.
		out.failure = out.write(kept)
		if failure := cmp.Or(out.failure, ctx.Err()); failure != nil || err != nil {
			return failure
		}
	}
}

// write ends pages by the size of their values. The library goes by that of their
// indexes, and so would let a dictionary of long texts grow without end.
func (out *parquetWriter) write(rows []parquet.Row) error {
	if _, err := out.WriteRows(rows); err != nil {
		return err
	}
	for _, row := range rows {
		for _, v := range row {
			out.groupSize += valueBytes(v)
			out.pageSizes[v.Column()] += valueBytes(v)
		}
	}
	for i, column := range out.ColumnWriters() {
		if out.pageSizes[i] < pageBytes {
			continue
		}
		out.pageSizes[i] = 0
		if err := column.Flush(); err != nil {
			return err
		}
	}
	repeated := 0
	for _, c := range out.categories {
		repeated += c.bytes
	}
	if out.groupSize < max(groupBytes, 8*repeated) {
		return nil
	}
	return out.endGroup()
}

func (out *parquetWriter) endGroup() error {
	out.groupSize, out.failure = 0, out.Flush()
	return out.failure
}

func valueBytes(v parquet.Value) int {
	if v.Kind() == parquet.ByteArray || v.Kind() == parquet.FixedLenByteArray {
		return 4 + len(v.ByteArray())
	}
	return 8
}
