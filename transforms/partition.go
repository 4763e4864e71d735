package transforms

import (
	"context"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&partitionFn{})
	wire.Register(&Parcel{})
}

// A Parcel is some rows on their way to a cell, with what the cell needs of the plan.
type Parcel struct {
	originals *rows.Set
	right     bool
	threshold float64
	cells     int
}

func (s *Parcel) Code(c *wire.Codec) {
	if c.Reading() {
		s.originals = &rows.Set{}
	}
	s.originals.Code(c)
	wire.Value(c, &s.right)
	wire.Value(c, &s.threshold)
	wire.Value(c, &s.cells)
}

func (s *Parcel) String() string { return fmt.Sprint("a share of ", s.originals) }

// partition sends each block's rows, column by column, to every cell that needs
// them: PCollection<*rowSet> to PCollection<KV<cell, *share>>. A row is sent Q times.
func (g *graph) partition(s beam.Scope, originals, bins, settled beam.PCollection) beam.PCollection {
	shares, tally := beam.ParDo2(s.Scope("Partition"), &partitionFn{Config: g.config}, originals, wire.Side(bins), wire.Side(settled))
	g.tally(tally)
	return shares
}

type partitionFn struct {
	Config config

	slicer  *slicer
	settled *plan.Plan
	queue   parallel.Queue[[]*rows.Set]
	tally   stats.Tally
}

func (fn *partitionFn) ProcessElement(set *rows.Set, bins func(**binning) bool, pl *plan.Plan, emit func(int64, *Parcel), _ func(*stats.Tally)) error {
	if fn.settled = pl; fn.Config.Params.Columns == 1 {
		return fn.send(emit)([]*rows.Set{set})
	}
	if fn.slicer == nil {
		fn.slicer = newSlicer(fn.Config, pl, readBinning(bins))
	}
	return fn.queue.Add(func() ([]*rows.Set, error) { return fn.slicer.slice(set), nil }, fn.send(emit))
}

func (fn *partitionFn) FinishBundle(ctx context.Context, _ func(**binning) bool, _ *plan.Plan, emit func(int64, *Parcel), emitTally func(*stats.Tally)) error {
	err := fn.queue.Drain(fn.send(emit))
	fn.tally.BytesShuffled = fn.tally.VectorBytes
	emitTally(stats.Publish(ctx, fn.tally.Take()))
	return err
}

func (fn *partitionFn) send(emit func(int64, *Parcel)) func([]*rows.Set) error {
	return func(columns []*rows.Set) error {
		blocks := fn.settled.Mesh.Blocks
		for column, set := range columns {
			fn.tally.VectorBytes += set.Bytes() * int64(blocks)
			for other := range blocks {
				key, right := Key{set.Block, other, column}, set.Collection == 1
				if !fn.Config.Goal.Against {
					right = other < set.Block
				}
				if right {
					key.Left, key.Right = other, set.Block
				}
				emit(key.Pack(), &Parcel{set, right, fn.settled.Threshold, fn.settled.Mesh.Cells()})
			}
		}
		return nil
	}
}
