package transforms

import (
	"context"
	"math"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/block"
)

// The paper's profile as Beam metrics, for a runner's console.
const namespace = "allpairs"

var (
	candidatesCounter = beam.NewCounter(namespace, "candidates")
	scoresCounter     = beam.NewCounter(namespace, "scores_shuffled")
	bytesCounter      = beam.NewCounter(namespace, "bytes_shuffled")
	columnCandidates  = beam.NewDistribution(namespace, "column_candidates")
	cellMilliseconds  = beam.NewDistribution(namespace, "cell_milliseconds")
	columnLoad        = beam.NewDistribution(namespace, "column_load")
)

// counted adds a tally to the counters, and returns it.
func counted(ctx context.Context, t *block.Tally) *block.Tally {
	candidatesCounter.Inc(ctx, t.Candidates)
	scoresCounter.Inc(ctx, t.ScoresShuffled)
	bytesCounter.Inc(ctx, t.BytesShuffled)
	if t.Cells > 0 {
		cellMilliseconds.Update(ctx, t.CellNanos/1e6)
	}
	return t
}

func countLoad(ctx context.Context, loads []float64) {
	for _, load := range loads {
		columnLoad.Update(ctx, int64(min(load, math.MaxInt64/maxColumns)))
	}
}

func countColumns(ctx context.Context, candidates []int64) {
	for _, n := range candidates {
		columnCandidates.Update(ctx, n)
	}
}
