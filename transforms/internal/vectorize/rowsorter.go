package vectorize

import (
	"math/bits"
	"slices"

	"github.com/allpairs/allpairs/internal/rows"
)

// A rowSorter puts a row's weights in order of their dimensions, faster than a
// sort would. It stores each weight at its dimension's index in the batch, sets that
// bit in a bitmap, and then reads the set bits back from low to high. A row sets few
// of the bits, so a second bitmap says which words of the first are worth reading.
type rowSorter struct {
	slots     []sorterSlot // for the batch's dimensions, in increasing order
	marks     []uint64     // a bit for each weight that is set
	busyWords []uint64     // a bit for each word of marks that is not 0
}

// A sorterSlot is a dimension, and the current row's weight and count there.
type sorterSlot struct {
	weight float64
	dim    uint32
	count  uint8
}

// reset prepares for a batch. The keys have its dimensions in their upper halves, in order.
func (s *rowSorter) reset(keys []uint64) {
	s.slots = slices.Grow(s.slots[:0], len(keys))[:len(keys)]
	for order, key := range keys {
		s.slots[order].dim = uint32(key >> 32)
	}
	s.marks, s.busyWords = make([]uint64, len(keys)>>6+1), make([]uint64, len(keys)>>12+1)
}

func (s *rowSorter) set(order uint32, weight float64, count uint8) {
	s.slots[order].weight, s.slots[order].count = weight, count
	s.marks[order>>6] |= 1 << (order & 63)
	s.busyWords[order>>12] |= 1 << (order >> 6 & 63)
}

// take fills a row with the weights that were set since the last call, which are at most so many.
func (s *rowSorter) take(row *rows.Source, most int) {
	n, dims, weights, counts := 0, slices.Grow(row.Dims[:0], most)[:most], slices.Grow(row.Weights[:0], most)[:most], slices.Grow(row.Counts[:0], most)[:most]
	for i, busyWords := range s.busyWords {
		for ; busyWords != 0; busyWords &= busyWords - 1 {
			word := i<<6 + bits.TrailingZeros64(busyWords)
			for marks := s.marks[word]; marks != 0; marks &= marks - 1 {
				slot := &s.slots[word<<6+bits.TrailingZeros64(marks)]
				dims[n], weights[n], counts[n] = slot.dim, slot.weight, slot.count
				n++
			}
			s.marks[word] = 0
		}
		s.busyWords[i] = 0
	}
	row.Dims, row.Weights, row.Counts = dims[:n], weights[:n], counts[:n]
}
