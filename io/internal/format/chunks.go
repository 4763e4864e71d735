package format

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"sync"

	"github.com/allpairs/allpairs/internal/base/words"
)

// chunkBytes is about how much text makes one block. Tests lower it.
var chunkBytes = 2 << 20

// A chunk is some whole rows of a text.
type chunk struct {
	data []byte
	// line is how many lines the chunker passed before it, and lines how many it has.
	line, lines int
	last        bool
}

var buffers sync.Pool

func newBuffer(size int) []byte {
	if b, ok := buffers.Get().(*[]byte); ok && cap(*b) >= size {
		return (*b)[:0]
	}
	return make([]byte, 0, size)
}

// release lets the chunk's memory be used again.
func (c chunk) release() {
	if cap(c.data) <= 2*chunkBytes {
		buffers.Put(&c.data)
	}
}

// maxRecordBytes is well above real use, and keeps a hostile or broken file from exhausting memory.
const maxRecordBytes = 256 << 20

var errTooLong = fmt.Errorf("the row is longer than the limit of %s; look for an unclosed quote or missing line breaks, or check --format", words.Bytes(maxRecordBytes))

// eachChunk cuts a text into chunks. The last one may be empty.
func eachChunk(ctx context.Context, r io.Reader, l *Dialect, cut func(*Dialect, []byte) int, each func(chunk) error) error {
	line, size := 0, chunkBytes
	for data := newBuffer(size); ; {
		var err error
		for len(data) < size && err == nil {
			var n int
			n, err = r.Read(data[len(data):size])
			data = data[:len(data)+n]
		}
		c := chunk{data: data, line: line, last: err == io.EOF}
		if err != nil && !c.last {
			return lineError{line + bytes.Count(data, []byte{l.eol()}) + 1, err}
		}
		if !c.last {
			end := cut(l, data)
			if end == 0 && len(data) > maxRecordBytes {
				return lineError{line + 1, errTooLong}
			}
			rest := data[end:]
			size = min(maxRecordBytes+2, max(chunkBytes, 2*len(rest)))
			if c.data, data = data[:end], append(newBuffer(size), rest...); end == 0 {
				continue
			}
		}
		c.lines = bytes.Count(c.data, []byte{l.eol()})
		line += c.lines
		if err := errors.Join(ctx.Err(), each(c)); err != nil || c.last {
			return err
		}
	}
}

func cutLines(l *Dialect, data []byte) int { return bytes.LastIndexByte(data, l.eol()) + 1 }

// lines yields each line's number from 1, and its bytes with the line's end.
func (l *Dialect) lines(data []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for number := 1; len(data) > 0; number++ {
			end := bytes.IndexByte(data, l.eol()) + 1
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

// trim removes white space, and the marks that joining files leaves at the start or end of a line.
func trim(line []byte) []byte {
	if line = bytes.TrimSpace(line); len(line) > 0 && (line[0] == utf8BOM[0] || line[len(line)-1] == 0x1a) {
		line = bytes.TrimSpace(bytes.TrimSuffix(bytes.TrimPrefix(line, []byte(utf8BOM)), []byte{0x1a}))
	}
	return line
}

// eachLine passes on every line of a file, trimmed, with its number.
func (f *File) eachLine(ctx context.Context, each func(line []byte, number int) error) error {
	r, err := f.text(ctx, 0)
	if err != nil {
		return f.fail(err)
	}
	defer r.Close()
	err = eachChunk(ctx, r, &f.Dialect, cutLines, func(c chunk) error {
		defer c.release()
		for number, line := range f.Dialect.lines(c.data) {
			if err := each(trim(line), c.line+number); err != nil {
				return err
			}
		}
		return nil
	})
	return Split{File: f}.locate(ctx, 0, err)
}
