package vectorize

import (
	"fmt"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// A dense row's values are its weights, and their places its dimensions. So such rows ask no questions, and only wait for their numbers.

// staysDense reports whether dense vectors do. Any other weighting or a limit on frequencies takes their values as features.
func (s Settings) staysDense() bool {
	return s.weighting(true) == Raw && s.MinDF <= 1 && s.MaxDF == 1
}

// checkLengths reports whether all batches' dense vectors have one length, and notes that.
func (c *census) checkLengths(batches []batchSize) error {
	for _, b := range batches {
		if c.Length = batches[0].Length; b.Length != c.Length {
			return fault.BadInput(fmt.Errorf("some vectors have %d values and others %d; give all one length", c.Length, b.Length))
		}
		c.ValueBytes = max(c.ValueBytes, b.ValueBytes)
	}
	return nil
}

// numberDenseDims is numberDims for dense rows, which all have every dimension.
func (c *census) numberDenseDims() *plan.Frequencies {
	c.Dims, c.Shared = c.Length, c.Nonzeros
	return &plan.Frequencies{Ends: []uint32{uint32(c.Dims)}, Rows: []uint32{uint32(c.Rows)}}
}

// numberDense leaves in the bench those of a batch's rows that are not all zeros, with their numbers.
func (w *weigher) numberDense(b *bench, batch *waitingCounts, tally *stats.Tally) error {
	const headBytes = 16
	first, length := w.census.start(batch.place), w.census.Length
	count := batch.dense.Len() / length
	b.rows, b.packed = b.rows[:0], slices.Grow(b.packed[:0], batch.dense.Bytes()+headBytes*count)
	var values packed.Numbers
	for i := range count {
		own := batch.dense.Slice(i*length, (i+1)*length)
		number := first + uint32(i)
		var narrow, wide int
		values.Narrow, narrow = copyValues(values.Narrow, own.Narrow)
		values.Wide, wide = copyValues(values.Wide, own.Wide)
		if tally.Nonzeros += int64(narrow + wide); narrow+wide == 0 {
			tally.EmptyRows++
			continue
		}
		if err := w.rescaleDense(values); err != nil {
			return fault.BadInput(fmt.Errorf("%s %w", w.describeRow(batch, i), err))
		}
		start, key := len(b.packed), uint64(0)
		if len(batch.keys) > 0 {
			key = batch.keys[i]
		}
		b.packed = rows.AppendDense(b.packed, values, key)
		b.rows = append(b.rows, rows.Weighed{Row: b.packed[start:], Hash: xxh3.Hash(b.packed[start:]), Number: number})
	}
	return nil
}

// rescaleDense rescales a row if need be. No float32 is that large or small.
func (f *formula) rescaleDense(values packed.Numbers) (err error) {
	if square := (kernels.Row{Weights: values.Wide}).Square(); !(minSquare < square && square < maxSquare) {
		_, err = f.rescale(values.Wide, Raw)
	}
	return err
}

// copyValues returns a copy in the memory of room, and how many are not 0. It turns -0 into 0, so that identical rows have the same bits.
func copyValues[T float32 | float64](room, values []T) (_ []T, nonzeros int) {
	room, nonzeros = append(room[:0], values...), len(values)
	for k, value := range room {
		if value == 0 {
			room[k], nonzeros = 0, nonzeros-1
		}
	}
	return room, nonzeros
}
