package spill

import (
	"os"
	"runtime"
	"sync"
)

// A File grows at its end. It is created by the first Append, and is safe for concurrent use.
type File struct {
	// Dir is the file's folder; by default the system's temporary one.
	Dir string

	mutex sync.Mutex
	file  *os.File
	size  int64
}

// Append writes data and returns its offset.
func (f *File) Append(data []byte) (offset int64, err error) {
	f.mutex.Lock()
	if f.file == nil {
		f.file, err = createNameless(f.Dir)
	}
	file, offset := f.file, f.size
	f.size += int64(len(data))
	f.mutex.Unlock()
	if err == nil {
		_, err = file.WriteAt(data, offset)
	}
	return offset, err
}

// ReadAt reads back what was appended.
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
