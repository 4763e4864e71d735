package labels

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() {
	wire.RegisterBoth[edges.Batch, Excerpt]()
	beam.RegisterDoFn(&askForPartFn{})
}

// ForParts groups a PCollection<KV<part, *edges.Batch>> with the excerpts that each part's pairs need, by
// wire.GroupBoth. It takes the *edges.Layout and the *rows.Copies.
func (x *Store) ForParts(s beam.Scope, parts, layout, copies beam.PCollection, wanted Wanted) beam.PCollection {
	s = s.Scope("LabelParts")
	requests, tally := beam.ParDo2(s, &askForPartFn{AllLeft: wanted.AllLeft}, beam.GroupByKey(s, parts), wire.Side(layout), wire.Side(copies), wire.Side(x.Catalog))
	x.tallies.Add(tally)
	return wire.GroupBoth[edges.Batch, Excerpt](s, parts, x.Answer(s, requests, wanted))
}

type askForPartFn struct {
	AllLeft bool

	copies *edges.CopyIndex
	asker  Asker
}

func (fn *askForPartFn) ProcessElement(part int, next func(**edges.Batch) bool, l *edges.Layout, copies func(**rows.Copies) bool, c *Catalog,
	emit func(int, *Request), emitTally func(*stats.Tally),
) error {
	if fn.copies == nil {
		fn.copies = edges.IndexCopies(l.Job, l.Rows, copies)
	}
	batches, again := wire.All(next), &stats.Tally{}
	again.Shuffled.Add(stats.Pairs, spill.Total(batches)) // They go through a second shuffle, with their labels.
	emitTally(again)
	return fn.asker.Ask(c, part, func(wanted packed.Bitmap) error {
		for row := l.Cuts[part]; fn.AllLeft && row < l.Cuts[part+1]; row++ {
			wanted.Add(row)
		}
		return fn.copies.MarkRows(wanted, part, l, batches)
	}, emit, emitTally)
}
