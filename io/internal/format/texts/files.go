package texts

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// ReadFiles makes a row of each file that is text, with its name as the id.
func ReadFiles(ctx context.Context, s input.Split, o input.Options, send func(input.Parser) error) error {
	return send(func() (*input.Parsed, error) {
		b := input.NewBuilder(s.File, o, s.Place())
		b.Reserve(int(min(s.Bytes, int64(input.ChunkBytes))))
		var buffer bytes.Buffer
		for _, listed := range append([]*input.File{s.File}, s.More...) {
			f := *listed
			b.File = &f
			text, err := wholeText(ctx, &f, o, &buffer)
			switch {
			case errors.Is(err, errBinary):
				b.Tally.BinaryFiles++
				if errors.Is(err, errUnpacksToNoText) {
					b.Tally.Warn("damaged", f.Name+" is cut short or damaged, and was skipped as a binary file; "+
						"if it holds text, download or compress it again")
				}
				continue
			case err == nil:
				warnOfRecords(b, text)
				err = b.AddText(0, []byte(charset.ToUTF8([]byte(f.Name))), text, []byte(f.Name+"\n"))
			case ctx.Err() == nil && (!storage.Remote(f.Path) || compress.IsDamaged(err)):
				err = b.Reject(0, nil, storage.Reason(err))
			}
			if err != nil {
				return nil, input.Split{File: &f}.Locate(ctx, 0, err)
			}
		}
		return &b.Parsed, nil
	})
}

// warnOfRecords warns of a file that holds many records, unless the user asked for whole files.
func warnOfRecords(b *input.Builder, text []byte) {
	if foreign := input.ForeignText(text); foreign != nil && !b.Options.FormatGiven {
		b.Tally.Warn("foreign", fmt.Sprintf("%s is %s, and all of it was one row; to compare its records, %s",
			b.File.Name, foreign.Name, foreign.Remedy))
	}
}

var errBinary = errors.New("binary")

// errUnpacksToNoText is errBinary for a damaged file, which may have held text. It does not fail the job, since
// the file may as well be a picture or a document that nobody means to compare.
var errUnpacksToNoText = fmt.Errorf("damaged, or %w", errBinary)

// isControl has a 1 for each byte that texts seldom have.
var isControl = func() (table [256]uint8) {
	for c := range table {
		if c < '\b' || c > '\r' && c < 0x1a {
			table[c] = 1
		}
	}
	return table
}()

// looksBinary reports whether the start of a file has a zero byte, or many control characters.
func looksBinary(head []byte) bool {
	controls := 0
	for _, c := range head {
		controls += int(isControl[c])
	}
	return controls > 1+len(head)/20 || bytes.IndexByte(head, 0) >= 0
}

// openWhole opens a file without its compression. Most have none, and are opened only once.
func openWhole(ctx context.Context, f *input.File, window int) (io.ReadCloser, error) {
	r, err := f.Open(ctx, 0, -1)
	if err != nil {
		return nil, err
	}
	stored := bufio.NewReaderSize(r, window)
	magic, _ := stored.Peek(10)
	_, err = f.DetectCompression(ctx, magic)
	if err == nil && f.Dialect.Compression == "" {
		return struct {
			io.Reader
			io.Closer
		}{stored, r}, nil
	}
	_ = r.Close() // It was only read.
	switch {
	case storage.Unavailable(err):
		return nil, err
	case compress.IsDamaged(err):
		return nil, errUnpacksToNoText
	case err != nil: // an archive, but not of one file
		return nil, errBinary
	case f.Dialect.Compression == "bzip2": // It is too slow to unpack on the chance that it holds text.
		return nil, errBinary
	}
	return f.OpenContent(ctx)
}

// wholeText returns a file's content in buffer, or errBinary.
func wholeText(ctx context.Context, f *input.File, o input.Options, buffer *bytes.Buffer) ([]byte, error) {
	const window = 8000
	content, err := openWhole(ctx, f, window)
	if err != nil {
		return nil, err
	}
	defer content.Close()

	buffer.Reset()
	_, err = buffer.ReadFrom(io.LimitReader(content, window))
	encoding, bom, _ := charset.Sense(buffer.Bytes(), o.Encoding)
	if input.BinaryFormat(buffer.Bytes()) != "" || input.RefuseForeign(buffer.Bytes()) != nil || encoding == "" && looksBinary(buffer.Bytes()) {
		return nil, binaryAfter(err)
	}
	if err == nil && f.Size <= input.MaxRecordBytes {
		buffer.Grow(int(f.Size))
		_, err = buffer.ReadFrom(io.LimitReader(content, input.MaxRecordBytes))
	}
	if err == nil && max(f.Size, int64(buffer.Len())) > input.MaxRecordBytes {
		err = input.ErrTooLong
	}
	text := buffer.Bytes()[bom:]
	if e, _ := charset.LookUp(encoding); e != nil && err == nil {
		text, err = e.NewDecoder().Bytes(text)
	}
	if bytes.IndexByte(text[:min(len(text), window)], 0) >= 0 {
		return nil, binaryAfter(err)
	}
	return text, err
}

// binaryAfter returns the error for a file that looks binary, and whose reading ended with err.
func binaryAfter(err error) error {
	if compress.IsDamaged(err) {
		return errUnpacksToNoText
	}
	return errBinary
}
