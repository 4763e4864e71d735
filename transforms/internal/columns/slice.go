package columns

import (
	"context"
	"math/bits"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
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
	spool  *spill.Spool
	tally  stats.Tally
}

func (fn *sliceFn) Setup() { fn.spool = fn.Settings.Cells.Budget.NewSpool() }

func (fn *sliceFn) ProcessElement(ctx context.Context, stack *rows.Stack, weighting *rows.Weighting, binning *Binning, pl *plan.Plan,
	emit func(int64, *mesh.Parcel[rows.Set]), emitTally func(*stats.Tally),
) error {
	if fn.slicer == nil {
		fn.slicer = wire.Shared(pl.Shape.Job, func() *slicer { return newSlicer(fn.Settings, pl.Shape, binning) })
	}
	for i := range stack.Crates {
		set, err := weighting.UnpackAll(ctx, stack.Crates[i:i+1])
		boxes := make([]*spill.Box[rows.Set], fn.Settings.Columns)
		if err == nil {
			err = parallel.For(ctx, parallel.Threads(), len(boxes), func(_, column int) (err error) {
				boxes[column], err = spill.Hold(fn.spool, fn.slicer.slice(set, column))
				return err
			})
		}
		if err != nil {
			return fault.Mark(err)
		}
		for column, box := range boxes {
			fn.tally.Held(stats.ToCells, box)
			mesh.Send(mesh.Parcel[rows.Set]{Boxes: []*spill.Box[rows.Set]{box}, Plan: pl}, stack.Collection, stack.Block, column, emit, &fn.tally)
		}
	}
	emitTally(stats.Publish(ctx, fn.tally.Take()))
	return nil
}

// openSlices puts one block's slices together.
func openSlices(_ context.Context, boxes []*spill.Box[rows.Set]) (*rows.Set, error) {
	var sets []*rows.Set
	err := spill.Each(boxes, func(set *rows.Set) error {
		sets = append(sets, set)
		return nil
	})
	return rows.Concat(sets), err
}

// A slicer cuts rows into slices. A row's slice has its weights in one column. Of
// all the others, the rest, it keeps only their squared norm and a sketch.
type slicer struct {
	count     int      // of columns
	columns   []uint16 // by dimension, as far as the binning goes
	renamed   []uint32 // by those dimensions: the number of each within its column
	sizes     []uint32 // how many of them each column has
	restBytes int      // of the sketch, or 0 for none
}

// MinRestBytes and MaxRestBytes bound the size of a sketch of the rest, which is a multiple of the first.
const MinRestBytes, MaxRestBytes = 16, 2048

// restBytesPerNonzero sizes that sketch. Its bound is tight only if most bytes stand for at most one weight.
const restBytesPerNonzero = 3

// SketchBytes returns the size of a slice's sketch of the rest, or 0 for none.
func (s Settings) SketchBytes(shape plan.Shape) int {
	switch average := shape.Nonzeros / int64(max(1, shape.Rows)); {
	case s.Pruning == PruneNone || s.RestBytes < 0:
		return 0
	case s.RestBytes == 0:
		return min(MaxRestBytes, max(MinRestBytes, 1<<bits.Len(uint(restBytesPerNonzero*average))))
	}
	return s.RestBytes
}

func newSlicer(settings Settings, shape plan.Shape, binning *Binning) *slicer {
	s := &slicer{count: settings.Columns, columns: binning.columns, sizes: make([]uint32, settings.Columns), restBytes: settings.SketchBytes(shape)}
	for _, column := range s.columns {
		s.renamed = append(s.renamed, s.sizes[column])
		s.sizes[column]++
	}
	return s
}

// place returns a dimension's column, and its number there.
func (s *slicer) place(dim uint32) (column int, renamed uint32) {
	if int(dim) < len(s.columns) {
		return int(s.columns[dim]), s.renamed[dim]
	}
	column = int(dim) % s.count
	return column, s.sizes[column] + uint32((int(dim)-len(s.columns))/s.count)
}

// slice returns the set's slices in one column. It gets every row, even one whose slice
// is empty, so that a row has the same index in all columns. A nil set gives nil.
func (s *slicer) slice(set *rows.Set, column int) *rows.Set {
	if set == nil {
		return nil
	}
	out := &rows.Set{Numbers: set.Numbers, Keys: set.Keys, Rows: make([]kernels.Row, len(set.Rows))}
	var own, other kernels.Row
	ends := make([]int, len(set.Rows))
	for i, row := range set.Rows {
		other = kernels.Row{Dims: other.Dims[:0], Weights: other.Weights[:0], Rest: row.Rest}
		for k, d := range row.Dims {
			if in, renamed := s.place(d); in == column {
				own.Dims, own.Weights = append(own.Dims, renamed), append(own.Weights, row.Weights[k])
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
	return out
}
