package kernels

import (
	"context"
	"slices"

	"github.com/allpairs/allpairs/internal/base/parallel"
)

// seed gives some left rows a floor to start from. At a need of 0 nearly every pair would be a
// candidate. But any k matches show a score that the best k must reach, and good ones are
// easy to find: they share the row's rarest dimensions. The kernel finds them again, so none is kept.
// An effort above 1 takes that many times as long, and comes nearer to the final floors.
func (j *join) seed(ctx context.Context, rows []int, effort int) error {
	k := j.best.k
	if k >= len(j.right.rows) {
		return nil
	}
	const baseProducts, productsPerMatch = 512, 48
	summers := j.newSummers()
	return parallel.Ranges(ctx, j.threads, len(rows), 64, func(worker, lo, hi int) error {
		s := &summers[worker]
		for _, query := range rows[lo:hi] {
			s.add(query, effort*(baseProducts+productsPerMatch*k))
			if targets := s.lead((1 + effort/4) * (2*k + 2)); len(targets) >= k {
				s.raise(query, targets)
			}
		}
		return nil
	})
}

// raise scores a query against at least k targets, and raises its floor to the kth best score.
func (s *summer) raise(query int, targets []uint32) {
	s.scores = s.scores[:0]
	for i, dot := range s.multiply(uint32(query), targets) {
		score, _ := s.measure.Score(dot, s.left.squares[query], s.right.squares[targets[i]], 0)
		s.scores = append(s.scores, score)
	}
	slices.Sort(s.scores)
	if kth := s.scores[len(s.scores)-s.best.k]; kth > 0 {
		s.best.raise(query, kth)
	}
}
