package rows

import (
	"context"

	"github.com/allpairs/allpairs/kernels"
)

// Join joins two sets, or left with itself if right is nil. Pairs name rows by their index.
func Join(ctx context.Context, left, right *Set, opts kernels.Options, emit func([]kernels.Pair) error) (kernels.Stats, error) {
	if right == nil {
		return kernels.SelfJoin(ctx, left.Rows, opts, emit)
	}
	return kernels.Join(ctx, left.Rows, right.Rows, opts, emit)
}

// Squares returns the squared norm of each row.
func Squares(set *Set) []float64 {
	out := make([]float64, len(set.Rows))
	for i, row := range set.Rows {
		out[i] = row.Square()
	}
	return out
}
