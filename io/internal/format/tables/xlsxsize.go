package tables

import (
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"io"
	"path"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// checkSizes refuses a workbook that is beyond a limit before the library, which
// would first hold all of it several times over. Damage is left for that to find.
func checkSizes(ctx context.Context, workbook []byte) error {
	archive, _ := zip.NewReader(bytes.NewReader(workbook), int64(len(workbook)))
	if archive == nil {
		return nil
	}
	total := uint64(0)
	for _, f := range archive.File {
		if total += min(f.UncompressedSize64, 2*input.MaxExpandedBytes); total > input.MaxExpandedBytes {
			return input.ErrExpands
		}
	}
	for _, f := range archive.File {
		cells := path.Dir(f.Name) == "xl/worksheets" || path.Base(f.Name) == "sharedStrings.xml"
		if cells && f.UncompressedSize64 > input.MaxRecordBytes && hasLongRow(ctx, f) {
			return fmt.Errorf("a row is longer than the limit of %s; shorten its cells", words.Bytes(input.MaxRecordBytes))
		}
	}
	return ctx.Err()
}

// hasLongRow reports whether more than a row's limit passes without the end of a row or of a shared string.
func hasLongRow(ctx context.Context, f *zip.File) bool {
	r, err := f.Open()
	if err != nil {
		return false
	}
	defer r.Close()
	part := make([]byte, 1<<16)
	for length := 0; length <= input.MaxRecordBytes; length += len(part) {
		if _, err := io.ReadFull(r, part); err != nil || ctx.Err() != nil {
			return false
		}
		if bytes.Contains(part, []byte("row>")) || bytes.Contains(part, []byte("si>")) {
			length = -len(part)
		}
	}
	return true
}
