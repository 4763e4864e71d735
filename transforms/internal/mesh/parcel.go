package mesh

import (
	"fmt"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { wire.Register(&Parcel{}) }

// A Parcel is some rows of one block on their way to a cell. It carries the plan
// along, so that a cell needs no side input.
type Parcel struct {
	Rows *rows.Set
	// right says that the rows are of the cell's right block.
	right bool
	plan  plan.Plan
}

// Code implements wire.Element.
func (p *Parcel) Code(c *wire.Codec) {
	if c.Reading() {
		p.Rows = &rows.Set{}
	}
	p.Rows.Code(c)
	wire.Value(c, &p.right)
	p.plan.Code(c)
}

func (p *Parcel) String() string { return fmt.Sprint("a parcel of ", p.Rows) }

// Send emits some rows to the Q cells of a column that join their block, and tallies the bytes.
func Send(set *rows.Set, column int, pl *plan.Plan, emit func(int64, *Parcel), tally *stats.Tally) {
	bytes := set.Bytes() * int64(pl.Mesh.Blocks)
	tally.VectorBytes += bytes
	tally.BytesShuffled += bytes
	for other := range pl.Mesh.Blocks {
		right := other < set.Block
		if pl.Mesh.Against {
			right = set.Collection == 1
		}
		key := Key{set.Block, other, column}
		if right {
			key = Key{other, set.Block, column}
		}
		emit(key.Pack(), &Parcel{set, right, *pl})
	}
}
