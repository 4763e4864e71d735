package kernels

import (
	"context"
	"math"
	"math/bits"
	"unsafe"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/simd"
)

// scan is the kernel for long rows and low thresholds. It bounds every pair, but cheaply.
//
// An inverted index spends nearly all its time on a few frequent dimensions. So scan
// leaves the sketchDims most frequent ones to the sketches, whose products the CPU
// computes for many pairs at once, and indexes only the others. A pair is a candidate if
//
//	product of the sketches + sum from the index > need
//
// The targets are taken in tiles that fit in the CPU's cache. Each thread builds one
// tile, then all threads run the queries past those tiles, and so on.
func (j *join) scan(ctx context.Context) error {
	left, right, err := j.sketch(ctx, j.sketchDims)
	if err != nil {
		return err
	}
	// With few rows, which may be very long, tiles and tasks shrink so that each thread still gets some.
	queries, targets := len(j.left.rows), len(j.right.rows)
	size := min(simd.PanelRows(j.sketchBytes), (targets/j.threads/simd.SlabRows+1)*simd.SlabRows)
	taskRows := simd.StripRows * min(32, 1<<bits.Len(uint(queries/j.threads/256)))
	// In a self-join a query meets only earlier rows: half of the square of all pairs.
	// With TopK each row has a need of its own, so it must meet all others as a query.
	triangle := j.self() && j.best == nil
	total := float64(queries) * float64(targets)
	if triangle {
		total = (total - float64(queries)) / 2
	}
	scanners := make([]scanner, j.threads)
	tiles := make([]tile, j.threads)
	for wave := 0; wave < targets; wave += len(tiles) * size {
		rows := min(targets-wave, len(tiles)*size)
		err := parallel.Ranges(ctx, j.threads, rows, size, func(_, lo, hi int) error {
			tiles[lo/size].build(j, right, wave+lo, wave+hi)
			return nil
		})
		if err != nil {
			return err
		}
		tasks := (queries + taskRows - 1) / taskRows
		err = parallel.For(ctx, j.threads, (rows+size-1)/size*tasks, func(worker, task int) error {
			t, lo := &tiles[task/tasks], task%tasks*taskRows
			hi := min(queries, lo+taskRows)
			if triangle {
				lo = max(lo, t.lo)
			}
			s := &scanners[worker]
			if s.scorer == nil {
				s.start(j.scorers[worker], left, triangle)
			}
			visited := 0
			for first := lo; first < hi; first += simd.StripRows {
				pairs, err := s.scanStrip(t, first, min(simd.StripRows, queries-first))
				if err != nil {
					return err
				}
				visited += pairs
			}
			j.progress(float64(visited) / max(1, total))
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// A scanner is one thread's state in a scan.
type scanner struct {
	*scorer
	queries  *sketches
	triangle bool
	strip    simd.Strip
	sums     *[simd.StripRows]tileSums
	targets  []uint32
}

func (s *scanner) start(scorer *scorer, queries *sketches, triangle bool) {
	s.scorer, s.queries, s.triangle = scorer, queries, triangle
	s.sums = new([simd.StripRows]tileSums)
	s.strip.Sums = unsafe.Slice(&s.sums[0][0], simd.StripRows*len(s.sums[0]))
}

// reach returns how many of the tile's rows a query meets.
func (s *scanner) reach(t *tile, query int) int {
	if s.triangle {
		return min(t.hi, query) - t.lo
	}
	return t.hi - t.lo
}

// scanStrip matches count queries against a tile, and returns the number of pairs.
// It first adds up each query's sums from the tile's index, and then lets the vector
// code add the sketches' products and pick the candidates.
//
// A product of bytes still has to be multiplied by the scales of both sketches. To
// save one of those multiplications for every pair, a query's sums and need are divided by its scale instead.
func (s *scanner) scanStrip(t *tile, first, count int) (pairs int, err error) {
	s.strip.Sketches = s.queries.Bytes[first*s.queries.Size:]
	slabs := simd.Slabs(s.reach(t, first+count-1))
	step := slabs
	for q := range count {
		i, reach := first+q, s.reach(t, first+q)
		row, covered := s.left.rows[i], s.queries.covered[i]
		factor := 1 / float64(s.queries.Scales[i])
		s.work.updates += int64(t.accumulate(&s.sums[q], row.Dims[covered:], row.Weights[covered:], s.left.scales[i], factor, uint32(reach)))
		pairs += reach
		// Only a query that lacks its k matches is seeded, and under a threshold only in the first tile.
		if s.best == nil || len(row.Dims) == 0 || s.best.floor(i) > 0 || t.lo > 0 && s.threshold > 0 {
			continue
		}
		if err := s.seed(t, i, s.sums[q][:reach]); err != nil {
			return 0, err
		}
		if s.best.floor(i) == 0 {
			step = 1 // Filter 1, 2, 4, … slabs at a time, so that the need can rise before most pairs meet it.
		}
	}
	for from := 0; from < slabs; from, step = from+step, 2*step {
		for q := range s.strip.Need {
			s.strip.Need[q] = float32(math.Inf(1))
			if q < count {
				s.strip.Need[q] = s.needOf(first+q) / s.queries.Scales[first+q]
			}
		}
		hits := s.engine.Filter(&s.strip, &t.panel, from, min(slabs, from+step))
		for q := range count {
			if err := s.scoreHits(t, first+q, hits, q); err != nil {
				return 0, err
			}
		}
	}
	return pairs, nil
}

// needOf returns a query's need. With TopK it rises as the query's matches get better.
func (s *scanner) needOf(query int) float32 {
	if s.best == nil {
		return s.need(s.threshold)
	}
	return s.need(max(s.threshold, s.best.floor(query)))
}

// scoreHits scores the targets that passed for query q of the strip.
func (s *scanner) scoreHits(t *tile, query int, hits []simd.Hit, q int) error {
	s.targets = s.targets[:0]
	end := t.lo + s.reach(t, query)
	for h := range hits {
		for mask := hits[h].Masks[q]; mask != 0; mask &= mask - 1 {
			target := t.lo + int(hits[h].Slab)*simd.SlabRows + bits.TrailingZeros32(mask)
			if target < end && (target != query || !s.self()) {
				s.targets = append(s.targets, uint32(target))
			}
		}
	}
	return s.score(uint32(query), s.targets, s.triangle)
}

// seed raises the need of a query that does not have its k matches yet. At a need of 0
// nearly every target would be a candidate. So it scores a few promising ones first,
// those with the highest sums from the index, and then sets their sums to minus
// infinity so that they are not proposed again.
func (s *scanner) seed(t *tile, query int, sums []float32) error {
	hidden := float32(math.Inf(-1))
	if at := query - t.lo; s.self() && at >= 0 && at < len(sums) {
		sums[at] = hidden
	}
	// Finding the highest sums would take a sort. It is nearly as good to deal the sums out in turn,
	// a little over twice as many ways as matches are wanted, and take the highest of each way.
	ways := min(len(sums), 2*min(s.best.k, len(sums))+8)
	s.targets = s.targets[:0]
	for start := range ways {
		top, most := -1, float32(0)
		for at := start; at < len(sums); at += ways {
			if sums[at] > most {
				top, most = at, sums[at]
			}
		}
		if top >= 0 {
			sums[top] = hidden
			s.targets = append(s.targets, uint32(t.lo+top))
		}
	}
	return s.score(uint32(query), s.targets, false)
}
