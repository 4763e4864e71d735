package rewrite

import (
	"bufio"
	"context"
	"fmt"

	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/matrices"
)

// rewriteMatrix writes the kept rows as a sparse, general matrix.
func rewriteMatrix(ctx context.Context, f *input.File, o input.Options, keep func() bool, w *bufio.Writer) error {
	m, err := matrices.Load(ctx, input.Split{File: f}, o)
	if err != nil {
		return f.Fail(err)
	}
	var kept []bool
	rows, count := 0, 0
	err = m.EachRow(func(entries []matrices.Entry) error {
		if kept = append(kept, keep()); kept[len(kept)-1] {
			rows, count = rows+1, count+len(entries)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if f.Format == "mtx" {
		fmt.Fprintln(w, "%"+"%MatrixMarket matrix coordinate real general")
	}
	fmt.Fprintln(w, rows, m.Columns, count)
	row := 0
	return m.EachRow(func(entries []matrices.Entry) error {
		stays := kept[0]
		if kept = kept[1:]; !stays {
			return nil
		}
		row++
		for i, e := range entries {
			if f.Format == "mtx" {
				fmt.Fprintln(w, row, e.Column, e.Weight)
			} else {
				fmt.Fprint(w, " "[:min(i, 1)], e.Column, " ", e.Weight)
			}
		}
		if f.Format != "mtx" {
			fmt.Fprintln(w)
		}
		return nil
	})
}
