package vectorize

import (
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

// The analyzer word makes "3 + 4" a copy of "8 + 9". These steps warn of that before anyone trusts the groups.
// Rows with the same terms match at any threshold, so a shuffle of their fingerprints shows it without the join.

func init() {
	wire.Register(&spill.Box[batchPrints]{}, &spill.Box[printPile]{})
	wire.RegisterSide(&mistaken{})
	beam.RegisterDoFn(&dealPrintsFn{})
	beam.RegisterFunction(findMistaken)
	beam.RegisterFunction(warnOfMistaken)
}

// warnOfIgnored takes a PCollection<*spill.Box[batchPrints]> and the *census.
func warnOfIgnored(s beam.Scope, settings Settings, prints, theCensus beam.PCollection, tallies *stats.Collector) {
	s = s.Scope("FindMistakenCopies")
	piles, dealt := beam.ParDo2(s, &dealPrintsFn{Budget: settings.Budget}, prints, wire.Side(theCensus))
	found := beam.ParDo(s, findMistaken, beam.GroupByKey(s, piles), wire.Side(theCensus))
	tallies.Add(dealt, beam.ParDo(s, warnOfMistaken, theCensus, wire.Side(found)))
}

// A fingerprint has a hash of a row's terms, and one of what the analyzer ignored.
type fingerprint struct {
	Terms        uint64
	Ignored, Row uint32
}

type printPile []fingerprint

func (p *printPile) Code(c *wire.Codec) { wire.Slice(c, (*[]fingerprint)(p)) }

// batchPrints has those of a batch, whose rows count from 0.
type batchPrints struct {
	place records.Place
	printPile
}

func (b *batchPrints) Code(c *wire.Codec) {
	wire.Value(c, &b.place)
	b.printPile.Code(c)
}

type dealPrintsFn struct {
	Budget spill.Budget

	dealer *spill.Dealer[printPile, fingerprint]
	tally  stats.Tally
}

func (fn *dealPrintsFn) Setup() { fn.dealer = spill.NewDealer[printPile](fn.Budget.NewSpool()) }

func (fn *dealPrintsFn) ProcessElement(box *spill.Box[batchPrints], c *census, emit func(int, *spill.Box[printPile]), _ func(*stats.Tally)) error {
	const pileRows = 1 << 17 // Their table takes a few megabytes.
	piles := uint64(c.Rows/pileRows + 1)
	return fault.Mark(fn.dealer.Deal(func(h *spill.Hand[printPile, fingerprint]) error {
		batch, err := box.Open()
		if err != nil {
			return err
		}
		first := c.start(batch.place)
		for _, p := range batch.printPile {
			h.Add(int(p.Terms>>32*piles>>32), fingerprint{p.Terms, p.Ignored, first + p.Row})
		}
		return nil
	}, stats.Sender(&fn.tally, stats.Groups, emit)))
}

func (fn *dealPrintsFn) FinishBundle(_ *census, emit func(int, *spill.Box[printPile]), emitTally func(*stats.Tally)) error {
	err := fn.dealer.Flush(stats.Sender(&fn.tally, stats.Groups, emit))
	emitTally(fn.tally.Take())
	return fault.Mark(err)
}

// mistaken counts the rows that pass for a copy of another, and names the first with that other.
type mistaken struct {
	Count      int
	Row, Other uint32
}

func (m *mistaken) Code(c *wire.Codec) { wire.Value(c, m) }

func (m *mistaken) add(more mistaken) {
	if m.Count == 0 || more.Row < m.Row {
		m.Row, m.Other = more.Row, more.Other
	}
	m.Count += more.Count
}

// findMistaken compares each row with the earliest that has its terms, or with two collections, each left row with all such right ones.
func findMistaken(_ int, next func(**spill.Box[printPile]) bool, c *census, emit func(*mistaken)) error {
	boxes, against := wire.All(next), c.Rows > c.LeftRows
	each := func(do func(p fingerprint, right bool)) error {
		return spill.Each(boxes, func(pile *printPile) error {
			for _, p := range *pile {
				do(p, int(p.Row) >= c.LeftRows)
			}
			return nil
		})
	}
	var earliest hashing.Table // Value is a row + 1, and Extra what was ignored of it.
	earliest.Reset(0)
	note := func(key uint64, p fingerprint) {
		if slot := earliest.Find(key); slot.Value == 0 {
			earliest.Take(slot, hashing.Slot{Key: key, Value: p.Row + 1, Extra: p.Ignored})
		} else if p.Row+1 < slot.Value {
			slot.Value, slot.Extra = p.Row+1, p.Ignored
		}
	}
	whole := func(p fingerprint) uint64 { return p.Terms ^ hashing.Mix(uint64(p.Ignored)) }
	found := &mistaken{}
	err := each(func(p fingerprint, right bool) {
		if right == against {
			note(p.Terms, p)
		}
		if right {
			note(whole(p), p)
		}
	})
	if err == nil {
		err = each(func(p fingerprint, right bool) {
			if other := earliest.Find(p.Terms); !right && other.Value > 0 && other.Extra != p.Ignored && earliest.Find(whole(p)).Value == 0 {
				found.add(mistaken{1, p.Row, other.Value - 1})
			}
		})
	}
	if found.Count > 0 {
		emit(found)
	}
	return fault.Mark(err)
}

func warnOfMistaken(c *census, next func(**mistaken) bool) *stats.Tally {
	all, tally := mistaken{}, &stats.Tally{}
	for _, m := range wire.All(next) {
		all.add(*m)
	}
	if all.Count > 0 {
		tally.Warn("ignored", fmt.Sprintf("%s passed for a copy of a text with other single characters, symbols or punctuation, which words leave out, as %s did for %s; --analyzer=token counts those too",
			words.Count(all.Count, "row"), c.describe(all.Row), c.describe(all.Other)))
	}
	return tally
}
