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
	var kept [][]matrices.Entry
	count := 0
	_ = m.EachRow(func(entries []matrices.Entry) error {
		if keep() {
			kept, count = append(kept, entries), count+len(entries)
		}
		return nil
	})
	if f.Format == "mtx" {
		fmt.Fprintln(w, "%"+"%MatrixMarket matrix coordinate real general")
	}
	fmt.Fprintln(w, len(kept), m.Columns, count)
	for row, entries := range kept {
		for i, e := range entries {
			if f.Format == "mtx" {
				fmt.Fprintln(w, row+1, e.Column, e.Weight)
			} else {
				fmt.Fprint(w, " "[:min(i, 1)], e.Column, " ", e.Weight)
			}
		}
		if f.Format != "mtx" {
			fmt.Fprintln(w)
		}
	}
	return nil
}
