// Package rows holds weighted rows on their way from weighing to the cells, and does
// what is done to whole sets of them: dealing them to blocks, setting copies aside,
// drawing a sample, and running a kernel.
package rows

import (
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/kernels"
)

func init() { wire.RegisterSide(&Set{}) }

// A Set is some weighted rows of one collection, in order of their numbers.
// Each stage fills only the optional lists that the next one needs.
type Set struct {
	Collection, Block int
	Rows              []kernels.Row
	Numbers           []uint32

	hashes   []uint64         // from Deal to Distinct: each row's hash
	Copies   []Copy           // from Deal to Distinct: the copies of these rows that are known so far
	Sizes    []uint32         // after Distinct: how many rows each stands for, itself and its copies
	Chances  []float64        // in a sample: how likely each was to be drawn
	Sketches []kernels.Sketch // in a column's slices: each row's weights in the other columns
}

// Code implements wire.Element.
func (s *Set) Code(c *wire.Codec) {
	wire.Value(c, &s.Collection, &s.Block)
	wire.Slice(c, &s.Numbers, &s.Sizes)
	wire.Slice(c, &s.hashes)
	wire.Slice(c, &s.Copies)
	wire.Slice(c, &s.Chances)

	lengths := make([]uint32, len(s.Numbers))
	for i, row := range s.Rows {
		lengths[i] = uint32(len(row.Dims))
	}
	wire.Fill(c, lengths)
	sketchBytes := 0
	if len(s.Sketches) > 0 {
		sketchBytes = len(s.Sketches[0].Bytes)
	}
	wire.Value(c, &sketchBytes)
	if c.Reading() {
		s.allocate(lengths, sketchBytes)
	}
	for i := range s.Rows {
		wire.Fill(c, s.Rows[i].Dims)
		wire.Fill(c, s.Rows[i].Weights)
		wire.Value(c, &s.Rows[i].Rest)
	}
	for i := range s.Sketches {
		wire.Fill(c, s.Sketches[i].Bytes)
		wire.Value(c, &s.Sketches[i].Scale)
	}
}

func (s *Set) allocate(lengths []uint32, sketchBytes int) {
	total := 0
	for _, n := range lengths {
		total += int(n)
	}
	dims, weights := make([]uint32, total), make([]float64, total)
	s.Rows = make([]kernels.Row, len(lengths))
	for i, n := range lengths {
		s.Rows[i] = kernels.Row{Dims: dims[:n], Weights: weights[:n]}
		dims, weights = dims[n:], weights[n:]
	}
	if sketchBytes > 0 {
		for bytes := range slices.Chunk(make([]byte, len(lengths)*sketchBytes), sketchBytes) {
			s.Sketches = append(s.Sketches, kernels.Sketch{Bytes: bytes})
		}
	}
}

func (s *Set) String() string { return fmt.Sprintf("%d rows of block %d", len(s.Rows), s.Block) }

// Bytes returns about the size of the set's encoding.
func (s *Set) Bytes() int64 {
	total := 0
	for _, row := range s.Rows {
		total += rowBytes(row)
	}
	for _, sketch := range s.Sketches {
		total += len(sketch.Bytes) + 8
	}
	return int64(total)
}

// Bytes returns about the size of so many rows on the wire: a dimension and a
// weight for each non-zero, and a number, a length and a Rest for each row.
func Bytes(count, nonzeros int64) int64 { return (4+8)*nonzeros + (4+4+8)*count }

func rowBytes(row kernels.Row) int { return int(Bytes(1, int64(len(row.Dims)))) }

// BatchBytes is about the size of one element of rows. A runner spends more on an
// element than the kernel on a thousand pairs, so rows never travel alone.
const BatchBytes = 1 << 20

// EachBatch cuts the set into sets of about BatchBytes. They keep its rows and
// numbers, and of a sample also the sizes and chances.
func (s *Set) EachBatch(each func(*Set)) {
	for lo, hi := 0, 0; lo < len(s.Rows); lo = hi {
		for size := 0; hi < len(s.Rows) && size < BatchBytes; hi++ {
			size += rowBytes(s.Rows[hi])
		}
		batch := &Set{Collection: s.Collection, Block: s.Block, Rows: s.Rows[lo:hi], Numbers: s.Numbers[lo:hi]}
		if s.Chances != nil {
			batch.Sizes, batch.Chances = s.Sizes[lo:hi], s.Chances[lo:hi]
		}
		each(batch)
	}
}

// Concat joins sets whose ranges of numbers do not overlap. It copies no weights.
func Concat(sets []*Set) *Set {
	sets = slices.DeleteFunc(sets, func(s *Set) bool { return len(s.Rows) == 0 })
	if len(sets) == 1 {
		return sets[0]
	}
	slices.SortFunc(sets, func(a, b *Set) int { return int(a.Numbers[0]) - int(b.Numbers[0]) })
	total := 0
	for _, s := range sets {
		total += len(s.Rows)
	}
	all := &Set{Rows: make([]kernels.Row, 0, total), Numbers: make([]uint32, 0, total)}
	for _, s := range sets {
		all.Rows, all.Numbers = append(all.Rows, s.Rows...), append(all.Numbers, s.Numbers...)
		all.Sizes, all.Chances = append(all.Sizes, s.Sizes...), append(all.Chances, s.Chances...)
		all.Sketches = append(all.Sketches, s.Sketches...)
	}
	return all
}
