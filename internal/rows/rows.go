// Package rows holds weighted rows on their way from weighing to the cells, and does
// what is done to whole sets of them: dealing them to blocks, setting copies aside,
// drawing a sample, and running a kernel.
//
// Rows travel and wait as a [Packed], many to a [Crate]. Only a step that computes with them unpacks them into a [Set].
package rows

import (
	"slices"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/kernels"
)

// A Set is some weighted rows of one collection.
type Set struct {
	Rows    []kernels.Row
	Numbers []uint32
	// Keys is empty unless the rows have keys.
	Keys []uint64
	// Hashed has hashed rows. Rows then has only their norms, until [Number] gives them dimensions.
	Hashed []Packed
	// Dense has the rows for the dense kernel. Those of Rows are then empty.
	Dense []packed.Numbers

	Sizes    []uint32         // in a sample: how many rows each stands for, itself and its copies
	Chances  []float64        // in a sample: how likely each was to be drawn
	Sketches []kernels.Sketch // in a column's slices: each row's weights in the other columns
}

// Key returns that of row i, or 0 if it has none.
func (s *Set) Key(i int) uint64 {
	if len(s.Keys) == 0 {
		return 0
	}
	return s.Keys[i]
}

// Square returns the squared norm of row i.
func (s *Set) Square(i int) float64 {
	if s.Dense != nil {
		return s.dot(i, s, i)
	}
	return s.Rows[i].Square()
}

// dot returns the dot product of row i and row j of another set.
func (s *Set) dot(i int, other *Set, j int) float64 {
	if s.Dense != nil {
		return denseDot(s.Dense[i], other.Dense[j])
	}
	return s.Rows[i].Dot(other.Rows[j])
}

// Stretch returns the rows from lo up to hi of a set with dimensions.
func (s *Set) Stretch(lo, hi int) *Set {
	stretch := &Set{Rows: s.Rows[lo:hi], Numbers: s.Numbers[lo:hi], Keys: s.Keys[min(lo, len(s.Keys)):min(hi, len(s.Keys))]}
	if s.Dense != nil {
		stretch.Dense = s.Dense[lo:hi]
	}
	return stretch
}

// Code implements wire.Element, for a column's slices.
func (s *Set) Code(c *wire.Codec) {
	wire.Slice(c, &s.Numbers)
	wire.Slice(c, &s.Keys)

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

// Concat joins sets whose ranges of numbers do not overlap, in order. It copies no weights.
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
		all.Rows, all.Numbers, all.Dense = append(all.Rows, s.Rows...), append(all.Numbers, s.Numbers...), append(all.Dense, s.Dense...)
		all.Sketches, all.Hashed, all.Keys = append(all.Sketches, s.Sketches...), append(all.Hashed, s.Hashed...), append(all.Keys, s.Keys...)
	}
	return all
}
