package format

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/transform"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/storage"
)

// headBytes is how much of a text the layout is judged by.
const headBytes = 1 << 17

// content opens the whole file without its compression.
func (f *File) content(ctx context.Context) (io.ReadCloser, error) {
	r, err := storage.Open(ctx, f.Path, 0, -1)
	if err != nil {
		return nil, err
	}
	return decompress(r, f.Dialect.Compression)
}

// text opens the whole file as UTF-8, from an offset into that.
func (f *File) text(ctx context.Context, offset int) (io.ReadCloser, error) {
	content, err := f.content(ctx)
	if err != nil {
		return nil, err
	}
	var r io.Reader = content
	_, err = io.CopyN(io.Discard, r, int64(f.Dialect.BOM))
	if e, _ := lookUpEncoding(f.Dialect.Encoding); e != nil {
		r = transform.NewReader(r, e.NewDecoder())
	}
	if err == nil {
		_, err = io.CopyN(io.Discard, r, int64(offset))
	}
	if err != nil {
		return nil, errors.Join(err, content.Close())
	}
	return struct {
		io.Reader
		io.Closer
	}{r, content}, nil
}

// start returns the first bytes of what was opened. Damage is left to be found,
// with its line, by the reader.
func start(size int64) func(io.ReadCloser, error) ([]byte, error) {
	return func(r io.ReadCloser, err error) ([]byte, error) {
		if err != nil {
			return nil, err
		}
		defer r.Close()
		head, err := io.ReadAll(io.LimitReader(r, size))
		if errors.As(err, new(damaged)) && bytes.ContainsAny(head, "\r\n") {
			err = nil
		}
		return head, err
	}
}

// binaryFormat names what a file that is not text is, if it is well known.
func binaryFormat(head []byte) string {
	for magic, name := range map[string]string{
		"PAR1\x15": "parquet", "PK\x03\x04": "xlsx", "\xfd7zXZ\x00": "xz", "\xd0\xcf\x11\xe0": "xls", "MATLAB 5": "matlab", "%PDF-": "pdf",
	} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return name
		}
	}
	return ""
}

// maxExpandedBytes bounds what a workbook or a compressed Parquet file may unpack to, since that is held in memory.
const maxExpandedBytes = 2 << 30

var errExpands = fmt.Errorf("it expands to more than the limit of %s; split it, or save it as CSV", words.Bytes(int64(maxExpandedBytes)))

// expanded returns the whole content of a file that a library must be able to seek in.
func (f *File) expanded(ctx context.Context) ([]byte, error) {
	r, err := f.content(ctx)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	data, err := io.ReadAll(io.LimitReader(r, maxExpandedBytes+1))
	if len(data) > maxExpandedBytes {
		return nil, errExpands
	}
	return data, err
}
