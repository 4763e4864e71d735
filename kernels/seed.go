package kernels

import (
	"context"
	"slices"

	"github.com/allpairs/allpairs/internal/base/parallel"
)

// At a need of 0 nearly every pair would be a candidate. But any k matches show a score that the best k
// must reach, and good ones are easy to find: they share the row's rarest dimensions. Those are its seeds.

// findSeeds returns those of a query. An effort above 1 takes that many times as long, and finds more and better ones.
func (s *summer) findSeeds(query, effort int) []uint32 {
	const baseProducts, productsPerMatch = 256, 40
	k := s.best.k
	s.add(query, effort*(baseProducts+productsPerMatch*k))
	return s.lead((1 + effort/4) * (k + k/2 + 2))
}

// estimateFloors gives some left rows a floor near their final one. It keeps no match.
func (j *join) estimateFloors(ctx context.Context, rows []int, effort int) error {
	k, summers := j.best.k, j.newSummers()
	if k >= len(j.right.rows) {
		return nil
	}
	return parallel.For(ctx, j.threads, len(rows), func(worker, i int) error {
		s, query := &summers[worker], rows[i]
		seeds := s.findSeeds(query, effort)
		if len(seeds) < k {
			return nil
		}
		scores := s.multiply(uint32(query), seeds)
		for i, dot := range scores {
			scores[i], _ = s.measure.Score(dot, s.left.squares[query], s.right.squares[seeds[i]], 0)
		}
		if slices.Sort(scores); scores[len(scores)-k] > 0 {
			s.best.raise(query, scores[len(scores)-k])
		}
		return nil
	})
}

// seed scores every left row against its seeds. The kernel must then leave those pairs out.
func (j *join) seed(ctx context.Context) error {
	if j.best.k >= len(j.right.rows) {
		return nil
	}
	summers := j.newSummers()
	each := func(do func(s *summer, query uint32) error) error {
		return parallel.Ranges(ctx, j.threads, len(j.left.rows), 64, func(worker, lo, hi int) (err error) {
			for query := lo; query < hi && err == nil; query++ {
				err = do(&summers[worker], uint32(query))
			}
			return err
		})
	}
	j.seeds = make([][]uint32, len(j.left.rows))
	err := each(func(s *summer, query uint32) error {
		j.seeds[query] = slices.Clone(s.findSeeds(int(query), 1))
		slices.Sort(j.seeds[query])
		return nil
	})
	if err != nil {
		return err
	}
	return each(func(s *summer, query uint32) error {
		s.targets = s.targets[:0]
		for _, target := range j.seeds[query] {
			if !j.self() || query < target || !j.hasSeed(target, query) { // Otherwise the earlier row scores it.
				s.targets = append(s.targets, target)
			}
		}
		return s.score(query, s.targets, j.self())
	})
}

func (j *join) hasSeed(query, target uint32) bool {
	_, found := slices.BinarySearch(j.seeds[query], target)
	return found
}

// seeded reports whether a pair has been scored already.
func (j *join) seeded(query, target uint32) bool {
	return j.seeds != nil && (j.hasSeed(query, target) || j.self() && j.hasSeed(target, query))
}
