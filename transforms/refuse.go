package transforms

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

// checkPairs refuses a job that is clearly over MaxPairs. One that is only just
// over it is refused later, when its pairs have been counted.
func (s *sample) checkPairs(ctx context.Context, threshold float64) error {
	k := float64(s.Params.TopK)
	if k > 0 {
		s = &sample{s.config, s.left.Thin(1000), s.right.Thin(1000)} // Nearly all its pairs may match.
	}
	byRow := map[uint32]float64{}
	total, _, err := s.pairs(ctx, threshold, func(p kernels.Pair, weight float64) {
		byRow[p.Left] += weight
		byRow[p.Right] += weight
	})
	// A row that was drawn by luck brings all its pairs along, which gives the estimate's variance.
	variance, kept := 0.0, 0.0
	for _, set := range []*rows.Set{s.left, s.right} {
		for i := 0; set != nil && i < len(set.Rows); i++ {
			pairs := byRow[set.Numbers[i]]
			if k > 0 {
				pairs = min(pairs, k*float64(set.Sizes[i])/set.Chances[i])
			}
			if variance += (1 - set.Chances[i]) * pairs * pairs; set == s.left {
				kept += pairs
			}
		}
	}
	if k > 0 {
		total = kept
	}
	if err == nil && total-4*math.Sqrt(variance) > float64(s.Params.MaxPairs) {
		return edges.TooManyPairs("about "+words.Number(total), s.Params.MaxPairs, k > 0)
	}
	return err
}

// checkMesh refuses a mesh whose candidates and partial scores would not fit in the workers' memory.
func (s *sample) checkMesh(ctx context.Context, bins func(**columns.Binning) bool, pl *plan.Plan) error {
	p := s.Params
	candidates, bytes, err := p.forColumns(s.Goal).Estimate(ctx, s.left.Thin(500), s.right.Thin(500), bins, pl)
	room := float64(memory.Budget(p.Memory)) * float64(p.Workers)
	if err != nil || bytes <= room {
		return err
	}
	return fmt.Errorf("mesh %dx%d would shuffle about %s candidates, which need %s where the workers have %s; use --mesh=%dx1, which shuffles none, or a higher threshold",
		pl.Mesh.Blocks, p.Columns, words.Number(candidates), words.Bytes(bytes), words.Bytes(room), pl.Mesh.Blocks*int(math.Ceil(math.Sqrt(float64(p.Columns)))))
}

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
