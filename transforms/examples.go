package transforms

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
)

func init() {
	beam.RegisterDoFn(&drawFn{})
	beam.RegisterFunction(drawOwnPairs)
}

// drawExamples draws a report's examples from the edges, and from the pairs of
// originals with their copies. Each collection is a PCollection<*examples.Set>.
func drawExamples(s beam.Scope, found, copies, layout beam.PCollection) []beam.PCollection {
	s = s.Scope("DrawExamples")
	return []beam.PCollection{beam.ParDo(s, &drawFn{}, found, wire.Side(layout)), beam.ParDo(s, drawOwnPairs, layout, wire.Side(copies))}
}

type drawFn struct{ drawn examples.Bands }

func (fn *drawFn) ProcessElement(batch *edges.Batch, l *edges.Layout, _ func(*examples.Set)) error {
	pairs, err := batch.Pairs()
	for _, p := range pairs {
		fn.drawn.Offer(p, l.Top)
	}
	return fault.Mark(err)
}

func (fn *drawFn) FinishBundle(_ *edges.Layout, emit func(*examples.Set)) {
	emit(&examples.Set{Found: fn.drawn})
	fn.drawn = examples.Bands{}
}

func drawOwnPairs(l *edges.Layout, copies func(**rows.Copies) bool) *examples.Set {
	drawn := &examples.Set{}
	edges.IndexCopies(l.Rows, copies).EachOwnPair(l, func(p kernels.Pair, _ int64) { drawn.Found.Offer(p, l.Top) })
	return drawn
}
