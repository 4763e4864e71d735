package kernels

import (
	"context"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/simd"
)

// lists is the kernel for short rows, many rows and high thresholds. It looks only at
// pairs that meet in a list of a prefixIndex.
//
// Two rows may meet in several lists, and must be proposed only once. So a list deals only
// with the pairs that share no rarer dimension than its own. A [simd.Lister] lets few others through.
func (j *join) lists(ctx context.Context) error {
	queries, targets, err := j.sketch(ctx, j.dims)
	if err != nil {
		return err
	}
	base := simd.Lister{Engine: j.engine, Need: j.need(j.threshold), Left: &queries.Sketches, Right: &targets.Sketches}
	indexes, err := buildIndexes(ctx, j, base.Need, func(row, rarer uint32, _, norm float64) simd.Entry {
		return simd.Entry{Row: row, Norm: float32(norm), Rarer: rarer}
	})
	if err != nil {
		return err
	}
	left, right := indexes[0], indexes[1]

	// Cut the dimensions into tasks of similar cost, counted in pairs.
	const (
		entryPairs   = 256 // what it costs to sort and load an entry
		tasks        = 512 // enough for the threads to end together
		maxTaskPairs = 1 << 20
	)
	cost := func(d int) float64 { return float64(len(left.list(d))) * float64(len(right.list(d))+entryPairs) }
	cuts, costs, total := []int{0}, []float64{0}, 0.0
	for d := range j.dims {
		total += cost(d)
	}
	for d := range j.dims {
		if costs[len(costs)-1] > min(maxTaskPairs, total/tasks) {
			cuts, costs = append(cuts, d), append(costs, 0)
		}
		costs[len(costs)-1] += cost(d)
	}
	cuts = append(cuts, j.dims)

	listers := make([]lister, j.threads)
	for i := range listers {
		listers[i] = lister{scorer: j.scorers[i], Lister: base}
	}
	err = parallel.For(ctx, j.threads, len(costs), func(worker, task int) error {
		for d := cuts[task]; d < cuts[task+1]; d++ {
			if err := listers[worker].match(ctx, uint32(d), left.list(d), right.list(d)); err != nil {
				return err
			}
		}
		j.progress(costs[task] / max(1, total))
		return nil
	})
	if err != nil {
		return err
	}
	return parallel.For(ctx, j.threads, j.threads, func(_, i int) error { return j.scorers[i].drain() })
}

// A lister is one thread's state in the lists kernel.
type lister struct {
	*scorer
	simd.Lister
	_ [64]byte // keeps two threads' counters off one cache line
}

// match finds the candidates whose rarest shared dimension is dim.
func (l *lister) match(ctx context.Context, dim uint32, left, right []simd.Entry) error {
	l.work.entries += int64(len(left))
	err := l.Match(ctx, left, right, l.self(), func(x, y simd.Entry) error {
		if x.Rarer != 0 && y.Rarer != 0 && l.shareRarer(l.left.rows[x.Row].Dims, l.right.rows[y.Row].Dims, dim) {
			return nil
		}
		return l.queue(x.Row, y.Row)
	})
	l.work.visits, l.work.hits = l.Visits, l.Hits
	return err
}

// shareRarer reports whether two rows that both have dim also share a rarer
// dimension. It walks both from their rarest to the first that they share.
func (l *lister) shareRarer(x, y []uint32, dim uint32) bool {
	i, j := len(x)-1, len(y)-1
	for x[i] != y[j] {
		if x[i] > y[j] {
			i--
		} else {
			j--
		}
	}
	l.work.steps += int64(len(x) - i + len(y) - j)
	return x[i] != dim
}
