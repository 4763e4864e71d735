package columns

import (
	"context"
	"math/bits"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { beam.RegisterDoFn(&sliceFn{}) }

// sliceFn cuts rows into slices, on all cores, and sends each to the cells of its column.
type sliceFn struct {
	Settings Settings

	slicer *slicer
	plan   *plan.Plan
	queue  parallel.Queue[[]*rows.Set]
	tally  stats.Tally
}

func (fn *sliceFn) ProcessElement(set *rows.Set, binning func(**Binning) bool, pl *plan.Plan, emit func(int64, *mesh.Parcel), _ func(*stats.Tally)) error {
	if fn.slicer == nil {
		fn.slicer, fn.plan = wire.Shared(pl.Shape.Job, func() *slicer { return newSlicer(fn.Settings, pl.Shape, binning) }), pl
	}
	return fn.queue.Add(func() ([]*rows.Set, error) { return fn.slicer.slice(set), nil }, fn.send(emit))
}

func (fn *sliceFn) FinishBundle(ctx context.Context, _ func(**Binning) bool, _ *plan.Plan, emit func(int64, *mesh.Parcel), emitTally func(*stats.Tally)) error {
	err := fn.queue.Drain(fn.send(emit))
	emitTally(stats.Publish(ctx, fn.tally.Take()))
	return err
}

func (fn *sliceFn) send(emit func(int64, *mesh.Parcel)) func([]*rows.Set) error {
	return func(byColumn []*rows.Set) error {
		for column, set := range byColumn {
			mesh.Send(set, column, fn.plan, emit, &fn.tally)
		}
		return nil
	}
}

// A slicer cuts rows into slices. A row's slice has its weights in one column. Of
// all the others, the rest, it keeps only their squared norm and a sketch.
type slicer struct {
	count     int      // of columns
	columns   []uint16 // by dimension
	renamed   []uint32 // by dimension: its number within its column
	restBytes int      // of the sketch, or negative for none
}

// MinRestBytes and MaxRestBytes bound the size of a sketch of the rest, which is a multiple of the first.
const MinRestBytes, MaxRestBytes = 16, 2048

// restBytesPerNonzero sizes that sketch. Its bound is tight only if most bytes stand for at most one weight.
const restBytesPerNonzero = 3

func newSlicer(settings Settings, shape plan.Shape, binning func(**Binning) bool) *slicer {
	s := &slicer{count: settings.Columns, columns: readBinning(binning), restBytes: settings.RestBytes}
	sizes := make([]uint32, s.count)
	for _, column := range s.columns {
		s.renamed = append(s.renamed, sizes[column])
		sizes[column]++
	}
	if s.restBytes == 0 {
		average := shape.Nonzeros / int64(max(1, shape.Rows))
		s.restBytes = min(MaxRestBytes, max(MinRestBytes, 1<<bits.Len(uint(restBytesPerNonzero*average))))
	}
	if settings.Pruning == PruneNone {
		s.restBytes = -1
	}
	return s
}

// slice returns the set's slices, by column. Each column gets every row, even if its
// slice is empty, so that a row has the same index in all columns. A nil set gives nil ones.
func (s *slicer) slice(set *rows.Set) []*rows.Set {
	byColumn := make([]*rows.Set, s.count)
	if set == nil {
		return byColumn
	}
	for column := range byColumn {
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
		byColumn[column] = out
	}
	return byColumn
}
