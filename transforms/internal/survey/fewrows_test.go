package survey

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// randomHashedRows returns rows of up to 30 terms out of 60. Terms come in couples that differ in one bit.
func randomHashedRows(rng *rand.Rand, count int) *rows.Set {
	set := &rows.Set{Rows: make([]kernels.Row, count)}
	for range count {
		var hashes []uint64
		for _, term := range rng.Perm(60)[:1+rng.IntN(30)] {
			hashes = append(hashes, hashing.Mix(uint64(term/2))^uint64(term%2)<<(term*7%64))
		}
		set.Hashed = append(set.Hashed, rows.AppendHashed(nil, hashes))
	}
	return set
}

func TestFewRowsGiveTheKernelsPairs(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, counts := range [][2]int{{9, 0}, {fewRows, 0}, {fewRows + 1, 0}, {1, 40}, {fewRows - 30, 30}} {
		for _, measure := range []kernels.Measure{kernels.Jaccard, kernels.Cosine, kernels.Containment} {
			left, opts := randomHashedRows(rng, counts[0]), kernels.Options{Measure: measure, Threshold: 0.2}
			var right *rows.Set
			if counts[1] > 0 {
				right = randomHashedRows(rng, counts[1])
			}
			want := map[kernels.Pair]bool{}
			_, err := rows.Join(t.Context(), left, right, opts, func(pairs []kernels.Pair) error {
				for _, p := range pairs {
					want[p] = true
				}
				return nil
			})
			if err != nil || len(want) == 0 {
				t.Fatalf("%v, %s: the kernel gave %d pairs and %v", counts, measure, len(want), err)
			}
			var got []kernels.Pair
			err = joinSets(t.Context(), left, right, opts, func(pairs []kernels.Pair) error {
				got = append(got, pairs...)
				return nil
			})
			isWrong := func(p kernels.Pair) bool { return !want[p] }
			if err != nil || len(got) != len(want) || slices.ContainsFunc(got, isWrong) {
				t.Errorf("%v, %s: got %d pairs and %v, want the kernel's %d", counts, measure, len(got), err, len(want))
			}
		}
	}
}

func TestAReportJoinsFewOrLongRowsOnlyOnce(t *testing.T) {
	for _, c := range []struct {
		rows  int
		terms int64
		want  []int
	}{
		{fewRows, 10_000, []int{10}},
		{1000, 10_000, []int{40, 30, 20, 10}},
		{1000, 5_000_000, []int{10}},
	} {
		s := &sample{shape: plan.Shape{Hashed: true}}
		s.batches[0] = []*rows.Sample{{Numbers: make([]uint32, c.rows), Nonzeros: c.terms}}
		if got := s.floors(&plan.Plan{Threshold: 0.55, Top: 1}); !slices.Equal(got, c.want) {
			t.Errorf("%d rows of %d terms are joined at %v, want %v", c.rows, c.terms, got, c.want)
		}
	}
}
