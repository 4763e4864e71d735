package survey

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// chooseThreshold returns the threshold, of at most four digits, whose estimated
// number of pairs is nearest to the target. A join is slower the lower its threshold,
// so it lowers a floor step by step until the sample has enough pairs above it, and
// then chooses among their scores.
func (s *sample) chooseThreshold(ctx context.Context, target, top float64, tally *stats.Tally) (float64, error) {
	var counts map[float64]float64 // by the highest threshold that the pairs match
	const (
		// The floor, as a share of top: where it starts, and what each step multiplies it by.
		start, step = 0.9, 0.75
		// Below the first of these few scores are left, so the steps grow. Below the second it is as good as 0.
		low, nothing = 0.01, 1e-12
	)
	for floor, total := start*top, 0.0; total < target; floor *= step {
		if floor < top*low {
			floor *= floor / top
		}
		if floor < top*nothing {
			floor = 0
		}
		counts = map[float64]float64{}
		var err error
		total, _, err = s.eachPair(ctx, roundDown(floor), func(p kernels.Pair, standsFor float64) { counts[roundDown(p.Score+1e-9)] += standsFor })
		if err != nil {
			return 0, err
		}
		if floor == 0 {
			break
		}
	}
	best, bestPairs, pairs := top, 0.0, 0.0
	for _, threshold := range slices.Backward(slices.Sorted(maps.Keys(counts))) {
		pairs += counts[threshold]
		if bestPairs == 0 || math.Abs(pairs-target) < math.Abs(bestPairs-target) {
			best, bestPairs = threshold, pairs
		}
	}
	if math.Abs(bestPairs-target) > target/4 {
		tally.Warn("target", fmt.Sprintf("no threshold gives about %s; the nearest is %v, with about %s",
			words.Count(int64(target), "pair"), best, words.Number(bestPairs)))
	}
	return best, nil
}

// roundDown keeps four significant digits. The result is the very float64 that those
// digits parse to, so a user who passes on the printed threshold gets the same pairs.
func roundDown(x float64) float64 {
	if x <= 0 {
		return 0
	}
	exponent := int(math.Floor(math.Log10(x))) - 3
	digits := math.Floor(x / math.Pow10(exponent))
	if exponent < 0 && exponent > -23 { // Up to 1e22 a power of ten is exact, so the division rounds only once.
		return digits / math.Pow10(-exponent)
	}
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.0fe%d", digits, exponent), 64)
	return rounded
}

// targetPairs returns the number of pairs to aim for: the user's, or else n·log2(n) for n rows.
func (s Settings) targetPairs(shape plan.Shape) float64 {
	if s.TargetPairs > 0 {
		return float64(s.TargetPairs)
	}
	return max(1, float64(shape.Rows)*math.Log2(float64(max(1, shape.Rows))))
}
