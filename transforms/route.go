package transforms

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/block"
	"github.com/allpairs/allpairs/internal/matches"
	"github.com/allpairs/allpairs/kernels"
)

func init() {
	beam.RegisterDoFn(&routeFn{})
	beam.RegisterFunction(openParts)
}

// route sends each edge to the parts whose rows it gives pairs: PCollection<KV<part, *block.Edges>>.
func (g *graph) route(s beam.Scope, edges, copies, layout beam.PCollection) beam.PCollection {
	if g.Goal.Shards == 0 {
		return beam.PCollection{}
	}
	s = s.Scope("Route")
	routed := beam.ParDo(s, &routeFn{Config: g.config}, edges, side(copies), side(layout))
	return beam.Flatten(s, routed, beam.ParDo(s, openParts, layout))
}

// openParts gives every part an element: one without edges may still have pairs of twins.
func openParts(l *block.Layout, emit func(int, *block.Edges)) {
	for part := range l.Parts() {
		emit(part, block.NewEdges(nil))
	}
}

type routeFn struct {
	Config config

	classes *matches.CopyIndex
	dealer  dealer
}

func (fn *routeFn) Setup() {
	if fn.Config.Params.Direct {
		fn.dealer.spool = fn.Config.newSpool()
	}
}

func (fn *routeFn) ProcessElement(edges *block.Edges, copies func(**block.Copies) bool, l *block.Layout, emit func(int, *block.Edges)) error {
	if l.Parts() == 1 {
		emit(0, edges)
		return nil
	}
	if fn.classes == nil {
		fn.classes = matches.IndexCopies(l.Rows, copies)
	}
	var parts []int
	return fault.Mark(fn.dealer.deal(edges, emit, func(p kernels.Pair) []int {
		parts = fn.classes.Parts(parts[:0], p, l)
		return parts
	}))
}

func (fn *routeFn) FinishBundle(_ func(**block.Copies) bool, _ *block.Layout, emit func(int, *block.Edges)) error {
	return fault.Mark(fn.dealer.flush(emit))
}

// A dealer sorts edges into numbered piles, and passes the piles on whenever they have grown large.
type dealer struct {
	spool *block.Spool // may be nil
	piles map[int][]kernels.Pair
	count int
}

func (d *dealer) deal(edges *block.Edges, emit func(int, *block.Edges), to func(kernels.Pair) []int) error {
	pairs, err := edges.Pairs()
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

func (d *dealer) flush(emit func(int, *block.Edges)) error {
	for pile, pairs := range d.piles {
		out := edgeEmitter{func(e *block.Edges) { emit(pile, e) }, d.spool}
		if err := out.send(pairs, &block.Tally{}); err != nil {
			return err
		}
	}
	d.piles, d.count = nil, 0
	return nil
}
