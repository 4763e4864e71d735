package shingles

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
)

// propose runs all columns, and returns how often each pair was proposed. Rows from firstRight on are the right collection.
func propose(t *testing.T, l *Lister, all []rows.Packed, firstRight int) map[[2]int]int {
	columns := make([]Column, l.Columns)
	for i, row := range all {
		l.Each(row, uint32(i), func(column int, card []byte) {
			side := &columns[column].Left
			if i >= firstRight {
				side = &columns[column].Right
			}
			*side = append(*side, append([]byte{}, card...))
		})
	}
	var mutex sync.Mutex
	proposed := map[[2]int]int{}
	for number, c := range columns {
		c.Number, c.Against = number, firstRight < len(all)
		_, err := l.Match(t.Context(), c, func(float64) {}, func(_ int, left, right uint32) error {
			if !c.Against {
				if all[left].Terms() > all[right].Terms() {
					t.Errorf("row %d is the larger, and on the left", left)
				}
				left, right = min(left, right), max(left, right)
			}
			mutex.Lock()
			defer mutex.Unlock()
			proposed[[2]int{int(left), int(right)}]++
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return proposed
}

func TestEveryMatchIsProposedAndScored(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		vectors := plain.Analysis{Analyzer: "word", Weighting: "binary", MinN: 2, MaxN: 2, MaxDF: 1}.Vectors(plain.RandomCorpus(rng, 40))
		// With few bits in use, many terms share a name, a level or a step.
		mask := plain.Pick(rng, ^uint64(0), 0xfc00_000f_ffff_ffff, 0xc3f0_0000_03ff_ffff)
		var all []rows.Packed
		var common []uint64
		var frequencies []uint32
		for _, v := range vectors {
			var hashes []uint64
			for _, d := range v.Dims() {
				hashes = append(hashes, hashing.Mix(uint64(d))&mask&^(0xffff<<10)|uint64(d)<<10)
			}
			if all = append(all, rows.AppendHashed(nil, hashes)); len(hashes) > 0 {
				common, frequencies = append(common, plain.Pick(rng, hashes...)), append(frequencies, 2+rng.Uint32()>>1>>rng.IntN(32))
			}
		}
		q := Query{plain.Pick(rng, kernels.Jaccard, kernels.Containment, kernels.Dice, kernels.Cosine), plain.Pick(rng, 0.1, 0.5, 0.8, 1), plain.Pick(rng, 1, 2, 7, 300)}
		left, right, offset := vectors, []plain.Vector(nil), 0
		if seed%3 == 0 {
			left, right, offset = vectors[:25], vectors[25:], 25
		}
		proposed, scorer := propose(t, &Lister{Query: q, Order: NewOrder(common, frequencies)}, all, len(left)), Scorer{Query: q}
		var got []plain.Pair
		for pair := range proposed {
			scorer.Load(all[pair[1]])
			if score, match := scorer.Against(all[pair[0]]); match {
				got = append(got, plain.Pair{Left: pair[0], Right: pair[1] - offset, Score: score})
			}
		}
		if diff := plain.Diff(plain.Sort(got), plain.Join(left, right, plain.Query{Measure: string(q.Measure), Threshold: q.Threshold}), 0); diff != "" {
			t.Fatalf("seed %d, %+v: %s", seed, q, diff)
		}
	}
}

func TestRareTermsKeepARowOutOfTheListsOfItsBoilerplate(t *testing.T) {
	for _, others := range []uint64{0, 100_000} {
		var common []uint64
		for i := range 56 + others {
			common = append(common, hashing.Mix(i))
		}
		l, rng := &Lister{Query: Query{kernels.Containment, 0.9, 1}, Order: NewOrder(common, slices.Repeat([]uint32{60}, len(common)))}, rand.New(rand.NewPCG(1, 1))
		var all []rows.Packed
		for range 2000 {
			terms := slices.Clone(common[:56])
			for range 10 {
				terms = append(terms, rng.Uint64())
			}
			all = append(all, rows.AppendHashed(nil, terms))
		}
		if proposed := propose(t, l, all, len(all)); len(proposed) > len(all) {
			t.Errorf("beside %d other common terms, %d pairs were proposed", others, len(proposed))
		}
	}
}

func TestNearCopiesAreProposedOnceAndStrangersNever(t *testing.T) {
	terms := func(from, to uint64) (hashes []uint64) {
		for i := from; i < to; i++ {
			hashes = append(hashes, hashing.Mix(i))
		}
		return hashes
	}
	all := []rows.Packed{rows.AppendHashed(nil, terms(0, 1000)), rows.AppendHashed(nil, terms(5, 1005)), rows.AppendHashed(nil, terms(400, 1400))}
	proposed := propose(t, &Lister{Query: Query{kernels.Jaccard, 0.8, 8}, Order: NewOrder(nil, nil)}, all, len(all))
	if len(proposed) != 1 || proposed[[2]int{0, 1}] != 1 {
		t.Errorf("got %v", proposed)
	}
}
