package vectorize

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	wire.Register(&spill.Box[waitingCounts]{}, &spill.Box[answer]{})
	wire.RegisterBoth[spill.Box[waitingCounts], spill.Box[answer]]()
	beam.RegisterDoFn(&weighFn{})
}

// weighFn weighs each batch of counts, on all cores. It also deals the rows to
// their blocks: a DoFn of its own for that would need a side input too, and so
// would make Flink pass every row through Java once more.
type weighFn struct {
	Settings Settings

	weigher *weigher
	dealer  *spill.Dealer[rows.Pile, byte]
	// The sheaves wait much longer than the rows, and so have files of their own.
	sheaves *spill.Spool
	queue   parallel.Queue[weighed]
	tally   stats.Tally
}

type weighed struct {
	piles []spill.Dealt[rows.Pile]
	sheaf *index.Frame // or nil
	tally stats.Tally
}

func (fn *weighFn) Setup() {
	fn.dealer, fn.sheaves = spill.NewDealer[rows.Pile](fn.Settings.Budget.NewSpool()), fn.Settings.Budget.NewSpool()
}

func (fn *weighFn) ProcessElement(_ string, next func(**wire.Either[spill.Box[waitingCounts], spill.Box[answer]]) bool,
	theCensus *census, weighting *rows.Weighting, draft *plan.Draft, emitSheaf func(*index.Frame), emit func(int, *spill.Box[rows.Pile]), _ func(*stats.Tally),
) error {
	if fn.weigher == nil {
		fn.weigher = sharedWeigher(fn.Settings, theCensus)
	}
	batch, answers := wire.Both(next)
	return fault.Mark(fn.queue.Add(func() (w weighed, err error) {
		w.piles, err = fn.dealer.Fill(func(h *spill.Hand[rows.Pile, byte]) error {
			return spill.Each(batch, func(c *waitingCounts) error {
				b := fn.weigher.benches.Get().(*bench)
				defer fn.weigher.benches.Put(b)
				err := fn.weigher.weigh(b, c, answers, &w.tally)
				if err == nil {
					weighting.Deal(h, c.place.Collection, draft.Mesh.Blocks, b.rows)
				}
				if err == nil && fn.Settings.Sheaves && c.place.Collection == 0 {
					w.sheaf, err = fn.weigher.bind(b, c, fn.sheaves)
				}
				return err
			})
		})
		spill.Empty(batch)
		spill.Empty(answers)
		return w, err
	}, fn.deliver(emit, emitSheaf)))
}

func (fn *weighFn) FinishBundle(_ *census, _ *rows.Weighting, _ *plan.Draft, emitSheaf func(*index.Frame), emit func(int, *spill.Box[rows.Pile]), emitTally func(*stats.Tally)) error {
	err := fn.queue.Drain(fn.deliver(emit, emitSheaf))
	if err == nil {
		err = fn.dealer.Flush(stats.Sender(&fn.tally, stats.Rows, emit))
	}
	emitTally(fn.tally.Take())
	return fault.Mark(err)
}

func (fn *weighFn) deliver(emit func(int, *spill.Box[rows.Pile]), emitSheaf func(*index.Frame)) func(weighed) error {
	return func(w weighed) error {
		if fn.tally.Add(&w.tally); w.sheaf != nil {
			fn.tally.Sent(stats.Index, w.sheaf.Payload)
			emitSheaf(w.sheaf)
		}
		return stats.Sender(&fn.tally, stats.Rows, emit)(w.piles)
	}
}
