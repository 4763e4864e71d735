package stats

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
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

// Publish adds a tally to the counters, and returns it.
func Publish(ctx context.Context, t *Tally) *Tally {
	candidatesCounter.Inc(ctx, t.Candidates)
	scoresCounter.Inc(ctx, t.ScoresShuffled)
	bytesCounter.Inc(ctx, t.Shuffled.AmongCells())
	if t.Cells > 0 {
		cellMilliseconds.Update(ctx, t.CellNanos/1e6)
	}
	return t
}

// publishColumns adds the figures of each column to the metrics. They are known only from the sum of all tallies.
func publishColumns(ctx context.Context, sum *Tally) {
	const maxLoad = 1 << 52 // so that the loads of all columns add up within an int64
	for _, load := range sum.ColumnLoad {
		columnLoad.Update(ctx, int64(min(load, maxLoad)))
	}
	for _, n := range sum.ColumnCandidates {
		columnCandidates.Update(ctx, n)
	}
}
