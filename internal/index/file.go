package index

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"iter"
	"slices"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/storage"
)

const (
	// Magic starts and ends every index. No text starts so, and a change of line ends spoils it.
	Magic = "\x89APIX\r\n\x00"
	// version is the layout that is written, and the newest that is read.
	version = 1

	headerBytes, headingBytes, trailerBytes = int64(len(Magic)) + 4, 24, 8 + 4 + int64(len(Magic))
)

var (
	errNoIndex = errors.New("it is not an index; name a file that --save_index wrote")
	errCut     = errors.New("the index is cut short or damaged; copy it again, or save it again from its rows")
	errDamaged = errors.New("the index is damaged; copy it again, or save it again from its rows")
	errChanged = errors.New("the index was replaced while the job was running; run the job again")
)

// Header returns the bytes that precede the frames.
func Header() []byte { return binary.LittleEndian.AppendUint32([]byte(Magic), version) }

// Contents returns the bytes that follow them.
func Contents(headings []Heading) []byte {
	out, _ := binary.Append(nil, binary.LittleEndian, headings) // It fails only for types without a fixed size.
	checksum := crc32.Checksum(out, castagnoli)
	return append(binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint64(out, uint64(len(headings))), checksum), Magic...)
}

// A File is where an index is.
type File struct {
	// Path is where workers find it, and Name what the user calls it.
	Path, Name string
	// Size and Version are those of storage.Entry when the file was listed. Version is 0 for the job's own copy of a stream.
	Size, Version int64
	// Checksum, once it has been opened, is that of its table of contents, and so stands for all its bytes.
	Checksum uint32
	// Shown has, for each field that the pairs show, its index among the saved ones, or -1.
	Shown []int
}

// Fail names the file in an error about its content. If it has been replaced, it says that instead.
func (f *File) Fail(ctx context.Context, err error) error {
	if err == nil || storage.Unavailable(err) {
		return err
	}
	if now, missing := storage.Stat(ctx, f.Path); f.Version != 0 && (missing != nil || now.Size != f.Size || now.Version != f.Version) {
		err = errChanged
	}
	return fault.BadInput(fmt.Errorf("%s: %w", f.Name, err))
}

// read returns some bytes, in the memory of room if that is enough.
func (f *File) read(ctx context.Context, room []byte, offset, size int64) ([]byte, error) {
	if size == 0 {
		return nil, nil
	}
	r, err := storage.Open(ctx, f.Path, offset, size)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	room = slices.Grow(room[:0], int(size))[:size]
	if _, err = io.ReadFull(r, room); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errCut
	} else if err != nil {
		err = fmt.Errorf("%s: %w", f.Name, storage.Reason(err))
	}
	return room, err
}

// ends returns the header and the trailer, or as much of them as the file has room for.
func (f *File) ends(ctx context.Context) (header, trailer []byte, err error) {
	if header, err = f.read(ctx, nil, 0, min(f.Size, headerBytes)); err == nil && f.Size >= headerBytes+trailerBytes {
		trailer, err = f.read(ctx, nil, f.Size-trailerBytes, trailerBytes)
	}
	return header, trailer, err
}

// marked reports whether either end is that of an index. A damaged one must not pass for a file of another kind.
func marked(header, trailer []byte) bool {
	const leastBytes = 2 // The first is also that of an image.
	start := header[:min(len(header), len(Magic))]
	return len(start) >= leastBytes && bytes.HasPrefix([]byte(Magic), start) || bytes.HasSuffix(trailer, []byte(Magic))
}

// IsIndex reports whether the file is one, whole or not.
func (f *File) IsIndex(ctx context.Context) bool {
	header, trailer, err := f.ends(ctx)
	return err == nil && marked(header, trailer)
}

// A Span is some consecutive frames of a file.
type Span struct {
	Offset   int64
	Headings []Heading
}

// Total returns the sum of the frames' counts, non-zeros and sizes.
func (s Span) Total() (count, nonzeros, size int64) {
	for _, h := range s.Headings {
		count, nonzeros, size = count+int64(h.Count), nonzeros+int64(h.Nonzeros), size+h.Size
	}
	return count, nonzeros, size
}

// Cut returns the first n frames, and the others.
func (s Span) Cut(n int) (first, rest Span) {
	first = Span{s.Offset, s.Headings[:n]}
	_, _, size := first.Total()
	return first, Span{s.Offset + size, s.Headings[n:]}
}

// Chunks cuts the span into some of about so many bytes.
func (s Span) Chunks(bytes int64) iter.Seq[Span] {
	return func(yield func(Span) bool) {
		for rest := s; len(rest.Headings) > 0; {
			n := 0
			for size := int64(0); n < len(rest.Headings) && size < bytes; n++ {
				size += rest.Headings[n].Size
			}
			var chunk Span
			if chunk, rest = rest.Cut(n); !yield(chunk) {
				return
			}
		}
	}
}

// Read checks the frames of a span, and returns their bytes. Those are in the buffer, which it may replace.
func (f *File) Read(ctx context.Context, s Span, buffer *[]byte) (frames [][]byte, err error) {
	_, _, size := s.Total()
	data, err := f.read(ctx, *buffer, s.Offset, size)
	if err != nil {
		return nil, err
	}
	*buffer = data
	for _, h := range s.Headings {
		if crc32.Checksum(data[:h.Size], castagnoli) != h.Checksum {
			return nil, errDamaged
		}
		frames, data = append(frames, data[:h.Size:h.Size]), data[h.Size:]
	}
	return frames, nil
}
