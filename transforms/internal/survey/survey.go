// Package survey makes the decisions that come before the join.
//
// [Draft] needs only the size of the data, and chooses the mesh and how large a
// sample to draw. [Settle] joins that sample. It chooses the threshold if the user
// asked for a number of pairs, refuses a job that would clearly be too large, and
// estimates for a report what lower thresholds would give.
package survey

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/columns"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { beam.RegisterDoFn(&settleFn{}) }

// Settings say what is sought, and with what means. transforms.Params describes them.
type Settings struct {
	Measure     kernels.Measure
	Threshold   float64
	TargetPairs int64
	TopK        int
	MaxPairs    int64
	Against     bool
	// Report asks for an estimate of the scores below the threshold.
	Report bool

	// Blocks is the mesh's Q, or 0 to choose it. Columns is tried on the sample if there are several.
	Blocks  int
	Columns columns.Settings
	SIMD    string

	// Workers is how many bundles run at once, and Budget is that of each.
	Workers int
	Budget  spill.Budget
}

// Settle turns the *plan.Draft into the *plan.Plan, with the help of the sample
// and the columns' binning. For a report it also returns a PCollection<*examples.Set>
// of pairs below the threshold.
func Settle(s beam.Scope, settings Settings, draft beam.PCollection, m mesh.Merged, binning beam.PCollection, tallies *stats.Collector) (thePlan, below beam.PCollection) {
	thePlan, below, tally := beam.ParDo3(s.Scope("Survey"), &settleFn{settings}, draft, wire.Side(m.Sample), wire.Side(m.Weighting), wire.Side(binning))
	tallies.Add(tally)
	return thePlan, below
}

type settleFn struct{ Settings Settings }

func (fn *settleFn) ProcessElement(ctx context.Context, draft *plan.Draft, drawn func(**rows.Sample) bool, weighting *rows.Weighting, binning *columns.Binning,
	emit func(*plan.Plan), emitExamples func(*examples.Set), emitTally func(*stats.Tally),
) (err error) {
	s, tally := readSample(fn.Settings, draft.Shape, weighting, drawn), &stats.Tally{}
	pl := &plan.Plan{Shape: draft.Shape, Mesh: draft.Mesh, Threshold: s.Threshold}
	pl.Top, err = s.top()
	if err == nil && s.TargetPairs != 0 {
		pl.Threshold, err = s.chooseThreshold(ctx, s.targetPairs(pl.Shape), pl.Top, tally)
	}
	if err == nil && s.limitsPairs(pl.Shape) {
		err = s.checkPairs(ctx, pl.Threshold)
	}
	if err == nil && pl.Mesh.Columns > 1 {
		err = s.checkMesh(ctx, binning, pl)
	}
	if err == nil && s.Report && s.TopK == 0 { // A sample cannot show which lower scores would be among the best.
		below := &examples.Set{}
		tally.Estimated, below.Below, err = s.estimateBelow(ctx, pl)
		emitExamples(below)
	}
	if err != nil {
		return fault.Mark(err)
	}
	tally.Threshold, tally.Mesh = pl.Threshold, pl.Mesh.Name()
	emit(pl)
	emitTally(tally)
	return nil
}
