package survey

import (
	"context"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/progress"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// floors returns the bins at which estimateBelow may join the sample, from the threshold down, two bands at a time.
func (s *sample) floors(pl *plan.Plan) (bins []int) {
	const step = 2 * examples.BandBins
	if pl.Threshold <= 0 {
		return nil
	}
	if s.needsSteps() {
		thresholdBin := int(min(stats.Bins, pl.Threshold/pl.Top*stats.Bins))
		for bin := thresholdBin/step*step - step; bin > step; bin -= step {
			bins = append(bins, bin)
		}
	}
	return append(bins, step)
}

// needsSteps reports whether one join at the lowest floor could cost much more than several joins that stop early.
// It cannot if the rows are few, or if they are hashed and have more terms than pairs: every join must number those.
func (s *sample) needsSteps() bool {
	count := int64(s.count(0) + s.count(1))
	var terms int64
	for _, batch := range slices.Concat(s.batches[:]...) {
		terms += batch.Nonzeros
	}
	return count > fewRows && (!s.shape.Hashed || count*count/2 > terms)
}

// estimateBelow shows a report what lower thresholds would give. It joins the sample
// at a floor that falls until that has given enough matches, or only the lowest bands are left.
func (s *sample) estimateBelow(
	ctx context.Context, pl *plan.Plan, tally *stats.Tally,
) (drawn examples.Bands, err error) {
	const enough = 100_000
	var losses *losses
	floors := s.floors(pl)
	defer progress.Sample.Add(1)
	for i, seen := 0, 0; i < len(floors) && seen < enough && err == nil; i++ {
		empty := stats.Histogram{Top: pl.Top, Floor: pl.Top * float64(floors[i]) / stats.Bins}
		tally.Estimated, tally.Seen, tally.MoreRemoved, drawn, losses = empty, empty, empty, examples.Bands{}, newLosses(s.Against)
		_, seen, err = s.eachPair(ctx, empty.Floor, func(p kernels.Pair, standsFor float64) {
			losses.add(p)
			if _, match := kernels.Dot.Score(p.Score, 0, 0, pl.Threshold); !match {
				tally.Estimated.Add(p.Score, standsFor)
				tally.Seen.Add(p.Score, 1)
				drawn.Offer(p, pl.Top)
			}
		})
		progress.Sample.Add(1 / float64(len(floors)))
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
