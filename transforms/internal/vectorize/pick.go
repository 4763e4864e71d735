package vectorize

import (
	"fmt"
	"slices"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

// These steps pick what a report's examples need out of the input and the vocabulary.

func init() {
	wire.Register(&heldRecords{})
	wire.RegisterSide(&spill.Box[vocabulary]{})
	beam.RegisterDoFn(&holdFn{})
	beam.RegisterDoFn(&pickRowsFn{})
	beam.RegisterFunction(pickTerms)
}

// heldRecords is some consecutive rows that wait for a later step.
type heldRecords struct {
	place records.Place
	// first is the number of the first row, once that is known.
	first, rows int
	batch       *spill.Box[records.Batch]
}

func (h *heldRecords) Code(c *wire.Codec) {
	wire.Value(c, &h.place)
	wire.Value(c, &h.first, &h.rows)
	wire.Optional(c, &h.batch)
}

func (h *heldRecords) String() string { return fmt.Sprintf("%d records at %v", h.rows, h.place) }

// holdFn keeps the input until the join has drawn the examples.
type holdFn struct {
	Budget spill.Budget

	spool *spill.Spool
	tally stats.Tally
}

func (fn *holdFn) Setup() { fn.spool = fn.Budget.NewSpool() }

func (fn *holdFn) ProcessElement(r *records.Batch, emit func(*heldRecords), _ func(*stats.Tally)) error {
	box, err := spill.Hold(fn.spool, r)
	if err == nil {
		fn.tally.Held(stats.Texts, box)
		emit(&heldRecords{place: r.Place, rows: r.Len(), batch: box})
	}
	return fault.Mark(err)
}

func (fn *holdFn) FinishBundle(_ func(*heldRecords), emitTally func(*stats.Tally)) {
	emitTally(fn.tally.Take())
}

// pickRowsFn emits each row of an example by itself, and its terms as a vocabulary without frequencies.
type pickRowsFn struct {
	Settings Settings

	spool  *spill.Spool
	wanted map[uint32]bool
}

func (fn *pickRowsFn) Setup() { fn.spool = fn.Settings.Budget.NewSpool() }

func (fn *pickRowsFn) ProcessElement(held *heldRecords, theCensus *census, drawn func(**examples.Set) bool, emit func(*heldRecords), emitTerms func(*spill.Box[vocabulary])) error {
	if fn.wanted == nil {
		fn.wanted = examples.Merge(drawn).Rows()
	}
	first, open := theCensus.start(held.place), sync.OnceValues(held.batch.Open)
	for row := range fn.wanted {
		if row < first || int(row-first) >= held.rows {
			continue
		}
		r, err := open()
		if err != nil {
			return fault.Mark(err)
		}
		one := &records.Batch{}
		switch {
		case r.Length > 0: // No single dimension of a dense row explains a match.
			one.Captions.Add(nil)
			if r.Captions.Len() > 0 {
				one.Captions = r.Captions.Slice(int(row-first), int(row-first)+1)
			}
		case r.Numeric():
			one.AppendFeatures(r, int(row-first))
			one.Ends = []int{len(one.Keys)}
		default:
			one.Texts.Add(r.Texts.At(int(row - first)))
		}
		box, err := spill.Hold(fn.spool, one)
		if err != nil {
			return fault.Mark(err)
		}
		emit(&heldRecords{first: int(row), rows: 1, batch: box})
		if r.Length > 0 || !one.Numeric() && !fn.Settings.namesTerms() {
			continue
		}
		terms, err := spill.Hold(fn.spool, &vocabulary{terms: (&counter{tokenizer: text.New(fn.Settings.Text)}).count(one).terms})
		if err != nil {
			return fault.Mark(err)
		}
		emitTerms(terms)
	}
	return nil
}

// pickTerms returns the wanted terms of a section. It waits for the census, as wire.After would.
func pickTerms(section *spill.Box[vocabulary], _ *census, wanted func(**spill.Box[vocabulary]) bool) (*vocabulary, error) {
	all, err := section.Open()
	if err != nil {
		return nil, fault.Mark(err)
	}
	picked, isWanted := &vocabulary{}, make([]bool, len(all.terms))
	err = spill.Each(wire.All(wanted), func(row *vocabulary) error {
		for _, term := range row.terms {
			if len(all.terms) == 0 || term < all.terms[0] || term > all.terms[len(all.terms)-1] {
				continue
			}
			if at, found := slices.BinarySearch(all.terms, term); found && !isWanted[at] {
				isWanted[at], picked.terms, picked.rows = true, append(picked.terms, term), append(picked.rows, all.rows[at])
			}
		}
		return nil
	})
	return picked, fault.Mark(err)
}
