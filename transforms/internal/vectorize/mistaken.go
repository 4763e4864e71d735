package vectorize

import (
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/fields"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

// The analyzer word makes "3 + 4" a copy of "8 + 9", and folding makes "1.5 m" a copy of "15 m". These steps warn of
// that before anyone trusts the groups. Rows with the same terms match at any threshold, so a shuffle of their
// fingerprints shows it without the join.

func init() {
	wire.Register(&spill.Box[batchPrints]{}, &spill.Box[printPile]{})
	wire.RegisterSide(&mistaken{})
	beam.RegisterDoFn(&dealPrintsFn{})
	beam.RegisterFunction(findMistaken)
	beam.RegisterFunction(warnOfMistaken)
}

// The causes of a mistaken copy. Each has fingerprints of its own.
const (
	ignoredByWords = iota
	foldedNumbers
	causes
)

// warnOfMistakenCopies takes a PCollection<*spill.Box[batchPrints]> and the *census.
func warnOfMistakenCopies(s beam.Scope, settings Settings, prints, theCensus beam.PCollection,
	tallies *stats.Collector,
) {
	s = s.Scope("FindMistakenCopies")
	piles, dealt := beam.ParDo2(s, &dealPrintsFn{Budget: settings.Budget}, prints, wire.Side(theCensus))
	found := beam.ParDo(s, findMistaken, beam.GroupByKey(s, piles), wire.Side(theCensus))
	tallies.Add(dealt, beam.ParDo(s, warnOfMistaken, theCensus, wire.Side(found)))
}

// A fingerprint has a hash of a row's terms, and one of what they leave out of its text.
type fingerprint struct {
	Terms        uint64
	Ignored, Row uint32
}

type printPile []fingerprint

func (p *printPile) Code(c *wire.Codec) { wire.Slice(c, (*[]fingerprint)(p)) }

func sumOf(hashes []uint64) (sum uint64) {
	for _, hash := range hashes {
		sum += hash
	}
	return sum
}

// addFingerprint adds the fingerprint of row i, given the sum of its terms.
func (c *counter) addFingerprint(cause, i int, terms, ignored uint64) {
	if terms == 0 {
		return
	}
	if c.keys != nil { // Rows of different keys are no copies.
		terms += c.keys[i]
	}
	c.prints[cause] = append(c.prints[cause], fingerprint{terms, uint32(ignored), uint32(i)})
}

// checksNumbers reports whether a text is to get a fingerprint for foldedNumbers. A long one would match
// its copy even if a number told them apart.
func (c *counter) checksNumbers(row []byte) bool {
	const longText = 1000
	return c.warnOfNumbers && len(row) <= longText
}

// numberMarks returns a hash of the punctuation that gives a text's numbers, and names such as C#, their meaning.
func numberMarks(row []byte) uint64 {
	hash := uint64(text.CountSharps(row))
	if marks := fields.NumberMarks(row); marks != "" {
		hash += xxh3.HashString(marks)
	}
	return hash
}

// batchPrints has those of a batch, whose rows count from 0.
type batchPrints struct {
	place   records.Place
	byCause [causes]printPile
}

func (b *batchPrints) empty() bool {
	return len(b.byCause[ignoredByWords])+len(b.byCause[foldedNumbers]) == 0
}

func (b *batchPrints) Code(c *wire.Codec) {
	wire.Value(c, &b.place)
	for cause := range b.byCause {
		b.byCause[cause].Code(c)
	}
}

// dealPrintsFn keys fingerprints by their pile and their cause.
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
		for cause, prints := range batch.byCause {
			for _, p := range prints {
				pile := int(p.Terms >> 32 * piles >> 32)
				h.Add(causes*pile+cause, fingerprint{p.Terms, p.Ignored, first + p.Row})
			}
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
	Cause, Count int
	Row, Other   uint32
}

func (m *mistaken) Code(c *wire.Codec) { wire.Value(c, m) }

func (m *mistaken) add(more mistaken) {
	if m.Count == 0 || more.Row < m.Row {
		m.Row, m.Other = more.Row, more.Other
	}
	m.Count += more.Count
}

// findMistaken compares each row with the earliest that has its terms, or with two collections, each left row with all such right ones.
func findMistaken(key int, next func(**spill.Box[printPile]) bool, c *census, emit func(*mistaken)) error {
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
	found := &mistaken{Cause: key % causes}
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
				found.add(mistaken{Count: 1, Row: p.Row, Other: other.Value - 1})
			}
		})
	}
	if found.Count > 0 {
		emit(found)
	}
	return fault.Mark(err)
}

func warnOfMistaken(c *census, next func(**mistaken) bool) *stats.Tally {
	var byCause [causes]mistaken
	for _, m := range wire.All(next) {
		byCause[m.Cause].add(*m)
	}
	tally := &stats.Tally{}
	if all := byCause[foldedNumbers]; all.Count > 0 {
		tally.WarnOfRows("numbers", stats.RowWarning{
			Format: words.Count(all.Count, "row") + " passed for a copy of a text with other numbers or signs, since " +
				"folding deletes punctuation, as %s did for %s; --punctuation=split keeps them apart",
			Rows: []stats.Row{stats.Row(all.Row), stats.Row(all.Other)},
		})
	}
	if all := byCause[ignoredByWords]; all.Count > 0 {
		tally.Warn("ignored", fmt.Sprintf("%s passed for a copy of a text with other single characters, symbols or punctuation, which words leave out, as %s did for %s; --analyzer=token counts those too",
			words.Count(all.Count, "row"), c.describe(all.Row), c.describe(all.Other)))
	}
	return tally
}
