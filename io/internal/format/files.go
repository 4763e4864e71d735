package format

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/allpairs/allpairs/io/internal/storage"
)

// readFiles makes a row of each file that is text, with its name as the id.
func readFiles(ctx context.Context, s Split, o Options, send func(Parser) error) error {
	return send(func() (*Parsed, error) {
		b := newBuilder(s.File, o, s.place())
		b.reserve(int(min(s.Bytes, int64(chunkBytes))))
		var buffer bytes.Buffer
		for _, listed := range append([]*File{s.File}, s.More...) {
			f := *listed
			b.file = &f
			text, err := wholeText(ctx, &f, o, &buffer)
			switch {
			case errors.Is(err, errBinary):
				b.Tally.BinaryFiles++
				continue
			case err == nil:
				err = b.addText(0, []byte(toUTF8([]byte(f.Name))), text, []byte(f.Name+"\n"))
			case ctx.Err() == nil && (!storage.Remote(f.Path) || errors.As(err, new(damaged))):
				err = b.reject(0, nil, storage.Reason(err))
			}
			if err != nil {
				return nil, Split{File: &f}.locate(ctx, 0, err)
			}
		}
		return &b.Parsed, nil
	})
}

var errBinary = errors.New("binary")

// looksBinary reports whether the start of a file has a zero byte, or many control characters.
func looksBinary(head []byte) bool {
	controls := 0
	for _, c := range head {
		if c < '\b' || c > '\r' && c < 0x1a {
			controls++
		}
	}
	return controls > 1+len(head)/20 || bytes.IndexByte(head, 0) >= 0
}

// wholeText returns a file's content in buffer, or errBinary.
func wholeText(ctx context.Context, f *File, o Options, buffer *bytes.Buffer) ([]byte, error) {
	r, err := storage.Open(ctx, f.Path, 0, -1)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	const window = 8000
	stored := bufio.NewReaderSize(r, window)
	magic, _ := stored.Peek(10)
	if compressionOf(magic) == "bzip2" { // It is too slow to unpack on the chance that it holds text.
		return nil, errBinary
	}
	content, err := decompress(io.NopCloser(stored), compressionOf(magic))
	if err != nil {
		return nil, err
	}
	defer content.Close()

	buffer.Reset()
	_, err = buffer.ReadFrom(io.LimitReader(content, window))
	encoding, bom, _ := detectEncoding(buffer.Bytes(), o.Encoding)
	if binaryFormat(buffer.Bytes()) != "" || encoding == "" && looksBinary(buffer.Bytes()) {
		return nil, errBinary
	}
	if err == nil && f.Size <= maxRecordBytes {
		buffer.Grow(int(f.Size))
		_, err = buffer.ReadFrom(io.LimitReader(content, maxRecordBytes))
	}
	if err == nil && max(f.Size, int64(buffer.Len())) > maxRecordBytes {
		err = errTooLong
	}
	text := buffer.Bytes()[bom:]
	if e, _ := lookUpEncoding(encoding); e != nil && err == nil {
		text, err = e.NewDecoder().Bytes(text)
	}
	if bytes.IndexByte(text[:min(len(text), window)], 0) >= 0 {
		return nil, errBinary
	}
	return text, err
}
