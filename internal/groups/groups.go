// Package groups holds the group of each row, on its way from the search to the sink.
// A group goes by its leader: the row that a dedup keeps.
package groups

import (
	"fmt"
	"math"

	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() { wire.RegisterSide(&Batch{}) }

// A Batch assigns consecutive left rows, from Start on, to their groups.
type Batch struct {
	Start int
	// Leaders has each row's leader. With two collections it has
	// the row itself if it matches nothing, and otherwise Matched.
	Leaders []uint32
	// Scores has each row's score against its leader, or 0 if they do not match.
	Scores []float64
}

// BatchRows is how many rows each batch has, but the last.
const BatchRows = 1 << 17

// Batches returns into how many batches so many rows are cut. Even no rows make one.
func Batches(rows int) int { return max(1, (rows+BatchRows-1)/BatchRows) }

// Code implements wire.Element.
func (g *Batch) Code(c *wire.Codec) {
	wire.Value(c, &g.Start)
	wire.Slice(c, &g.Leaders)
	wire.Slice(c, &g.Scores)
}

func (g *Batch) String() string {
	return fmt.Sprintf("groups of %d rows from %d", len(g.Leaders), g.Start)
}

// Matched stands for "some row of the right collection" among the Leaders.
const Matched = math.MaxUint32
