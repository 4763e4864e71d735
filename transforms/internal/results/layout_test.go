package results

import (
	"slices"
	"testing"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func TestAnEdgeCountsInThePartsOfItsCopies(t *testing.T) {
	// The input is 100 rows that all match, and then the same again.
	const count = 100
	copies, all := &rows.Copies{}, edges.List{}
	for right := range uint32(count) {
		copies.List = append(copies.List, rows.Copy{Original: right, Row: count + right})
		for left := range right {
			all = append(all, kernels.Pair{Left: left, Right: right, Score: 1})
		}
	}
	fn, pl := &measureFn{}, &plan.Plan{Shape: plan.Shape{Job: 2, LeftRows: 2 * count, Rows: 2 * count}}
	err := fn.ProcessElement(spill.Keep(&all), only(copies), pl, nil, nil)
	second := int64(0)
	for _, bytes := range fn.volume.bytes[count:] {
		second += bytes
	}
	if err != nil || second < partEdgeBytes*int64(len(all)) {
		t.Errorf("the second half is given %d bytes for %d edges (error: %v)", second, len(all), err)
	}
}

func TestPartsFollowTheLoadOfSortedInput(t *testing.T) {
	// Ten of 100 ranges of rows have all the edges, and a part has room for two of them.
	edgeBytes := make([]int64, 100)
	for i := range 10 {
		edgeBytes[20+i] = 1 << 30 / 4
	}
	l := &edges.Layout{LeftRows: 1000}
	l.Cuts = Settings{Budget: spill.Budget{Memory: 1 << 40}, Shards: 2}.cut(l, edgeBytes, 0)
	heavy := make([]int, l.Parts())
	for row := range uint32(100) {
		heavy[l.Part(200+row)]++
	}
	if slices.Max(heavy) > 20 || l.Cuts[l.Parts()/2] != 500 || l.Cuts[0] != 0 || !slices.IsSorted(l.Cuts) {
		t.Errorf("got the cuts %v", l.Cuts)
	}
}
