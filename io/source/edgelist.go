package source

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/matrices"
)

func init() {
	wire.Register(&fragments{})
	beam.RegisterFunction(uniteFragments)
	beam.RegisterFunction(restoreOrder)
}

// uniteEdgeList makes one row of all the lines of an edge list that name it. One
// shuffle brings them together, and another takes the row back to the batch
// where it first appeared. It returns the records and their labels.
func uniteEdgeList(s beam.Scope, byPile beam.PCollection) (united, labels beam.PCollection) {
	s = s.Scope("UniteEdges")
	byPlace := beam.ParDo(s, uniteFragments, beam.GroupByKey(s, byPile))
	return beam.ParDo2(s, restoreOrder, beam.GroupByKey(s, byPlace))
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

// dealFragments deals a batch to piles by its ids. Each collection has piles of its own.
func dealFragments(b *input.Parsed) []*fragments {
	all := &fragments{*b.Records, b.Labels.IDs, make([]int, b.Labels.Rows)}
	piles := make([]*fragments, 2*idPiles)
	for i := range piles {
		piles[i] = &fragments{}
	}
	for i := range all.indexes {
		all.indexes[i] = i
		piles[b.Records.Place.Collection*idPiles+int(xxh3.Hash(matrices.EdgeKey(all.ids.At(i)))%idPiles)].add(fragment{all, i})
	}
	return piles
}

func uniteFragments(_ int, next func(**fragments) bool, emit func(string, *fragments)) {
	batches := wire.All(next)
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
		united[place] = cmp.Or(united[place], &fragments{})
		united[place].add(parts...)
	}
	for place, r := range united {
		emit(fmt.Sprint(place), r)
	}
}

func restoreOrder(_ string, next func(**fragments) bool, emit func(*records.Batch), emitLabels func(*records.Labels)) {
	var rows []fragment
	features := 0
	for _, r := range wire.All(next) {
		for i := range r.indexes {
			rows = append(rows, fragment{r, i})
		}
		features += len(r.batch.Keys)
	}
	slices.SortFunc(rows, func(a, b fragment) int { return a.indexes[a.at] - b.indexes[b.at] })
	all := &fragments{batch: records.Batch{Keys: make([]uint64, 0, features), Weights: make([]float64, 0, features)}}
	for _, row := range rows {
		all.add(row)
	}
	united := all.batch
	emit(&united)
	emitLabels(&records.Labels{Place: united.Place, Rows: len(rows), IDs: all.ids})
}
