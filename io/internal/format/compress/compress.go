// Package compress reads gzip, zstd, bzip2, xz and zip, and writes the first two.
package compress

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// Detect recognises a compression by a file's first bytes.
func Detect(head []byte) string {
	switch {
	case bytes.HasPrefix(head, []byte{0x1f, 0x8b}):
		return "gzip"
	case bytes.HasPrefix(head, []byte{0x28, 0xb5, 0x2f, 0xfd}), len(head) > 3 && head[0]&0xf0 == 0x50 && string(head[1:4]) == "\x2a\x4d\x18":
		return "zstd"
	case len(head) > 9 && string(head[:3]) == "BZh" && string(head[4:10]) == "1AY&SY":
		return "bzip2"
	case bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")):
		return "xz"
	}
	return ""
}

// Extensions are those of compressed files, and Written the ones that results may have.
var (
	Written    = []string{".gz", ".gzip", ".zst", ".zstd"}
	Extensions = append([]string{".bz2", ".xz", ".zip"}, Written...)
)

// NewReader returns the content of r, which has so many bytes. Closing the result closes r.
func NewReader(r io.ReadCloser, compression string, size int64) (io.ReadCloser, error) {
	if compression == "" {
		return r, nil
	}
	source := &sourceReader{ReadCloser: r}
	u := &unpacker{compression: compression, source: r, failure: &source.failure}
	// Progress goes by what has been read of r, so the buffer takes only a small share of it.
	buffered := bufio.NewReaderSize(source, int(min(1<<16, max(1<<9, size>>8))))
	var err error
	switch compression {
	case "gzip":
		u.content, err = gzip.NewReader(buffered)
	case "zstd":
		var d *zstd.Decoder
		if d, err = zstd.NewReader(buffered, zstd.WithDecoderMaxWindow(1<<31), zstd.WithDecoderLowmem(false)); err == nil {
			u.content = d.IOReadCloser()
		}
	case "xz":
		var d io.Reader
		d, err = newXZReader(source, buffered.Size())
		u.content = io.NopCloser(d)
	default:
		u.content = io.NopCloser(bzip2.NewReader(buffered))
	}
	if err != nil {
		return nil, errors.Join(explain(compression, err, source.failure), r.Close())
	}
	return u, nil
}

// An unpacker tells damage apart from a failure to read.
type unpacker struct {
	compression string
	source      io.Closer
	failure     *error // of the source
	content     io.ReadCloser
	err         error // that ended the content; not every decoder repeats its own
}

type sourceReader struct {
	io.ReadCloser
	failure error
}

func (s *sourceReader) Read(p []byte) (int, error) {
	n, err := s.ReadCloser.Read(p)
	if err != nil && err != io.EOF {
		s.failure = err
	}
	return n, err
}

type damaged struct{ error }

// Damaged marks the error of a file that is cut short or corrupt, as opposed to one that could not be read.
func Damaged(err error) error { return damaged{err} }

// IsDamaged reports whether an error has that mark.
func IsDamaged(err error) bool { return errors.As(err, new(damaged)) }

// explain returns the failure to read that caused a decoder's error, or else calls it damage.
func explain(compression string, err, failure error) error {
	if failure != nil {
		return failure
	}
	return damaged{fmt.Errorf("the %s data is cut short or damaged (%s); download or compress the file again", compression, err.Error())}
}

func (u *unpacker) Read(p []byte) (int, error) {
	if u.err != nil {
		return 0, u.err
	}
	n, err := u.content.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		_ = u.content.Close() // Stops the decoder's goroutines, which read from the source.
		err = explain(u.compression, err, *u.failure)
	}
	u.err = err
	return n, err
}

func (u *unpacker) Close() error {
	_ = u.content.Close() // Read has reported any damage.
	return u.source.Close()
}

// NewWriter returns a writer that compresses into w as a result's extension
// says, or just writes to it. What two such writers wrote can be concatenated.
func NewWriter(w io.Writer, extension string) (io.WriteCloser, error) {
	switch extension {
	case ".gz", ".gzip":
		return gzip.NewWriter(w), nil
	case ".zst", ".zstd":
		return zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20), zstd.WithZeroFrames(true))
	case "":
		return PlainWriter{w}, nil
	}
	return nil, fmt.Errorf("%s cannot be written; use .gz or .zst", extension)
}

// A PlainWriter passes bytes on as they are, and has nothing to close.
type PlainWriter struct{ io.Writer }

func (PlainWriter) Close() error { return nil }
