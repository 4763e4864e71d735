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
func (j *join) scan(ctx context.Context) error {
	if j.weighed[0] != nil {
		if err := j.seed(ctx); err != nil {
			return err
		}
		clear(j.weighed[:])
	}
	left, right, err := j.sketch(ctx, j.sketchDims)
	if err != nil {
		return err
	}
	return j.sweep(ctx, left, right)
}

// sweep bounds every pair. The targets are taken in tiles that fit in the CPU's cache. Each
// thread builds one tile, then all threads run the queries past those tiles, and so on.
func (j *join) sweep(ctx context.Context, left, right *sketches) error {
	build := (*tile).build
	if j.grid != nil {
		build = (*tile).buildDense
	}
	// With few rows, which may be very long, tiles and tasks shrink so that each thread still gets some.
	queries, targets := j.left.count(), j.right.count()
	size := min(simd.PanelRows(j.sketchBytes), (targets/j.threads/simd.SlabRows+1)*simd.SlabRows)
	taskRows := simd.StripRows * min(32, 1<<bits.Len(uint(queries/j.threads/256)))
	// In a self-join a query meets only earlier rows: half of the square of all pairs.
	// With TopK each row has a need of its own, and a pair passes if it exceeds either.
	triangle := j.self()
	total := float64(queries) * float64(targets)
	if triangle {
		total = (total - float64(queries)) / 2
	}
	scanners := make([]scanner, j.threads)
	tiles := make([]tile, j.threads)
	// The last tiles come first, so that a query meets its neighbours in the input before the others. Those are often its best matches.
	for wave := (targets - 1) / (len(tiles) * size) * len(tiles) * size; wave >= 0 && targets > 0; wave -= len(tiles) * size {
		rows := min(targets-wave, len(tiles)*size)
		err := parallel.Ranges(ctx, j.threads, rows, size, func(_, lo, hi int) error {
			build(&tiles[lo/size], j, right, wave+lo, wave+hi)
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
			if triangle && j.best != nil && lo < hi {
				s.noteNeeds(t)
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
			return s.scoreWaiting()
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
	if s.grid == nil {
		s.sums = new([simd.StripRows]tileSums)
		s.strip.Sums = unsafe.Slice(&s.sums[0][0], simd.StripRows*len(s.sums[0]))
	}
}

// noteNeeds takes the present needs of a tile's rows.
func (s *scanner) noteNeeds(t *tile) {
	s.strip.TargetNeeds = resize(s.strip.TargetNeeds, simd.Slabs(t.hi-t.lo)*simd.SlabRows)
	for target := t.lo; target < t.hi; target++ {
		s.strip.TargetNeeds[target-t.lo] = s.needOf(target)
	}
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
	for q := range s.strip.Need {
		s.strip.Need[q], s.strip.Factors[q] = noNeed, math.MaxFloat32 // for the places that stay empty
	}
	for q := range count {
		i, reach := first+q, s.reach(t, first+q)
		factor := 1 / float64(s.queries.Scales[i])
		if s.grid != nil {
			s.strip.Offsets[q] = s.queries.offsets[i]
		} else {
			row, covered := s.left.rows[i], s.queries.covered[i]
			s.work.updates += int64(t.accumulate(&s.sums[q], row.Dims[covered:], row.Weights[covered:], s.left.scales[i], factor, uint32(reach)))
		}
		pairs += reach
		s.strip.Factors[q] = float32(factor)
	}
	// With TopK it filters some slabs at a time, the nearest first, so that the needs can rise in between.
	const risingSlabs = 8
	slabs := simd.Slabs(s.reach(t, first+count-1))
	for end, step := slabs, slabs; end > 0 && err == nil; end -= step {
		if s.best != nil {
			step = risingSlabs
			if s.grid != nil { // Dense rows have no seeds, so that at first all pairs pass.
				step = min(step, max(1, slabs-end))
			}
		}
		for q := range count {
			s.strip.Need[q] = s.needOf(first+q) / s.queries.Scales[first+q]
		}
		hits := s.engine.Filter(&s.strip, &t.panel, max(0, end-step), end)
		for q := 0; q < count && len(hits) > 0 && err == nil; q++ {
			err = s.scoreHits(t, first+q, hits, q)
		}
	}
	return pairs, err
}

// scoreHits scores the targets that passed for query q of the strip.
func (s *scanner) scoreHits(t *tile, query int, hits []simd.Hit, q int) error {
	s.targets = s.targets[:0]
	end := t.lo + s.reach(t, query)
	for h := range hits {
		for mask := hits[h].Masks[q]; mask != 0; mask &= mask - 1 {
			target := t.lo + int(hits[h].Slab)*simd.SlabRows + bits.TrailingZeros32(mask)
			if target < end && !s.seeded(uint32(query), uint32(target)) {
				s.targets = append(s.targets, uint32(target))
			}
		}
	}
	err := s.score(uint32(query), s.targets, s.triangle)
	for i := 0; s.strip.TargetNeeds != nil && i < len(s.targets); i++ {
		s.strip.TargetNeeds[int(s.targets[i])-t.lo] = s.needOf(int(s.targets[i]))
	}
	return err
}
