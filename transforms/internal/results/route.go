package results

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
)

func init() {
	beam.RegisterDoFn(&routeFn{})
	beam.RegisterFunction(openParts)
}

// route sends each edge to the parts that need it: PCollection<KV<part, *edges.Batch>>.
func route(s beam.Scope, settings Settings, j Joined, layout beam.PCollection) beam.PCollection {
	s = s.Scope("Route")
	routed := beam.ParDo(s, &routeFn{Spill: settings.Spill}, j.Edges, wire.Side(j.Copies), wire.Side(layout))
	return beam.Flatten(s, routed, beam.ParDo(s, openParts, layout))
}

// openParts gives every part an element. One without edges may still have pairs of copies, or a file's header to write.
func openParts(l *edges.Layout, emit func(int, *edges.Batch)) {
	for part := range l.Parts() {
		emit(part, edges.NewBatch(nil))
	}
}

type routeFn struct {
	Spill edges.Spill

	copies *edges.CopyIndex
	dealer dealer
}

func (fn *routeFn) Setup() { fn.dealer.spool = fn.Spill.ForEmitting() }

func (fn *routeFn) ProcessElement(batch *edges.Batch, copies func(**rows.Copies) bool, l *edges.Layout, emit func(int, *edges.Batch)) error {
	if l.Parts() == 1 {
		emit(0, batch)
		return nil
	}
	if fn.copies == nil {
		fn.copies = edges.IndexCopies(l.Job, l.Rows, copies)
	}
	var parts []int
	return fault.Mark(fn.dealer.deal(batch, emit, func(p kernels.Pair) []int {
		parts = fn.copies.Parts(parts[:0], p, l)
		return parts
	}))
}

func (fn *routeFn) FinishBundle(_ func(**rows.Copies) bool, _ *edges.Layout, emit func(int, *edges.Batch)) error {
	return fault.Mark(fn.dealer.flush(emit))
}

// A dealer sorts edges into numbered piles, and passes the piles on whenever they
// have grown large.
type dealer struct {
	spool *edges.Spool
	piles map[int][]kernels.Pair
	count int
}

// dealerEdges is how many edges a dealer collects, 8 MB, so that even one of many piles makes a fair batch.
const dealerEdges = 1 << 19

func (d *dealer) deal(batch *edges.Batch, emit func(int, *edges.Batch), to func(kernels.Pair) []int) error {
	pairs, err := batch.Pairs()
	if err != nil {
		return err
	}
	if d.piles == nil {
		d.piles = map[int][]kernels.Pair{}
	}
	for _, p := range pairs {
		for _, pile := range to(p) {
			d.piles[pile] = append(d.piles[pile], p)
			d.count++
		}
	}
	if d.count < dealerEdges {
		return nil
	}
	return d.flush(emit)
}

func (d *dealer) flush(emit func(int, *edges.Batch)) error {
	for pile, pairs := range d.piles {
		batch, err := d.spool.Hold(pairs)
		if err != nil {
			return err
		}
		emit(pile, batch)
	}
	d.piles, d.count = nil, 0
	return nil
}
