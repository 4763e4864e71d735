package input

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/transform"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/storage"
)

// HeadBytes is how much of a text the dialect is judged by.
const HeadBytes = 1 << 17

// OpenContent opens the whole file without its compression.
func (f *File) OpenContent(ctx context.Context) (io.ReadCloser, error) {
	r, err := storage.Open(ctx, f.Path, 0, -1)
	if err != nil {
		return nil, err
	}
	return compress.NewReader(r, f.Dialect.Compression)
}

// OpenText opens the whole file as UTF-8, from an offset into that.
func (f *File) OpenText(ctx context.Context, offset int) (io.ReadCloser, error) {
	content, err := f.OpenContent(ctx)
	if err != nil {
		return nil, err
	}
	var r io.Reader = content
	_, err = io.CopyN(io.Discard, r, int64(f.Dialect.BOM))
	if e, _ := charset.LookUp(f.Dialect.Encoding); e != nil {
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

// ReadStart returns the first bytes of what was opened. Damage is left to be found,
// with its line, by the reader.
func ReadStart(size int64) func(io.ReadCloser, error) ([]byte, error) {
	return func(r io.ReadCloser, err error) ([]byte, error) {
		if err != nil {
			return nil, err
		}
		defer r.Close()
		head, err := io.ReadAll(io.LimitReader(r, size))
		if compress.IsDamaged(err) && bytes.ContainsAny(head, "\r\n") {
			err = nil
		}
		return head, err
	}
}

// BinaryFormat names what a file that is not text is, if it is well known.
func BinaryFormat(head []byte) string {
	for magic, name := range map[string]string{
		"PAR1\x15": "parquet", "PK\x03\x04": "xlsx", "\xfd7zXZ\x00": "xz", "\xd0\xcf\x11\xe0": "xls", "MATLAB 5": "matlab", "%PDF-": "pdf",
	} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return name
		}
	}
	return ""
}

// MaxExpandedBytes bounds what a workbook or a compressed Parquet file may unpack to, since that is held in memory.
const MaxExpandedBytes = 2 << 30

// ErrExpands says that a file unpacks to more than MaxExpandedBytes.
var ErrExpands = fmt.Errorf("it expands to more than the limit of %s; split it, or save it as CSV", words.Bytes(int64(MaxExpandedBytes)))

// ReadAll returns the whole content of a file that a library must be able to seek in.
func (f *File) ReadAll(ctx context.Context) ([]byte, error) {
	r, err := f.OpenContent(ctx)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	data, err := io.ReadAll(io.LimitReader(r, MaxExpandedBytes+1))
	if len(data) > MaxExpandedBytes {
		return nil, ErrExpands
	}
	return data, err
}
