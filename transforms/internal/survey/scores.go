package survey

import (
	"context"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// estimateBelow shows a report what lower thresholds would give. It joins the sample
// at a floor that falls by two bands at a time, until that has given enough matches
// or only the lowest bands are left.
func (s *sample) estimateBelow(ctx context.Context, pl *plan.Plan, tally *stats.Tally) (drawn examples.Bands, err error) {
	const enough, step = 100_000, 2 * examples.BandBins
	var losses *losses
	for bin, seen := stats.Bins, 0; pl.Threshold > 0 && bin > step && seen < enough && err == nil; {
		bin = max(step, int(min(float64(bin), pl.Threshold/pl.Top*stats.Bins))/step*step-step)
		empty := stats.Histogram{Top: pl.Top, Floor: pl.Top * float64(bin) / stats.Bins}
		tally.Estimated, tally.Seen, tally.MoreRemoved, drawn, losses = empty, empty, empty, examples.Bands{}, newLosses(s.Against)
		_, seen, err = s.eachPair(ctx, empty.Floor, func(p kernels.Pair, standsFor float64) {
			losses.add(p)
			if _, match := kernels.Dot.Score(p.Score, 0, 0, pl.Threshold); !match {
				tally.Estimated.Add(p.Score, standsFor)
				tally.Seen.Add(p.Score, 1)
				drawn.Offer(p, pl.Top)
			}
		})
	}
	if losses != nil {
		losses.estimate(slices.Concat(s.batches[:]...), pl.Threshold, &tally.MoreRemoved)
	}
	return drawn, err
}

// top returns a round number that no score in the sample exceeds. That is 1, except for
// dot products, which reach at most the largest squared norm.
func (s *sample) top() (top float64, err error) {
	for collection := 0; s.Measure == kernels.Dot && collection < len(s.batches) && err == nil; collection++ {
		err = s.eachChunk(collection, 0, func(_ int, set *rows.Set) error {
			top = slices.Max(append(rows.Squares(set), top))
			return nil
		})
	}
	return roundUp(top), err
}

// roundUp returns 1, 2 or 5 times a power of ten.
func roundUp(top float64) float64 {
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
