package storage

import (
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
)

// Readers of binary formats make many small reads: of one record batch after another, or of hundreds of columns in
// turn. A request to Cloud Storage takes as long as a few megabytes of download, so a small read also fetches the
// bytes that follow it, and keeps them until they have been read.

const (
	// A read of this size is worth a request of its own, and goes past the cache.
	largeRead = 1 << 20
	// The read-ahead starts small, for a caller that wants only a header, and doubles with each request.
	firstReadAhead = 64 << 10
	maxReadAhead   = 2 << 20
	// One file may cache as much as a split has. When many files are open, they share totalCacheBytes equally.
	fileCacheBytes  = 64 << 20
	totalCacheBytes = 256 << 20
)

// openFiles is the number of readAheadFiles that share totalCacheBytes.
var openFiles atomic.Int64

// A readAheadFile is a File that serves many small reads with few large ones.
type readAheadFile struct {
	source io.ReaderAt
	close  func()

	mutex     sync.Mutex
	extents   []*extent // in order of their offsets, without overlaps
	cached    int64     // the bytes in extents
	readAhead int64
	fetches   int
	size      int64 // math.MaxInt64 until a fetch has met the end of the file
}

// An extent is a cached range of a file.
type extent struct {
	offset int64
	data   []byte
	// unread counts down as the bytes are read, and the extent is dropped at zero.
	unread int
	// fetch is the number of the fetch that made it, so the oldest extent has the lowest.
	fetch int
}

func (e *extent) end() int64 { return e.offset + int64(len(e.data)) }

func newReadAheadFile(source io.ReaderAt) *readAheadFile {
	openFiles.Add(1)
	return &readAheadFile{
		source:    source,
		close:     sync.OnceFunc(func() { openFiles.Add(-1) }),
		readAhead: firstReadAhead,
		size:      math.MaxInt64,
	}
}

func (f *readAheadFile) Close() error {
	f.close()
	return nil
}

func (f *readAheadFile) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 {
		return 0, errors.New("a read starts before the start of the file")
	}
	if len(p) >= largeRead {
		return f.source.ReadAt(p, offset)
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	done := 0
	for done < len(p) {
		n, err := f.readSome(p[done:], offset+int64(done))
		if err != nil {
			return done, err
		}
		done += n
	}
	return done, nil
}

// readSome fills the start of p from the extent that holds the offset, which it fetches if there is none.
func (f *readAheadFile) readSome(p []byte, offset int64) (int, error) {
	i := sort.Search(len(f.extents), func(i int) bool { return f.extents[i].end() > offset })
	if i == len(f.extents) || f.extents[i].offset > offset {
		if err := f.fetch(i, offset, int64(len(p))); err != nil {
			return 0, err
		}
	}
	e := f.extents[i]
	n := copy(p, e.data[offset-e.offset:])
	e.unread -= n
	if e.unread <= 0 {
		f.drop(e)
	}
	for f.cached > cacheLimit() {
		f.drop(slices.MinFunc(f.extents, func(a, b *extent) int { return cmp.Compare(a.fetch, b.fetch) }))
	}
	return n, nil
}

// fetch reads the wanted bytes at an offset and some that follow, and inserts them as extent i.
func (f *readAheadFile) fetch(i int, offset, wanted int64) error {
	if offset >= f.size {
		return io.EOF
	}
	// A caller that reads many columns in turn needs an extent for each. So the more extents wait to be read, the
	// smaller new ones are, or each would be dropped before the caller came back to it.
	share := cacheLimit() / int64(2*len(f.extents)+1)
	length := max(wanted, min(f.readAhead, share))
	length = min(length, f.size-offset)
	if i < len(f.extents) {
		length = min(length, f.extents[i].offset-offset)
	}

	data := make([]byte, length)
	n, err := f.source.ReadAt(data, offset)
	if errors.Is(err, io.EOF) {
		f.size = offset + int64(n)
	} else if err != nil {
		return err
	}
	if n == 0 {
		return io.EOF
	}
	f.fetches++
	f.extents = slices.Insert(f.extents, i, &extent{offset: offset, data: data[:n], unread: n, fetch: f.fetches})
	f.cached += int64(cap(data))
	f.readAhead = min(2*f.readAhead, maxReadAhead)
	return nil
}

func (f *readAheadFile) drop(e *extent) {
	i := slices.Index(f.extents, e)
	f.extents = slices.Delete(f.extents, i, i+1)
	f.cached -= int64(cap(e.data))
}

// cacheLimit returns how many bytes each open file may cache.
func cacheLimit() int64 { return min(fileCacheBytes, totalCacheBytes/max(1, openFiles.Load())) }
