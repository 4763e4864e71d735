// Package spill keeps bytes that do not fit in memory in a temporary file. The
// file has no name, so it is gone when nothing refers to it any more, or when
// the process ends in any way.
package spill

import (
	"os"
	"runtime"
)

// A File grows at its end. It is created by the first Append.
type File struct {
	// Dir is the file's folder; by default the system's temporary one.
	Dir string

	file *os.File
	size int64
}

// Append writes data and returns its offset. It is not safe for concurrent use.
func (f *File) Append(data []byte) (offset int64, err error) {
	if f.file == nil {
		if f.file, err = createNameless(f.Dir); err != nil {
			return 0, err
		}
	}
	offset = f.size
	f.size += int64(len(data))
	_, err = f.file.WriteAt(data, offset)
	return offset, err
}

// ReadAt reads back what was appended. It is safe for concurrent use.
func (f *File) ReadAt(data []byte, offset int64) (int, error) { return f.file.ReadAt(data, offset) }

// Close frees the file's room now, rather than when it is collected.
func (f *File) Close() error {
	if f.file == nil {
		return nil
	}
	return f.file.Close()
}

func createNameless(dir string) (*os.File, error) {
	file, err := os.CreateTemp(dir, "allpairs-spill-")
	if err != nil {
		return nil, err
	}
	if runtime.GOOS != "windows" {
		return file, os.Remove(file.Name())
	}
	// Windows cannot remove an open file, but can be told to when it is closed.
	const deleteOnClose = 0x04000000
	if err := file.Close(); err != nil {
		return nil, err
	}
	return os.OpenFile(file.Name(), os.O_RDWR|deleteOnClose, 0)
}
