package kernels

import (
	"context"
	"math"
	"math/bits"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/simd"
)

// lists is the kernel for short rows, many rows and high thresholds. It looks only at
// pairs that meet in a list of a prefixIndex.
//
// Two rows may meet in several lists, and must be proposed only once. So a list deals
// only with the pairs that share no rarer dimension than its own. Such a pair passes three tests:
//
//  1. All that the rows share is in this dimension and more frequent ones, so their product
//     is at most that of their entries' norms. A list is sorted by norm, so that a query
//     can stop where the targets' norms become too low.
//  2. The product of their sketches exceeds the need.
//  3. They really share no rarer dimension.
func (j *join) lists(ctx context.Context) error {
	base := lister{need: j.need(j.threshold)}
	var err error
	if base.queries, base.targets, err = j.sketch(ctx, j.dims); err != nil {
		return err
	}
	left, err := j.buildIndex(ctx, j.left, base.need)
	if err != nil {
		return err
	}
	right := left
	if !j.self() {
		if right, err = j.buildIndex(ctx, j.right, base.need); err != nil {
			return err
		}
	}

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
		listers[i] = base
		listers[i].scorer = j.scorers[i]
		listers[i].strip.Sketches = make([]byte, simd.StripRows*j.sketchBytes)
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
	need             float32
	queries, targets *sketches
	strip            simd.Strip
	panel            simd.Panel
	lefts, rights    sortedList
}

// levels is how many equal ranges of norm a list is sorted into.
const levels = 64

// A sortedList has a list's entries from the highest norm down. The order need not be
// exact, so they are only dealt to levels, which takes linear time.
type sortedList struct {
	entries []entry
	floor   float32 // the lowest norm of level levels-1
	perNorm float32 // levels for each unit of norm
	ends    [levels + 1]int
}

func (s *sortedList) level(norm float32) int {
	return levels - 1 - int(max(0, min(levels-1, (norm-s.floor)*s.perNorm)))
}

// sort takes a copy of list, whose norms are from need to 1.
func (s *sortedList) sort(list []entry, need float32) {
	s.entries, s.floor, s.perNorm = resize(s.entries, len(list)), need, levels/max(1-need, 1e-6)
	clear(s.ends[:])
	for _, e := range list {
		s.ends[s.level(e.norm)+1]++
	}
	for i := range levels {
		s.ends[i+1] += s.ends[i]
	}
	for _, e := range list {
		at := &s.ends[s.level(e.norm)]
		s.entries[*at] = e
		*at++
	}
}

// reach returns how many of the first entries it takes to include all with at least the given norm.
func (s *sortedList) reach(norm float32) int { return s.ends[s.level(norm)] }

// match finds the candidates whose rarest shared dimension is dim.
func (l *lister) match(ctx context.Context, dim uint32, left, right []entry) error {
	l.work.entries += int64(len(left))
	if len(left) == 0 || len(right) == 0 || l.self() && len(left) == 1 {
		return nil
	}
	l.lefts.sort(left, l.need)
	queries, targets := l.lefts.entries, &l.lefts
	if !l.self() {
		l.rights.sort(right, l.need)
		targets = &l.rights
	}
	// reach returns how many targets the strip that starts at a query must meet: those whose
	// norm times the strip's highest exceeds the need, and in a self-join only earlier ones.
	// Entries of one level are in any order, so a later strip may reach further than an earlier one.
	reach := func(first int) int {
		top := float32(0)
		for _, e := range queries[first:min(len(queries), first+simd.StripRows)] {
			top = max(top, e.norm)
		}
		if l.self() {
			return min(targets.reach(l.need/top), first+simd.StripRows-1)
		}
		return targets.reach(l.need / top)
	}
	end := 0
	for first := 0; first < len(queries); first += simd.StripRows {
		end = max(end, reach(first))
	}

	size := tileRows(l.sketchBytes)
	for lo := 0; lo < end; lo += size {
		tile := targets.entries[lo:min(end, lo+size)]
		l.panel.Reset(len(tile), l.sketchBytes)
		for i, e := range tile {
			l.panel.Set(i, l.targets.row(int(e.row)), l.targets.scales[e.row])
		}
		for first := 0; first < len(queries); first += simd.StripRows {
			const checkRows = 1024 // Only a long list is worth interrupting.
			if first%checkRows == checkRows-simd.StripRows && ctx.Err() != nil {
				return ctx.Err()
			}
			if n := min(reach(first)-lo, len(tile)); n > 0 {
				strip := queries[first:min(len(queries), first+simd.StripRows)]
				if err := l.matchStrip(dim, strip, tile[:n], first-lo); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// matchStrip filters some queries against the first targets of the panel. In a
// self-join, offset is the place of the first query among those targets.
func (l *lister) matchStrip(dim uint32, queries, targets []entry, offset int) error {
	for q := range l.strip.Need {
		l.strip.Need[q] = float32(math.Inf(1)) // Nothing passes for the places that stay empty.
	}
	for q, e := range queries {
		copy(l.strip.Sketches[q*l.sketchBytes:], l.queries.row(int(e.row)))
		l.strip.Need[q] = l.need / l.queries.scales[e.row]
	}
	hits := l.engine.Filter(&l.strip, &l.panel, 0, simd.Slabs(len(targets)))
	for q, x := range queries {
		end := len(targets)
		if l.self() {
			end = max(0, min(end, offset+q))
		}
		l.work.visits += int64(end)
		for h := range hits {
			for mask := hits[h].Masks[q]; mask != 0; mask &= mask - 1 {
				at := int(hits[h].Slab)*simd.SlabRows + bits.TrailingZeros32(mask)
				if at >= end {
					break
				}
				l.work.hits++
				y := targets[at]
				// The entries alone often show that the rows share a rarer dimension, or that they cannot.
				if x.norm*y.norm <= l.need || x.rarer == y.rarer && x.rarer != 0 {
					continue
				}
				if x.rarer != 0 && y.rarer != 0 && l.shareRarer(l.left.rows[x.row].Dims, l.right.rows[y.row].Dims, dim) {
					continue
				}
				if err := l.queue(x.row, y.row); err != nil {
					return err
				}
			}
		}
	}
	return nil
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
