package mesh

import (
	"cmp"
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

func init() {
	beam.RegisterDoFn(&sendFn{})
	RegisterTask[rows.Crate, *edges.Batch, *matchTask]()
}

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

// matchTask runs the kernel on a cell, and emits its edges.
type matchTask struct {
	Settings Settings

	spool *spill.Spool
}

func (t *matchTask) Run(ctx context.Context, c *Cell[rows.Crate], emit func(*edges.Batch)) error {
	if t.spool == nil {
		t.spool = t.Settings.Budget.NewSpool()
	}
	left, right, err := c.Sets(ctx, c.Weighting.UnpackAll)
	if err != nil {
		return err
	}
	if c.Plan.Mesh.Blocks > 1 {
		rows.Renumber(c.Plan.Shape.Dims, left, right)
	}
	opts := t.Settings.Kernel
	opts.Threshold, opts.Progress = c.Plan.Threshold, c.Progress
	if opts.TopK == 0 || c.Self || c.Plan.Mesh.Against {
		return t.match(ctx, &c.Tally, left, right, opts, emit)
	}
	// The kernel finds the best matches of its left rows only. No other cell has
	// these two blocks, so this one must also join them the other way round.
	opts.Progress = func(share float64) { c.Progress(share / 2) }
	if err := t.match(ctx, &c.Tally, left, right, opts, emit); err != nil {
		return err
	}
	return t.match(ctx, &c.Tally, right, left, opts, emit)
}

// match emits the edges between two sets, or within left if right is nil.
func (t *matchTask) match(ctx context.Context, tally *stats.Tally, left, right *rows.Set, opts kernels.Options, emit func(*edges.Batch)) error {
	rightNumbers := cmp.Or(right, left).Numbers
	ran, err := rows.Join(ctx, left, right, opts, func(pairs []kernels.Pair) error {
		for i, p := range pairs {
			pairs[i] = edges.New(left.Numbers[p.Left], rightNumbers[p.Right], p.Score, t.Settings.Directed)
		}
		return EmitEdges(t.spool, pairs, tally, emit)
	})
	tally.Kernel = ran
	tally.Candidates += ran.Candidates
	tally.ColumnCandidates = map[int]int64{0: tally.Candidates}
	return err
}

// EmitEdges passes on some edges as a batch, unless there are none.
func EmitEdges(spool *spill.Spool, list edges.List, tally *stats.Tally, emit func(*edges.Batch)) error {
	if len(list) == 0 {
		return nil
	}
	batch, err := spill.Hold(spool, &list)
	if err == nil {
		tally.Held(stats.Pairs, batch)
		emit(batch)
	}
	return err
}
