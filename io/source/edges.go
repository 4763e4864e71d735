package source

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/block"
	"github.com/allpairs/allpairs/io/internal/format"
)

func init() {
	wire.Register(&runs{})
	beam.RegisterFunction(uniteRuns)
	beam.RegisterFunction(restoreOrder)
}

// uniteEdges makes one row of all the lines of an edge list that name it. One
// shuffle brings them together, and another takes the row back to the block
// where it first appeared. It returns the records and their labels.
func uniteEdges(s beam.Scope, byShard beam.PCollection) (records, labels beam.PCollection) {
	s = s.Scope("UniteEdges")
	byPlace := beam.ParDo(s, uniteRuns, beam.GroupByKey(s, byShard))
	return beam.ParDo2(s, restoreOrder, beam.GroupByKey(s, byPlace))
}

// runs are some vectors of a block of an edge list, each with its id and its index in that block.
type runs struct {
	records block.Records
	ids     packed.Strings
	indexes []int
}

func (r *runs) Code(c *wire.Codec) {
	r.records.Code(c)
	r.ids.Code(c)
	wire.Slice(c, &r.indexes)
}

func (r *runs) String() string { return fmt.Sprintf("%d runs of edges", len(r.indexes)) }

// A run is one of them.
type run struct {
	*runs
	at int
}

// add appends one vector with the features of some runs, and the id and index of the first.
func (r *runs) add(parts ...run) {
	for _, part := range parts {
		r.records.AppendFeatures(&part.records, part.at)
	}
	first := parts[0]
	r.records.Place, r.records.Ends = first.records.Place, append(r.records.Ends, len(r.records.Keys))
	r.ids.Add(first.ids.At(first.at))
	r.indexes = append(r.indexes, first.indexes[first.at])
}

const edgeShards = 64

// dealRuns deals a batch to shards by its ids. Each collection has shards of its own.
func dealRuns(b *format.Batch) []*runs {
	all := &runs{*b.Records, b.Labels.IDs, make([]int, b.Labels.Rows)}
	shards := make([]*runs, 2*edgeShards)
	for i := range shards {
		shards[i] = &runs{}
	}
	for i := range all.indexes {
		all.indexes[i] = i
		shards[b.Records.Place.Side*edgeShards+int(xxh3.Hash(format.EdgeKey(all.ids.At(i)))%edgeShards)].add(run{all, i})
	}
	return shards
}

func uniteRuns(_ int, next func(**runs) bool, emit func(string, *runs)) {
	blocks := wire.All(next)
	slices.SortFunc(blocks, func(a, b *runs) int { return a.records.Place.Compare(b.records.Place) })
	numbers := map[string]int{}
	var rows [][]run
	for _, r := range blocks {
		for i := range r.indexes {
			key := format.EdgeKey(r.ids.At(i))
			number, known := numbers[string(key)]
			if !known {
				number, rows = len(rows), append(rows, nil)
				numbers[string(key)] = number
			}
			rows[number] = append(rows[number], run{r, i})
		}
	}
	united := map[block.Place]*runs{}
	for _, parts := range rows {
		place := parts[0].records.Place
		united[place] = cmp.Or(united[place], &runs{})
		united[place].add(parts...)
	}
	for place, r := range united {
		emit(fmt.Sprint(place), r)
	}
}

func restoreOrder(_ string, next func(**runs) bool, emit func(*block.Records), emitLabels func(*block.Labels)) {
	var rows []run
	features := 0
	for _, r := range wire.All(next) {
		for i := range r.indexes {
			rows = append(rows, run{r, i})
		}
		features += len(r.records.Keys)
	}
	slices.SortFunc(rows, func(a, b run) int { return a.indexes[a.at] - b.indexes[b.at] })
	all := &runs{records: block.Records{Keys: make([]uint64, 0, features), Weights: make([]float64, 0, features)}}
	for _, row := range rows {
		all.add(row)
	}
	records := all.records
	emit(&records)
	emitLabels(&block.Labels{Place: records.Place, Rows: len(rows), IDs: all.ids})
}
