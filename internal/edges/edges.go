// Package edges holds what the join finds, and turns it into the job's pairs.
//
// Identical rows are joined only once, as their original. An edge is a matching
// pair of originals, and stands for the pairs of their copies too. If row 5 is a
// copy of row 1, the edge (1, 3) gives the pairs (1, 3) and (3, 5), and the pair
// (1, 5) needs no edge. Pairs can be far more than edges, so they are spelled out
// only as they are written: one [Part], a range of left rows, at a time.
package edges

import (
	"fmt"
	"unsafe"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/kernels"
)

func init() { wire.RegisterSide(&Batch{}) }

// New returns the edge between two originals. Unless it is directed, it has the earlier on the left.
func New(left, right uint32, score float64, directed bool) kernels.Pair {
	if right < left && !directed {
		left, right = right, left
	}
	return kernels.Pair{Left: left, Right: right, Score: score}
}

// A Batch is some edges: in memory or, if a Spool has spilled them, on disk.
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
