package spill

import (
	"slices"
	"sync/atomic"
)

// Strings is a list of byte strings for reading in any order. The first are in memory, and those
// beyond its room on disk. Once it is closed, it is safe for concurrent use.
type Strings struct {
	spool  *Spool
	ends   []int64
	memory []byte
	// The file continues memory, and pending continues the file.
	file    *spoolFile
	pending []byte
	err     atomic.Pointer[error]
}

// NewStrings makes room for so many strings, and for so many of their bytes in memory.
func (b Budget) NewStrings(count int, room int64) *Strings {
	return &Strings{spool: b.NewPrivateSpool(), ends: append(make([]int64, 0, count+1), 0), memory: make([]byte, 0, room)}
}

// Add appends a copy of text.
func (s *Strings) Add(text []byte) {
	s.ends = append(s.ends, s.ends[len(s.ends)-1]+int64(len(text)))
	if s.file == nil && len(text) <= cap(s.memory)-len(s.memory) {
		s.memory = append(s.memory, text...)
		return
	}
	if s.file == nil {
		s.file = s.spool.fileFor(0)
	}
	if s.pending = append(s.pending, text...); len(s.pending) >= BatchBytes {
		s.write()
	}
}

func (s *Strings) write() {
	if _, err := s.file.Append(s.pending); err != nil {
		s.err.CompareAndSwap(nil, new(s.file.folder.failed(err)))
	}
	s.pending = s.pending[:0]
}

// Close ends the adding.
func (s *Strings) Close() error {
	if s.file != nil {
		s.write()
	}
	s.pending = nil
	return s.Err()
}

// At returns string i, in scratch if it has to read it. If that fails, so does Err from then on.
func (s *Strings) At(i uint32, scratch *[]byte) []byte {
	if lo, hi := s.ends[i], s.ends[i+1]; hi <= int64(len(s.memory)) {
		return s.memory[lo:hi]
	}
	return s.read(i, scratch)
}

func (s *Strings) read(i uint32, scratch *[]byte) []byte {
	size := int(s.ends[i+1] - s.ends[i])
	*scratch = slices.Grow((*scratch)[:0], size)[:size]
	if _, err := s.file.ReadAt(*scratch, s.ends[i]-int64(len(s.memory))); err != nil {
		s.err.CompareAndSwap(nil, new(s.file.folder.unreadable(err)))
	}
	return *scratch
}

// Err returns the first failure of the disk.
func (s *Strings) Err() error {
	if err := s.err.Load(); err != nil {
		return *err
	}
	return nil
}

// Size returns how many bytes are on disk.
func (s *Strings) Size() int64 { return s.ends[len(s.ends)-1] - int64(len(s.memory)) }

// Folder returns where those are, or nil if there are none.
func (s *Strings) Folder() *Folder {
	if s.file == nil {
		return nil
	}
	return s.file.folder
}
