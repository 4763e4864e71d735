package format

import (
	"bufio"
	"context"
	"fmt"
)

// rewriteMatrix writes the kept rows as a sparse, general matrix.
func rewriteMatrix(ctx context.Context, f *File, o Options, keep func() bool, w *bufio.Writer) error {
	m, err := loadMatrix(ctx, Split{File: f}, o)
	if err != nil {
		return f.fail(err)
	}
	var kept [][]matrixEntry
	count := 0
	_ = m.eachRow(func(entries []matrixEntry) error {
		if keep() {
			kept, count = append(kept, entries), count+len(entries)
		}
		return nil
	})
	if f.Format == "mtx" {
		fmt.Fprintln(w, "%"+"%MatrixMarket matrix coordinate real general")
	}
	fmt.Fprintln(w, len(kept), m.columns, count)
	for row, entries := range kept {
		for i, e := range entries {
			if f.Format == "mtx" {
				fmt.Fprintln(w, row+1, e.column, e.weight)
			} else {
				fmt.Fprint(w, " "[:min(i, 1)], e.column, " ", e.weight)
			}
		}
		if f.Format != "mtx" {
			fmt.Fprintln(w)
		}
	}
	return nil
}
