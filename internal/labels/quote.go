package labels

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() { beam.RegisterDoFn(&quoteFn{}) }

// Quote adds to the store's tallies the ids and texts of the rows that the summary and the warnings show.
// It takes the *edges.Layout, and the PCollection<*stats.Tally> that names those rows. They are so few that
// every batch of labels is told of them all, which saves a shuffle.
func (x *Store) Quote(s beam.Scope, layout, tallies beam.PCollection) {
	x.tallies.Add(beam.ParDo(s.Scope("QuoteRows"), &quoteFn{}, x.Ranges, wire.Side(layout), wire.Side(tallies)))
}

type quoteFn struct{ total *stats.Tally }

func (fn *quoteFn) ProcessElement(_ int, b *Batch, l *edges.Layout, tallies func(**stats.Tally) bool,
	emit func(*stats.Tally),
) error {
	if fn.total == nil {
		fn.total = stats.Sum(tallies)
	}
	for _, row := range fn.total.RowsToQuote() {
		i := int(row) + l.InputStart - int(b.First)
		if i < 0 || i >= b.Rows {
			continue
		}
		own, err := b.Good.Open()
		if err != nil {
			return fault.Mark(err)
		}
		text := own.Text(i)
		text = text[:min(len(text), words.QuoteBytes+1)]
		id := own.AppendID(nil, i, b.Before)
		quote := stats.Quote{ID: string(id), Text: words.Clip(string(text), words.QuoteBytes)}
		emit(&stats.Tally{Quotes: map[stats.Row]stats.Quote{row: quote}})
	}
	return nil
}
