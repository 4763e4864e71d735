package transforms

import (
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { beam.RegisterDoFn(&mergeFn{}) }

// merge keeps the first of each class of identical rows. It returns those as
// PCollection<*rowSet>, the others as PCollection<*block.Copies>, and a sample of
// the first as PCollection<*rowSet>.
func (g *graph) merge(s beam.Scope, weighted, draft beam.PCollection) (originals, copies, sample beam.PCollection) {
	s = s.Scope("MergeIdentical")
	originals, copies, sample, tally := beam.ParDo4(s, &mergeFn{g.config}, beam.GroupByKey(s, weighted), wire.Side(draft))
	g.tally(tally)
	return originals, copies, sample
}

type mergeFn struct{ Config config }

func (fn *mergeFn) ProcessElement(_ int, next func(**rows.Set) bool, draft *plan.Draft,
	emit func(*rows.Set), emitCopies func(*rows.Copies), emitSample func(*rows.Set), emitTally func(*stats.Tally),
) {
	set := rows.Distinct(wire.All(next))
	for i := range set.Copies {
		set.Copies[i].Score = 1
		if fn.Config.Params.Measure == kernels.Dot {
			at, _ := slices.BinarySearch(set.Numbers, set.Copies[i].Original)
			set.Copies[i].Score = set.Rows[at].Square()
		}
	}
	for list := range slices.Chunk(set.Copies, 1<<16) {
		emitCopies(&rows.Copies{List: list})
	}
	set.EachBatch(emit)
	rows.DrawSample(set, draft.SampleRate).EachBatch(emitSample)
	emitTally(&stats.Tally{DistinctRows: int64(len(set.Rows))})
}
