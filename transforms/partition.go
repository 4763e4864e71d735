package transforms

import (
	"context"
	"fmt"
	"math/bits"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/block"
	"github.com/allpairs/allpairs/kernels"
)

func init() {
	beam.RegisterDoFn(&partitionFn{})
	wire.Register(&share{})
}

// A share is some rows on their way to a cell, with what the cell needs of the plan.
type share struct {
	rows      *rowSet
	right     bool
	threshold float64
	cells     int
}

func (s *share) Code(c *wire.Codec) {
	if c.Reading() {
		s.rows = &rowSet{}
	}
	s.rows.Code(c)
	wire.Value(c, &s.right)
	wire.Value(c, &s.threshold)
	wire.Value(c, &s.cells)
}

func (s *share) String() string { return fmt.Sprint("a share of ", s.rows) }

// partition sends each block's rows, column by column, to every cell that needs
// them: PCollection<*rowSet> to PCollection<KV<cell, *share>>. A row is sent Q times.
func (g *graph) partition(s beam.Scope, rows, vocabulary, plan beam.PCollection) beam.PCollection {
	shares, tally := beam.ParDo2(s.Scope("Partition"), &partitionFn{Config: g.config}, rows, side(vocabulary), side(plan))
	g.tally(tally)
	return shares
}

type partitionFn struct {
	Config config

	slicer *slicer
	plan   *plan
	queue  parallel.Queue[[]*rowSet]
	tally  block.Tally
}

func (fn *partitionFn) ProcessElement(set *rowSet, terms func(**vocabulary) bool, pl *plan, emit func(int64, *share), _ func(*block.Tally)) error {
	if fn.plan = pl; fn.Config.Params.Columns == 1 {
		return fn.send(emit)([]*rowSet{set})
	}
	if fn.slicer == nil {
		fn.slicer = newSlicer(fn.Config, pl, readVocabulary(terms))
	}
	return fn.queue.Add(func() ([]*rowSet, error) { return fn.slicer.slice(set), nil }, fn.send(emit))
}

func (fn *partitionFn) FinishBundle(ctx context.Context, _ func(**vocabulary) bool, _ *plan, emit func(int64, *share), emitTally func(*block.Tally)) error {
	err := fn.queue.Drain(fn.send(emit))
	fn.tally.BytesShuffled = fn.tally.VectorBytes
	emitTally(counted(ctx, fn.tally.Take()))
	return err
}

func (fn *partitionFn) send(emit func(int64, *share)) func([]*rowSet) error {
	return func(columns []*rowSet) error {
		blocks := fn.plan.Shape.Blocks
		for column, set := range columns {
			fn.tally.VectorBytes += set.bytes() * int64(blocks)
			for other := range blocks {
				key, right := cellKey{set.block, other, column}, set.side == 1
				if !fn.Config.Goal.Against {
					right = other < set.block
				}
				if right {
					key.left, key.right = other, set.block
				}
				emit(key.pack(), &share{set, right, fn.plan.Threshold, fn.Config.cells(blocks)})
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

func newSlicer(c config, pl *plan, v *vocabulary) *slicer {
	s := &slicer{count: c.Params.Columns, columns: v.columns[pl.Shape.Common:], restBytes: c.Params.RestBytes}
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
func (s *slicer) slice(set *rowSet) []*rowSet {
	slices := make([]*rowSet, s.count)
	if set == nil {
		return slices
	}
	for column := range slices {
		out := &rowSet{side: set.side, block: set.block, numbers: set.numbers, rows: make([]kernels.Row, len(set.rows))}
		var own, other kernels.Row
		ends := make([]int, len(set.rows))
		for i, row := range set.rows {
			other = kernels.Row{Dims: other.Dims[:0], Weights: other.Weights[:0], Rest: row.Rest}
			for k, d := range row.Dims {
				if int(s.columns[d]) == column {
					own.Dims, own.Weights = append(own.Dims, s.renamed[d]), append(own.Weights, row.Weights[k])
				} else {
					other.Dims, other.Weights = append(other.Dims, d), append(other.Weights, row.Weights[k])
				}
			}
			ends[i], out.rows[i].Rest = len(own.Dims), other.Square()
			if s.restBytes > 0 {
				out.sketches = append(out.sketches, kernels.NewSketch(other, s.restBytes))
			}
		}
		for i := range out.rows {
			lo, hi := packed.Span(ends, i)
			out.rows[i].Dims, out.rows[i].Weights = own.Dims[lo:hi], own.Weights[lo:hi]
		}
		slices[column] = out
	}
	return slices
}
