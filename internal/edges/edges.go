package edges

import (
	"fmt"
	"unsafe"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/kernels"
)

func init() { wire.Register(&Batch{}) }

// Batch holds matching pairs of classes, each named by its first row. They are
// in memory or, after a Spool has spilled them, in a temporary file.
type Batch struct {
	pairs  []kernels.Pair
	file   *spill.File
	offset int64
	count  int
}

// NewBatch keeps pairs in memory.
func NewBatch(pairs []kernels.Pair) *Batch { return &Batch{pairs: pairs, count: len(pairs)} }

// Pairs returns the edges, which the caller must not change.
func (e *Batch) Pairs() ([]kernels.Pair, error) {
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
func (e *Batch) Code(c *wire.Codec) {
	pairs, err := e.Pairs()
	c.Fail(err)
	wire.Slice(c, &pairs)
	if c.Reading() {
		*e = *NewBatch(pairs)
	}
}

func (e *Batch) String() string { return fmt.Sprintf("%d edges", e.count) }

func bytesOf(pairs []kernels.Pair) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(pairs))), len(pairs)*int(unsafe.Sizeof(kernels.Pair{})))
}
