package source

import (
	"cmp"
	"fmt"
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
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/matrices"
)

func init() {
	wire.Register(&spill.Box[fragments]{})
	beam.RegisterDoFn(&uniteFn{})
	beam.RegisterDoFn(&restoreFn{})
}

// uniteEdgeList makes one row of all the lines of an edge list that name it. One
// shuffle brings them together, and another takes the row back to the batch
// where it first appeared. It returns the records and their labels.
func uniteEdgeList(s beam.Scope, budget spill.Budget, byPile beam.PCollection, tallies *stats.Collector) (united, ids beam.PCollection) {
	s = s.Scope("UniteEdges")
	byPlace, sent := beam.ParDo2(s, &uniteFn{Budget: budget}, beam.GroupByKey(s, byPile))
	united, ids, held := beam.ParDo3(s, &restoreFn{Budget: budget}, beam.GroupByKey(s, byPlace))
	tallies.Add(sent, held)
	return united, ids
}

// fragments are some vectors of a batch of an edge list, each with its id and its index in that batch.
type fragments struct {
	batch   records.Batch
	ids     packed.Strings
	indexes []int
}

func (r *fragments) Code(c *wire.Codec) {
	r.batch.Code(c)
	r.ids.Code(c)
	wire.Slice(c, &r.indexes)
}

func (r *fragments) String() string {
	return fmt.Sprintf("%d fragments of an edge list", len(r.indexes))
}

// A fragment is one of them.
type fragment struct {
	*fragments
	at int
}

// add appends one vector with the features of some fragments, and the id and index of the first.
func (r *fragments) add(parts ...fragment) {
	for _, part := range parts {
		r.batch.AppendFeatures(&part.batch, part.at)
	}
	first := parts[0]
	r.batch.Place, r.batch.Ends = first.batch.Place, append(r.batch.Ends, len(r.batch.Keys))
	r.ids.Add(first.ids.At(first.at))
	r.indexes = append(r.indexes, first.indexes[first.at])
}

const idPiles = 64

// hash returns that of a fragment's id. Its remainder by idPiles chooses the pile, and its upper half the pass.
func (f fragment) hash() uint64 { return xxh3.Hash(matrices.EdgeKey(f.ids.At(f.at))) }

// dealFragments deals a batch to piles by its ids. Each collection has piles of its own.
func dealFragments(spool *spill.Spool, b *input.Parsed) (dealt []spill.Dealt[fragments], err error) {
	all, piles := &fragments{*b.Records, b.Labels.IDs, make([]int, b.Labels.Rows)}, make([]fragments, idPiles)
	for i := range all.indexes {
		all.indexes[i] = i
		f := fragment{all, i}
		piles[f.hash()%idPiles].add(f)
	}
	for i, pile := range piles {
		if len(pile.indexes) > 0 && err == nil {
			var box *spill.Box[fragments]
			box, err = spill.Hold(spool, &pile)
			dealt = append(dealt, spill.Dealt[fragments]{Pile: b.Records.Place.Collection*idPiles + i, Box: box})
		}
	}
	return dealt, err
}

// uniteFn makes the rows of a pile, in several passes if they do not fit in memory.
type uniteFn struct {
	Budget spill.Budget

	spool *spill.Spool
}

func (fn *uniteFn) Setup() { fn.spool = fn.Budget.NewSpool() }

// portionRows is how many rows of a batch go back together. In an edge list that is not
// sorted, the first batch names nearly all rows, and would otherwise get all lines.
const portionRows = 1 << 12

func (fn *uniteFn) ProcessElement(_ int, next func(**spill.Box[fragments]) bool, emit func(string, *spill.Box[fragments]), emitTally func(*stats.Tally)) error {
	const growth = 6 // The lines, the rows that they make, and what tells which belong together.
	boxes, tally := wire.All(next), &stats.Tally{}
	passes := uint64(fn.Budget.Portions(growth * spill.Total(boxes)))
	for pass := range passes {
		var batches []*fragments
		err := spill.Each(boxes, func(r *fragments) error {
			if passes > 1 {
				r = r.only(func(f fragment) bool { return f.hash()>>32%passes == pass })
			}
			batches = append(batches, r)
			return nil
		})
		if err != nil {
			return fault.Mark(err)
		}
		for place, r := range unite(batches) {
			box, err := spill.Hold(fn.spool, r)
			if err != nil {
				return fault.Mark(err)
			}
			tally.Sent(stats.Input, box)
			emit(place.Key(), box)
		}
	}
	emitTally(tally)
	return nil
}

func (r *fragments) only(wanted func(fragment) bool) *fragments {
	some := &fragments{}
	for i := range r.indexes {
		if f := (fragment{r, i}); wanted(f) {
			some.add(f)
		}
	}
	return some
}

// unite returns the rows that some fragments make, by where each first appeared.
func unite(batches []*fragments) map[records.Place]*fragments {
	slices.SortFunc(batches, func(a, b *fragments) int { return a.batch.Place.Compare(b.batch.Place) })
	numbers := map[string]int{}
	var rows [][]fragment
	for _, r := range batches {
		for i := range r.indexes {
			key := matrices.EdgeKey(r.ids.At(i))
			number, known := numbers[string(key)]
			if !known {
				number, rows = len(rows), append(rows, nil)
				numbers[string(key)] = number
			}
			rows[number] = append(rows[number], fragment{r, i})
		}
	}
	united := map[records.Place]*fragments{}
	for _, parts := range rows {
		place := parts[0].batch.Place
		place.Portion = parts[0].indexes[parts[0].at] / portionRows
		united[place] = cmp.Or(united[place], &fragments{})
		united[place].add(parts...)
	}
	return united
}

// restoreFn puts the rows of a portion back in order, as batches of records. It takes them a
// range of indexes at a time if they do not fit in memory.
type restoreFn struct {
	Budget spill.Budget

	spool *spill.Spool
}

func (fn *restoreFn) Setup() { fn.spool = fn.Budget.NewSpool() }

func (fn *restoreFn) ProcessElement(_ string, next func(**spill.Box[fragments]) bool, emit func(*records.Batch), emitLabels func(*labels.Batch), emitTally func(*stats.Tally)) error {
	const growth = 3 // Later steps are at work on its batches meanwhile.
	boxes, tally := wire.All(next), &stats.Tally{}
	passes := fn.Budget.Portions(growth * spill.Total(boxes))
	for pass := range passes {
		var rows []fragment
		err := spill.Each(boxes, func(r *fragments) error {
			if passes > 1 {
				r = r.only(func(f fragment) bool { return f.indexes[f.at]%portionRows*passes/portionRows == pass })
			}
			for i := range r.indexes {
				rows = append(rows, fragment{r, i})
			}
			return nil
		})
		slices.SortFunc(rows, func(a, b fragment) int { return a.indexes[a.at] - b.indexes[b.at] })
		for len(rows) > 0 && err == nil {
			all := &fragments{}
			for ; len(rows) > 0 && all.batch.Bytes() < input.ChunkBytes; rows = rows[1:] {
				all.add(rows[0])
			}
			united := all.batch
			united.Place.Portion = 1 + all.indexes[0]
			l := &records.Labels{Place: united.Place, Rows: len(all.indexes), IDs: all.ids}
			united.LabelBytes = l.Bytes()
			var held *labels.Batch
			if held, err = labels.Hold(fn.spool, l, tally); err == nil {
				emit(&united)
				emitLabels(held)
			}
		}
		if err != nil {
			return fault.Mark(err)
		}
	}
	emitTally(tally)
	return nil
}
