package transforms

import (
	"context"
	"math"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
)

// A sample is the drawn rows of both collections. In a self-join right is nil.
type sample struct {
	config
	left, right *rows.Set
}

func readSample(c config, next func(**rows.Set) bool) *sample {
	var sides [2][]*rows.Set
	for _, set := range wire.All(next) {
		sides[set.Collection] = append(sides[set.Collection], set)
	}
	s := &sample{config: c, left: rows.Concat(sides[0])}
	if c.Goal.Against {
		s.right = rows.Concat(sides[1])
	}
	return s
}

// pairs calls each for the matching pairs of classes in the sample, by their row
// numbers, with the number of pairs in the whole data that each stands for. Its
// sum is an unbiased estimate. It also returns how many calls it made.
func (s *sample) pairs(ctx context.Context, threshold float64, each func(p kernels.Pair, weight float64)) (total float64, seen int, err error) {
	report := func(p kernels.Pair, weight float64) {
		total, seen = total+weight, seen+1
		each(p, weight)
	}
	left, right := s.left, s.right
	if right == nil {
		right = left
		for i, row := range left.Rows {
			square, size := row.Square(), float64(left.Sizes[i])
			if score, match := s.Params.Measure.Score(square, square, square, threshold); match && size > 1 {
				report(kernels.Pair{Left: left.Numbers[i], Right: left.Numbers[i], Score: score}, size*(size-1)/2/left.Chances[i])
			}
		}
	}
	opts := kernels.Options{Measure: s.Params.Measure, Threshold: threshold, SIMD: s.Params.SIMD, Ordered: true}
	_, err = rows.Join(ctx, s.left, s.right, opts, func(pairs []kernels.Pair) error {
		for _, p := range pairs {
			// Sixteenths add up exactly in any order, so reruns agree.
			weight := float64(left.Sizes[p.Left]) / left.Chances[p.Left] * float64(right.Sizes[p.Right]) / right.Chances[p.Right]
			report(kernels.Pair{Left: left.Numbers[p.Left], Right: right.Numbers[p.Right], Score: p.Score}, math.Round(weight*16)/16)
		}
		return nil
	})
	return total, seen, err
}
