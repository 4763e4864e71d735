package labels

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() {
	wire.Register(&spill.Box[idPile]{})
	wire.RegisterSide(&repeats{})
	beam.RegisterDoFn(&dealIDsFn{})
	beam.RegisterDoFn(&countRepeatsFn{})
	beam.RegisterFunction(warnOfRepeats)
}

// WarnOfRepeats adds a warning to the tallies for each collection in which rows share an id. A shuffle brings equal ids together.
func (x *Store) WarnOfRepeats(s beam.Scope, layout beam.PCollection) {
	s = s.Scope("FindRepeatedIDs")
	piles, tally := beam.ParDo2(s, &dealIDsFn{}, x.Ranges, wire.Side(x.Catalog))
	found := beam.ParDo(s, &countRepeatsFn{}, beam.GroupByKey(s, piles))
	x.tallies.Add(tally, beam.ParDo(s, warnOfRepeats, layout, wire.Side(found)))
}

// An idPile has some rows of one collection: for each its number and the size of its id, as uvarints, and the id.
type idPile []byte

func (p *idPile) Code(c *wire.Codec) { wire.Slice(c, (*[]byte)(p)) }

// dealIDsFn keys ids by twice their pile, plus their collection.
type dealIDsFn struct {
	piles  uint64
	dealer *spill.Dealer[idPile, byte]
	tally  stats.Tally
}

func (fn *dealIDsFn) ProcessElement(_ int, b *Batch, c *Catalog, emit func(int, *spill.Box[idPile]), _ func(*stats.Tally)) error {
	if fn.dealer == nil {
		// A pile's table should fit in a core's cache, and must fit in memory even if the ids are long.
		const cachedRows, maxCachedPiles, rowBytes = 1 << 15, 256, 512
		fn.piles = uint64(max(min(maxCachedPiles, c.rows/cachedRows), c.budget.Portions(rowBytes*int64(c.rows))))
		fn.dealer = spill.NewDealer[idPile](c.budget.NewSpool())
	}
	return fault.Mark(fn.dealer.Deal(func(h *spill.Hand[idPile, byte]) error {
		l, err := b.Good.Open()
		var id, item []byte
		for i := 0; err == nil && i < l.Rows; i++ {
			id = l.AppendID(id[:0], i, b.Before)
			item = append(binary.AppendUvarint(binary.AppendUvarint(item[:0], uint64(b.First)+uint64(i)), uint64(len(id))), id...)
			h.Add(2*int(xxh3.Hash(id)>>32*fn.piles>>32)+b.Place.Collection, item...)
		}
		return err
	}, stats.Sender(&fn.tally, stats.Labels, emit)))
}

func (fn *dealIDsFn) FinishBundle(_ *Catalog, emit func(int, *spill.Box[idPile]), emitTally func(*stats.Tally)) (err error) {
	if fn.dealer != nil {
		err = fn.dealer.Flush(stats.Sender(&fn.tally, stats.Labels, emit))
	}
	emitTally(fn.tally.Take())
	return fault.Mark(err)
}

// repeats says how many rows of a collection have the id of an earlier one, and which is the first that does.
type repeats struct {
	Collection, Count int
	Row               uint32
	ID                string
}

func (r *repeats) Code(c *wire.Codec) { wire.Gob(c, r) }

func (r *repeats) add(count int, row uint32, id []byte) {
	if r.Count == 0 || row < r.Row {
		r.Row, r.ID = row, string(id)
	}
	r.Count += count
}

type countRepeatsFn struct {
	seen hashing.Table // Value is an index in ids + 1, and Extra the earliest row so far with that id.
	ids  packed.Strings
}

func (fn *countRepeatsFn) ProcessElement(key int, next func(**spill.Box[idPile]) bool, emit func(*repeats)) error {
	fn.seen.Reset(fn.ids.Len())
	fn.ids.Data, fn.ids.Ends = fn.ids.Data[:0], fn.ids.Ends[:0]
	found := &repeats{Collection: key % 2}
	err := spill.Each(wire.All(next), func(pile *idPile) error {
		for rest := *pile; len(rest) > 0; {
			row, a := binary.Uvarint(rest)
			size, b := binary.Uvarint(rest[a:])
			id := rest[a+b:][:size]
			rest = rest[a+b+len(id):]
			hash := xxh3.Hash(id)
			at := fn.seen.Find(hash)
			for at.Value != 0 && !bytes.Equal(id, fn.ids.At(int(at.Value-1))) {
				hash = hashing.Mix(hash) // Another id has the same hash, so this one takes a new key.
				at = fn.seen.Find(hash)
			}
			if at.Value == 0 {
				fn.ids.Add(id)
				fn.seen.Take(at, hashing.Slot{Key: hash, Value: uint32(fn.ids.Len()), Extra: uint32(row)})
			} else {
				found.add(1, max(at.Extra, uint32(row)), id)
				at.Extra = min(at.Extra, uint32(row))
			}
		}
		return nil
	})
	if found.Count > 0 {
		emit(found)
	}
	return fault.Mark(err)
}

func warnOfRepeats(l *edges.Layout, next func(**repeats) bool) *stats.Tally {
	var all [2]repeats
	for _, r := range wire.All(next) {
		all[r.Collection].add(r.Count, r.Row, []byte(r.ID))
	}
	tally := &stats.Tally{}
	for collection, where := range []string{"the input", "--against"} {
		if collection == 0 && l.InputStart > 0 {
			where += " and its matches in --history"
		}
		if r := all[collection]; r.Count > 0 {
			tally.Warn(where, fmt.Sprintf("%s of %s repeated an earlier id, such as %s; each stayed a row of its own, and --with_fields=_file or other fields tell them apart", words.Count(r.Count, "row"), where, words.Quote(r.ID)))
		}
	}
	return tally
}
