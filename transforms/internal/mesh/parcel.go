package mesh

import (
	"fmt"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// A Parcel is some boxes on their way to a cell: of crates, slices or entries. It
// carries the plan along, so that a cell needs no side input.
type Parcel[T any] struct {
	Boxes []*spill.Box[T]
	// Right says that they are of the cell's right side.
	Right bool
	Plan  *plan.Plan
	// Weighting comes with the first crate of each block.
	Weighting *rows.Weighting
}

// Code implements wire.Element.
func (p *Parcel[T]) Code(c *wire.Codec) {
	wire.Each(c, &p.Boxes)
	wire.Value(c, &p.Right)
	wire.Optional(c, &p.Plan)
	wire.Optional(c, &p.Weighting)
}

func (p *Parcel[T]) String() string { return fmt.Sprintf("a parcel of %d bytes", spill.Total(p.Boxes)) }

// Size returns the parcel's bytes, without reading its boxes.
func (p *Parcel[T]) Size() int64 {
	envelope := *p
	envelope.Boxes = nil
	return wire.Size(&envelope) + spill.Total(p.Boxes)
}

// Send emits a parcel of some block to the Q cells of a column that join that block, and tallies the bytes.
func Send[T any](left Parcel[T], collection, block, column int, emit func(int64, *Parcel[T]), tally *stats.Tally) {
	m, right := left.Plan.Mesh, left
	right.Right = true
	tally.Shuffled.Add(stats.ToCells, left.Size()*int64(m.Blocks))
	for other := range m.Blocks {
		if m.Against && collection == 1 || !m.Against && other < block {
			emit(Key{other, block, column}.Pack(), &right)
		} else {
			emit(Key{block, other, column}.Pack(), &left)
		}
	}
}
