package mesh

import (
	"cmp"
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&sendFn{})
	RegisterTask[*edges.Batch, *matchTask]()
}

// Settings say how cells join their rows.
type Settings struct {
	// Kernel has everything but the threshold, which comes from the plan.
	Kernel kernels.Options
	// Directed is that of edges.Layout. It must be set with two collections or with Kernel.TopK.
	Directed bool
	// Direct says that it is the direct runner, which has no state.
	Direct bool
	// Spill is for edges that do not fit in memory.
	Spill edges.Spill
}

// Join is the paper's horizontal algorithm, for a mesh of one column. Each cell
// has whole rows, so its scores are final. It takes the originals and the
// *plan.Plan, and returns a PCollection<*edges.Batch>.
func Join(s beam.Scope, settings Settings, originals, thePlan beam.PCollection, tallies *stats.Collector) beam.PCollection {
	parcels, tally := beam.ParDo2(s.Scope("Partition"), &sendFn{}, originals, wire.Side(thePlan))
	tallies.Add(tally)
	return RunCells[*edges.Batch](s, &matchTask{Settings: settings}, settings.Direct, parcels, tallies)
}

// sendFn sends whole rows to their cells.
type sendFn struct{ tally stats.Tally }

func (fn *sendFn) ProcessElement(set *rows.Set, pl *plan.Plan, emit func(int64, *Parcel), _ func(*stats.Tally)) {
	Send(set, 0, pl, emit, &fn.tally)
}

func (fn *sendFn) FinishBundle(ctx context.Context, _ *plan.Plan, _ func(int64, *Parcel), emitTally func(*stats.Tally)) {
	emitTally(stats.Publish(ctx, fn.tally.Take()))
}

// matchTask runs the kernel on a cell, and emits its edges.
type matchTask struct {
	Settings Settings

	spool *edges.Spool
}

func (t *matchTask) Run(ctx context.Context, c *Cell, emit func(*edges.Batch)) error {
	if t.spool == nil {
		t.spool = t.Settings.Spill.ForEmitting()
	}
	opts := t.Settings.Kernel
	opts.Threshold, opts.Progress = c.Plan.Threshold, c.Progress
	if opts.TopK == 0 || c.Right == nil || c.Plan.Mesh.Against {
		return t.match(ctx, c, c.Left, c.Right, opts, emit)
	}
	// The kernel finds the best matches of its left rows only. No other cell has
	// these two blocks, so this one must also join them the other way round.
	opts.Progress = func(share float64) { c.Progress(share / 2) }
	if err := t.match(ctx, c, c.Left, c.Right, opts, emit); err != nil {
		return err
	}
	return t.match(ctx, c, c.Right, c.Left, opts, emit)
}

// match emits the edges between two sets, or within left if right is nil.
func (t *matchTask) match(ctx context.Context, c *Cell, left, right *rows.Set, opts kernels.Options, emit func(*edges.Batch)) error {
	rightNumbers := cmp.Or(right, left).Numbers
	ran, err := rows.Join(ctx, left, right, opts, func(pairs []kernels.Pair) error {
		for i, p := range pairs {
			pairs[i] = edges.New(left.Numbers[p.Left], rightNumbers[p.Right], p.Score, t.Settings.Directed)
		}
		spilled, err := t.spool.Emit(pairs, emit)
		c.Tally.SpilledBytes += spilled
		return err
	})
	c.Tally.Kernel = ran
	c.Tally.Candidates += ran.Candidates
	c.Tally.ColumnCandidates = []int64{c.Tally.Candidates}
	return err
}
