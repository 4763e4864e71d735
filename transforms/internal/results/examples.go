package results

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&drawFn{})
	beam.RegisterDoFn(&drawOwnFn{})
}

// Examples draws a report's examples: PCollection<*examples.Set>.
func Examples(s beam.Scope, settings Settings, j Joined) beam.PCollection {
	s = s.Scope("DrawExamples")
	ofEdges := beam.ParDo(s, &drawFn{}, j.Edges, wire.Side(j.Plan))
	ofCopies := beam.ParDo(s, &drawOwnFn{settings}, j.Plan, wire.Side(j.Copies))
	return beam.Flatten(s, ofEdges, ofCopies)
}

// drawFn draws from the edges.
type drawFn struct{ drawn examples.Bands }

func (fn *drawFn) ProcessElement(batch *edges.Batch, pl *plan.Plan, _ func(*examples.Set)) error {
	return fault.Mark(edges.Each(func(p kernels.Pair) { fn.drawn.Offer(p, pl.Top) }, batch))
}

func (fn *drawFn) FinishBundle(_ *plan.Plan, emit func(*examples.Set)) {
	emit(&examples.Set{Found: fn.drawn})
	fn.drawn = examples.Bands{}
}

// drawOwnFn draws from the pairs of originals with their copies, which have no edges.
type drawOwnFn struct{ Settings Settings }

func (fn *drawOwnFn) ProcessElement(pl *plan.Plan, copies func(**rows.Copies) bool) *examples.Set {
	l, drawn := fn.Settings.layout(pl), &examples.Set{}
	edges.IndexCopies(l.Job, l.Rows, copies).EachOwnPair(l, func(p kernels.Pair, _ int64) { drawn.Found.Offer(p, l.Top) })
	return drawn
}
