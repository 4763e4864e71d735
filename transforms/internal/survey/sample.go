package survey

import (
	"context"
	"math"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
)

// A sample is the drawn originals of both collections. With one collection, right is nil.
type sample struct {
	Settings
	left, right *rows.Set
}

func readSample(settings Settings, next func(**rows.Set) bool) *sample {
	var collections [2][]*rows.Set
	for _, set := range wire.All(next) {
		collections[set.Collection] = append(collections[set.Collection], set)
	}
	s := &sample{Settings: settings, left: rows.Concat(collections[0])}
	if s.Against {
		s.right = rows.Concat(collections[1])
	}
	return s
}

// eachPair joins the sample, and calls each for every match, by its rows' numbers.
// It passes how many pairs of the whole data the match stands for: two rows without
// copies that each had a chance of 1/10 stand for 100. The total of those is an
// unbiased estimate of all pairs. Seen is the number of calls.
func (s *sample) eachPair(ctx context.Context, threshold float64, each func(p kernels.Pair, standsFor float64)) (total float64, seen int, err error) {
	report := func(p kernels.Pair, standsFor float64) {
		total, seen = total+standsFor, seen+1
		each(p, standsFor)
	}
	left, right := s.left, s.right
	if right == nil {
		right = left
		for i, row := range left.Rows { // the pairs among an original and its copies
			square, size := row.Square(), float64(left.Sizes[i])
			if score, match := s.Measure.Score(square, square, square, threshold); match && size > 1 {
				report(kernels.Pair{Left: left.Numbers[i], Right: left.Numbers[i], Score: score}, size*(size-1)/2/left.Chances[i])
			}
		}
	}
	opts := kernels.Options{Measure: s.Measure, Threshold: threshold, SIMD: s.SIMD, Ordered: true}
	_, err = rows.Join(ctx, s.left, s.right, opts, func(pairs []kernels.Pair) error {
		for _, p := range pairs {
			// Matches come in any order, and rounding would make their sum depend on that. Sixteenths add up exactly.
			standsFor := float64(left.Sizes[p.Left]) / left.Chances[p.Left] * float64(right.Sizes[p.Right]) / right.Chances[p.Right]
			report(kernels.Pair{Left: left.Numbers[p.Left], Right: right.Numbers[p.Right], Score: p.Score}, math.Round(standsFor*16)/16)
		}
		return nil
	})
	return total, seen, err
}
