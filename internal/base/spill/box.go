package spill

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/allpairs/allpairs/internal/base/wire"
)

// A Box holds an element that waits for a later step, in memory or on disk. *T must be a wire.Element.
type Box[T any] struct {
	value        *T // nil if it is in the file
	file         *spoolFile
	offset, size int64
}

// Keep returns a box that stays in memory, for a small element.
func Keep[T any](value *T) *Box[T] { return &Box[T]{value: value, size: wire.Size(element(value))} }

func element[T any](value *T) wire.Element { return any(value).(wire.Element) }

// Size returns the bytes of the element.
func (b *Box[T]) Size() int64 { return b.size }

// Folder returns where the element was spilled, or nil if it is in memory.
func (b *Box[T]) Folder() *Folder {
	if b.file == nil {
		return nil
	}
	return b.file.folder
}

// buffers has *[]byte for elements on their way to and from the disk.
var buffers = sync.Pool{New: func() any { return new([]byte) }}

// Open returns the element, which the caller must not change. It is safe for concurrent use.
func (b *Box[T]) Open() (*T, error) {
	if b.file == nil {
		return b.value, nil
	}
	buffer, value := buffers.Get().(*[]byte), new(T)
	defer buffers.Put(buffer)
	*buffer = slices.Grow((*buffer)[:0], int(b.size))[:b.size]
	_, err := b.file.ReadAt(*buffer, b.offset)
	if err == nil {
		err = wire.Decode(*buffer, element(value))
	}
	if err != nil {
		return nil, b.file.folder.unreadable(err)
	}
	return value, nil
}

// Empty lets go of the elements, which the direct runner may keep until the step has had all its input.
// Only the last step that needs the boxes may call it.
func Empty[T any](boxes []*Box[T]) {
	for _, b := range boxes {
		b.value = nil
	}
}

// Each opens the boxes one by one.
func Each[T any](boxes []*Box[T], each func(*T) error) error {
	for _, b := range boxes {
		value, err := b.Open()
		if err == nil {
			err = each(value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Total returns the bytes of some boxes.
func Total[T any](boxes []*Box[T]) (bytes int64) {
	for _, b := range boxes {
		bytes += b.size
	}
	return bytes
}

// Code implements wire.Element.
func (b *Box[T]) Code(c *wire.Codec) {
	if c.Reading() {
		b.value = new(T)
	}
	wire.Value(c, &b.size)
	if value, err := b.Open(); err != nil {
		c.Fail(err)
	} else {
		element(value).Code(c)
	}
}

func (b *Box[T]) String() string { return fmt.Sprintf("%d bytes of %T", b.size, b.value) }

// A Spool puts one step's elements in boxes. It is safe for concurrent use.
type Spool struct {
	budget Budget

	mutex sync.Mutex
	file  *spoolFile
	// written counts all bytes so far, and fileEnd is the count from which the next file starts.
	written, fileEnd int64
}

type spoolFile struct {
	File
	folder *Folder
}

// NewSpool returns a spool for what a step emits. Only on the direct runner does it spill.
func (b Budget) NewSpool() *Spool { return &Spool{budget: b} }

// NewPrivateSpool returns a spool for what a step keeps to itself, which spills on any runner.
func (b Budget) NewPrivateSpool() *Spool {
	b.Direct = true
	return b.NewSpool()
}

// waiting counts the bytes of this process's boxes that are in memory, until they are collected.
var waiting atomic.Int64

// Hold returns an element in a box. Nothing may change the element afterwards.
func Hold[T any](s *Spool, value *T) (*Box[T], error) {
	return hold(s, value, func() *T { return value })
}

// hold calls own for the element if that is to stay in memory.
func hold[T any](s *Spool, value *T, own func() *T) (*Box[T], error) {
	b := &Box[T]{size: wire.Size(element(value))}
	if !s.budget.Direct {
		b.value = own()
		return b, nil
	}
	if waiting.Add(b.size) <= s.budget.Waiting() {
		b.value = own()
		runtime.AddCleanup(b, func(size int64) { waiting.Add(-size) }, b.size)
		return b, nil
	}
	waiting.Add(-b.size)
	buffer := buffers.Get().(*[]byte)
	defer buffers.Put(buffer)
	var err error
	if *buffer, err = wire.Append(slices.Grow((*buffer)[:0], int(b.size)), element(value)); err != nil {
		return nil, err
	}
	b.file = s.fileFor(b.size)
	if b.offset, err = b.file.Append(*buffer); err != nil {
		return nil, b.file.folder.failed(err)
	}
	return b, nil
}

// fileFor starts a new file now and then. A step's spool lasts as long as the job, and
// would otherwise keep the disk from being freed when the next step has used its boxes.
func (s *Spool) fileFor(bytes int64) *spoolFile {
	const leastFileBytes, growth = 64 << 20, 8
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.written >= s.fileEnd {
		if s.budget.Dir != "" {
			_ = os.MkdirAll(s.budget.Dir, 0o777) // If it cannot be made, the first write says so.
		}
		folder := s.budget.Folder()
		s.file, s.fileEnd = &spoolFile{File{Dir: folder.Path}, folder}, s.written+max(leastFileBytes, s.written/growth)
	}
	s.written += bytes
	return s.file
}
