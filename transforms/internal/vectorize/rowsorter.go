package vectorize

import (
	"math/bits"

	"github.com/allpairs/allpairs/kernels"
)

// A rowSorter puts a row's weights in order of their dimensions, faster than a
// sort would. It stores each weight at its dimension's index in the batch, sets that
// bit in a bitmap, and then reads the set bits back from low to high. A row sets few
// of the bits, so a second bitmap says which words of the first are worth reading.
type rowSorter struct {
	dims      []uint32    // the batch's, in increasing order
	weights   []float64   // the current row's, by index in dims
	marks     []uint64    // a bit for each weight that is set
	busyWords []uint64    // a bit for each word of marks that is not 0
	free      kernels.Row // room for the batch's remaining rows
}

func (s *rowSorter) set(order uint32, weight float64) {
	s.weights[order] = weight
	s.marks[order>>6] |= 1 << (order & 63)
	s.busyWords[order>>12] |= 1 << (order >> 6 & 63)
}

// take returns the weights that were set since the last call, as a row.
func (s *rowSorter) take() kernels.Row {
	n, dims, weights := 0, s.free.Dims, s.free.Weights
	for i, busyWords := range s.busyWords {
		for ; busyWords != 0; busyWords &= busyWords - 1 {
			word := i<<6 + bits.TrailingZeros64(busyWords)
			for marks := s.marks[word]; marks != 0; marks &= marks - 1 {
				order := word<<6 + bits.TrailingZeros64(marks)
				dims[n], weights[n] = s.dims[order], s.weights[order]
				n++
			}
			s.marks[word] = 0
		}
		s.busyWords[i] = 0
	}
	s.free = kernels.Row{Dims: dims[n:], Weights: weights[n:]}
	return kernels.Row{Dims: dims[:n:n], Weights: weights[:n:n]}
}

func newRowSorter(dims []uint32, nonzeros int) *rowSorter {
	return &rowSorter{
		dims: dims, weights: make([]float64, len(dims)),
		marks: make([]uint64, len(dims)>>6+1), busyWords: make([]uint64, len(dims)>>12+1),
		free: kernels.Row{Dims: make([]uint32, nonzeros), Weights: make([]float64, nonzeros)},
	}
}
