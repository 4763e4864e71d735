package input

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/storage"
)

// MaxExpandedBytes bounds what a workbook may unpack to, or a compressed file that is read out of order.
const MaxExpandedBytes = 2 << 30

// ErrExpands says that a file unpacks to more than MaxExpandedBytes.
var ErrExpands = fmt.Errorf("it expands to more than the limit of %s; split it, or save it as CSV", words.Bytes(int64(MaxExpandedBytes)))

// heldBytes is how much of a compressed file is unpacked in memory. A larger one goes to a temporary file.
const heldBytes = 16 << 20

// surelyExpands reports whether a file is sure to be beyond the limit. It unpacks into
// nothing, which is quick, for as long as its pace points there. Errors are left to the real pass.
func (f *File) surelyExpands(ctx context.Context) bool {
	var stored atomic.Int64
	r, err := f.Metered(&stored).OpenContent(ctx)
	if err != nil {
		return false
	}
	defer r.Close()
	for size := int64(0); size <= MaxExpandedBytes; size += heldBytes {
		if _, err := io.CopyN(io.Discard, r, heldBytes); err != nil || ctx.Err() != nil {
			return false
		}
		if projected := float64(size+heldBytes) * float64(f.Size) / float64(stored.Load()); projected < MaxExpandedBytes/2 {
			return false
		}
	}
	return true
}

// WithContent gives use the file's content, without its compression, for reads at any offset.
func (f *File) WithContent(ctx context.Context, use func(*io.SectionReader) error) error {
	if f.Dialect.Compression == "" {
		stored, err := f.openAt(ctx)
		if err != nil {
			return err
		}
		defer stored.Close()
		return use(io.NewSectionReader(stored, 0, f.Size))
	}
	if f.surelyExpands(ctx) {
		return ErrExpands
	}
	r, err := f.OpenContent(ctx)
	if err != nil {
		return err
	}
	defer r.Close()
	var part bytes.Buffer
	unpacked := &spill.File{Dir: f.TempDir}
	defer unpacked.Close()
	for size := int64(0); size <= MaxExpandedBytes; {
		part.Reset()
		n, err := part.ReadFrom(io.LimitReader(r, heldBytes))
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if size == 0 && n < heldBytes {
			return use(io.NewSectionReader(bytes.NewReader(part.Bytes()), 0, n))
		}
		if n == 0 {
			return use(io.NewSectionReader(unpacked, 0, size))
		}
		if _, err := unpacked.Append(part.Bytes()); err != nil {
			return storage.InTempDir(f.TempDir, err)
		}
		size += n
	}
	return ErrExpands
}
