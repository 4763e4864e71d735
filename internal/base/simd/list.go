package simd

import (
	"context"
	"math"
	"math/bits"
	"slices"
)

// An Entry lists a row under one of its rare dimensions.
type Entry struct {
	// Row says which of the [Sketches] is the row's.
	Row uint32
	// Norm is that of the row's weights in this dimension and all more frequent ones. It is at most about 1.
	Norm float32
	// Rarer is the row's next rarer dimension, or 0 if it has none.
	Rarer uint32
}

// A Lister finds the pairs of a list that may have a product above Need, and share no
// rarer dimension than the list's. Two rows may meet in many lists, and so are mostly left to one.
// It is not safe for concurrent use. A pair passes three tests:
//
//  1. All that the rows share is in this dimension and more frequent ones, so their product
//     is at most that of their entries' norms. A list is sorted by norm, so that a query
//     can stop where the targets' norms become too low.
//  2. The product of their sketches exceeds the need.
//  3. Their next rarer dimension is not the same.
type Lister struct {
	Engine *Engine
	Need   float32
	// Left and Right have the sketches of each side's entries.
	Left, Right *Sketches
	// Visits counts the pairs whose sketches were multiplied, and Hits those that passed that test.
	Visits, Hits int64

	strip         Strip
	panel         Panel
	lefts, rights sortedList
}

// levels is how many equal ranges of norm a list is sorted into.
const levels = 64

// A sortedList has a list's entries from the highest norm down. The order need not be
// exact, so they are only dealt to levels, which takes linear time.
type sortedList struct {
	entries []Entry
	floor   float32 // the lowest norm of level levels-1
	perNorm float32 // levels for each unit of norm
	ends    [levels + 1]int
}

func (s *sortedList) level(norm float32) int {
	return levels - 1 - int(max(0, min(levels-1, (norm-s.floor)*s.perNorm)))
}

// sort takes a copy of list, whose norms are from need to 1.
func (s *sortedList) sort(list []Entry, need float32) {
	s.entries, s.floor, s.perNorm = slices.Grow(s.entries[:0], len(list))[:len(list)], need, levels/max(1-need, 1e-6)
	clear(s.ends[:])
	for _, e := range list {
		s.ends[s.level(e.Norm)+1]++
	}
	for i := range levels {
		s.ends[i+1] += s.ends[i]
	}
	for _, e := range list {
		at := &s.ends[s.level(e.Norm)]
		s.entries[*at] = e
		*at++
	}
}

// reach returns how many of the first entries it takes to include all with at least the given norm.
func (s *sortedList) reach(norm float32) int { return s.ends[s.level(norm)] }

// PanelRows returns how many targets are worth loading at once: the largest power of
// two up to 4,096 whose sketches, of so many bytes each, take at most a megabyte.
func PanelRows(bytes int) int { return min(MaxPanelRows, 1<<bits.Len(uint(1<<20/bytes))/2) }

// MaxPanelRows is the most that PanelRows returns.
const MaxPanelRows = 1 << 12

// Match calls pass for the pairs of a left and a right entry that pass. With self, the
// two lists are the same, and each pair of different entries comes once.
func (l *Lister) Match(ctx context.Context, left, right []Entry, self bool, pass func(x, y Entry) error) error {
	if len(left) == 0 || len(right) == 0 || self && len(left) == 1 {
		return nil
	}
	l.lefts.sort(left, l.Need)
	queries, targets := l.lefts.entries, &l.lefts
	if !self {
		l.rights.sort(right, l.Need)
		targets = &l.rights
	}
	// reach returns how many targets the strip that starts at a query must meet: those whose
	// norm times the strip's highest exceeds the need, and in a self-join only earlier ones.
	// Entries of one level are in any order, so a later strip may reach further than an earlier one.
	reach := func(first int) int {
		top := float32(0)
		for _, e := range queries[first:min(len(queries), first+StripRows)] {
			top = max(top, e.Norm)
		}
		if self {
			return min(targets.reach(l.Need/top), first+StripRows-1)
		}
		return targets.reach(l.Need / top)
	}
	end := 0
	for first := 0; first < len(queries); first += StripRows {
		end = max(end, reach(first))
	}

	size := PanelRows(l.Right.Size)
	l.strip.Sketches = slices.Grow(l.strip.Sketches[:0], StripRows*l.Left.Size)[:StripRows*l.Left.Size]
	for lo := 0; lo < end; lo += size {
		loaded := targets.entries[lo:min(end, lo+size)]
		l.panel.Reset(len(loaded), l.Right.Size)
		for i, e := range loaded {
			l.panel.Set(i, l.Right.Row(int(e.Row)), l.Right.Scales[e.Row])
		}
		for first := 0; first < len(queries); first += StripRows {
			const checkRows = 1024 // Only a long list is worth interrupting.
			if first%checkRows == checkRows-StripRows && ctx.Err() != nil {
				return ctx.Err()
			}
			n, offset := min(reach(first)-lo, len(loaded)), len(loaded)
			if self {
				offset = first - lo
			}
			if n > 0 {
				if err := l.matchStrip(queries[first:min(len(queries), first+StripRows)], loaded[:n], offset, pass); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// matchStrip filters some queries against the first targets of the panel. Query q meets at most offset + q of them.
func (l *Lister) matchStrip(queries, targets []Entry, offset int, pass func(x, y Entry) error) error {
	for q := range l.strip.Need {
		l.strip.Need[q] = float32(math.Inf(1)) // Nothing passes for the places that stay empty.
	}
	for q, e := range queries {
		copy(l.strip.Sketches[q*l.Left.Size:], l.Left.Row(int(e.Row)))
		l.strip.Need[q] = l.Need / l.Left.Scales[e.Row]
	}
	hits := l.Engine.Filter(&l.strip, &l.panel, 0, Slabs(len(targets)))
	for q, x := range queries {
		end := max(0, min(len(targets), offset+q))
		l.Visits += int64(end)
		for h := range hits {
			for mask := hits[h].Masks[q]; mask != 0; mask &= mask - 1 {
				at := int(hits[h].Slab)*SlabRows + bits.TrailingZeros32(mask)
				if at >= end {
					break
				}
				l.Hits++
				y := targets[at]
				if x.Norm*y.Norm <= l.Need || x.Rarer == y.Rarer && x.Rarer != 0 {
					continue
				}
				if err := pass(x, y); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
