package results

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/kernels"
)

func only[T any](value T) func(*T) bool {
	left := true
	return func(out *T) bool {
		was := left
		*out, left = value, false
		return was
	}
}

func thinned(t *testing.T, count int, all edges.List, grouping string) (kept []plain.Pair) {
	elders, err := findElders(0, only(spill.Keep(&all)))
	if err != nil {
		t.Fatal(err)
	}
	l := newLineage(count, only[*groups.Batch](elders))
	for _, p := range all {
		if l.matters(p, grouping) {
			kept = append(kept, plain.Pair{Left: int(p.Left), Right: int(p.Right), Score: p.Score})
		}
	}
	return kept
}

func TestThinningChangesNoGroup(t *testing.T) {
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 0))
		count, density, grouping := 2+rng.IntN(30), rng.Float64()*rng.Float64(), plain.Pick(rng, Leader, Connected)
		var all edges.List
		var pairs []plain.Pair
		for left := range count {
			for right := left + 1; right < count; right++ {
				if score := rng.Float64(); score < density {
					all, pairs = append(all, kernels.Pair{Left: uint32(left), Right: uint32(right), Score: score}), append(pairs, plain.Pair{Left: left, Right: right, Score: score})
				}
			}
		}
		if got, want := plain.Groups(count, thinned(t, count, all, grouping), grouping == Connected), plain.Groups(count, pairs, grouping == Connected); !slices.Equal(got, want) {
			t.Fatalf("seed %d, %s:\ngot  %v\nwant %v", seed, grouping, got, want)
		}
	}
}

func TestThinningLeavesAClusterOneEdgeForEachRow(t *testing.T) {
	const count = 100
	var all edges.List
	for right := range uint32(count) {
		for left := range right {
			all = append(all, kernels.Pair{Left: left, Right: right, Score: 1})
		}
	}
	for _, grouping := range []string{Leader, Connected} {
		if kept := thinned(t, count, all, grouping); len(kept) != count-1 {
			t.Errorf("%s: %d edges are left", grouping, len(kept))
		}
	}
}
