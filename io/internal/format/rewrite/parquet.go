package rewrite

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"

	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/tables"
)

// rewriteParquet copies the kept rows, with all their columns and the first file's schema and metadata.
func rewriteParquet(ctx context.Context, files []*input.File, keep func() bool, w io.Writer) error {
	var out *parquet.GenericWriter[any]
	for _, f := range files {
		var written error
		err := tables.WithParquet(ctx, f, func(file *parquet.File) error {
			if out == nil {
				options := []parquet.WriterOption{file.Schema(), parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(1 << 17)}
				for _, kv := range file.Metadata().KeyValueMetadata {
					options = append(options, parquet.KeyValueMetadata(kv.Key, kv.Value))
				}
				out = parquet.NewGenericWriter[any](w, options...)
			} else if !parquet.EqualNodes(out.Schema(), file.Schema()) {
				return fmt.Errorf("its schema is not that of %s, so --dedup has no one format to write; dedup them apart", files[0].Name)
			}
			for _, group := range file.RowGroups() {
				if err := copyRows(ctx, group, keep, func(rows []parquet.Row) error {
					_, written = out.WriteRows(rows)
					return written
				}); err != nil {
					return err
				}
			}
			return nil
		})
		if written != nil {
			return written
		}
		if err != nil {
			return f.Fail(err)
		}
	}
	return out.Close()
}

func copyRows(ctx context.Context, group parquet.RowGroup, keep func() bool, write func([]parquet.Row) error) error {
	reader, rows := group.Rows(), make([]parquet.Row, 256)
	defer reader.Close()
	for {
		n, err := reader.ReadRows(rows)
		if err != nil && !errors.Is(err, io.EOF) {
			return compress.Damaged(err)
		}
		var kept []parquet.Row
		for _, row := range rows[:n] {
			if keep() {
				kept = append(kept, row)
			}
		}
		if failure := errors.Join(write(kept), ctx.Err()); failure != nil || err != nil {
			return failure
		}
	}
}
