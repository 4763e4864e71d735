// Package labels brings the ids and texts of rows to the steps that write results.
//
// The search knows a row only by its number, and all labels together may be far more than a
// worker holds. So they wait in ranges of rows, and each reader, such as a part of the pairs, asks
// for those that it needs:
//
//  1. [NewStore] numbers the batches of labels, and keys them by range.
//  2. A reader marks its rows, and [Asker.Ask] makes a request to each range that has some.
//  3. In [Store.Answer] a shuffle brings each range its requests, and it sends excerpts back.
//  4. The reader puts its excerpts together as a [Directory].
package labels

import (
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() {
	wire.RegisterSide(&Batch{}, &Catalog{})
	beam.RegisterDoFn(&listFn{})
	beam.RegisterFunction(makeCatalog)
	beam.RegisterFunction(number)
}

// A Batch is the labels of a batch of records, while they wait.
type Batch struct {
	listing
	// Good has the rows' labels, and Bad the unreadable rows. Either is nil if there are none.
	Good, Bad *spill.Box[records.Labels]
}

// A listing is what the catalog knows of a batch.
type listing struct {
	Place       records.Place
	Rows, Lines int
	Bytes       int64
	// The catalog adds the number of its first row, what precedes it in its file, and its range.
	First  uint32
	Before records.Offset
	Range  int
}

// Code implements wire.Element.
func (b *Batch) Code(c *wire.Codec) {
	wire.Value(c, &b.listing)
	wire.Optional(c, &b.Good)
	wire.Optional(c, &b.Bad)
}

func (b *Batch) String() string { return fmt.Sprintf("%d labels at %v", b.Rows, b.Place) }

// Hold returns labels as a Batch.
func Hold(spool *spill.Spool, l *records.Labels, tally *stats.Tally) (b *Batch, err error) {
	b = &Batch{listing: listing{Place: l.Place, Rows: l.Rows, Lines: l.Lines}}
	hold := func(part records.Labels) (box *spill.Box[records.Labels]) {
		if err == nil {
			if box, err = spill.Hold(spool, &part); err == nil {
				tally.Held(stats.Labels, box)
			}
		}
		return box
	}
	if len(l.Bad) > 0 {
		b.Bad = hold(records.Labels{Bad: l.Bad})
	}
	if good := *l; l.Rows > 0 {
		good.Bad = nil
		b.Good, b.Bytes = hold(good), l.Bytes()
	}
	return b, err
}

// A Catalog says where each batch of a job's labels belongs. It has a line for each.
type Catalog struct {
	batches []listing
	// Range i has the rows from starts[i] on.
	starts []uint32
	// These are the layout's.
	rows   int
	budget spill.Budget
}

// Code implements wire.Element.
func (c *Catalog) Code(codec *wire.Codec) {
	wire.Slice(codec, &c.batches)
	wire.Slice(codec, &c.starts)
	wire.Value(codec, &c.rows)
	wire.JSON(codec, &c.budget)
}

func (c *Catalog) String() string { return fmt.Sprintf("a catalog of %d batches", len(c.batches)) }

// A Store is a job's labels, ready to be asked.
type Store struct {
	// Catalog has the one *Catalog, and Bad is a PCollection<*Batch> of only the unreadable rows.
	Catalog, Bad beam.PCollection
	// Ranges is a PCollection<KV<range, *Batch>> of the others, with their numbers.
	Ranges beam.PCollection

	tallies *stats.Collector
}

// NewStore takes a PCollection<*Batch> and the *edges.Layout.
func NewStore(s beam.Scope, batches, layout beam.PCollection, tallies *stats.Collector) *Store {
	s = s.Scope("StoreLabels")
	x := &Store{tallies: tallies}
	x.Catalog = beam.ParDo(s, makeCatalog, layout, wire.Side(beam.ParDo(s, &listFn{}, batches)))
	x.Ranges, x.Bad = beam.ParDo2(s, number, batches, wire.Side(x.Catalog))
	return x
}

// listFn lists a bundle's batches, as the start of a catalog.
type listFn struct{ listed []listing }

func (fn *listFn) ProcessElement(b *Batch, _ func(*Catalog)) {
	fn.listed = append(fn.listed, b.listing)
}

func (fn *listFn) FinishBundle(emit func(*Catalog)) {
	emit(&Catalog{batches: fn.listed})
	fn.listed = nil
}

// A range is closed once its labels have so many bytes, or it has so many rows. Its worker holds it whole.
const rangeBytes, rangeRows = 16 << 20, 1 << 20

func makeCatalog(l *edges.Layout, lists func(**Catalog) bool) *Catalog {
	c := &Catalog{starts: []uint32{0}, rows: l.Rows, budget: l.Budget}
	for _, list := range wire.All(lists) {
		c.batches = append(c.batches, list.batches...)
	}
	slices.SortFunc(c.batches, func(a, b listing) int { return a.Place.Compare(b.Place) })
	var next listing
	for i := range c.batches {
		b := &c.batches[i]
		if b.Place.File != next.Place.File {
			next.Before = records.Offset{}
		}
		if b.Rows > 0 && (next.Bytes >= min(rangeBytes, l.Budget.Working()) || next.First-c.starts[next.Range] >= rangeRows) {
			c.starts, next.Range, next.Bytes = append(c.starts, next.First), next.Range+1, 0
		}
		b.First, b.Before, b.Range = next.First, next.Before, next.Range
		next.Place, next.First, next.Bytes = b.Place, b.First+uint32(b.Rows), next.Bytes+b.Bytes
		next.Before = records.Offset{Rows: b.Before.Rows + b.Rows, Lines: b.Before.Lines + b.Lines}
	}
	return c
}

func number(b *Batch, c *Catalog, emit func(int, *Batch), emitBad func(*Batch)) {
	at, _ := slices.BinarySearchFunc(c.batches, b.Place, func(l listing, p records.Place) int { return l.Place.Compare(p) })
	listed := c.batches[at]
	if b.Good != nil {
		emit(listed.Range, &Batch{listing: listed, Good: b.Good})
	}
	if b.Bad != nil {
		emitBad(&Batch{listing: listed, Bad: b.Bad})
	}
}

// EachBad passes on the unreadable rows of [Store.Bad], in order.
func EachBad(next func(**Batch) bool, each func(records.BadRow) error) error {
	batches := wire.All(next)
	slices.SortFunc(batches, func(a, b *Batch) int { return a.Place.Compare(b.Place) })
	for _, b := range batches {
		l, err := b.Bad.Open()
		for i := 0; err == nil && i < len(l.Bad); i++ {
			err = each(l.Bad[i].After(b.Before))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
