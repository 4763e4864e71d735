package transforms

import (
	"context"
	"math"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// possiblePairs returns the most pairs that the job could give.
func (c config) possiblePairs(sh *plan.Shape) float64 {
	pairs := float64(sh.Rows) * float64(sh.Rows-1) / 2
	if c.Goal.Against {
		pairs = float64(sh.LeftRows) * float64(sh.Rows-sh.LeftRows)
	} else if c.Params.TopK > 0 {
		pairs *= 2
	}
	if c.Params.TopK > 0 {
		return min(pairs, float64(sh.LeftRows)*float64(c.Params.TopK))
	}
	return pairs
}

// limitsPairs reports whether the job could exceed MaxPairs.
func (c config) limitsPairs(sh *plan.Shape) bool {
	return c.Goal.Shards > 0 && c.Params.MaxPairs > 0 && c.possiblePairs(sh) > float64(c.Params.MaxPairs)
}

func (c config) targetPairs(sh *plan.Shape) float64 {
	if c.Params.TargetPairs > 0 {
		return float64(c.Params.TargetPairs)
	}
	return max(1, float64(sh.Rows)*math.Log2(float64(max(1, sh.Rows))))
}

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

// top returns a round number that no score in the sample exceeds.
func (s *sample) top() float64 {
	top := 0.0
	for _, set := range []*rows.Set{s.left, s.right} {
		for i := 0; s.Params.Measure == kernels.Dot && set != nil && i < len(set.Rows); i++ {
			top = max(top, set.Rows[i].Square())
		}
	}
	if top == 0 {
		return 1
	}
	unit := math.Pow(10, math.Floor(math.Log10(top)))
	for _, step := range []float64{1, 2, 5} {
		if top <= step*unit*(1+1e-9) {
			return step * unit
		}
	}
	return 10 * unit
}
