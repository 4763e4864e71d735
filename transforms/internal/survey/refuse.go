package survey

import (
	"context"
	"fmt"
	"math"

	"github.com/allpairs/allpairs/internal/base/memory"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/columns"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

const (
	// clearDeviations is how many standard deviations an estimate must be over a limit to be clearly over it.
	clearDeviations = 4
	// topKRows is the sample of a job with TopK, which often has no threshold, so that nearly all pairs match.
	topKRows = 1000
)

// checkPairs refuses a job that is clearly over MaxPairs. One that is only just
// over it is refused later, when its pairs have been counted.
func (s *sample) checkPairs(ctx context.Context, threshold float64) error {
	k := float64(s.TopK)
	if k > 0 {
		s = s.thin(topKRows)
	}
	byRow := map[uint32]float64{}
	total, _, err := s.eachPair(ctx, threshold, func(p kernels.Pair, standsFor float64) {
		byRow[p.Left] += standsFor
		byRow[p.Right] += standsFor
	})
	// A row that was drawn by luck brings all its pairs along. So the estimate is less
	// certain the more of it comes from single rows that might as well have been missed.
	variance, kept := 0.0, 0.0
	for collection := 0; collection < len(s.batches) && err == nil; collection++ {
		err = s.eachChunk(collection, 0, func(_ int, set *rows.Set) error {
			for i, number := range set.Numbers {
				pairs := byRow[number]
				if k > 0 {
					pairs = min(pairs, k*float64(set.Sizes[i])/set.Chances[i])
				}
				if variance += (1 - set.Chances[i]) * pairs * pairs; collection == 0 {
					kept += pairs
				}
			}
			return nil
		})
	}
	if k > 0 {
		total = kept
	}
	if err == nil && total-clearDeviations*math.Sqrt(variance) > float64(s.MaxPairs) {
		return edges.TooManyPairs("about "+words.Number(total), s.MaxPairs, k > 0)
	}
	return err
}

// checkMesh refuses a mesh whose candidates and partial scores would not fit in the workers' memory.
func (s *sample) checkMesh(ctx context.Context, binning *columns.Binning, pl *plan.Plan) error {
	left, right, err := s.thin(roughRows).sets()
	if err != nil {
		return err
	}
	candidates, bytes, err := s.Columns.Estimate(ctx, left, right, binning, pl)
	room := float64(memory.Budget(s.Budget.Memory)) * float64(s.Workers)
	if err != nil || bytes <= room {
		return err
	}
	blocks := pl.Mesh.Blocks * int(math.Ceil(math.Sqrt(float64(pl.Mesh.Columns)))) // for about as many cells
	return fmt.Errorf("mesh %s would shuffle about %s candidates, which need %s where the workers have %s; use --mesh=%dx1, which shuffles none, or a higher threshold",
		pl.Mesh.Name(), words.Number(candidates), words.Bytes(bytes), words.Bytes(room), blocks)
}

// possiblePairs returns the most pairs that the job could give.
func (s Settings) possiblePairs(shape plan.Shape) float64 {
	pairs := float64(shape.Rows) * float64(shape.Rows-1) / 2
	if s.Against {
		pairs = float64(shape.LeftRows) * float64(shape.Rows-shape.LeftRows)
	} else if s.TopK > 0 {
		pairs *= 2
	}
	if s.TopK > 0 {
		return min(pairs, float64(shape.LeftRows)*float64(s.TopK))
	}
	return pairs
}

// limitsPairs reports whether the job could exceed MaxPairs.
func (s Settings) limitsPairs(shape plan.Shape) bool {
	return s.MaxPairs > 0 && s.possiblePairs(shape) > float64(s.MaxPairs)
}
