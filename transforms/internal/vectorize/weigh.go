package vectorize

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { beam.RegisterDoFn(&weighFn{}) }

// weighFn weighs each batch of counts, on all cores. It also deals the rows to
// their blocks: a DoFn of its own for that would need a side input too, and so
// would make Flink pass every row through Java once more.
type weighFn struct {
	Settings Settings

	weigher *weigher
	queue   parallel.Queue[weighed]
}

type weighed struct {
	sets  []*rows.Set
	tally *stats.Tally
}

func (fn *weighFn) ProcessElement(c *counts, terms func(**vocabulary) bool, theCensus *census, draft *plan.Draft, emit func(int, *rows.Set), emitTally func(*stats.Tally)) error {
	if fn.weigher == nil {
		fn.weigher = sharedWeigher(fn.Settings, theCensus, terms)
	}
	return fault.Mark(fn.queue.Add(func() (weighed, error) {
		set, tally, err := fn.weigher.weigh(c)
		if err != nil {
			return weighed{}, err
		}
		return weighed{rows.Deal(set, draft.Mesh.Blocks), tally}, nil
	}, deliverWeighed(emit, emitTally)))
}

func (fn *weighFn) FinishBundle(_ func(**vocabulary) bool, _ *census, _ *plan.Draft, emit func(int, *rows.Set), emitTally func(*stats.Tally)) error {
	return fault.Mark(fn.queue.Drain(deliverWeighed(emit, emitTally)))
}

func deliverWeighed(emit func(int, *rows.Set), emitTally func(*stats.Tally)) func(weighed) error {
	return func(w weighed) error {
		for _, set := range w.sets {
			if len(set.Rows) > 0 {
				emit(2*set.Block+set.Collection, set)
			}
		}
		emitTally(w.tally)
		return nil
	}
}
