// Package items turns the rows of a caller's own PCollection, which come one by one and
// in no order, into the numbered batches of records that a search takes.
package items

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() {
	wire.Register(&Item{})
	beam.RegisterFunction(KeyText)
	beam.RegisterFunction(KeyNarrow)
	beam.RegisterFunction(KeyWide)
	beam.RegisterFunction(batch)
}

// An Item is one of the caller's rows.
type Item struct {
	id, text []byte
	numeric  bool
	features []int64
	weights  []float64
	values   packed.Numbers // of a dense vector
}

// Code implements wire.Element.
func (it *Item) Code(c *wire.Codec) {
	wire.Slice(c, &it.id, &it.text)
	wire.Value(c, &it.numeric)
	wire.Slice(c, &it.features)
	wire.Slice(c, &it.weights)
	it.values.Code(c)
}

func (it *Item) String() string { return fmt.Sprintf("row %q", it.id) }

// piles is the number of keys that items are sorted under. Changing it would change how ties are broken.
const piles = 256

// KeyText returns a text as an item, and its pile.
func KeyText(id, text string) (int, *Item) {
	return int(xxh3.HashString(id) % piles), &Item{id: []byte(id), text: []byte(text)}
}

// KeyVector returns a sparse vector as an item, and its pile.
func KeyVector(id string, features []int64, weights []float64) (int, *Item, error) {
	if len(features) != len(weights) || slices.ContainsFunc(weights, func(w float64) bool { return math.IsNaN(w) || math.IsInf(w, 0) }) {
		return 0, nil, fault.Mark(fault.BadInput(fmt.Errorf("vector %q needs one finite weight for each of its %d features", id, len(features))))
	}
	pile, it := KeyText(id, "")
	it.numeric, it.features, it.weights = true, features, weights
	return pile, it, nil
}

// KeyNarrow returns a dense vector as an item, and its pile.
func KeyNarrow(id string, values []float32) (int, *Item, error) {
	return keyDense(id, packed.Numbers{Narrow: values})
}

// KeyWide is KeyNarrow for float64s.
func KeyWide(id string, values []float64) (int, *Item, error) {
	return keyDense(id, packed.Numbers{Wide: values})
}

func keyDense(id string, values packed.Numbers) (int, *Item, error) {
	if values.Len() == 0 || values.FirstNotFinite() >= 0 {
		return 0, nil, fault.Mark(fault.BadInput(fmt.Errorf("vector %q needs one or more values, all of them finite", id)))
	}
	pile, it := KeyText(id, "")
	it.values = values
	return pile, it, nil
}

// Records turns a PCollection<KV<pile, *Item>> into a PCollection<*records.Batch>
// and a PCollection<*labels.Batch>, as if each pile had been read from a file.
func Records(s beam.Scope, keyed beam.PCollection) (batches, ids beam.PCollection) {
	return beam.ParDo2(s, batch, beam.GroupByKey(s, keyed), wire.Side(checkLengths(s, keyed)))
}

// batch sorts a pile, so that every run and every retry numbers its rows the same way, and packs it into batches.
// Its side input only makes it wait until all dense vectors are known to have one length.
func batch(pile int, next func(**Item) bool, _ bool, emit func(*records.Batch), emitLabels func(*labels.Batch)) error {
	waiting := wire.All(next)
	slices.SortFunc(waiting, func(a, b *Item) int {
		return cmp.Or(bytes.Compare(a.id, b.id), bytes.Compare(a.text, b.text), slices.Compare(a.features, b.features), slices.Compare(a.weights, b.weights),
			slices.Compare(a.values.Narrow, b.values.Narrow), slices.Compare(a.values.Wide, b.values.Wide))
	})
	for seq := 0; len(waiting) > 0; seq++ {
		place := records.Place{File: pile, Seq: seq}
		r, l := &records.Batch{Place: place}, &records.Labels{Place: place}
		for ; len(waiting) > 0 && r.Bytes()+len(l.IDs.Data) < spill.BatchBytes; waiting = waiting[1:] {
			it := waiting[0]
			l.IDs.Add(it.id)
			l.Rows++
			if n := it.values.Len(); n > 0 {
				r.Length = n
				r.Values.AddAll(it.values)
				continue
			}
			if !it.numeric {
				r.Texts.Add(it.text)
				continue
			}
			for _, feature := range it.features {
				r.Keys = append(r.Keys, uint64(feature))
			}
			r.Weights, r.Ends = append(r.Weights, it.weights...), append(r.Ends, len(r.Keys))
		}
		if r.Numeric() {
			r.IDs = l.IDs
		}
		// The direct runner has held every item by now, so their ids need not spill.
		ids, err := labels.Hold(spill.Budget{}.NewSpool(), l, &stats.Tally{})
		if err != nil {
			return err
		}
		r.LabelBytes = l.Bytes()
		emit(r)
		emitLabels(ids)
	}
	return nil
}
