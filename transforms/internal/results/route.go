package results

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

func init() {
	beam.RegisterDoFn(&routeFn{})
	beam.RegisterFunction(openParts)
}

// route sends each edge to the parts that need it: PCollection<KV<part, *edges.Batch>>.
func route(s beam.Scope, settings Settings, j Joined, layout beam.PCollection, tallies *stats.Collector) beam.PCollection {
	s = s.Scope("Route")
	routed, tally := beam.ParDo2(s, &routeFn{Budget: settings.Budget}, j.Edges, wire.Side(j.Copies), wire.Side(layout))
	tallies.Add(tally)
	return beam.Flatten(s, routed, beam.ParDo(s, openParts, layout))
}

// openParts gives every part an element. One without edges may still have pairs of copies, or a file's header to write.
func openParts(l *edges.Layout, emit func(int, *edges.Batch)) {
	for part := range l.Parts() {
		emit(part, spill.Keep(&edges.List{}))
	}
}

type routeFn struct {
	Budget spill.Budget

	copies *edges.CopyIndex
	dealer *spill.Dealer[edges.List, kernels.Pair]
	tally  stats.Tally
}

func (fn *routeFn) Setup() { fn.dealer = spill.NewDealer[edges.List](fn.Budget.NewSpool()) }

func (fn *routeFn) ProcessElement(batch *edges.Batch, copies func(**rows.Copies) bool, l *edges.Layout, emit func(int, *edges.Batch), _ func(*stats.Tally)) error {
	if l.Parts() == 1 {
		fn.tally.Shuffled.Add(stats.Pairs, batch.Size())
		emit(0, batch)
		return nil
	}
	if fn.copies == nil {
		fn.copies = edges.IndexCopies(l.Job, l.Rows, copies)
	}
	var parts []int
	return fault.Mark(fn.dealer.Deal(func(h *edges.Hand) error {
		return edges.Each(func(p kernels.Pair) {
			parts = fn.copies.Parts(parts[:0], p, l)
			for _, part := range parts {
				h.Add(part, p)
			}
		}, batch)
	}, stats.Sender(&fn.tally, stats.Pairs, emit)))
}

func (fn *routeFn) FinishBundle(_ func(**rows.Copies) bool, _ *edges.Layout, emit func(int, *edges.Batch), emitTally func(*stats.Tally)) error {
	err := fn.dealer.Flush(stats.Sender(&fn.tally, stats.Pairs, emit))
	emitTally(fn.tally.Take())
	return fault.Mark(err)
}
