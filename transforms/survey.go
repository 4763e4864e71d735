package transforms

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/columns"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&surveyFn{})
	beam.RegisterDoFn(&draftFn{})
}

// survey joins the sample to choose the threshold, to refuse a job that would
// be too large, and to estimate lower scores for a report. It returns one *plan.
func (g *graph) survey(s beam.Scope, sample, bins, shape beam.PCollection) beam.PCollection {
	thePlan, below, tally := beam.ParDo3(s.Scope("Survey"), &surveyFn{g.config}, shape, wire.Side(sample), wire.Side(bins))
	g.tally(tally)
	g.examples = append(g.examples, below)
	return thePlan
}

type surveyFn struct{ Config config }

func (fn *surveyFn) ProcessElement(ctx context.Context, draft *plan.Draft, nextRows func(**rows.Set) bool, bins func(**columns.Binning) bool,
	emit func(*plan.Plan), emitExamples func(*examples.Set), emitTally func(*stats.Tally),
) (err error) {
	c, s, tally := fn.Config, readSample(fn.Config, nextRows), &stats.Tally{}
	sh := &draft.Shape
	pl := &plan.Plan{Shape: *sh, Mesh: draft.Mesh, Threshold: c.Params.Threshold, Top: s.top()}
	if c.Params.TargetPairs != 0 {
		pl.Threshold, err = s.chooseThreshold(ctx, c.targetPairs(sh), tally)
	}
	if err == nil && c.limitsPairs(sh) {
		err = s.checkPairs(ctx, pl.Threshold)
	}
	if err == nil && c.Params.Columns > 1 {
		err = s.checkMesh(ctx, bins, pl)
	}
	if err == nil && c.Goal.Report && c.Params.TopK == 0 { // A sample cannot show which lower scores would be among the best.
		drawn := &examples.Set{}
		tally.Estimated, drawn.Below, err = s.estimateBelow(ctx, pl)
		emitExamples(drawn)
	}
	if err != nil {
		return fault.Mark(err)
	}
	tally.Threshold, tally.Mesh = pl.Threshold, pl.Mesh.Name()
	emit(pl)
	emitTally(tally)
	return nil
}
