package input

import (
	"bytes"
	"context"
	"errors"
	"io"
	"sync/atomic"

	"golang.org/x/text/transform"

	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/compress"
)

// HeadBytes is how much of a text the dialect is judged by.
const HeadBytes = 1 << 17

// EndsLinesWithCR reports whether a CR that is not part of a CRLF ends a text's lines. It does only where such are the rule.
func EndsLinesWithCR(head []byte) bool {
	lone := bytes.Count(head, []byte("\r")) - bytes.Count(head, []byte("\r\n"))
	return lone > bytes.Count(head, []byte("\n"))
}

// Open reads length bytes of the file as it is stored, from an offset, or all that follow if length is negative.
func (f *File) Open(ctx context.Context, offset, length int64) (io.ReadCloser, error) {
	r, err := storage.Open(ctx, f.Path, offset, length)
	if err != nil || f.meter == nil {
		return r, err
	}
	return meteredReader{r, f.meter}, nil
}

func (f *File) openAt(ctx context.Context) (storage.File, error) {
	stored, err := storage.OpenAt(ctx, f.Path)
	if err != nil || f.meter == nil {
		return stored, err
	}
	return meteredFile{stored, f.meter}, nil
}

// Metered returns a copy of the file that adds the stored bytes that are read of it to a count.
func (f *File) Metered(count *atomic.Int64) *File {
	metered := *f
	metered.meter = count
	return &metered
}

type meteredReader struct {
	io.ReadCloser
	count *atomic.Int64
}

func (m meteredReader) Read(p []byte) (int, error) {
	n, err := m.ReadCloser.Read(p)
	m.count.Add(int64(n))
	return n, err
}

type meteredFile struct {
	storage.File
	count *atomic.Int64
}

func (m meteredFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := m.File.ReadAt(p, offset)
	m.count.Add(int64(n))
	return n, err
}

// DetectCompression sets the dialect's compression by the file's first bytes. For a zip
// archive of one data file, it returns that file's name.
func (f *File) DetectCompression(ctx context.Context, head []byte) (member string, err error) {
	f.Dialect.Compression = compress.Detect(head)
	if f.Dialect.Compression != "" {
		return "", nil
	}
	if !compress.StartsLikeZip(head) {
		return "", compress.CheckStart(f.Name, head)
	}
	switch member, err = f.ZipMember(ctx); {
	case err == nil:
		f.Dialect.Compression = compress.Zip
	case errors.Is(err, compress.ErrDocument), f.Format == "xlsx" && compress.IsDamaged(err):
		err = nil
	}
	return member, err
}

// ZipMember returns the name of the one data file in a zip archive.
func (f *File) ZipMember(ctx context.Context) (string, error) {
	archive, err := f.openAt(ctx)
	if err != nil {
		return "", err
	}
	defer archive.Close()
	return compress.ZipMember(archive, f.Size)
}

// OpenContent opens the whole file without its compression.
func (f *File) OpenContent(ctx context.Context) (io.ReadCloser, error) {
	if f.Dialect.Compression == compress.Zip {
		archive, err := f.openAt(ctx)
		if err != nil {
			return nil, err
		}
		return compress.NewZipReader(archive, f.Size)
	}
	r, err := f.Open(ctx, 0, -1)
	if err != nil {
		return nil, err
	}
	return compress.NewReader(r, f.Dialect.Compression, f.Size)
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
