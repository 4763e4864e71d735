package results

import (
	"slices"
	"testing"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/edges"
)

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
