// Package survey makes the decisions that come before the join.
//
// [Draft] needs only the size of the data, and chooses the mesh and how large a
// sample to draw. [Settle] joins that sample. It chooses the threshold if the user
// asked for a number of pairs, refuses a job that would clearly be too large, takes
// prefixes in place of blocks where they are cheaper, and estimates for a report what lower thresholds would give.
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
	"github.com/allpairs/allpairs/transforms/internal/prefixes"
)

func init() { beam.RegisterDoFn(&settleFn{}) }

// Settings say what is sought, and with what means. transforms.Params describes them.
type Settings struct {
	Measure           kernels.Measure
	Threshold         float64
	TargetPairs       int64
	TopK              int
	MaxPairs          int64
	Against, OneToOne bool
	// Report asks for an estimate of the scores below the threshold.
	Report bool

	// Blocks is the mesh's Q, or 0 to choose it. Columns is tried on the sample if there are several.
	Blocks  int
	Columns columns.Settings
	// Prefixes is tried on the sample too, if it is allowed and there are several blocks.
	Prefixes prefixes.Settings
	SIMD     string

	// Workers is how many bundles run at once, and Budget is that of each.
	Workers int
	Budget  spill.Budget
}

// Settled is the outcome of the survey.
type Settled struct {
	// Plan has the *plan.Plan, and Binning the *prefixes.Binning.
	Plan, Binning beam.PCollection
	// Below, for a report, is a PCollection<*examples.Set> of pairs below the threshold.
	Below beam.PCollection
}

// Settle turns the *plan.Draft into the plan, with the help of the sample, the *plan.Frequencies and the *columns.Binning.
func Settle(s beam.Scope, settings Settings, draft beam.PCollection, m mesh.Merged, frequencies, binning beam.PCollection, tallies *stats.Collector) (out Settled) {
	var tally beam.PCollection
	out.Plan, out.Binning, out.Below, tally = beam.ParDo4(s.Scope("Survey"), &settleFn{settings}, draft, wire.Side(m.Sample), wire.Side(m.Weighting), wire.Side(frequencies), wire.Side(binning))
	tallies.Add(tally)
	return out
}

type settleFn struct{ Settings Settings }

func (fn *settleFn) ProcessElement(ctx context.Context, draft *plan.Draft, drawn func(**rows.Sample) bool, weighting *rows.Weighting, frequencies *plan.Frequencies, binning *columns.Binning,
	emit func(*plan.Plan), emitBinning func(*prefixes.Binning), emitExamples func(*examples.Set), emitTally func(*stats.Tally),
) (err error) {
	s, tally := readSample(fn.Settings, draft.Shape, weighting, drawn), &stats.Tally{ColumnLoad: binning.Loads}
	pl := &plan.Plan{Shape: draft.Shape, Mesh: draft.Mesh, Threshold: s.Threshold, Largest: s.largest}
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
	lists := &prefixes.Binning{}
	if err == nil && s.triesPrefixes(pl.Shape, pl.Mesh) {
		lists, err = s.tryPrefixes(ctx, frequencies, pl, tally)
	}
	if err == nil && s.Report && s.TopK == 0 && !s.OneToOne { // A sample cannot show which lower scores would be kept.
		below := &examples.Set{PairChance: draft.SampleRate * draft.SampleRate}
		below.Below, err = s.estimateBelow(ctx, pl, tally)
		emitExamples(below)
	}
	if err != nil {
		return fault.Mark(err)
	}
	tally.Threshold, tally.Mesh, tally.Prefixes = pl.Threshold, pl.Mesh.Name(), pl.Mesh.Prefixes
	emit(pl)
	emitBinning(lists)
	emitTally(tally)
	return nil
}
