package input

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"sync"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/charset"
)

// ChunkBytes is about how much text makes one batch. Tests lower it.
var ChunkBytes = 2 << 20

// A Chunk is some whole rows of a text.
type Chunk struct {
	Data []byte
	// Line is how many lines the chunker passed before it, and lines how many it has.
	Line, Lines int
	Last        bool
}

var buffers sync.Pool

func newBuffer(size int) []byte {
	if b, ok := buffers.Get().(*[]byte); ok && cap(*b) >= size {
		return (*b)[:0]
	}
	return make([]byte, 0, size)
}

// Release lets the chunk's memory be used again.
func (c Chunk) Release() {
	if cap(c.Data) <= 2*ChunkBytes {
		buffers.Put(&c.Data)
	}
}

// MaxRecordBytes is well above real use, and keeps a hostile or broken file from exhausting memory.
const MaxRecordBytes = 256 << 20

// ErrTooLong says that a row is above MaxRecordBytes.
var ErrTooLong = fmt.Errorf("the row is longer than the limit of %s; look for an unclosed quote or missing line breaks, or check --format", words.Bytes(MaxRecordBytes))

// EachChunk cuts a text into chunks. The last one may be empty.
func EachChunk(ctx context.Context, r io.Reader, l *Dialect, cut func(*Dialect, []byte) int, each func(Chunk) error) error {
	line, size := 0, ChunkBytes
	for data := newBuffer(size); ; {
		var err error
		for len(data) < size && err == nil {
			var n int
			n, err = r.Read(data[len(data):size])
			data = data[:len(data)+n]
		}
		c := Chunk{Data: data, Line: line, Last: err == io.EOF}
		if err != nil && !c.Last {
			return lineError{line + bytes.Count(data, []byte{l.EOL()}) + 1, err}
		}
		if !c.Last {
			end := cut(l, data)
			if end == 0 && len(data) > MaxRecordBytes {
				return lineError{line + 1, ErrTooLong}
			}
			rest := data[end:]
			size = min(MaxRecordBytes+2, max(ChunkBytes, 2*len(rest)))
			if c.Data, data = data[:end], append(newBuffer(size), rest...); end == 0 {
				continue
			}
		}
		c.Lines = bytes.Count(c.Data, []byte{l.EOL()})
		line += c.Lines
		if err := errors.Join(ctx.Err(), each(c)); err != nil || c.Last {
			return err
		}
	}
}

// CutLines returns the end of the last whole line in data, or 0.
func CutLines(l *Dialect, data []byte) int { return bytes.LastIndexByte(data, l.EOL()) + 1 }

// Lines yields each line's number from 1, and its bytes with the line's end.
func (l *Dialect) Lines(data []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for number := 1; len(data) > 0; number++ {
			end := bytes.IndexByte(data, l.EOL()) + 1
			if end == 0 {
				end = len(data)
			}
			if !yield(number, data[:end]) {
				return
			}
			data = data[end:]
		}
	}
}

// Trim removes white space, and the marks that joining files leaves at the start or end of a line.
func Trim(line []byte) []byte {
	if line = bytes.TrimSpace(line); len(line) > 0 && (line[0] == charset.UTF8BOM[0] || line[len(line)-1] == 0x1a) {
		line = bytes.TrimSpace(bytes.TrimSuffix(bytes.TrimPrefix(line, []byte(charset.UTF8BOM)), []byte{0x1a}))
	}
	return line
}

// EachLine passes on every line of a file, trimmed, with its number.
func (f *File) EachLine(ctx context.Context, each func(line []byte, number int) error) error {
	r, err := f.OpenText(ctx, 0)
	if err != nil {
		return f.Fail(err)
	}
	defer r.Close()
	err = EachChunk(ctx, r, &f.Dialect, CutLines, func(c Chunk) error {
		defer c.Release()
		for number, line := range f.Dialect.Lines(c.Data) {
			if err := each(Trim(line), c.Line+number); err != nil {
				return err
			}
		}
		return nil
	})
	return Split{File: f}.Locate(ctx, 0, err)
}
