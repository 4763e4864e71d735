package results

import (
	"slices"
	"testing"

	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
)

func TestIdenticalRowsShareOneRanking(t *testing.T) {
	const count, k = 20_000, 200
	list := &rows.Copies{}
	for row := uint32(1); row < count; row++ {
		list.List = append(list.List, rows.Copy{Row: row})
	}
	given := func(out **rows.Copies) bool {
		*out, list = list, nil
		return *out != nil
	}
	var matches int
	var pairs []int64
	l := &edges.Layout{LeftRows: count, Rows: count, TopK: k, Directed: true, Cuts: []uint32{0, count}}
	fn := &rankFn{}
	fn.Setup()
	err := fn.ProcessElement(t.Context(), 0, func(**edges.Batch) bool { return false }, l, given, func(_ int, batch *edges.Batch) {
		held, _ := batch.Open()
		matches += len(*held)
	}, func(n int64) { pairs = append(pairs, n) }, func(*stats.Tally) {})
	if err != nil || matches != k+1 || !slices.Equal(pairs, []int64{count * k}) {
		t.Errorf("%d matches stand for %v pairs (error: %v)", matches, pairs, err)
	}
}
