package survey

import (
	"cmp"
	"context"
	"slices"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/radix"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/kernels"
)

// A sample of very long texts has few rows and many terms. Before a kernel can join hashed rows, their terms must be
// numbered and the kernel tuned, which then takes longer than the whole job. So few hashed rows are joined by sorting
// their terms instead: equal terms end up side by side, and each adds one to the overlap of the rows that have it.

const (
	// rowBits is the size of a row's index within a posting. Rows are few if that is enough for them all.
	rowBits = 9
	fewRows = 1 << rowBits
)

// joinSets is rows.Join for the chunks of a sample.
func joinSets(
	ctx context.Context, left, right *rows.Set, opts kernels.Options, emit func([]kernels.Pair) error,
) error {
	all := left.Hashed
	if right != nil {
		all = slices.Concat(all, right.Hashed)
	}
	if len(all) == 0 || len(all) > fewRows {
		_, err := rows.Join(ctx, left, right, opts, emit)
		return err
	}
	overlaps, err := countOverlaps(ctx, all)
	if err != nil {
		return err
	}
	firstRight := len(all) - len(cmp.Or(right, left).Hashed)
	var pairs []kernels.Pair
	for i, x := range left.Hashed {
		for j := max(i+1, firstRight); j < len(all); j++ {
			overlap := float64(overlaps[i*len(all)+j])
			score, match := opts.Measure.Score(overlap, float64(x.Terms()), float64(all[j].Terms()), opts.Threshold)
			if match {
				pairs = append(pairs, kernels.Pair{Left: uint32(i), Right: uint32(j - firstRight), Score: score})
			}
		}
	}
	return emit(pairs)
}

// countOverlaps returns a square matrix, row by row. For i < j, its entry (i, j) is how many terms those rows share.
func countOverlaps(ctx context.Context, all []rows.Packed) ([]uint32, error) {
	buckets := bucketPostings(all)
	spares := make([][]uint64, parallel.Threads())
	matrices := make([][]uint32, len(spares))
	for worker := range matrices {
		matrices[worker] = make([]uint32, len(all)*len(all))
	}
	err := parallel.For(ctx, len(matrices), len(buckets), func(worker, i int) error {
		var sorted []uint64
		sorted, spares[worker] = radix.Sort(buckets[i], spares[worker], rowBits, 64-rowBits)
		buckets[i] = nil
		addOverlaps(matrices[worker], len(all), sorted)
		return nil
	})
	for _, matrix := range matrices[1:] {
		for i, count := range matrix {
			matrices[0][i] += count
		}
	}
	return matrices[0], err
}

// bucketPostings returns a posting for each term of each row, in buckets that are small enough to sort in the cache.
// The highest bits of a term's hash choose the bucket. The posting has the other bits, and below them the row's index.
func bucketPostings(all []rows.Packed) [][]uint64 {
	sizes := make([]int, fewRows)
	for _, row := range all {
		for k := range row.Terms() {
			sizes[row.Term(k)>>(64-rowBits)]++
		}
	}
	buckets := make([][]uint64, len(sizes))
	for i, size := range sizes {
		buckets[i] = make([]uint64, 0, size)
	}
	for i, row := range all {
		for k := range row.Terms() {
			term := row.Term(k)
			bucket := &buckets[term>>(64-rowBits)]
			*bucket = append(*bucket, term<<rowBits|uint64(i))
		}
	}
	return buckets
}

// addOverlaps adds postings that are sorted by term, and then by row, to a matrix of so many columns.
func addOverlaps(matrix []uint32, columns int, sorted []uint64) {
	for at, posting := range sorted {
		overlaps := matrix[int(posting%fewRows)*columns:]
		for _, later := range sorted[at+1:] {
			if later>>rowBits != posting>>rowBits {
				break
			}
			overlaps[later%fewRows]++
		}
	}
}
