package kernels

import (
	"context"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/parallel"
)

// sums is the kernel for TopK on very sparse rows: a plain inverted index. It adds up all of a query's
// products, and scores the few targets with the highest sums. As a rule that raises the need above all other sums.
func (j *join) sums(ctx context.Context) error {
	k, summers := min(j.best.k, len(j.right.rows)), j.newSummers()
	return parallel.Ranges(ctx, j.threads, len(j.left.rows), 64, func(worker, lo, hi int) (err error) {
		s := &summers[worker]
		for query := lo; query < hi && err == nil && k > 0; query++ {
			s.add(query, math.MaxInt)
			if err = s.score(uint32(query), s.lead(k+k/4+2), false); err == nil {
				err = s.scoreOthers(query)
			}
		}
		j.progress(float64(hi-lo) / float64(len(j.left.rows)))
		return err
	})
}

// scoreOthers scores the targets that were not among the leaders, and whose sum exceeds the need all the same.
// They may tie with a leader, or the measure may not follow the product.
func (s *summer) scoreOthers(query int) error {
	need := uint32(float64(s.needOf(query)) * normSteps * querySteps)
	if uint32(s.leaders[0]>>32) <= need {
		return nil
	}
	slices.Sort(s.leaders)
	s.add(query, math.MaxInt)
	s.targets = s.targets[:0]
	s.take(need, func(key uint64) uint32 {
		if _, led := slices.BinarySearch(s.leaders, key); !led {
			s.targets = append(s.targets, uint32(key))
		}
		return need
	})
	return s.score(uint32(query), s.targets, false)
}

// products returns how many the sums kernel adds up.
func (j *join) products() (count float64) {
	for d := range j.dims {
		count += float64(len(j.weighed[0].list(d))) * float64(len(j.weighed[1].list(d)))
	}
	return count
}
