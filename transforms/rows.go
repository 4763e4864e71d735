package transforms

import (
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/block"
	"github.com/allpairs/allpairs/kernels"
)

func init() { wire.Register(&rowSet{}) }

// A rowSet is some weighted rows of one collection, in order of their numbers.
// Each stage fills only the optional lists that the next one needs.
type rowSet struct {
	side, block int
	rows        []kernels.Row
	numbers     []uint32

	hashes   []uint64         // before the merge
	copies   []block.Copy     // before the merge: rows already found to be twins of these
	sizes    []uint32         // in a sample: how many rows each stands for
	chances  []float64        // in a sample: how likely each was to be drawn
	sketches []kernels.Sketch // in a column's slice: each row's other columns
}

func (s *rowSet) Code(c *wire.Codec) {
	wire.Value(c, &s.side, &s.block)
	wire.Slice(c, &s.numbers, &s.sizes)
	wire.Slice(c, &s.hashes)
	wire.Slice(c, &s.copies)
	wire.Slice(c, &s.chances)

	lengths := make([]uint32, len(s.numbers))
	for i, row := range s.rows {
		lengths[i] = uint32(len(row.Dims))
	}
	wire.Fill(c, lengths)
	sketchBytes := 0
	if len(s.sketches) > 0 {
		sketchBytes = len(s.sketches[0].Bytes)
	}
	wire.Value(c, &sketchBytes)
	if c.Reading() {
		s.allocate(lengths, sketchBytes)
	}
	for i := range s.rows {
		wire.Fill(c, s.rows[i].Dims)
		wire.Fill(c, s.rows[i].Weights)
		wire.Value(c, &s.rows[i].Rest)
	}
	for i := range s.sketches {
		wire.Fill(c, s.sketches[i].Bytes)
		wire.Value(c, &s.sketches[i].Scale)
	}
}

func (s *rowSet) allocate(lengths []uint32, sketchBytes int) {
	total := 0
	for _, n := range lengths {
		total += int(n)
	}
	dims, weights := make([]uint32, total), make([]float64, total)
	s.rows = make([]kernels.Row, len(lengths))
	for i, n := range lengths {
		s.rows[i] = kernels.Row{Dims: dims[:n], Weights: weights[:n]}
		dims, weights = dims[n:], weights[n:]
	}
	if sketchBytes > 0 {
		for bytes := range slices.Chunk(make([]byte, len(lengths)*sketchBytes), sketchBytes) {
			s.sketches = append(s.sketches, kernels.Sketch{Bytes: bytes})
		}
	}
}

func (s *rowSet) String() string { return fmt.Sprintf("%d rows of block %d", len(s.rows), s.block) }

// bytes returns about the size of the set's encoding.
func (s *rowSet) bytes() int64 {
	total := 0
	for _, row := range s.rows {
		total += rowBytes(row)
	}
	for _, sketch := range s.sketches {
		total += len(sketch.Bytes) + 8
	}
	return int64(total)
}

func rowBytes(row kernels.Row) int { return 12*len(row.Dims) + 16 }

// pieceBytes is about the size of an element of rows.
const pieceBytes = 1 << 20

// pieces cuts the set's rows and numbers into elements.
func (s *rowSet) pieces(each func(*rowSet)) {
	for lo, hi := 0, 0; lo < len(s.rows); lo = hi {
		for size := 0; hi < len(s.rows) && size < pieceBytes; hi++ {
			size += rowBytes(s.rows[hi])
		}
		piece := &rowSet{side: s.side, block: s.block, rows: s.rows[lo:hi], numbers: s.numbers[lo:hi]}
		if s.chances != nil {
			piece.sizes, piece.chances = s.sizes[lo:hi], s.chances[lo:hi]
		}
		each(piece)
	}
}

// concat joins sets whose ranges of numbers do not overlap. It copies no weights.
func concat(sets []*rowSet) *rowSet {
	sets = slices.DeleteFunc(sets, func(s *rowSet) bool { return len(s.rows) == 0 })
	if len(sets) == 1 {
		return sets[0]
	}
	slices.SortFunc(sets, func(a, b *rowSet) int { return int(a.numbers[0]) - int(b.numbers[0]) })
	total := 0
	for _, s := range sets {
		total += len(s.rows)
	}
	all := &rowSet{rows: make([]kernels.Row, 0, total), numbers: make([]uint32, 0, total)}
	for _, s := range sets {
		all.rows, all.numbers = append(all.rows, s.rows...), append(all.numbers, s.numbers...)
		all.sizes, all.chances = append(all.sizes, s.sizes...), append(all.chances, s.chances...)
		all.sketches = append(all.sketches, s.sketches...)
	}
	return all
}
