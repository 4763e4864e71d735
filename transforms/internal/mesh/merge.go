package mesh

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

// Merged is the rows of a job once identical ones have become one.
type Merged struct {
	// Originals, and the Sample of them that the draft asks for, are PCollection<*rows.Set>.
	Originals, Sample beam.PCollection
	// Copies is a PCollection<*rows.Copies> of the other rows.
	Copies beam.PCollection
}

// Merge brings each block together, and sets its copies aside: n identical rows
// would cost a kernel n²/2 pairs. It takes a PCollection<KV<int, *rows.Set>> with
// one key for each block of each collection, and the *plan.Draft.
func Merge(s beam.Scope, measure kernels.Measure, dealt, draft beam.PCollection, tallies *stats.Collector) Merged {
	s = s.Scope("MergeIdentical")
	originals, copies, sample, tally := beam.ParDo4(s, &mergeFn{measure}, beam.GroupByKey(s, dealt), wire.Side(draft))
	tallies.Add(tally)
	return Merged{Originals: originals, Sample: sample, Copies: copies}
}

type mergeFn struct{ Measure kernels.Measure }

// batchCopies is how many copies make a batch of a megabyte.
const batchCopies = 1 << 16

func (fn *mergeFn) ProcessElement(_ int, next func(**rows.Set) bool, draft *plan.Draft,
	emit func(*rows.Set), emitCopies func(*rows.Copies), emitSample func(*rows.Set), emitTally func(*stats.Tally),
) {
	set := rows.Distinct(wire.All(next))
	for i := range set.Copies {
		set.Copies[i].Score = 1
		if fn.Measure == kernels.Dot {
			at, _ := slices.BinarySearch(set.Numbers, set.Copies[i].Original)
			set.Copies[i].Score = set.Rows[at].Square()
		}
	}
	for list := range slices.Chunk(set.Copies, batchCopies) {
		emitCopies(&rows.Copies{List: list})
	}
	set.EachBatch(emit)
	rows.DrawSample(set, draft.SampleRate).EachBatch(emitSample)
	emitTally(&stats.Tally{DistinctRows: int64(len(set.Rows))})
}
