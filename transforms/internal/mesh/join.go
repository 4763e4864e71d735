package mesh

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { beam.RegisterDoFn(&sendFn{}) }

// Settings say how cells join their rows.
type Settings struct {
	// Kernel has everything but the threshold, which comes from the plan.
	Kernel kernels.Options
	// Directed is that of edges.Layout. It must be set with two collections or with Kernel.TopK.
	Directed bool
	Budget   spill.Budget
}

// Join is the paper's horizontal algorithm, for a mesh of one column. Each cell has whole rows, so its
// scores are final. It takes the *plan.Plan, and returns a PCollection<*edges.Batch>, which is empty if that prunes by prefixes.
func Join(s beam.Scope, settings Settings, m Merged, thePlan beam.PCollection, tallies *stats.Collector) beam.PCollection {
	parcels, tally := beam.ParDo2(s.Scope("Partition"), &sendFn{}, m.Originals, wire.Side(m.Weighting), wire.Side(thePlan))
	tallies.Add(tally)
	return RunCells[rows.Crate, *edges.Batch](s, &matchTask{Settings: settings}, settings.Budget.Direct, parcels, tallies)
}

// sendFn sends whole rows to their cells.
type sendFn struct{ tally stats.Tally }

func (fn *sendFn) ProcessElement(stack *rows.Stack, weighting *rows.Weighting, pl *plan.Plan, emit func(int64, *Parcel[rows.Crate]), _ func(*stats.Tally)) {
	p := Parcel[rows.Crate]{Boxes: stack.Crates, Plan: pl}
	if stack.Starts[0] == 0 {
		p.Weighting = weighting
	}
	if !pl.Mesh.Prefixes {
		Send(p, stack.Collection, stack.Block, 0, emit, &fn.tally)
	}
}

func (fn *sendFn) FinishBundle(ctx context.Context, _ *rows.Weighting, _ *plan.Plan, _ func(int64, *Parcel[rows.Crate]), emitTally func(*stats.Tally)) {
	emitTally(stats.Publish(ctx, fn.tally.Take()))
}
