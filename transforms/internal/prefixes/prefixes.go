package prefixes

import (
	"math/bits"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// Pruning is the name by which users ask for this join.
const Pruning = "prefix"

// Settings say whether and how a job prunes by prefixes. transforms.Params describes them.
type Settings struct {
	// Allowed says that it may, and Forced that it must.
	Allowed, Forced bool
	// Columns is the mesh's R, or 0 to choose it.
	Columns int
	// Cyclic deals the lists to the columns in turn, and not by first fit.
	Cyclic bool
	// Cells has the measure, the vector path and any size of sketch. Edges are not limited to its TopK.
	Cells mesh.Settings
}

// Join takes the *Binning and the *plan.Plan, and returns a PCollection<*edges.Batch>, which is empty unless that prunes by prefixes.
func Join(s beam.Scope, settings Settings, m mesh.Merged, binning, thePlan beam.PCollection, tallies *stats.Collector) beam.PCollection {
	s = s.Scope("Prefixes")
	cells := settings.Cells
	parcels, blocks, listed := beam.ParDo3(s.Scope("List"), &listFn{Cells: cells}, m.Originals, wire.Side(m.Weighting), wire.Side(binning), wire.Side(thePlan))
	proposed := mesh.RunCells[entries, *proposal](s, &proposeTask{cells}, cells.Budget.Direct, parcels, tallies)
	byRight, dealt := beam.ParDo2(s, &dealFn{Budget: cells.Budget}, proposed)
	atRight := wire.GroupBoth[rows.Stack, spill.Box[candidates]](s.Scope("Fetch"), blocks, byRight)
	byLeft, united := beam.ParDo2(s, &fetchFn{Cells: cells}, atRight, wire.Side(thePlan))
	atLeft := wire.GroupBoth[rows.Stack, spill.Box[fetched]](s.Scope("Score"), blocks, byLeft)
	found, scored := beam.ParDo2(s, &scoreFn{Cells: cells}, atLeft, wire.Side(m.Weighting), wire.Side(thePlan))
	tallies.Add(listed, dealt, united, scored)
	return found
}

// An entry names its row by an address, from which its block can fetch it:
// the block in the upper bits, and the row's index there in the lower indexBits.
func indexBits(m plan.Mesh) int { return 32 - bits.Len(uint(m.Blocks-1)) }
