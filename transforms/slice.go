package transforms

import (
	"math/bits"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// A slicer cuts rows into columns. Of its weights in other columns, a slice keeps
// only their squared norm and a sketch.
type slicer struct {
	count     int
	columns   []uint16 // by dimension
	renamed   []uint32 // by dimension: its rank within its column
	restBytes int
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
