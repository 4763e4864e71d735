package rewrite

import (
	"bufio"
	"context"

	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/npy"
)

// uniteHeaders returns the header of some NumPy files end to end, if they have one type and length.
func uniteHeaders(ctx context.Context, files []*input.File) (all npy.Header, err error) {
	for i, f := range files {
		err := npy.With(ctx, f, func(m npy.Matrix) error {
			if i > 0 && (m.Type != all.Type || m.Length != all.Length) {
				return otherSchema(files[0])
			}
			all.Type, all.Length, all.Rows = m.Type, m.Length, all.Rows+m.Rows
			return nil
		})
		if err != nil {
			return all, f.Fail(err)
		}
	}
	return all, nil
}

// rewriteNPY writes the kept rows in their own type, row by row. W holds on to any error until it is flushed.
func rewriteNPY(ctx context.Context, files []*input.File, keep func() bool, w *bufio.Writer) error {
	header, err := uniteHeaders(ctx, files)
	if err != nil {
		return err
	}
	kept := make([]bool, header.Rows)
	for row := range kept {
		if kept[row] = keep(); !kept[row] {
			header.Rows--
		}
	}
	_ = header.Write(w)
	for _, f := range files {
		err := npy.With(ctx, f, func(m npy.Matrix) error {
			return m.EachBatch(ctx, 0, min(m.Rows, int64(len(kept))), func(_ int64, rows [][]byte) error {
				for i, row := range rows {
					if kept[i] {
						_, _ = w.Write(row)
					}
				}
				kept = kept[len(rows):]
				return nil
			})
		})
		if err != nil {
			return f.Fail(err)
		}
	}
	return nil
}
