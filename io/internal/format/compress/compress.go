// Package compress reads gzip, zstd and bzip2, and writes the first two.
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
	}
	return ""
}

// NewReader returns the content of r, which closing the result closes.
func NewReader(r io.ReadCloser, compression string) (io.ReadCloser, error) {
	if compression == "" {
		return r, nil
	}
	a := &archive{compression: compression, source: sourceReader{ReadCloser: r}}
	buffered := bufio.NewReaderSize(&a.source, 1<<16)
	var err error
	switch compression {
	case "gzip":
		a.content, err = gzip.NewReader(buffered)
	case "zstd":
		var d *zstd.Decoder
		if d, err = zstd.NewReader(buffered, zstd.WithDecoderMaxWindow(1<<31), zstd.WithDecoderLowmem(false)); err == nil {
			a.content = d.IOReadCloser()
		}
	default:
		a.content = io.NopCloser(bzip2.NewReader(buffered))
	}
	if err != nil {
		return nil, errors.Join(a.explain(err), r.Close())
	}
	return a, nil
}

// An archive tells damage apart from a failure to read.
type archive struct {
	compression string
	source      sourceReader
	content     io.ReadCloser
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

func (a *archive) explain(err error) error {
	if a.source.failure != nil {
		return a.source.failure
	}
	return damaged{fmt.Errorf("the %s data is cut short or damaged (%s); download or compress the file again", a.compression, err.Error())}
}

func (a *archive) Read(p []byte) (int, error) {
	n, err := a.content.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		_ = a.content.Close() // Stops the decoder's goroutines, which read from source.
		err = a.explain(err)
	}
	return n, err
}

func (a *archive) Close() error {
	_ = a.content.Close() // Read has reported any damage.
	return a.source.Close()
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
