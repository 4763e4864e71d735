package rows

import (
	"context"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/kernels"
)

// Join joins two sets, or left with itself if right is nil. Pairs name rows by their index. Rows of different keys never meet.
func Join(ctx context.Context, left, right *Set, opts kernels.Options, emit func([]kernels.Pair) error) (kernels.Stats, error) {
	if len(left.Keys) > 0 {
		return joinWithin(ctx, left, right, opts, emit)
	}
	if left.Dense != nil || right != nil && right.Dense != nil {
		return joinDense(ctx, left, right, opts, emit)
	}
	left, right, err := Number(ctx, left, right)
	if err != nil {
		return kernels.Stats{}, err
	}
	if right == nil {
		return kernels.SelfJoin(ctx, left.Rows, opts, emit)
	}
	return kernels.Join(ctx, left.Rows, right.Rows, opts, emit)
}

// Floor returns the lowest cosine or Dice score, or under Dot the lowest dot product, that a matching pair can
// have. That is lowered by the slack that every threshold has, and by a hair more for the rounding of a sum.
// The Jaccard score J is the Dice score 2J/(1+J), and a Dice score is never above the cosine.
func Floor(m kernels.Measure, threshold float64) float64 {
	floor := max(0, threshold-1e-9) * (1 - 1e-12)
	if m == kernels.Jaccard {
		return 2 * floor / (1 + floor)
	}
	return floor
}

// Squares returns the squared norm of each row.
func Squares(set *Set) []float64 {
	out := make([]float64, len(set.Rows))
	for i := range out {
		out[i] = set.Square(i)
	}
	return out
}

// JoinBytes returns about the most memory that a join takes: its rows, and the kernel's sketches, index and
// tables. Dims counts those in use, and nonzeroBytes is what each non-zero takes in the rows and the kernel.
func JoinBytes(count, nonzeros, dims, nonzeroBytes int64) int64 {
	const rowBytes, dimBytes, threadDimBytes = 280, 24, 8
	return rowBytes*count + nonzeroBytes*nonzeros + min(dims, nonzeros)*int64(dimBytes+threadDimBytes*parallel.Threads())
}

// Renumber closes the gaps among the dimensions of some sets, and keeps their order. A kernel has tables by
// dimension, and a few rows use little of a large vocabulary. It changes the sets, of which any may be nil.
func Renumber(dims int, sets ...*Set) {
	each := func(do func(dims []uint32)) {
		for _, set := range sets {
			for i := 0; set != nil && i < len(set.Rows); i++ {
				do(set.Rows[i].Dims)
			}
		}
	}
	nonzeros := 0
	each(func(dims []uint32) { nonzeros += len(dims) })
	const worthwhile = 16 // non-zeros for each dimension, below which the tables matter
	if nonzeros > worthwhile*dims {
		return
	}
	used := packed.NewBitmap(dims)
	each(func(dims []uint32) {
		for _, d := range dims {
			used.Add(d)
		}
	})
	indexes := used.Indexes()
	each(func(dims []uint32) {
		for k, d := range dims {
			dims[k] = indexes.Of(d)
		}
	})
}
