package block

import (
	"fmt"
	"os"
	"runtime"
	"unsafe"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/kernels"
)

// Edges holds matching pairs of classes, each named by its first row. They are
// in memory or, after a Spool has spilled them, in a temporary file.
type Edges struct {
	pairs  []kernels.Pair
	file   *os.File
	offset int64
	count  int
}

// NewEdges keeps pairs in memory.
func NewEdges(pairs []kernels.Pair) *Edges { return &Edges{pairs: pairs, count: len(pairs)} }

// Len returns the number of edges.
func (e *Edges) Len() int { return e.count }

// Pairs returns the edges, which the caller must not change.
func (e *Edges) Pairs() ([]kernels.Pair, error) {
	if e.file == nil {
		return e.pairs, nil
	}
	pairs := make([]kernels.Pair, e.count)
	if _, err := e.file.ReadAt(bytesOf(pairs), e.offset); err != nil {
		return nil, fmt.Errorf("cannot read back the pairs that were spilled to disk: %w", err)
	}
	return pairs, nil
}

// Code implements wire.Element.
func (e *Edges) Code(c *wire.Codec) {
	pairs, err := e.Pairs()
	c.Fail(err)
	wire.Slice(c, &pairs)
	if c.Reading() {
		*e = *NewEdges(pairs)
	}
}

func (e *Edges) String() string { return fmt.Sprintf("%d edges", e.count) }

func bytesOf(pairs []kernels.Pair) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(pairs))), len(pairs)*int(unsafe.Sizeof(kernels.Pair{})))
}

// A Spool keeps edges in memory until it has used up its room, and then in a
// temporary file. The file has no name, so it is gone when its last Edges is,
// or when the process ends in any way.
type Spool struct {
	// Room is the number of bytes that may still be kept in memory.
	Room int64
	// Dir is the file's folder; by default the system's.
	Dir string
	// Spilled counts the bytes in the file.
	Spilled int64

	file *os.File
}

// Hold returns the pairs as Edges.
func (s *Spool) Hold(pairs []kernels.Pair) (*Edges, error) {
	data := bytesOf(pairs)
	if int64(len(data)) <= s.Room || len(data) == 0 {
		s.Room -= int64(len(data))
		return NewEdges(pairs), nil
	}
	err := s.open()
	if err == nil {
		_, err = s.file.WriteAt(data, s.Spilled)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot spill pairs to disk: %w; free some space, or name another folder with --temp_location", err)
	}
	s.Spilled += int64(len(data))
	return &Edges{file: s.file, offset: s.Spilled - int64(len(data)), count: len(pairs)}, nil
}

func (s *Spool) open() error {
	if s.file != nil {
		return nil
	}
	file, err := os.CreateTemp(s.Dir, "allpairs-spill-")
	if err != nil {
		return err
	}
	if runtime.GOOS != "windows" {
		s.file = file
		return os.Remove(file.Name())
	}
	// Windows cannot remove an open file, but can be told to when it is closed.
	const deleteOnClose = 0x04000000
	if err = file.Close(); err == nil {
		s.file, err = os.OpenFile(file.Name(), os.O_RDWR|deleteOnClose, 0)
	}
	return err
}
