package transforms

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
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

// route sends each edge to the parts whose rows it gives pairs: PCollection<KV<part, *block.Edges>>.
func (g *graph) route(s beam.Scope, found, copies, layout beam.PCollection) beam.PCollection {
	if g.Goal.Shards == 0 {
		return beam.PCollection{}
	}
	s = s.Scope("Route")
	routed := beam.ParDo(s, &routeFn{Config: g.config}, found, wire.Side(copies), wire.Side(layout))
	return beam.Flatten(s, routed, beam.ParDo(s, openParts, layout))
}

// openParts gives every part an element: one without edges may still have pairs of twins.
func openParts(l *edges.Layout, emit func(int, *edges.Batch)) {
	for part := range l.Parts() {
		emit(part, edges.NewBatch(nil))
	}
}

type routeFn struct {
	Config config

	classes *edges.CopyIndex
	dealer  dealer
}

func (fn *routeFn) Setup() {
	if fn.Config.Params.Direct {
		fn.dealer.spool = fn.Config.newSpool()
	}
}

func (fn *routeFn) ProcessElement(found *edges.Batch, copies func(**rows.Copies) bool, l *edges.Layout, emit func(int, *edges.Batch)) error {
	if l.Parts() == 1 {
		emit(0, found)
		return nil
	}
	if fn.classes == nil {
		fn.classes = edges.IndexCopies(l.Rows, copies)
	}
	var parts []int
	return fault.Mark(fn.dealer.deal(found, emit, func(p kernels.Pair) []int {
		parts = fn.classes.Parts(parts[:0], p, l)
		return parts
	}))
}

func (fn *routeFn) FinishBundle(_ func(**rows.Copies) bool, _ *edges.Layout, emit func(int, *edges.Batch)) error {
	return fault.Mark(fn.dealer.flush(emit))
}

// A dealer sorts edges into numbered piles, and passes the piles on whenever they have grown large.
type dealer struct {
	spool *edges.Spool // may be nil
	piles map[int][]kernels.Pair
	count int
}

func (d *dealer) deal(found *edges.Batch, emit func(int, *edges.Batch), to func(kernels.Pair) []int) error {
	pairs, err := found.Pairs()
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
	if d.count < 1<<19 {
		return nil
	}
	return d.flush(emit)
}

func (d *dealer) flush(emit func(int, *edges.Batch)) error {
	for pile, pairs := range d.piles {
		out := edgeEmitter{func(e *edges.Batch) { emit(pile, e) }, d.spool}
		if err := out.send(pairs, &stats.Tally{}); err != nil {
			return err
		}
	}
	d.piles, d.count = nil, 0
	return nil
}
