package kernels

import (
	"cmp"
	"context"
	"math"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/simd"
)

// denseProductCost is the nanoseconds for each value of a candidate, beside candidateCost.
const denseProductCost = 0.3

// tuneDense fits the grid and, unless the caller has, chooses how many dimensions are sketched. The higher the threshold,
// the fewer it takes to tell most rows apart. So it tries ever shorter sketches on a sample, until too many pairs pass.
func (j *join) tuneDense(ctx context.Context) error {
	sample := j.sampleDense()
	j.grid = fitGrid(sample, j.engine)
	whole := min(simd.MaxSignedBytes, max(1, (j.dims+simd.Step-1)/simd.Step)*simd.Step)
	if j.sketchBytes > 0 || j.threshold == 0 || float64(j.left.count())*float64(j.right.count())*float64(j.dims) < smallDenseJoin {
		j.sketchBytes = min(whole, cmp.Or(j.sketchBytes, whole))
		return nil
	}
	pairs, least := float64(sample.left.count())*float64(sample.right.count()), math.Inf(1)
	if sample.self() {
		pairs /= 2
	}
	for bytes := whole; bytes > 0; bytes = bytes * 7 / 8 / simd.Step * simd.Step {
		trial := newJoin(sample, j.engine, Options{Threads: j.threads})
		trial.kernel, trial.sketchBytes, trial.grid = denseKernel, bytes, j.grid
		if err := trial.scanDense(ctx); err != nil {
			return err
		}
		cost := pairs * float64(bytes) * j.engine.SignedByteCost
		for _, s := range trial.scorers {
			cost += float64(s.work.candidates) * (candidateCost + denseProductCost*float64(j.dims))
		}
		if cost > least {
			break
		}
		least, j.sketchBytes = cost, bytes
	}
	return nil
}

// smallDenseJoin is the number of products below which whole sketches are quicker than a trial.
const smallDenseJoin = 1 << 26

// sampleDense draws enough rows to show one candidate in a hundred thousand pairs, or a small share of fewer rows.
func (p *problem) sampleDense() *problem {
	const leastRows, mostRows, share = 128, 2048, 32
	sample := *p
	for i, c := range p.collections() {
		wanted := min(c.count(), max(leastRows, min(mostRows, c.count()/share)))
		rows, drawn := make([]int, wanted), &collection{}
		for k := range rows { // one from each of equal ranges
			lo, hi := k*c.count()/wanted, (k+1)*c.count()/wanted
			rows[k] = lo + int(hashing.Mix(uint64(2*k+i))%uint64(hi-lo))
			drawn.squares, drawn.scales = append(drawn.squares, c.squares[rows[k]]), append(drawn.scales, c.scales[rows[k]])
		}
		if drawn.dense, sample.right = c.dense.subset(rows), drawn; i == 0 {
			sample.left = drawn
		}
	}
	return &sample
}
