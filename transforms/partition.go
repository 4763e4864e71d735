package transforms

import (
	"context"
	"fmt"
	"math/bits"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&partitionFn{})
	wire.Register(&share{})
}

// A share is some rows on their way to a cell, with what the cell needs of the plan.
type share struct {
	originals *rows.Set
	right     bool
	threshold float64
	cells     int
}

func (s *share) Code(c *wire.Codec) {
	if c.Reading() {
		s.originals = &rows.Set{}
	}
	s.originals.Code(c)
	wire.Value(c, &s.right)
	wire.Value(c, &s.threshold)
	wire.Value(c, &s.cells)
}

func (s *share) String() string { return fmt.Sprint("a share of ", s.originals) }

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

func (fn *partitionFn) ProcessElement(set *rows.Set, bins func(**binning) bool, pl *plan.Plan, emit func(int64, *share), _ func(*stats.Tally)) error {
	if fn.settled = pl; fn.Config.Params.Columns == 1 {
		return fn.send(emit)([]*rows.Set{set})
	}
	if fn.slicer == nil {
		fn.slicer = newSlicer(fn.Config, pl, readBinning(bins))
	}
	return fn.queue.Add(func() ([]*rows.Set, error) { return fn.slicer.slice(set), nil }, fn.send(emit))
}

func (fn *partitionFn) FinishBundle(ctx context.Context, _ func(**binning) bool, _ *plan.Plan, emit func(int64, *share), emitTally func(*stats.Tally)) error {
	err := fn.queue.Drain(fn.send(emit))
	fn.tally.BytesShuffled = fn.tally.VectorBytes
	emitTally(stats.Publish(ctx, fn.tally.Take()))
	return err
}

func (fn *partitionFn) send(emit func(int64, *share)) func([]*rows.Set) error {
	return func(columns []*rows.Set) error {
		blocks := fn.settled.Mesh.Blocks
		for column, set := range columns {
			fn.tally.VectorBytes += set.Bytes() * int64(blocks)
			for other := range blocks {
				key, right := cellKey{set.Block, other, column}, set.Collection == 1
				if !fn.Config.Goal.Against {
					right = other < set.Block
				}
				if right {
					key.left, key.right = other, set.Block
				}
				emit(key.pack(), &share{set, right, fn.settled.Threshold, fn.settled.Mesh.Cells()})
			}
		}
		return nil
	}
}

// A slicer cuts rows into columns. Of its weights in other columns, a slice keeps
// only their squared norm and a sketch.
type slicer struct {
	count     int
	columns   []uint16 // by dimension
	renamed   []uint32 // by dimension: its rank within its column
	restBytes int
}

const maxRestBytes = 2048

func newSlicer(c config, pl *plan.Plan, columns []uint16) *slicer {
	s := &slicer{count: c.Params.Columns, columns: columns, restBytes: c.Params.RestBytes}
	sizes := make([]uint32, s.count)
	for _, column := range s.columns {
		s.renamed = append(s.renamed, sizes[column])
		sizes[column]++
	}
	if s.restBytes == 0 {
		// A bound is tight only if most bytes stand for at most one of a row's weights.
		average := pl.Shape.Nonzeros / int64(max(1, pl.Shape.Rows))
		s.restBytes = min(maxRestBytes, max(16, 1<<bits.Len(uint(3*average))))
	}
	if c.Params.Pruning == pruneNone {
		s.restBytes = -1
	}
	return s
}

// slice returns the set's slice in each column, with all its rows, even empty ones.
func (s *slicer) slice(set *rows.Set) []*rows.Set {
	slices := make([]*rows.Set, s.count)
	if set == nil {
		return slices
	}
	for column := range slices {
		out := &rows.Set{Collection: set.Collection, Block: set.Block, Numbers: set.Numbers, Rows: make([]kernels.Row, len(set.Rows))}
		var own, other kernels.Row
		ends := make([]int, len(set.Rows))
		for i, row := range set.Rows {
			other = kernels.Row{Dims: other.Dims[:0], Weights: other.Weights[:0], Rest: row.Rest}
			for k, d := range row.Dims {
				if int(s.columns[d]) == column {
					own.Dims, own.Weights = append(own.Dims, s.renamed[d]), append(own.Weights, row.Weights[k])
				} else {
					other.Dims, other.Weights = append(other.Dims, d), append(other.Weights, row.Weights[k])
				}
			}
			ends[i], out.Rows[i].Rest = len(own.Dims), other.Square()
			if s.restBytes > 0 {
				out.Sketches = append(out.Sketches, kernels.NewSketch(other, s.restBytes))
			}
		}
		for i := range out.Rows {
			lo, hi := packed.Span(ends, i)
			out.Rows[i].Dims, out.Rows[i].Weights = own.Dims[lo:hi], own.Weights[lo:hi]
		}
		slices[column] = out
	}
	return slices
}
