package labels

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() {
	wire.Register(&Request{})
	wire.RegisterSide(&Excerpt{})
	wire.RegisterBoth[Batch, Request]()
	beam.RegisterDoFn(&answerFn{})
}

// A Request asks one range for the labels of some of its rows.
type Request struct {
	reader int
	rows   *spill.Box[rowList]
}

// A rowList is in increasing order.
type rowList []uint32

func (l *rowList) Code(c *wire.Codec) { wire.Slice(c, (*[]uint32)(l)) }

// Code implements wire.Element.
func (r *Request) Code(c *wire.Codec) {
	wire.Value(c, &r.reader)
	wire.Optional(c, &r.rows)
}

func (r *Request) String() string { return fmt.Sprint("a request of reader ", r.reader) }

// An Asker makes one step's requests. The zero Asker is ready to use.
type Asker struct{ spool *spill.Spool }

// Ask emits a reader's requests for the rows that mark adds, keyed by range.
func (a *Asker) Ask(c *Catalog, reader int, mark func(packed.Bitmap) error, emit func(int, *Request), emitTally func(*stats.Tally)) error {
	if a.spool == nil {
		a.spool = c.budget.NewSpool()
	}
	wanted, tally := packed.NewBitmap(c.rows), &stats.Tally{}
	err := mark(wanted)
	var list rowList
	at := 0
	send := func() {
		if len(list) == 0 || err != nil {
			return
		}
		var box *spill.Box[rowList]
		if box, err = spill.Hold(a.spool, new(slices.Clone(list))); err == nil {
			tally.Sent(stats.Labels, box)
			emit(at, &Request{reader, box})
		}
		list = list[:0]
	}
	for row := range wanted.All() {
		for ; at+1 < len(c.starts) && row >= c.starts[at+1]; at++ {
			send()
		}
		list = append(list, row)
	}
	send()
	emitTally(tally)
	return fault.Mark(err)
}

// An Excerpt has the labels of some rows. No other excerpt for its reader has a row between them.
type Excerpt struct {
	first, rows        int
	idBytes, textBytes int64
	content            *spill.Box[excerptContent]
}

type excerptContent struct {
	rows       rowList
	ids, texts packed.Strings
}

func (e *excerptContent) Code(c *wire.Codec) {
	e.rows.Code(c)
	e.ids.Code(c)
	e.texts.Code(c)
}

// Code implements wire.Element.
func (e *Excerpt) Code(c *wire.Codec) {
	wire.Value(c, &e.first, &e.rows)
	wire.Value(c, &e.idBytes, &e.textBytes)
	wire.Optional(c, &e.content)
}

func (e *Excerpt) String() string { return fmt.Sprintf("%d labels from row %d", e.rows, e.first) }

// Wanted says what a reader needs besides the ids of the rows in its results.
type Wanted struct {
	// TextBytes is how much it needs of each text.
	TextBytes int
	// Fields makes each text a list of packed.Values: the text, unless TextBytes is 0, and then the row's fields.
	Fields bool
	// AllLeft, for a part, asks for its left rows that are in no pair too.
	AllLeft bool
	// Numbers makes the id of a row from an index its number there.
	Numbers bool
}

// appendText adds what is wanted of row i besides its id, if anything is.
func (w Wanted) appendText(to *packed.Strings, l *records.Labels, i int) {
	text := l.Text(i)
	switch text = text[:min(len(text), w.TextBytes)]; {
	case w.Fields:
		if w.TextBytes > 0 {
			to.Data = packed.AppendValue(to.Data, text)
		}
		if text = nil; l.Fields.Len() > 0 {
			text = l.Fields.At(i)
		}
		to.Add(text)
	case w.TextBytes > 0:
		to.Add(text)
	}
}

// Answer turns a PCollection<KV<range, *Request>> into a PCollection<KV<reader, *Excerpt>>.
func (x *Store) Answer(s beam.Scope, requests beam.PCollection, wanted Wanted) beam.PCollection {
	s = s.Scope("FetchLabels")
	excerpts, tally := beam.ParDo2(s, &answerFn{Wanted: wanted}, wire.GroupBoth[Batch, Request](s, x.Ranges, requests), wire.Side(x.Catalog))
	x.tallies.Add(tally)
	return excerpts
}

type answerFn struct {
	Wanted Wanted

	spool *spill.Spool
}

func (fn *answerFn) ProcessElement(_ int, next func(**wire.Either[Batch, Request]) bool, c *Catalog, emit func(int, *Excerpt), emitTally func(*stats.Tally)) error {
	if fn.spool == nil {
		fn.spool = c.budget.NewSpool()
	}
	batches, requests := wire.Both(next)
	slices.SortFunc(batches, func(a, b *Batch) int { return cmp.Compare(a.First, b.First) })
	a := answerer{answerFn: fn, batches: batches, opened: make([]*records.Labels, len(batches)), emit: emit}
	for _, b := range a.batches {
		a.tally.Shuffled.Add(stats.Labels, b.Good.Size())
	}
	for _, r := range requests {
		if err := a.answer(r); err != nil {
			return fault.Mark(err)
		}
	}
	emitTally(a.tally.Take())
	return nil
}

// An answerer has one range.
type answerer struct {
	*answerFn
	batches []*Batch
	opened  []*records.Labels // those that have been needed so far
	emit    func(int, *Excerpt)
	tally   stats.Tally
}

func (a *answerer) answer(r *Request) error {
	asked, err := r.rows.Open()
	if err != nil {
		return err
	}
	for rest, at := *asked, 0; len(rest) > 0; {
		out := &excerptContent{}
		n := 0
		for ; n < len(rest) && 8*n+len(out.ids.Data)+len(out.texts.Data) < spill.BatchBytes; n++ {
			for int(rest[n]-a.batches[at].First) >= a.batches[at].Rows {
				at++
			}
			b := a.batches[at]
			if a.opened[at] == nil {
				if a.opened[at], err = b.Good.Open(); err != nil {
					return err
				}
			}
			l, i := a.opened[at], int(rest[n]-b.First)
			if a.Wanted.Numbers && len(l.SavedNumbers) > 0 {
				out.ids.Data = strconv.AppendInt(out.ids.Data, l.SavedNumbers[i], 10)
			} else {
				out.ids.Data = l.AppendID(out.ids.Data, i, b.Before)
			}
			out.ids.Ends = append(out.ids.Ends, len(out.ids.Data))
			a.Wanted.appendText(&out.texts, l, i)
		}
		out.rows, rest = rest[:n], rest[n:]
		box, err := spill.Hold(a.spool, out)
		if err != nil {
			return err
		}
		a.tally.Sent(stats.Labels, box)
		a.emit(r.reader, &Excerpt{int(out.rows[0]), n, int64(len(out.ids.Data)), int64(len(out.texts.Data)), box})
	}
	return nil
}
