package edges

import (
	"fmt"
	"os"
	"runtime"

	"github.com/allpairs/allpairs/kernels"
)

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
